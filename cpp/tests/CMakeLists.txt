cmake_minimum_required(VERSION 3.21)
project(sparseroot_tests LANGUAGES CXX)

add_subdirectory(../../examples/cpp example)

enable_testing()
add_test(NAME example COMMAND solve_quadratic)

# Unoptimised, which compiles faster and keeps Eigen's assertions.
add_executable(unit_tests unit_tests.cpp)
target_link_libraries(unit_tests PRIVATE sparseroot::sparseroot)
target_compile_options(unit_tests PRIVATE $<$<NOT:$<CXX_COMPILER_ID:MSVC>>:-O0 -UNDEBUG>)
add_test(NAME unit_tests COMMAND unit_tests)

# Counting Eigen's allocations takes the GNU linker's --wrap.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # It borrows the plans from the example's object file, which spares compiling them again.
  add_executable(no_allocation no_allocation.cpp $<TARGET_OBJECTS:solve_quadratic>)
  target_compile_definitions(no_allocation PRIVATE SPARSEROOT_COMPILE_APART)
  target_link_libraries(no_allocation PRIVATE sparseroot::sparseroot)
  target_link_options(no_allocation PRIVATE LINKER:--wrap=malloc,--wrap=main)
  add_test(NAME no_allocation COMMAND no_allocation)
  set_tests_properties(no_allocation PROPERTIES PASS_REGULAR_EXPRESSION "no method allocates")
endif()
