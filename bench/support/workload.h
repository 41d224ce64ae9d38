/* Generated keys, and key sets by name. */
#ifndef ELH_BENCH_WORKLOAD_H
#define ELH_BENCH_WORKLOAD_H

#include "tools/keys/key_set.h"

#ifdef __cplusplus
extern "C" {
#endif

/* "paper:N" is N constant bytes but for 8 random letters at offset 32.
 * "object:N" is a constant prefix of 17 bytes, 32 random hex digits, and a
 * path-like tail up to N bytes. Returns N, or 0 for any other name. */
size_t generated_size(const char *name);

/* Writes key `index` of a generated set. Keys of different indexes differ. */
void generate_key(const char *name, uint64_t index, char *key);

/* `count` generated keys, or else the distinct keys of the file `name`. */
key_set workload(const char *name, size_t count);

/* A split with `stored` generated keys, or with half of a file's. */
key_split split_workload(const char *name, size_t stored);

/* A file's name without its folder and extension. Lasts until the next call. */
const char *workload_label(const char *name);

#ifdef __cplusplus
}
#endif
#endif
