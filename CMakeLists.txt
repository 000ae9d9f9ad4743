cmake_minimum_required(VERSION 3.21...4.1)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(slsfast VERSION ${version} LANGUAGES CXX)

option(SLSFAST_OPENMP "Use OpenMP if the compiler has it" ON)
option(SLSFAST_PYTHON "Build the Python module" OFF)
option(SLSFAST_TESTS "Build the C++ tests" OFF)
option(SLSFAST_INSTALL "Install the library and its package config" ${PROJECT_IS_TOP_LEVEL})
option(SLSFAST_WERROR "Treat compiler warnings as errors" OFF)
option(SLSFAST_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cpp/cmake/compiler.cmake)
include(cpp/cmake/kernels.cmake)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/kernel/kernels\\.cpp$")
add_library(slsfast ${core_sources} ${slsfast_kernel_objects})
add_library(slsfast::slsfast ALIAS slsfast)
slsfast_configure_target(slsfast core)
target_compile_features(slsfast PUBLIC cxx_std_17)
target_compile_definitions(slsfast PRIVATE SLSFAST_VERSION="${PROJECT_VERSION}"
                                           $<$<BOOL:${slsfast_x86}>:SLSFAST_X86>)
target_include_directories(slsfast INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(BUILD_SHARED_LIBS)
  set_target_properties(slsfast PROPERTIES CXX_VISIBILITY_PRESET default
                                           WINDOWS_EXPORT_ALL_SYMBOLS ON
                                           VERSION ${PROJECT_VERSION})
endif()

# With CMAKE_UNITY_BUILD, each folder of solvers is compiled as one file, because most of a
# solver's time goes to the Eigen templates that they share. Other files are compiled singly.
set_target_properties(slsfast PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS core_sources)
  if(source MATCHES "/cpp/src/solve/([^/]+)/[^/]+$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
  endif()
endforeach()

find_package(Threads REQUIRED)
target_link_libraries(slsfast PRIVATE Threads::Threads)
set(slsfast_openmp OFF)
if(SLSFAST_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(slsfast_openmp ON)
    # Only the parallel loop is compiled with OpenMP, so a serial build can reuse the other objects.
    set_source_files_properties(cpp/src/pass/context.cpp PROPERTIES
      COMPILE_FLAGS "${OpenMP_CXX_FLAGS}" INCLUDE_DIRECTORIES "${OpenMP_CXX_INCLUDE_DIRS}")
    target_link_libraries(slsfast PRIVATE $<LINK_ONLY:OpenMP::OpenMP_CXX>)
  endif()
endif()
message(STATUS "slsfast: kernels ${slsfast_isas}; OpenMP ${slsfast_openmp}")

if(SLSFAST_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  # NO_EXTRAS leaves out link-time optimisation, which could mix the instruction sets.
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  slsfast_configure_target(_core core)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON) # most of each file's time is pybind11's
  target_link_libraries(_core PRIVATE slsfast)
  install(TARGETS _core LIBRARY DESTINATION slsfast COMPONENT python)
endif()

if(SLSFAST_INSTALL)
  include(cpp/cmake/install.cmake)
endif()

if(SLSFAST_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
