/* AVX2's path, but a batch is hashed and tested in 512-bit registers. */
#define KERNELS elh_avx512_kernels
#define ELH_PATH_AVX2
#define ELH_WIDE

#include "filter/paths/body.h"
