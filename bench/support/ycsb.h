/* The operations of YCSB's workloads A to F, from Cooper and others,
 * "Benchmarking Cloud Serving Systems with YCSB", and of three more. Keys are
 * numbered in the order of their first write. */
#ifndef ELH_BENCH_YCSB_H
#define ELH_BENCH_YCSB_H

#include "elh/common.h"

enum { YCSB_KEY_BYTES = 24, YCSB_MIXES = 9 };

typedef enum ycsb_action {
  YCSB_GET,
  YCSB_UPDATE,
  YCSB_GET_AND_UPDATE,
  YCSB_SCAN,
  YCSB_INSERT,
  YCSB_INSERT_IF_NEW /* a Get of a new key, and then its Put */
} ycsb_action;

typedef enum ycsb_skew { YCSB_UNIFORM, YCSB_ZIPFIAN, YCSB_LATEST } ycsb_skew;

typedef struct ycsb_mix {
  const char *name;
  ycsb_action usual;
  unsigned percent; /* that are usual */
  ycsb_action other;
  ycsb_skew skew; /* of the stored keys that are chosen */
} ycsb_mix;

/* The first only inserts. */
extern const ycsb_mix ycsb_mixes[YCSB_MIXES];

typedef struct ycsb_operation {
  ycsb_action action;
  char key[YCSB_KEY_BYTES]; /* "user" and twenty digits */
} ycsb_operation;

typedef struct ycsb {
  uint64_t random;
  uint64_t stored;
  uint64_t ranks; /* of the Zipfian distribution */
  double zeta;
  double eta;
} ycsb;

/* Skewed mixes choose among `ranks` keys, which must be inserted first. */
ycsb ycsb_start(uint64_t ranks, uint64_t seed);
ycsb_operation ycsb_next(ycsb *y, const ycsb_mix *mix);

/* A Zipfian rank, from 0. Threads may share `y`. */
uint64_t ycsb_rank(const ycsb *y, uint64_t *random);

#endif
