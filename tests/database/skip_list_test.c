/* The memtable against the skip list: two databases get the same random
 * operations, and must give the same answers. */
#include <ctype.h>
#include <pthread.h>
#include <stdatomic.h>

#include "tests/support/databases.h"

enum { SNAPSHOTS = 4 };

static int ignoring_case(void *state, const char *a, size_t a_size,
                         const char *b, size_t b_size) {
  (void)state;
  for (size_t i = 0; i < elh_min(a_size, b_size); i++) {
    int order = tolower((unsigned char)a[i]) - tolower((unsigned char)b[i]);
    if (order) return order;
  }
  return (a_size > b_size) - (a_size < b_size);
}

static const char *ignoring_case_name(void *state) {
  return state ? "" : "test.IgnoringCase";
}

typedef struct side {
  database d;
  rocksdb_column_family_handle_t *handles[2];
  const rocksdb_snapshot_t *snapshots[SNAPSHOTS];
  rocksdb_iterator_t *iterator;
} side;

static uint64_t digest(const char *bytes, size_t size) {
  return bytes ? elh_plan_xxh3(&(elh_plan){0}, bytes, size) : 0;
}

static elh_key random_key(uint64_t *random, char key[48]) {
  size_t size = elh_random(random) % 8;
  size_t prefix = elh_random(random) % 2 * 40;
  memset(key, 'p', prefix);
  for (size_t i = 0; i < size; i++)
    key[prefix + i] = "aAbB\0\xff"[elh_random(random) % 6];
  return (elh_key){key, prefix + size};
}

static uint64_t move_iterator(rocksdb_iterator_t *iterator, uint64_t choice,
                              elh_key key) {
  if (choice == 0) {
    (key.size % 2 ? rocksdb_iter_seek_to_first
                  : rocksdb_iter_seek_to_last)(iterator);
  } else if (choice < 3 || !rocksdb_iter_valid(iterator)) {
    (choice % 2 ? rocksdb_iter_seek : rocksdb_iter_seek_for_prev)(
        iterator, key.data, key.size);
  } else {
    (choice % 2 ? rocksdb_iter_next : rocksdb_iter_prev)(iterator);
  }
  if (!rocksdb_iter_valid(iterator)) return 0;
  size_t size = 0;
  const char *value = rocksdb_iter_value(iterator, &size);
  return digest(value, size);
}

/* Does the operation that `random` stands for, and returns what it saw. */
static uint64_t operate(side *s, uint64_t random) {
  char buffer[48];
  elh_key key = random_key(&random, buffer);
  rocksdb_column_family_handle_t *family = s->handles[elh_random(&random) % 2];
  size_t slot = elh_random(&random) % SNAPSHOTS;
  uint64_t choice = elh_random(&random) % 1000;
  const char *value = (const char *)&random;
  rocksdb_readoptions_set_snapshot(s->d.read,
                                   slot > 0 ? s->snapshots[slot] : NULL);
  if (choice < 250) {
    ASSERT_DB((choice < 150 ? rocksdb_put_cf : rocksdb_merge_cf)(
        s->d.db, s->d.write, family, key.data, key.size, value, 8, &error));
  } else if (choice < 300) {
    ASSERT_DB(rocksdb_delete_cf(s->d.db, s->d.write, family, key.data, key.size,
                                &error));
  } else if (choice < 302) {
    if (s->snapshots[slot])
      rocksdb_release_snapshot(s->d.db, s->snapshots[slot]);
    s->snapshots[slot] = rocksdb_create_snapshot(s->d.db);
  } else if (choice < 310 || !s->iterator) {
    if (s->iterator) rocksdb_iter_destroy(s->iterator);
    s->iterator = rocksdb_create_iterator_cf(s->d.db, s->d.read, family);
  } else if (choice < 650) {
    return move_iterator(s->iterator, choice % 11, key);
  } else {
    size_t size = 0;
    char *found = NULL;
    ASSERT_DB(found = rocksdb_get_cf(s->d.db, s->d.read, family, key.data,
                                     key.size, &size, &error));
    uint64_t seen = digest(found, size);
    free(found);
    return seen;
  }
  return 0;
}

/* One factory serves two column families. In the second, different bytes are
 * equal. */
static side open_side(const char *memtable, const char *more,
                      rocksdb_comparator_t *comparator) {
  char *text = format_text(
      "memtable_factory=%s;merge_operator=UInt64AddOperator;create_missing_"
      "column_families=true;%s",
      memtable, more);
  rocksdb_options_t *each[] = {options_from(text), NULL};
  each[1] = rocksdb_options_create_copy(each[0]);
  rocksdb_options_set_comparator(each[1], comparator);
  side s = {0};
  rocksdb_t *db = NULL;
  ASSERT_DB(db = rocksdb_open_column_families(
                each[0], memtable, 2, (const char *[]){"default", "folded"},
                (const rocksdb_options_t *const *)each, s.handles, &error));
  s.d = database_wrap(db, each[0]);
  rocksdb_options_destroy(each[1]);
  free(text);
  return s;
}

static void close_side(side *s) {
  rocksdb_iter_destroy(s->iterator);
  for (size_t i = 0; i < SNAPSHOTS; i++) {
    if (s->snapshots[i]) rocksdb_release_snapshot(s->d.db, s->snapshots[i]);
  }
  rocksdb_column_family_handle_destroy(s->handles[0]);
  rocksdb_column_family_handle_destroy(s->handles[1]);
  database_close(&s->d);
}

static const char *const VARIANTS[] = {
    "",
    "comparator=rocksdb.ReverseBytewiseComparator",
#if ROCKSDB_VERSION >= 906
    "paranoid_memory_checks=true",
#endif
#if ROCKSDB_VERSION >= 1007
    "memtable_protection_bytes_per_key=8;memtable_verify_per_key_checksum_on_"
    "seek=true",
#endif
};

START_TEST(memtable_answers_as_the_skip_list_does) {
  rocksdb_comparator_t *comparator =
      rocksdb_comparator_create(NULL, free, ignoring_case, ignoring_case_name);
  side stock = open_side("skip_list", VARIANTS[_i], comparator);
  side ours = open_side("elh", VARIANTS[_i], comparator);
  ck_assert(elh_rocksdb_uses_memtable(ours.d.options));
  uint64_t random = (uint64_t)_i;
  size_t answers = 0;
  for (size_t step = 0; step < 70000; step++) {
    uint64_t operation = elh_random(&random);
    uint64_t expected = operate(&stock, operation);
    if (operate(&ours, operation) != expected)
      ck_abort_msg("step %zu differs", step);
    answers += expected != 0;
  }
  ck_assert_uint_gt(answers, 12000);
  close_side(&stock);
  close_side(&ours);
  rocksdb_comparator_destroy(comparator);
}

typedef struct crowd {
  database d;
  key_set keys;
  atomic_size_t next;
  atomic_size_t wrong;
} crowd;

static void *write_and_read(void *context) {
  crowd *c = context;
  for (size_t k = c->next++; k < c->keys.count; k = c->next++) {
    elh_key key = c->keys.keys[k];
    database_put(&c->d, key, key);
    rocksdb_iterator_t *iterator = rocksdb_create_iterator(c->d.db, c->d.read);
    (k % 2 ? rocksdb_iter_seek : rocksdb_iter_seek_for_prev)(iterator, key.data,
                                                             key.size);
    elh_key found = {0};
    if (rocksdb_iter_valid(iterator))
      found.data = rocksdb_iter_value(iterator, &found.size);
    c->wrong += !elh_key_equal(found, key) || !database_has(&c->d, key);
    rocksdb_iter_destroy(iterator);
  }
  return NULL;
}

START_TEST(concurrent_writers_read_their_own_writes) {
  crowd c = {.d = open_with(
                 "elh", "memtable_factory=elh;write_buffer_size=4000000", "db"),
             .keys = workload("paper:80", 40000)};
  pthread_t threads[6];
  for (size_t t = 0; t < ELH_COUNT(threads); t++)
    ck_assert_int_eq(pthread_create(&threads[t], NULL, write_and_read, &c), 0);
  for (size_t t = 0; t < ELH_COUNT(threads); t++)
    pthread_join(threads[t], NULL);
  ck_assert_uint_eq(c.wrong, 0);
  ck_assert_uint_eq(database_tally(&c.d, c.keys.keys, c.keys.count).found,
                    c.keys.count);
  database_close(&c.d);
  key_set_free(&c.keys);
}

static uint64_t memtable_bytes(const database *d) {
  uint64_t bytes = 0;
  ck_assert_int_eq(
      rocksdb_property_int(d->db, "rocksdb.cur-size-active-mem-table", &bytes),
      0);
  return bytes;
}

START_TEST(memory_is_reported_and_within_32_bytes_an_entry) {
  key_set keys = workload("paper:80", 120000);
  database stock = open_with("elh", "", "stock");
  database ours = open_with("elh", "memtable_factory=elh", "ours");
  ck_assert_uint_le(memtable_bytes(&ours), 8192);
  for (size_t k = 0; k < keys.count; k++) {
    database_put(&stock, keys.keys[k], text_key("value"));
    database_put(&ours, keys.keys[k], text_key("value"));
  }
  ck_assert_uint_gt(memtable_bytes(&ours), memtable_bytes(&stock));
  ck_assert_uint_le(memtable_bytes(&ours),
                    memtable_bytes(&stock) + 32 * keys.count);
  database_close(&stock);
  database_close(&ours);
  key_set_free(&keys);
}

START_TEST(hundreds_of_small_column_families_work) {
  database d =
      open_with("elh", "memtable_factory=elh;write_buffer_size=65536", "db");
  enum { COUNT = 200 };
  const char *names[COUNT];
  const rocksdb_options_t *each[COUNT];
  rocksdb_column_family_handle_t *handles[COUNT];
  rocksdb_options_t *options = rocksdb_options_create_copy(d.options);
  database_close(&d);
  for (size_t i = 0; i < COUNT; i++) {
    names[i] = i ? format_text("family %zu", i) : format_text("default");
    each[i] = options;
  }
  rocksdb_options_set_create_missing_column_families(options, 1);
  rocksdb_t *db = NULL;
  ASSERT_DB(db = rocksdb_open_column_families(options, "db", COUNT, names, each,
                                              handles, &error));
  d = database_wrap(db, options);
  for (size_t i = 0; i < 50UL * COUNT; i++)
    ASSERT_DB(rocksdb_put_cf(db, d.write, handles[i % COUNT], (char *)&i, 8,
                             "v", 1, &error));
  for (size_t i = 0; i < COUNT; i++) {
    uint64_t entries = 0;
    rocksdb_property_int_cf(db, handles[i],
                            "rocksdb.num-entries-active-mem-table", &entries);
    ck_assert_uint_eq(entries, 50);
    rocksdb_column_family_handle_destroy(handles[i]);
    free((void *)names[i]);
  }
  database_close(&d);
}

TESTS() {
  TEST_EACH(memtable_answers_as_the_skip_list_does, VARIANTS);
  TEST(concurrent_writers_read_their_own_writes);
  TEST(memory_is_reported_and_within_32_bytes_an_entry);
  TEST(hundreds_of_small_column_families_work);
}
