/* What elh partition writes. These exit on a failure, and the files that they
 * have made are then removed, so that the same command can be tried again. */
#ifndef ELH_TOOLS_PARTITION_FILES_H
#define ELH_TOOLS_PARTITION_FILES_H

#include <stdio.h>

#include "elh/partitioner.h"
#include "tools/keys/key_set.h"

enum { MAX_PLAN_BYTES = 1 << 20 };

/* In one step. Shards may depend on a saved plan, so a different one is
 * replaced only if it `may_replace`. */
void save_plan(const elh_partitioner *partitioner, const char *path,
               bool may_replace);

void print_bins(const elh_partitioner *partitioner, const key_set *set,
                key_format format);
void write_bins(const elh_partitioner *partitioner, const key_set *set,
                const char *folder, key_format format);

/* For when all has gone well. */
void keep_new_files(void);

void close_file(FILE *file, const char *path);
bool is_same_file(const char *a, const char *b);

#endif
