cmake_minimum_required(VERSION 3.18)
project(gsdec LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "The kernels use the vector extensions of GCC and Clang. On Windows, build under WSL.")
endif()

option(GSDEC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
set(GSDEC_AVX512_FROM "" CACHE PATH "For tests: a folder with an immintrin.h that emulates AVX-512")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Packed words are read in pieces of several sizes, and fused multiply-adds would round differently on each processor.
add_compile_options(-fno-strict-aliasing -ffp-contract=off -fno-math-errno -fno-trapping-math -fopenmp-simd
                    -fno-exceptions -Wall -Wno-psabi -Wno-uninitialized
                    $<IF:$<CXX_COMPILER_ID:GNU>,-Wno-maybe-uninitialized,-Wno-pass-failed>)
if(GSDEC_SANITIZE)
  # ASan catches what these three checks would, and they nearly double the build's time.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize=null,object-size,pointer-overflow
                      -fno-sanitize-recover=all $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  add_link_options(-fsanitize=address,undefined)
endif()

add_library(gsdec_kernels MODULE kernels/cpu/library.cpp kernels/cpu/soft_output.cpp)
set_target_properties(gsdec_kernels PROPERTIES PREFIX "lib" SUFFIX ".so")

file(GLOB float_decoders CONFIGURE_DEPENDS kernels/cpu/decoders/*.cpp)

function(add_instruction_set name)
  add_library(${name} OBJECT kernels/cpu/worker.cpp kernels/cpu/stages.cpp ${float_decoders})
  target_compile_definitions(${name} PRIVATE GS_ISA=${name} GS_LANES="lanes_${name}.h")
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(gsdec_kernels PRIVATE ${name})
endfunction()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" GSDEC_X86)
set(avx2_flags -mavx2 -mbmi -mbmi2 -mpopcnt -mlzcnt)
if(GSDEC_AVX512_FROM)
  target_compile_definitions(gsdec_kernels PRIVATE GS_EMULATED_AVX512)
  add_instruction_set(avx512 ${avx2_flags} -I${GSDEC_AVX512_FROM})
else()
  add_instruction_set(generic)
  if(GSDEC_X86)
    target_compile_definitions(gsdec_kernels PRIVATE GS_X86)
    add_instruction_set(avx2 ${avx2_flags} -mtune=skylake)
    add_instruction_set(avx512 ${avx2_flags} -mavx512f -mavx512bw -mavx512dq -mavx512vl -mtune=skylake-avx512
                        -mprefer-vector-width=512)
  endif()
endif()

install(TARGETS gsdec_kernels LIBRARY DESTINATION gsdec_gpu/backends)
install(DIRECTORY kernels/common kernels/cuda DESTINATION gsdec_gpu/backends/kernels)
