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

TESTS() {
  TEST(elh_is_set_against_the_fastest_stock_setting);
  TEST(difference_within_the_noise_is_none);
  TEST(best_stock_is_not_named_when_the_usual_settings_are_left_out);
}
