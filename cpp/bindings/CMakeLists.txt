set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

# A translation unit for each header that definitions.hpp lists. That is more work in all, but
# parallel and incremental.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set(has_cores ON)
if(cores LESS 6)
  set(has_cores OFF)
endif()
option(SPARSEROOT_COMPILE_APART "Compile each plan on its own" ${has_cores})
if(SPARSEROOT_COMPILE_APART)
  set(definitions ${PROJECT_SOURCE_DIR}/cpp/include/sparseroot/driver/definitions.hpp)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${definitions})
  file(STRINGS ${definitions} includes REGEX "^#include")
  foreach(include IN LISTS includes)
    string(REGEX REPLACE ".*/(.*)/(.*)\\.hpp.*" "\\1_\\2.cpp" unit "${include}")
    file(CONFIGURE OUTPUT ${unit} CONTENT "${include}\n" @ONLY)
    list(APPEND units ${CMAKE_CURRENT_BINARY_DIR}/${unit})
  endforeach()
  set(apart SPARSEROOT_COMPILE_APART)
endif()

# One module per instruction set. In a single binary they would share Eigen's weak symbols, and
# code for one set could end up running on a processor that has only the other.
function(add_core variant)
  set(target _core_${variant})
  pybind11_add_module(${target} NO_EXTRAS solver.cpp module.cpp ${units})
  target_link_libraries(${target} PRIVATE sparseroot)
  target_compile_definitions(${target} PRIVATE SPARSEROOT_MODULE=${target} ${apart})
  target_compile_options(${target} PRIVATE ${ARGN} $<$<CXX_COMPILER_ID:MSVC>:/bigobj>)
  # The hot loops are vectorised by Eigen, so -O3 would only lengthen the installation.
  if(NOT MSVC AND NOT SPARSEROOT_SANITIZE)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2>)
  endif()
  install(TARGETS ${target} LIBRARY DESTINATION sparseroot)
endfunction()

add_core(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang"
   AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64" AND NOT SPARSEROOT_SANITIZE)
  add_core(avx2 -mavx2 -mfma)
endif()
