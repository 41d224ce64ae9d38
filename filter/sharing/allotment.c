#include "filter/sharing/allotment.h"

#include <math.h>

/* For RocksDB's defaults: levels that grow tenfold, and a fourth file in level
 * 0 that starts a compaction. Other shapes get the same terms, and the same
 * bound. */
const elh_terms elh_usual_terms = {.flush_share = 0.01 / 3,
                                   .level_0_share = 0.01,
                                   .first_share = 0.015,
                                   .next_share = 0.4,
                                   .break_even = 2,
                                   .given_up = 0.006};

elh_loan elh_loan_within(elh_loan loan, double bits, const char *limit) {
  return bits < loan.bits ? (elh_loan){fmax(bits, 0), limit} : loan;
}

elh_loan elh_lend(const elh_terms *terms, const elh_census *census,
                  size_t level, double keys, double beneath) {
  double useful = log2(fmax(beneath / keys / terms->break_even, 1));
  elh_loan loan = {keys * fmin(useful, ELH_MOST_BORROWED_BITS),
                   "too few keys are known to lie beneath it"};
  double share =
      level > 0 ? terms->first_share * pow(terms->next_share, census->depth)
                : fmin(terms->flush_share,
                       terms->level_0_share - census->level_0_taken);
  loan = elh_loan_within(loan, share * census->bits * beneath,
                         "its level has had its share");
  return elh_loan_within(loan, census->room,
                         "the open files have borrowed all that there is");
}
