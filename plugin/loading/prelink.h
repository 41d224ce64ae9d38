/* Binds a copy of the plugin to one loaded RocksDB, before the loader sees it.
 *
 * A RocksDB that was loaded privately, as Java and Python do, is hidden from
 * other libraries. Making it global would break any second RocksDB. Naming it
 * as a dependency needs its file under musl, and that may be gone or replaced.
 * So its addresses are written into the plugin's bytes, and the loader is left
 * only the C and C++ libraries to find. */
#ifndef ELH_PLUGIN_PRELINK_H
#define ELH_PLUGIN_PRELINK_H

#include "plugin/loading/objects.h"

/* `image` is the plugin's file, in memory that is aligned as malloc()'s is.
 * Returns NULL, or else what `host` lacks, which may point into the image. On
 * success the host stays loaded for good. */
const char *elh_prelink(void *image, size_t size, const elh_object *host);

#endif
