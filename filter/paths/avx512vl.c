/* AVX-512's instructions on 256-bit registers. hash/cpu.c says why nothing here
 * may use a wider one. */
#define KERNELS elh_avx512vl_kernels
#define ELH_PATH_AVX2
#define XXH_VECTOR XXH_AVX2

#include "filter/paths/body.h"
