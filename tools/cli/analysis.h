/* What elh analyze finds in some keys, and its two reports. */
#ifndef ELH_TOOLS_ANALYSIS_H
#define ELH_TOOLS_ANALYSIS_H

#include "elh/trainer.h"
#include "tools/cli/json.h"
#include "tools/cli/key_sample.h"
#include "tools/measure/filter_trial.h"

enum { MAX_CHART_ROWS = 24, MAX_EXAMPLE_BYTES = 72 };

typedef struct analysis {
  key_sample sampled;
  double mean_length;
  size_t median_length;
  elh_key example;

  size_t chart_rows;
  size_t chart_step; /* row i is the word at byte i * step, with the length */
  elh_entropy chart[MAX_CHART_ROWS];
  elh_training training;

  size_t stored; /* in the filters that were measured; 0 if none was */
  size_t asked;
  bool own_misses;
  learned_vs_whole filter;

  bool helps;
  bool near_misses;
  const char *verdict;
  const char *option_string;
} analysis;

/* Fills in the rest from the sample, which must have keys. `misses` is NULL to
 * hold half of them out instead. */
void study_keys(analysis *a, const key_set *misses);

/* Gives only the verdict, and times nothing. */
void glance_at_keys(analysis *a);

void print_analysis(const analysis *a);

/* Writes fields into an open object. */
void write_analysis(json *j, const analysis *a);

#endif
