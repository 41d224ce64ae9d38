/* Built with -mavx2 -mbmi -mbmi2. */
#define KERNELS elh_avx2_kernels

#include "filter/probe/bloom_vector.h"

#include "filter/probe/kernels.h"
