cmake_minimum_required(VERSION 3.20)
project(solve_quadratic LANGUAGES CXX)

# In your own project, point this at a checkout of sparseroot or use FetchContent.
add_subdirectory(../.. sparseroot)

add_executable(solve_quadratic solve_quadratic.cpp)
target_link_libraries(solve_quadratic PRIVATE sparseroot::sparseroot)

add_executable(own_prior own_prior.cpp)
target_link_libraries(own_prior PRIVATE sparseroot::sparseroot)
