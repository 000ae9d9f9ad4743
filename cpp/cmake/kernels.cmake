# Compiles cpp/src/kernel/kernels.cpp once for each instruction set. Sets slsfast_x86,
# slsfast_isas and slsfast_kernel_objects.
include(CheckCXXSourceCompiles)

# Ask the compiler, as CMAKE_SYSTEM_PROCESSOR names the host in some cross builds.
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error not x86-64
  #endif
  int main() {}" slsfast_x86)

set(slsfast_isas baseline)
if(slsfast_x86)
  list(APPEND slsfast_isas avx2 avx512)
endif()

# These must be the features that cpp/src/kernel/dispatch.cpp checks for.
set(baseline_flags "")
if(MSVC)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  set(avx2_flags -mavx2 -mfma -mbmi -mbmi2)
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512dq -mavx512cd -mavx512bw -mavx512vl)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC warns about the undefined vectors in its own AVX-512 header.
  list(APPEND avx512_flags -Wno-uninitialized -Wno-maybe-uninitialized)
endif()

set(slsfast_kernel_objects "")
foreach(isa IN LISTS slsfast_isas)
  set(target slsfast_kernels_${isa})
  add_library(${target} OBJECT ${PROJECT_SOURCE_DIR}/cpp/src/kernel/kernels.cpp)
  slsfast_configure_target(${target} ${isa})
  target_compile_options(${target} PRIVATE ${${isa}_flags})
  # Unoptimised code, and Eigen's assertions, would call inline functions of the standard library,
  # and the linker might keep the AVX copy of one for the whole program.
  target_compile_definitions(${target} PRIVATE SLSFAST_ISA=${isa} EIGEN_NO_DEBUG)
  # Eigen's special AVX-512 products take four times as long to compile as all the rest.
  target_compile_definitions(${target} PRIVATE EIGEN_USE_AVX512_GEMM_KERNELS=0
                                               EIGEN_USE_AVX512_TRSM_KERNELS=0)
  if(NOT MSVC)
    target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Release>>:-O2>)
  endif()
  # GCC warns whenever a vector register type is a template argument.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-ignored-attributes>)
  set_target_properties(${target} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF UNITY_BUILD OFF)
  list(APPEND slsfast_kernel_objects $<TARGET_OBJECTS:${target}>)
endforeach()
