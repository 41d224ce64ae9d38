#include "bench/engine/policy.h"

#include <rocksdb/convenience.h>
#include <rocksdb/table.h>

#include <algorithm>

#include "plugin/compat.h"
#include "tools/program/fatal.h"

namespace rdb = elh::rdb;

struct policy {
  std::shared_ptr<const rdb::FilterPolicy> rep;
};

struct policy_builder {
  rdb::BlockBasedTableOptions table;
  std::unique_ptr<rdb::FilterBitsBuilder> rep;
  std::unique_ptr<const char[]> block;
};

namespace {

rdb::Slice AsSlice(elh_key key) {
  return {static_cast<const char *>(key.data), key.size};
}

rdb::FilterBitsReader *Unwrap(policy_reader *reader) {
  return reinterpret_cast<rdb::FilterBitsReader *>(reader);
}

}  // namespace

policy *policy_open(const char *text) {
  auto opened = std::make_unique<policy>();
  rdb::ConfigOptions config;
  config.ignore_unsupported_options = false;
  rdb::Status status =
      rdb::FilterPolicy::CreateFromString(config, text, &opened->rep);
  if (!status.ok() || !opened->rep)
    fatal("filter policy \"%s\": %s", text, status.ToString().c_str());
  return opened.release();
}

void policy_close(policy *p) { delete p; }

policy_builder *policy_begin(const policy *p, bool verify) {
  auto builder = std::make_unique<policy_builder>();
  builder->table.detect_filter_construct_corruption = verify;
  builder->table.optimize_filters_for_memory = false;
  builder->rep.reset(p->rep->GetBuilderWithContext(
      rdb::FilterBuildingContext(builder->table)));
  return builder->rep ? builder.release() : nullptr;
}

void policy_add(policy_builder *builder, const elh_key *keys, size_t count) {
  for (size_t i = 0; i < count; i++) builder->rep->AddKey(AsSlice(keys[i]));
}

elh_key policy_finish(policy_builder *builder) {
  rdb::Slice block = builder->rep->Finish(&builder->block);
  return {block.data(), block.size()};
}

bool policy_verify(policy_builder *builder, elh_key block) {
  return builder->rep->MaybePostVerify(AsSlice(block)).ok();
}

void policy_end(policy_builder *builder) { delete builder; }

policy_reader *policy_read(const policy *p, elh_key block) {
  return reinterpret_cast<policy_reader *>(
      p->rep->GetFilterBitsReader(AsSlice(block)));
}

void policy_reader_close(policy_reader *reader) { delete Unwrap(reader); }

size_t policy_probe(policy_reader *reader, const elh_key *keys, size_t count) {
  size_t passed = 0;
  for (size_t i = 0; i < count; i++)
    passed += Unwrap(reader)->MayMatch(AsSlice(keys[i]));
  return passed;
}

size_t policy_probe_batch(policy_reader *reader, const elh_key *keys,
                          size_t count) {
  constexpr size_t kBatch = 32;
  rdb::Slice slices[kBatch];
  rdb::Slice *pointers[kBatch];
  for (size_t i = 0; i < kBatch; i++) pointers[i] = &slices[i];
  size_t passed = 0;
  for (size_t done = 0; done < count; done += kBatch) {
    size_t some = std::min(count - done, kBatch);
    bool answers[kBatch] = {};
    std::transform(keys + done, keys + done + some, slices, AsSlice);
    Unwrap(reader)->MayMatch(static_cast<int>(some), pointers, answers);
    for (bool answer : answers) passed += answer;
  }
  return passed;
}
