/* Other ways to map keys to 8-bit values, for comparison only. They hash whole
 * keys with xxh3, and their keys must be distinct. */
#ifndef ELH_BENCH_PEERS_H
#define ELH_BENCH_PEERS_H

#include "elh/common.h"

typedef struct peer {
  uint8_t *cells; /* the allocation */
  size_t bytes;
  size_t size; /* of one array, segment or table */
  size_t span;
  uint64_t seed;
} peer;

/* Graf and Lemire's 3-wise binary fuse construction. */
peer fuse_build(const elh_key *keys, const uint32_t *values, size_t count);
uint32_t fuse_get(const peer *p, const void *key, size_t size);

/* Othello (Yu, Belazzougui, Qian and Zhang): two arrays of 1.33 n and n
 * cells. */
peer othello_build(const elh_key *keys, const uint32_t *values, size_t count);
uint32_t othello_get(const peer *p, const void *key, size_t size);

/* A cuckoo table with 4 slots a bucket, 95% full. It has to tell keys apart,
 * and to flatter it, it keeps only their 64-bit hashes. */
peer cuckoo_build(const elh_key *keys, const uint32_t *values, size_t count);
uint32_t cuckoo_get(const peer *p, const void *key, size_t size);

#endif
