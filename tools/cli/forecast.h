/* What a column family's filters cost and waste now, and would under elh. */
#ifndef ELH_TOOLS_FORECAST_H
#define ELH_TOOLS_FORECAST_H

#include "tools/cli/json.h"
#include "tools/files/snapshot.h"
#include "tools/keys/key_set.h"

typedef struct outcome {
  double budget; /* the N of elh:N; for the present filters, their mean */
  double bytes;
  double wasted; /* reads in 1,000 Gets of missing keys; NAN if unknown */
} outcome;

typedef enum gain {
  GAIN_FEWER_READS,
  GAIN_FIRST_FILTER,
  GAIN_UNKNOWN,
  GAIN_NONE_NO_FILES,
  GAIN_NONE_NO_READS,
  GAIN_NONE_ALREADY,
  GAIN_NONE_AS_GOOD
} gain;

typedef struct forecast {
  const char *family;
  size_t files;
  size_t runs;
  uint64_t entries;
  char kinds[64]; /* of the present filters, as "bloom+ribbon" */
  bool prefixes_only;
  bool spans_assumed; /* each sorted run is taken to span all keys */
  bool own_misses;

  outcome now;
  outcome equal_memory;   /* at 10 bits if there are no filters now */
  outcome equal_accuracy; /* its budget is NAN if there is none */
  gain gain;

  bool learning_helps;
  bool near_misses;
  const char *learning; /* a sentence */
} forecast;

/* `probes` say where missing keys fall, and are sorted by their bytes. Leaves
 * the fields about learning to the caller. */
forecast make_forecast(const family_files *f, key_order order,
                       const key_set *probes);

void print_forecast(const forecast *f);
void write_forecast(json *j, const forecast *f);

#endif
