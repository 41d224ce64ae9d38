#include "tools/measure/filter_trial.h"

#include <stdlib.h>

#include "tools/program/fatal.h"

elh_key build_filter_block(const elh_filter_options *options,
                           const elh_filter_context *context,
                           const elh_key *keys, size_t count) {
  elh_error error;
  elh_filter_builder *builder = NULL;
  require(elh_filter_builder_create(options, context, &builder, &error),
          &error);
  for (size_t i = 0; i < count; i++)
    elh_filter_builder_add(builder, keys[i].data, keys[i].size);
  size_t size =
      elh_filter_builder_space(builder, elh_filter_builder_count(builder));
  void *block = allocate(size, 1);
  require(elh_filter_builder_finish(builder, block, &size, &error), &error);
  elh_filter_builder_destroy(builder);
  return (elh_key){reallocate(block, size, 1), size};
}

size_t probe_filters(void *context, size_t contender, const elh_key *keys,
                     size_t count) {
  const elh_filter *filter = ((elh_filter **)context)[contender];
  size_t passed = 0;
  for (size_t i = 0; i < count; i++)
    passed += elh_filter_may_contain(filter, keys[i].data, keys[i].size);
  return passed;
}

learned_vs_whole try_filter(elh_filter_options options, timed_probe *probe,
                            const key_set *stored, const key_set *missing) {
  learned_vs_whole result = {0};
  elh_filter_options each[2] = {options, options};
  each[0].hashing = ELH_HASHING_WHOLE;
  elh_key blocks[2];
  elh_filter *filters[2];
  for (size_t c = 0; c < 2; c++) {
    blocks[c] = build_filter_block(&each[c], NULL, stored->keys, stored->count);
    require(elh_filter_open(blocks[c].data, blocks[c].size, NULL, &filters[c],
                            NULL),
            NULL);
    result.fpr[c] =
        (double)probe_filters(filters, c, missing->keys, missing->count) /
        (double)missing->count;
  }
  elh_filter_info info;
  require(elh_filter_inspect(blocks[1].data, blocks[1].size, &info, NULL),
          NULL);
  result.plan = info.plan;
  result.reason = info.reason;
  time_probes(probe, filters, 2, missing->keys, missing->count, result.misses);
  time_probes(probe, filters, 2, stored->keys, stored->count, result.hits);
  for (size_t c = 0; c < 2; c++) {
    elh_filter_close(filters[c]);
    free((void *)blocks[c].data);
  }
  return result;
}
