# A project of its own. It uses an installed slsfast, or the checkout that SLSFAST_CHECKOUT names.
cmake_minimum_required(VERSION 3.21...4.1)
project(slsfast_examples LANGUAGES CXX)
enable_testing()

set(SLSFAST_CHECKOUT "" CACHE PATH "A checkout of slsfast to build along with the examples")
if(SLSFAST_CHECKOUT)
  add_subdirectory(${SLSFAST_CHECKOUT} slsfast)
else()
  find_package(slsfast 0.1 REQUIRED)
endif()

function(add_example name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE slsfast::slsfast ${ARGN})
  add_test(NAME ${name} COMMAND ${name})
endfunction()

add_example(logistic)
add_example(custom_family)

# The program's Eigen and its -m flags need not be those that slsfast was built with.
find_package(Eigen3 NO_MODULE)
if(Eigen3_FOUND)
  add_example(with_eigen Eigen3::Eigen)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native has_march_native)
  target_compile_options(with_eigen PRIVATE $<$<BOOL:${has_march_native}>:-march=native>)
  add_test(NAME with_eigen_on_baseline_kernels COMMAND with_eigen)
  set_tests_properties(with_eigen_on_baseline_kernels PROPERTIES ENVIRONMENT SLSFAST_ISA=baseline)
endif()
