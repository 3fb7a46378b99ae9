cmake_minimum_required(VERSION 3.20...4.1)
project(sparseroot LANGUAGES CXX)

option(SPARSEROOT_PYTHON "Build the Python extension modules" OFF)
option(SPARSEROOT_SANITIZE "Build with ASan, UBSan and Eigen's assertions" OFF)

if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

# The header-only core, for C++ programs as well as for the bindings.
add_library(sparseroot INTERFACE)
add_library(sparseroot::sparseroot ALIAS sparseroot)
target_include_directories(sparseroot INTERFACE ${PROJECT_SOURCE_DIR}/cpp/include)
target_compile_features(sparseroot INTERFACE cxx_std_17)
target_compile_definitions(sparseroot INTERFACE EIGEN_DONT_PARALLELIZE)

# A pip build finds the cmeel-eigen package under this suffix.
# Each Eigen answers only to its own major version, and a search that fails forgets Eigen3_DIR.
set(chosen_eigen ${Eigen3_DIR})
foreach(version 3.4 5)
  if(chosen_eigen)
    find_package(Eigen3 ${version} CONFIG QUIET PATHS ${chosen_eigen} NO_DEFAULT_PATH)
  else()
    find_package(Eigen3 ${version} CONFIG QUIET PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
  endif()
  if(TARGET Eigen3::Eigen)
    break()
  endif()
endforeach()
if(TARGET Eigen3::Eigen)
  target_link_libraries(sparseroot INTERFACE Eigen3::Eigen)
else()
  include(FetchContent)
  FetchContent_Declare(eigen
    URL https://gitlab.com/libeigen/eigen/-/archive/3.4.1/eigen-3.4.1.tar.gz
    URL_HASH SHA256=b93c667d1b69265cdb4d9f30ec21f8facbbe8b307cf34c0b9942834c6d4fdbe2
    SOURCE_SUBDIR Eigen)  # holds no CMakeLists.txt, so only the headers are taken
  FetchContent_MakeAvailable(eigen)
  target_include_directories(sparseroot SYSTEM INTERFACE ${eigen_SOURCE_DIR})
endif()

find_package(Threads REQUIRED)
target_link_libraries(sparseroot INTERFACE Threads::Threads)
find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(sparseroot INTERFACE OpenMP::OpenMP_CXX)
endif()

if(SPARSEROOT_SANITIZE)
  # UBSan's checks of pointers, and ASan's inlined ones, would double the time to compile.
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=undefined
                 -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow)
  target_compile_options(sparseroot INTERFACE ${sanitizers} -O1 -UNDEBUG -D_GLIBCXX_ASSERTIONS
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  target_link_options(sparseroot INTERFACE ${sanitizers})
endif()

if(SPARSEROOT_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
