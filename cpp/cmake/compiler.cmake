# The settings shared by everything that is compiled against cpp/src.
#
# Eigen's namespace becomes slsfast_eigen_<eigen_suffix>, so that the linker never merges its
# templates with those of another instruction set, or with the embedding program's own Eigen.
function(slsfast_configure_target target eigen_suffix)
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_include_directories(${target} BEFORE PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include
                                                      ${PROJECT_SOURCE_DIR}/cpp/src)
  target_include_directories(${target} SYSTEM BEFORE PRIVATE
                             ${PROJECT_SOURCE_DIR}/third_party/eigen)
  target_compile_definitions(${target} PRIVATE Eigen=slsfast_eigen_${eigen_suffix}
                                               EIGEN_DONT_PARALLELIZE)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF
                                             CXX_SCAN_FOR_MODULES OFF
                                             CXX_VISIBILITY_PRESET hidden
                                             VISIBILITY_INLINES_HIDDEN ON
                                             POSITION_INDEPENDENT_CODE ON)

  # The core finds bad input by letting NaN reach its sums, so a parent's fast-math is undone.
  if(MSVC)
    target_compile_definitions(${target} PRIVATE NOMINMAX _CRT_SECURE_NO_WARNINGS)
    target_compile_options(${target} PRIVATE /W3 /utf-8 /bigobj /permissive- /Zc:lambda /fp:precise
                                             $<$<BOOL:${SLSFAST_WERROR}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -fno-fast-math
                                             $<$<BOOL:${SLSFAST_WERROR}>:-Werror>)
  endif()

  # Once it has inlined enough, GCC 12 takes a vector in a nested aggregate for uninitialised.
  if(CMAKE_UNITY_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL GNU
     AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    target_compile_options(${target} PRIVATE -Wno-maybe-uninitialized)
  endif()

  if(SLSFAST_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${target} PRIVATE ${sanitizers} -fno-omit-frame-pointer)
    target_link_options(${target} PUBLIC ${sanitizers})
  endif()
endfunction()
