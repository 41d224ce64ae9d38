#include "bench/support/ycsb.h"

#include <math.h>

#include "base/util/bytes.h"

static const double THETA = 0.99;

const ycsb_mix ycsb_mixes[YCSB_MIXES] = {
    {"Load", YCSB_INSERT, 100, YCSB_INSERT, YCSB_UNIFORM},
    {"Dedup", YCSB_INSERT_IF_NEW, 90, YCSB_GET, YCSB_UNIFORM},
    {"A", YCSB_GET, 50, YCSB_UPDATE, YCSB_ZIPFIAN},
    {"B", YCSB_GET, 95, YCSB_UPDATE, YCSB_ZIPFIAN},
    {"C", YCSB_GET, 100, YCSB_GET, YCSB_ZIPFIAN},
    {"D", YCSB_GET, 95, YCSB_INSERT, YCSB_LATEST},
    {"E", YCSB_SCAN, 95, YCSB_INSERT, YCSB_ZIPFIAN},
    {"F", YCSB_GET, 50, YCSB_GET_AND_UPDATE, YCSB_ZIPFIAN},
    {"Uniform Gets", YCSB_GET, 100, YCSB_GET, YCSB_UNIFORM}};

ycsb ycsb_start(uint64_t ranks, uint64_t seed) {
  ycsb y = {.random = seed, .ranks = ranks};
  for (uint64_t rank = 1; rank <= ranks; rank++)
    y.zeta += pow((double)rank, -THETA);
  y.eta = (1 - pow(2 / (double)ranks, 1 - THETA)) /
          (1 - (1 + pow(2, -THETA)) / y.zeta);
  return y;
}

/* By the method of Gray and others, "Quickly Generating Billion-Record
 * Synthetic Databases". */
uint64_t ycsb_rank(const ycsb *y, uint64_t *random) {
  double u = (double)(elh_random(random) >> 11) * 0x1p-53;
  if (u * y->zeta < 1 + pow(2, -THETA)) return u * y->zeta >= 1;
  double share = pow(y->eta * (u - 1) + 1, 1 / (1 - THETA));
  return elh_min((uint64_t)(share * (double)y->ranks), y->ranks - 1);
}

static uint64_t choose_stored(ycsb *y, ycsb_skew skew) {
  if (skew == YCSB_UNIFORM)
    return elh_reduce(elh_random(&y->random), y->stored);
  uint64_t rank = ycsb_rank(y, &y->random);
  return skew == YCSB_LATEST ? y->stored - 1 - rank
                             : elh_reduce(elh_random(&rank), y->ranks);
}

ycsb_operation ycsb_next(ycsb *y, const ycsb_mix *mix) {
  bool usual = elh_reduce(elh_random(&y->random), 100) < mix->percent;
  ycsb_operation next = {usual ? mix->usual : mix->other, "user"};
  bool is_new = next.action == YCSB_INSERT || next.action == YCSB_INSERT_IF_NEW;
  uint64_t number = is_new ? y->stored++ : choose_stored(y, mix->skew);
  uint64_t digits = elh_random(&number);
  for (size_t at = YCSB_KEY_BYTES; at-- > 4; digits /= 10)
    next.key[at] = (char)('0' + digits % 10);
  return next;
}
