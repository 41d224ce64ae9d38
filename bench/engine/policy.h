/* Any RocksDB filter policy, through its builder and reader interfaces, which
 * RocksDB's C API doesn't reach. */
#ifndef ELH_BENCH_POLICY_H
#define ELH_BENCH_POLICY_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct policy policy;
typedef struct policy_builder policy_builder;
typedef struct policy_reader policy_reader;

/* Exits if RocksDB doesn't know the option string. */
policy *policy_open(const char *text);
void policy_close(policy *p);

/* NULL if the policy builds no filter. The builder checks for corruption if it
 * is to `verify`. */
policy_builder *policy_begin(const policy *p, bool verify);
void policy_add(policy_builder *builder, const elh_key *keys, size_t count);

/* The block lasts until the next is finished, or the builder ends. */
elh_key policy_finish(policy_builder *builder);
bool policy_verify(policy_builder *builder, elh_key block);
void policy_end(policy_builder *builder);

/* Borrows the block. */
policy_reader *policy_read(const policy *p, elh_key block);
void policy_reader_close(policy_reader *reader);

/* How many of the keys may match: asked singly, or in MultiGet's batches. */
size_t policy_probe(policy_reader *reader, const elh_key *keys, size_t count);
size_t policy_probe_batch(policy_reader *reader, const elh_key *keys,
                          size_t count);

#ifdef __cplusplus
}
#endif
#endif
