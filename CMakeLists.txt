cmake_minimum_required(VERSION 3.20...4.0)
project(paretobeam LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

# The compiler has to pass before anything else fails with a less helpful message.
include(CheckSourceCompiles)
if(NOT MSVC)
  check_source_compiles(CXX "
    #include <algorithm>
    #include <bit>
    #include <numbers>
    using Pair = double __attribute__((vector_size(16)));
    int main() {
      const Pair x{1, std::numbers::ln2};
      const int values[] = {std::popcount(3U)};
      return std::ranges::any_of(values, [&]<class T>(T y) { return (x > 0 ? x : -x)[0] > y; });
    }" builds_the_core)
endif()
if(NOT builds_the_core)
  message(FATAL_ERROR
    "paretobeam needs C++20 and the vector extensions of GCC (12 or later) or Clang (14 or later), "
    "which ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} does not offer. Name another "
    "compiler in the environment variable CXX. On Windows, install paretobeam inside WSL.")
endif()

set(PARETOBEAM_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")
option(PARETOBEAM_CHECKS "Assert on indices and on allocation inside the solver's loop" OFF)
option(PARETOBEAM_UNITY "Compile each module as one unit, so that Eigen is parsed once" ON)

# A build for this machine takes the baseline and the widest set that it runs, one core each.
# Wheels for other machines list all three.
set(default_isas baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64" AND NOT CMAKE_CROSSCOMPILING
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  include(CheckSourceRuns)
  check_source_runs(CXX "int main() { return !__builtin_cpu_supports(\"avx512vl\"); }" runs_avx512)
  if(runs_avx512)
    list(APPEND default_isas avx512)
  else()
    list(APPEND default_isas avx2)
  endif()
endif()
set(PARETOBEAM_ISAS "${default_isas}" CACHE STRING "Of baseline (required), avx2 and avx512")
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)
# GCC otherwise copies lanes 16 bytes at a time, and the wide loads that follow have to wait.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
  list(APPEND flags_avx2 -mmove-max=256 -mstore-max=256)
  list(APPEND flags_avx512 -mmove-max=512 -mstore-max=512)
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
# Without the NO_ options, CMake prefers a system Eigen to the build requirement.
find_package(Eigen3 3.4.1 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake
             NO_CMAKE_SYSTEM_PATH NO_SYSTEM_ENVIRONMENT_PATH)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)

# One module per instruction set: linked together, Eigen's weak symbols would merge and an older
# processor would meet instructions that it lacks.
foreach(isa IN LISTS PARETOBEAM_ISAS)
  set(module _core_${isa})
  pybind11_add_module(${module} NO_EXTRAS ${sources})
  set_target_properties(${module} PROPERTIES UNITY_BUILD ${PARETOBEAM_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${module} PRIVATE cpp)
  target_link_libraries(${module} PRIVATE Eigen3::Eigen Threads::Threads)
  target_compile_definitions(${module} PRIVATE PARETOBEAM_MODULE=${module} EIGEN_MPL2_ONLY
                             EIGEN_MAX_ALIGN_BYTES=64 EIGEN_DONT_PARALLELIZE)
  target_compile_options(${module} PRIVATE -O2 -Wall -Wextra -fno-math-errno -ffp-contract=fast
                         $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized
                         -fvect-cost-model=dynamic -fpeel-loops> ${flags_${isa}})
  if(PARETOBEAM_CHECKS)
    target_compile_options(${module} PRIVATE -UNDEBUG -DEIGEN_RUNTIME_NO_MALLOC)
  endif()
  if(PARETOBEAM_SANITIZE)
    target_compile_options(${module} PRIVATE -O1 -g1 -fsanitize=${PARETOBEAM_SANITIZE}
                           -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_link_options(${module} PRIVATE -fsanitize=${PARETOBEAM_SANITIZE})
  endif()
  install(TARGETS ${module} LIBRARY DESTINATION paretobeam)
endforeach()
