/* Abseil's flat_hash_map with whole-key wyhash. Like elh_table, it owns its
 * keys. */
#ifndef ELH_BENCH_ABSEIL_MAP_H
#define ELH_BENCH_ABSEIL_MAP_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct abseil_map abseil_map;

abseil_map *abseil_map_build(const elh_key *keys, size_t count);
void abseil_map_destroy(abseil_map *map);

/* How many of the keys it has. The lookups are inlined, as in a C++ program. */
size_t abseil_map_probe(const abseil_map *map, const elh_key *keys,
                        size_t count);

#ifdef __cplusplus
}
#endif
#endif
