/* AVX-512's instructions on 256-bit registers, built with the flags of
 * cmake/Sources.cmake. hash/cpu.c says why nothing here may use a wider one. */
#define KERNELS elh_avx512vl_kernels
#define XXH_VECTOR XXH_AVX2

#include "filter/probe/bloom_vector.h"

#include "filter/probe/kernels.h"
