# Checks that no code built for one instruction set can run before, or instead of, another's.
#
# The linker keeps one copy of each weak symbol, so whatever a kernel object exports must carry
# its instruction set's namespace. Static initialisers would run before the CPU is checked.
cmake_minimum_required(VERSION 3.21)

foreach(isa object IN ZIP_LISTS ISAS OBJECTS)
  execute_process(COMMAND ${NM} --extern-only --defined-only --portability ${object}
                  OUTPUT_VARIABLE table COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "[^\n]+" symbols "${table}")
  if(NOT table MATCHES "${isa}6kTable")
    message(SEND_ERROR "${object} does not define the ${isa} table")
  endif()
  list(FILTER symbols EXCLUDE REGEX "7slsfast6detail[0-9]+${isa}|slsfast_eigen_${isa}")
  # The compilers' own exception stubs: a pointer, and a call to std::terminate.
  list(FILTER symbols EXCLUDE REGEX "^(DW\\.ref\\.__gxx_personality_v0|__clang_call_terminate) ")
  if(symbols)
    message(SEND_ERROR "The ${isa} kernels export symbols that others may share: ${symbols}")
  endif()

  execute_process(COMMAND ${OBJDUMP} --section-headers ${object}
                  OUTPUT_VARIABLE sections COMMAND_ERROR_IS_FATAL ANY)
  if(sections MATCHES "\\.init_array|\\.ctors")
    message(SEND_ERROR "The ${isa} kernels have a static initialiser")
  endif()
endforeach()
