/* For every arm64 CPU. Keys are hashed one at a time, since NEON can't multiply
 * 64 bits. */
#define KERNELS elh_neon_kernels
#define ELH_PATH_NEON

#include "filter/paths/body.h"
