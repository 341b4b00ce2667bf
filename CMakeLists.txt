cmake_minimum_required(VERSION 3.18...3.31)
project(pa_gpu LANGUAGES NONE)

option(PA_GPU_STRICT "Make compiler warnings, and a missing compiler, errors" OFF)
option(PA_GPU_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

# The CUDA backend compiles these sources at run time.
install(DIRECTORY kernels DESTINATION pa_gpu)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
endif()
if(NOT CMAKE_CXX_COMPILER OR NOT Python_FOUND OR MSVC)
  if(PA_GPU_STRICT)
    message(FATAL_ERROR "The cpu backend needs GCC or Clang, and Python's headers.")
  endif()
  message(WARNING "The cpu backend needs GCC or Clang, and Python's headers. pa-gpu will run on NumPy.")
  return()
endif()

find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS kernels/cpu/*.cpp kernels/cpu/batches/*.cpp)
# The linker keeps the first copy of an inline function, so the files for wider vector units come last. Otherwise a
# build that inlines little could run their copy on a processor that lacks the unit.
list(FILTER sources EXCLUDE REGEX "/unit_avx(2|512)[.]cpp$")
list(APPEND sources kernels/cpu/batches/unit_avx2.cpp kernels/cpu/batches/unit_avx512.cpp)
nanobind_add_module(_pa_gpu_cpu NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_compile_features(_pa_gpu_cpu PRIVATE cxx_std_17)
target_link_libraries(_pa_gpu_cpu PRIVATE Threads::Threads)
# Pixel edges must round as NumPy's do, so nothing is fused or reordered, whatever CXXFLAGS says.
target_compile_options(_pa_gpu_cpu PRIVATE
  -fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math -Wall -Wextra -Wshadow -Wno-psabi)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # The search names its vectors itself. GCC's guesses at more stall on its intervals, and call memset for four floats.
  set_source_files_properties(kernels/cpu/search.cpp PROPERTIES
    COMPILE_OPTIONS "-fno-tree-slp-vectorize;-fno-tree-loop-distribute-patterns")
else()
  # The interval rules join tests with & and |, so that they have no branch and vectorize.
  # The tape asks for a vector loop over each rule, which those that call libm cannot have.
  target_compile_options(_pa_gpu_cpu PRIVATE -Wno-unknown-warning-option -Wno-bitwise-instead-of-logical -Wno-pass-failed)
endif()
# The lanes are compiled once for each vector unit, and one is chosen at run time. Elsewhere these two files are empty.
# The sanitizers do without them, since they would only check the same source again, and take minutes to compile it.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT PA_GPU_SANITIZE)
  set_property(SOURCE kernels/cpu/batches/lanes_model.cpp kernels/cpu/batches/unit_avx2.cpp
    kernels/cpu/batches/unit_avx512.cpp PROPERTY COMPILE_DEFINITIONS PA_WIDE_UNITS)
  set_source_files_properties(kernels/cpu/batches/unit_avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2")
  set_source_files_properties(kernels/cpu/batches/unit_avx512.cpp PROPERTIES
    COMPILE_OPTIONS "-mavx512f;-mavx512dq;-mprefer-vector-width=512")
endif()
if(PA_GPU_STRICT)
  target_compile_options(_pa_gpu_cpu PRIVATE -Werror)
endif()
if(PA_GPU_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_pa_gpu_cpu PRIVATE ${sanitizers} -O1 -g1)
  target_link_options(_pa_gpu_cpu PRIVATE ${sanitizers})
endif()

# A top-level module is still found when a checkout in the working directory shadows the installed package.
install(TARGETS _pa_gpu_cpu LIBRARY DESTINATION .)
