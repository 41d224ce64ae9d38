#include "tests/support/support.h"

START_TEST(golden_files_answer_as_they_did_when_written) {
  char *expected =
      read_file(SOURCE_DIR "/tests/golden/answers.txt", SIZE_MAX, NULL);
  char *answers = run(NULL,
                      "ELH_CPU=%s " BUILD_DIR "/golden_tool answers " SOURCE_DIR
                      "/tests/golden",
                      elh_cpu_name((elh_cpu)_i));
  ck_assert_str_eq(answers, expected);
  free(answers);
  free(expected);
}

START_TEST(test_vectors_in_the_format_page_hold) {
  char *page = read_file(SOURCE_DIR "/docs/format.md", SIZE_MAX, NULL);
  const char *key = "the quick brown fox jumps over the lazy dog";
  elh_plan plan = {0,
                   {{ELH_ANCHOR_START, 4},
                    {ELH_ANCHOR_MIDDLE, -1},
                    {ELH_ANCHOR_END, 0},
                    {ELH_ANCHOR_START, 99}}};
  char text[256];
  for (; plan.count <= ELH_PLAN_MAX_WORDS; plan.count++) {
    char *row =
        format_text("| %s | `%016llx` |", elh_plan_format(&plan, text),
                    (unsigned long long)elh_plan_xxh3(&plan, key, strlen(key)));
    ck_assert_msg(strstr(page, row), "no %s", row);
    free(row);
  }
  elh_key keys[] = {text_key("apple"), text_key("banana"), text_key("cherry")};
  test_filter f = make_filter(_i ? "elh" : "layout=word;hashing=whole",
                              &(key_set){.keys = keys, .count = 3}, NULL);
  size_t used = 0;
  for (size_t i = 0; i < f.block.size; i++) {
    used += (size_t)snprintf(text + used, sizeof text - used, "%c%02x",
                             i % 16 ? ' ' : '\n',
                             ((const uint8_t *)f.block.data)[i]);
  }
  ck_assert_msg(strstr(page, text), "no %s", text);
  free_filter(&f);
  free(page);
}

TESTS() {
  TEST_UP_TO(golden_files_answer_as_they_did_when_written, ELH_CPU_NEON);
  TEST_BOTH(test_vectors_in_the_format_page_hold);
}
