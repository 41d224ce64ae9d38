// The promise on memory, in a real database, as a check on tests/sharing/. It
// has the lives that come nearest to breaking it, and random ones.
// ELH_TEST_LIVES sets how many, and then each is printed. ELH_TEST_SEED sets
// the first.
#include "tests/database/life.h"

namespace {

constexpr double kPromise = 1.05;

constexpr const char *kShapes[] = {
    "level_compaction_dynamic_level_bytes=true",
    "level_compaction_dynamic_level_bytes=false",
    "level_compaction_dynamic_level_bytes=true;optimize_filters_for_hits=true",
    "compaction_style=kCompactionStyleUniversal",
    ("level_compaction_dynamic_level_bytes=true;max_bytes_for_level_multiplier="
     "3;comparator=rocksdb.ReverseBytewiseComparator")};

// Removes nine keys in ten of one tenant.
struct Expiry final : rdb::CompactionFilter {
  bool Filter(int, const rdb::Slice &key, const rdb::Slice &, std::string *,
              bool *) const override {
    return key[0] == tenant && static_cast<uint8_t>(key[8]) % 10 != 0;
  }
  const char *Name() const override { return "expiry"; }
  std::atomic<char> tenant{0};
};

// A key is a tenant's letter and a number. A phase does one thing for a while.
class RandomLife {
 public:
  RandomLife(size_t seed, const Readers &readers, const char *shape)
      : readers_(readers),
        shape_(shape),
        only_grows_(seed % 4 == 3),
        life_(NewOptions()) {
    life_.random = seed;
    for (int phase = 0; phase < 14; phase++) RunPhase();
    life_.Compact();
    // Nothing is beneath these files.
    FilterMemory memory = life_.Measure();
    ck_assert_double_le(memory.bytes, 1.03 * memory.bloom_bytes);
  }

  double worst = 0;

 private:
  rdb::Options NewOptions(double budget = 10) {
    rdb::Options options = Life::Parse(
        readers_.table,
        "max_bytes_for_level_base=80000;target_file_size_base=80000;" +
            std::string(shape_) + ";" + readers_.options);
    options.compaction_filter = &expiry_;
    MUST(options.table_factory->ConfigureOption(
        rdb::ConfigOptions(), "filter_policy",
        "elh:" + std::to_string(budget)));
    return options;
  }

  size_t Pick(size_t range) {
    return elh_reduce(elh_random(&life_.random), range);
  }

  void Check(const char *after) {
    FilterMemory now = life_.Measure();
    peak_ = fmax(peak_, now.bloom_bytes);
    worst = fmax(worst, now.bytes / fmax(peak_, 1));
    ck_assert_msg(worst <= kPromise, "%.4f times Bloom after %s", worst, after);
  }

  void Write(char tenant, size_t kind, size_t count) {
    for (size_t i = 0; i < count; i++) {
      uint64_t fresh = next_++;
      if (kind == 0) life_.Put(tenant + Ordered(fresh * ELH_GOLDEN));
      if (kind == 1) life_.Put(tenant + Ordered(~uint64_t{0} / 2 + fresh));
      if (kind == 2) life_.Put("z" + Ordered(fresh));
      if (kind == 3) {
        life_.Put(i % 2 ? "z" + Ordered(fresh)
                        : tenant + Ordered(fresh * ELH_GOLDEN));
      }
      if (kind == 4) life_.Put(tenant + Ordered(Pick(8000) * ELH_GOLDEN));
      if (kind == 5) life_.Put(tenant + Ordered(i * ELH_GOLDEN));
      if (kind == 6) life_.Delete(tenant + Ordered(Pick(next_) * ELH_GOLDEN));
    }
  }

  void Reopen() {
    life_.Close();
    if (Pick(2)) {
      life_.options.table_factory = NewOptions(life_.budget).table_factory;
    }
    life_.Open();
  }

  void DeleteTenant(char tenant) {
    std::string low(1, tenant);
    std::string high(1, static_cast<char>(tenant + 1));
    if (life_.options.comparator->Compare(low, high) > 0) std::swap(low, high);
    rdb::Slice bounds[] = {low, high};
    if (Pick(2)) {
      MUST(rdb::DeleteFilesInRange(life_.db.get(), life_.family, bounds,
                                   bounds + 1));
    }
    MUST(life_.db->DeleteRange({}, life_.family, low, high));
    life_.Flush();
  }

  void ChangeBudget() {
    life_.budget = 6 + 2 * static_cast<double>(Pick(6));
    MUST(life_.db->SetOptions(life_.family,
                              {{"block_based_table_factory",
                                "{filter_policy={id=elh;bits_per_key=" +
                                    std::to_string(life_.budget) + "}}"}}));
    life_.options.table_factory =
        life_.db->GetOptions(life_.family).table_factory;
  }

  void RunPhase() {
    auto tenant = static_cast<char>('a' + Pick(2));
    size_t kind = Pick(3) == 0 ? 0 : Pick(only_grows_ ? 4 : 7);
    size_t count = size_t{150} << Pick(6);
    bool reopens = Pick(4) == 0;
    for (size_t flushes = 2 + Pick(9); flushes-- > 0;) {
      Write(tenant, kind, count);
      Pick(150) == 0 ? life_.FailToFlush() : life_.Flush();
      Check("a flush");
      if (reopens && Pick(2)) Reopen();
    }
    size_t event = Pick(only_grows_ ? 5 : 10);
    if (event == 0) Reopen();
    if (event == 1) life_.Compact();
    if (event == 2) ChangeBudget();
    if (event == 3 && Pick(3) == 0)
      MUST(life_.db->SetDBOptions({{"max_open_files", "20"}}));
    if (event == 5 || event == 6) DeleteTenant(Pick(3) ? tenant : 'z');
    if (event == 7) expiry_.tenant = expiry_.tenant ? '\0' : tenant;
    if (event == 8 && Pick(2)) life_.Recreate();
    life_.Settle();
    Check("an event");
  }

  const Readers &readers_;
  const char *shape_;
  bool only_grows_;
  Expiry expiry_;
  Life life_;
  uint64_t next_ = 0;
  double peak_ = 0;
};

size_t AskedLives() { return number_asked("ELH_TEST_LIVES"); }

START_TEST(filters_never_outgrow_the_promise) {
  size_t seed = number_asked("ELH_TEST_SEED") + static_cast<size_t>(_i);
  RandomLife life(seed, kReaders[seed % ELH_COUNT(kReaders)],
                  kShapes[seed % ELH_COUNT(kShapes)]);
  if (AskedLives()) printf("life %zu: %.4f\n", seed, life.worst);
  fflush(stdout);
}

START_TEST(bloom_takes_what_it_is_said_to) {
  rdb::Options options = Life::Parse(kReaders[_i].table, "");
  MUST(options.table_factory->ConfigureOption(
      rdb::ConfigOptions(), "filter_policy", "bloomfilter:10"));
  Life life(options);
  for (size_t count = 1; count < 30000; count *= 7) {
    life.FlushSome(count);
    FilterMemory memory = life.Measure();
    ck_assert_double_ge(memory.bytes, memory.bloom_bytes - 20);
    ck_assert_double_le(memory.bytes, 1.03 * memory.bloom_bytes + 20);
  }
}

// A job rewrites a table of state, appends to a history, and closes.
START_TEST(appending_jobs_leave_no_loans_behind) {
  const Readers &readers = kReaders[_i];
  std::string shape =
      "max_bytes_for_level_base=60000;target_file_size_base=60000;"
      "level_compaction_dynamic_level_bytes=true;";
  Life life(Life::Parse(readers.table, shape + readers.options));
  for (uint64_t job = 0, row = 0; job < 6; job++) {
    for (uint64_t i = 1; i <= 16000; i++) {
      life.Put("a" + Ordered(i * ELH_GOLDEN));
      if (i % 4000 == 0) life.Flush();
    }
    for (int flush = 0; flush < 4; flush++) {
      for (int i = 0; i < 600; i++) life.Put("z" + Ordered(row++));
      life.Flush();
    }
    life.Close();
    life.options.table_factory = Life::Parse(readers.table, "").table_factory;
    life.Open();
  }
  // This moves the history's files down, and rewrites none.
  MUST(life.db->DeleteRange({}, life.family, "a", "b"));
  life.Compact(false);
  FilterMemory memory = life.Measure();
  ck_assert_double_gt(memory.bytes, 14000);
  ck_assert_double_le(memory.bytes, 1.01 * memory.bloom_bytes);
}

// Each tenant is dropped unseen before the next comes, and then a flush spans
// them all.
START_TEST(keys_that_were_never_alive_together_are_no_backing) {
  Life life(Life::Parse(kReaders[_i].table, kReaders[_i].options));
  for (char tenant = 'a'; tenant < 'm'; tenant++) {
    std::string bounds[] = {"a", std::string(1, tenant)};
    rdb::Slice range[] = {bounds[0], bounds[1]};
    MUST(rdb::DeleteFilesInRange(life.db.get(), life.family, range, range + 1));
    for (uint64_t i = 0; i < 8000; i++) life.Put(tenant + Ordered(i));
    life.Flush();
    life.Compact();
  }
  double before = life.Measure().bloom_bytes;
  life.FlushSome(2000);
  FilterMemory memory = life.Measure();
  ck_assert_double_le(before, 10200);
  ck_assert_double_le(memory.bytes - memory.bloom_bytes, 0.005 * before);
}

START_TEST(keys_that_have_no_filter_at_the_bottom_are_no_backing) {
  Life life(Life::Parse(
      kReaders[_i].table,
      "optimize_filters_for_hits=true;" + std::string(kReaders[_i].options)));
  for (int flush = 0; flush < 30; flush++) {
    life.FlushSome(2000);
    life.Compact();
  }
  ck_assert_double_le(life.FlushSome(1000), 10.4);
}

double BitsOfFlushOverLargeRun(Life &life) {
  life.FlushSome(150000);
  life.Compact();
  return life.FlushSome(400);
}

START_TEST(gain_outlasts_failures_settings_and_other_databases) {
  Life life(Life::Parse(kReaders[_i].table, kReaders[_i].options));
  ck_assert_double_gt(BitsOfFlushOverLargeRun(life), 15);

  life.Compact();
  for (int i = 0; i < 400; i++) life.Put(Ordered(elh_random(&life.random)));
  life.FailToFlush();
  life.Compact();
  ck_assert_double_gt(life.FlushSome(400), 15);

  MUST(life.db->SetOptions(life.family,
                           {{"block_based_table_factory",
                             "{filter_policy={id=elh;bits_per_key=10}}"}}));
  ck_assert_double_gt(life.FlushSome(400), 15);

  // It shares the policy, but has nothing to borrow against.
  Life other(life.options);
  ck_assert_double_lt(other.FlushSome(1000), 10.4);
  ck_assert_double_gt(life.FlushSome(400), 15);
}

// Follows the SSTs of one policy's databases, pinned ones included.
class Held {
 public:
  // Flushes, and checks after each.
  void Grow(Life &life, int flushes, size_t keys) {
    while (flushes-- > 0) {
      life.FlushSome(keys);
      FilterMemory held = life.MeasureHeld();
      peak_ = fmax(peak_, held.bloom_bytes);
      ck_assert_double_le(held.bytes, kPromise * peak_ + 64 * held.blocks);
      life.Settle();
    }
  }

 private:
  double peak_ = 0;
};

rdb::Options SmallLevels(const Readers &readers, const std::string &more = "") {
  return Life::Parse(
      readers.table,
      "max_bytes_for_level_base=60000;target_file_size_base=60000;"
      "level_compaction_dynamic_level_bytes=true;" +
          more + readers.options);
}

START_TEST(promise_holds_beside_a_read_only_copy) {
  Life life(SmallLevels(kReaders[_i]));
  Held held;
  held.Grow(life, 6, 8000);
  std::unique_ptr<rdb::DB> copy = life.OpenReadOnly();
  held.Grow(life, 11, 500);
}

// Hot keys are flushed again and again, and every file stays pinned.
START_TEST(promise_holds_under_old_iterators) {
  Life life(SmallLevels(kReaders[0]));
  Held held;
  held.Grow(life, 6, 8000);
  std::vector<std::unique_ptr<rdb::Iterator>> pins;
  for (int flush = 0; flush < 60; flush++) {
    life.random = 1;
    held.Grow(life, 1, 400);
    pins.emplace_back(life.db->NewIterator({}, life.family));
  }
}

START_TEST(promise_holds_for_a_new_database_after_a_closed_one) {
  rdb::Options options = SmallLevels(kReaders[_i]);
  Held held;
  for (size_t keys : {8000U, 300U, 1000U}) {
    Life life(options);
    held.Grow(life, 7, keys);
  }
}

START_TEST(promise_holds_for_flushes_after_a_full_compaction) {
  Life life(
      SmallLevels(kReaders[_i], "level0_file_num_compaction_trigger=19;"));
  Held held;
  held.Grow(life, 2, 25000);
  life.Compact();
  held.Grow(life, 18, 400);
}

// Each level in turn gets a file that borrows, and is moved down unchanged.
START_TEST(promise_holds_through_trivial_moves) {
  Life life(SmallLevels(kReaders[_i], "disable_auto_compactions=true;"));
  Held held;
  held.Grow(life, 2, 25000);
  life.Compact();
  for (int level = 5; level > 0; level--) {
    held.Grow(life, 1, 1500);
    MUST(life.db->PromoteL0(life.family, level));
  }
  held.Grow(life, 4, 1500);
}

START_TEST(promise_holds_at_one_bit_a_key) {
  rdb::Options options = SmallLevels(kReaders[_i]);
  MUST(options.table_factory->ConfigureOption(rdb::ConfigOptions(),
                                              "filter_policy", "elh:1"));
  Life life(options);
  life.budget = 1;
  Held().Grow(life, 30, 1500);
}

START_TEST(tiny_file_takes_its_loan_and_no_padding) {
  Life life(Life::Parse("", ""));
  BitsOfFlushOverLargeRun(life);
  ck_assert_double_eq_tol(life.FlushSome(48), 15.5, 0.51);
}

}  // namespace

TESTS() {
  // Each kind of reader and each shape, and where RocksDB is quick enough, more
  // of their pairs.
  size_t lives = std::max(ELH_COUNT(kReaders), ELH_COUNT(kShapes));
#ifdef NDEBUG
  lives *= getenv("ELH_TEST_ALL") ? ELH_COUNT(kShapes) : 2;
#endif
  TEST_SWEEP(filters_never_outgrow_the_promise,
             AskedLives() ? AskedLives() : lives, 5);
  if (AskedLives()) return;
  TEST_SWEEP(bloom_takes_what_it_is_said_to, ELH_COUNT(kReaders), 7);
  TEST_SWEEP(appending_jobs_leave_no_loans_behind, ELH_COUNT(kReaders), 7);
  TEST_SWEEP(keys_that_were_never_alive_together_are_no_backing,
             ELH_COUNT(kReaders), 7);
  TEST_SWEEP(keys_that_have_no_filter_at_the_bottom_are_no_backing,
             ELH_COUNT(kReaders), 7);
  TEST_SWEEP(gain_outlasts_failures_settings_and_other_databases,
             ELH_COUNT(kReaders), 7);
  TEST(promise_holds_under_old_iterators);
  TEST_SWEEP(promise_holds_beside_a_read_only_copy, ELH_COUNT(kReaders), 7);
  TEST_SWEEP(promise_holds_for_a_new_database_after_a_closed_one,
             ELH_COUNT(kReaders), 7);
  TEST_SWEEP(promise_holds_for_flushes_after_a_full_compaction,
             ELH_COUNT(kReaders), 7);
  TEST_SWEEP(promise_holds_through_trivial_moves, ELH_COUNT(kReaders), 7);
  TEST_SWEEP(promise_holds_at_one_bit_a_key, ELH_COUNT(kReaders), 7);
  TEST(tiny_file_takes_its_loan_and_no_padding);
}
