/* Built with the flags in sources.txt, as its neighbours are. */
#define KERNELS elh_avx2_kernels
#define ELH_PATH_AVX2

#include "filter/paths/body.h"
