cmake_minimum_required(VERSION 3.21)
project(sparseroot_tests LANGUAGES CXX)

# Without a build type it is unoptimised, which compiles faster and keeps Eigen's assertions.
add_subdirectory(../../examples/cpp example)

enable_testing()
add_test(NAME example COMMAND solve_quadratic)
add_test(NAME own_prior COMMAND own_prior)

add_executable(unit_tests unit_tests.cpp)
target_link_libraries(unit_tests PRIVATE sparseroot::sparseroot)
target_include_directories(unit_tests PRIVATE ${SPARSEROOT_SOURCE_DIR})
add_test(NAME unit_tests COMMAND unit_tests)

# Counting Eigen's allocations takes the GNU linker's --wrap.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  add_executable(no_allocation no_allocation.cpp)
  target_link_libraries(no_allocation PRIVATE sparseroot::sparseroot)
  target_link_options(no_allocation PRIVATE LINKER:--wrap=malloc)
  add_test(NAME no_allocation COMMAND no_allocation)
  set_tests_properties(no_allocation PROPERTIES PASS_REGULAR_EXPRESSION "no method allocates")
endif()
