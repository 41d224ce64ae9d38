/* The verdicts in the report of db_bench_patch/measure. */
#include "tests/support/support.h"

/* Bloom takes 10 microseconds, its control 10.5, and elh 5. */
static char *report_on(const char *ribbon_group, double ribbon_micros,
                       const char *elh_group) {
  return run(NULL,
             "echo header >counts; printf '%%s\\n' header"
             " k,1,filters,stock,Bloom,get,1,10,1"
             " k,1,filters,control,again,get,1,10.5,1"
             " k,1,filters,%s,Ribbon,get,1,%g,1"
             " k,1,filters,%s,elh,get,1,5,1 >results;"
             "awk -v summary=summary -f '" SOURCE_DIR
             "/db_bench_patch/report.awk' counts results | grep '^| get'",
             ribbon_group, ribbon_micros, elh_group);
}

START_TEST(elh_is_set_against_the_fastest_stock_setting) {
  char *row = report_on("stock", 8, "elh");
  ck_assert_str_eq(row, "| get | 100 | 5% | 1.25 | 2.00 | 1.60 |\n");
  free(row);
}

START_TEST(difference_within_the_noise_is_none) {
  char *row = report_on("stock", 10.3, "elh");
  ck_assert_str_eq(row, "| get | 100 | 5% | = | 2.00 | 2.00 |\n");
  free(row);
}

START_TEST(best_stock_is_not_named_when_the_usual_settings_are_left_out) {
  char *row = report_on("further", 8, "further");
  ck_assert_str_eq(row, "| get | 100 | 5% | 1.25 | 2.00 |\n");
  free(row);
}

/* elh's wasted reads, and its gain, are least when level 0 is empty. */
START_TEST(stages_of_level_0_are_averaged) {
  char *rows = run(
      NULL,
      "printf '%%s\\n' header k,1,elh,elh,2,L6:9,9,3,0,0"
      " k,1,elh,elh,5,L0:3,10,1,0.5,3 >counts; printf '%%s\\n' header"
      " k,1,filters,stock,Bloom,get,1,10,1,0 "
      "k,1,filters,stock,Bloom,get,1,30,1,3"
      " k,1,filters,control,again,get,1,21,1,0 "
      "k,1,filters,control,again,get,1,21,1,3"
      " k,1,filters,elh,elh,get,1,10,1,0 k,1,filters,elh,elh,get,1,15,1,3 "
      ">results;"
      "awk -v summary=summary -f '" SOURCE_DIR
      "/db_bench_patch/report.awk' counts results | grep -E '^. (get|elh)'");
  ck_assert_str_eq(rows,
                   "| elh | 3.5 | 9.50 | 2.00 | 0.25 |\n"
                   "| get | 50 | 5% | 1.60 | 1.60 |\n");
  free(rows);
}

TESTS() {
  TEST(stages_of_level_0_are_averaged);
  TEST(elh_is_set_against_the_fastest_stock_setting);
  TEST(difference_within_the_noise_is_none);
  TEST(best_stock_is_not_named_when_the_usual_settings_are_left_out);
}
