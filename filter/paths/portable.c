/* For any CPU. */
#define KERNELS elh_portable_kernels

#include "filter/paths/body.h"
