find_package(doctest REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(slsfast_tests ${test_sources})
slsfast_configure_target(slsfast_tests core)
set_target_properties(slsfast_tests PROPERTIES UNITY_BUILD OFF)
target_include_directories(slsfast_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
set_property(SOURCE test_threads.cpp
             PROPERTY COMPILE_DEFINITIONS SLSFAST_HAS_OPENMP=$<BOOL:${slsfast_openmp}>)
target_compile_options(slsfast_tests PRIVATE $<IF:$<BOOL:${MSVC}>,/Od,-O0>) # for a short build
target_link_libraries(slsfast_tests PRIVATE slsfast doctest::doctest Threads::Threads)

# The kernel tests go through every table that the CPU can run. The API's use the chosen one.
add_test(NAME kernels COMMAND slsfast_tests --test-suite=kernels)
foreach(isa IN LISTS slsfast_isas)
  add_test(NAME api_${isa} COMMAND slsfast_tests --test-suite-exclude=kernels)
  set_tests_properties(api_${isa} PROPERTIES ENVIRONMENT SLSFAST_ISA=${isa} SKIP_RETURN_CODE 77)
endforeach()

# Sanitizers add initialisers of their own to every object.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF AND NOT SLSFAST_SANITIZE)
  add_test(NAME kernel_isolation
           COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DOBJDUMP=${CMAKE_OBJDUMP}
                   "-DISAS=${slsfast_isas}" "-DOBJECTS=${slsfast_kernel_objects}"
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/kernel_isolation.cmake)
endif()
