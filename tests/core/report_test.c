/* The table that db_bench_patch/measure prints. */
#include "tests/support/support.h"

/* The two turns of gets differ, and so do the runs of stock in the second. */
static char *row_of(const char *name) {
  return run(NULL,
             "printf '%%s\\n' header"
             " 0,Stock,bloom,10,1,get,100 1,again,bloom,10,1,get,100"
             " 2,tuned,ribbon,10,1,get,200 3,elh,elh,10,1,get,400"
             " 3,elh,elh,10,2,get,400 0,Stock,bloom,10,2,get,400"
             " 1,again,bloom,10,2,get,200 2,tuned,ribbon,10,2,get,200"
             " $(for t in 1 2; do echo 0,Stock,bloom,10,$t,put,50 "
             "1,again,bloom,10,$t,put,50"
             " 2,tuned,ribbon,10,$t,put,50 3,elh,elh,10,$t,put,20; done) |"
             "awk -f '" SOURCE_DIR
             "/db_bench_patch/report.awk' | grep '^| %s' | tr -s ' '",
             name);
}

START_TEST(speed_is_a_ratio_of_summed_times) {
  char *row = row_of("get");
  ck_assert_str_eq(row, "| get | 145 | 0.83 | 1.38 | 2.75 | 1.50 to 4.00 |\n");
  free(row);
}

START_TEST(loss_is_shown_and_counts_in_the_mean) {
  char *rows = row_of("[pG]");
  ck_assert_str_eq(rows,
                   "| put | 50 | 1.00 | 1.00 | 0.40 | 0.40 to 0.40 |\n"
                   "| Geometric mean | | 0.91 | 1.17 | 1.05 | |\n");
  free(rows);
}

TESTS() {
  TEST(speed_is_a_ratio_of_summed_times);
  TEST(loss_is_shown_and_counts_in_the_mean);
}
