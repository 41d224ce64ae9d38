/* Reads the records of a MANIFEST or a write-ahead log. */
#ifndef ELH_TOOLS_LOG_H
#define ELH_TOOLS_LOG_H

#include "elh/common.h"

/* Returns false if it doesn't understand the record. */
typedef bool record_visitor(void *context, elh_key record);

/* An unfinished last record is left out, since the file may be growing. So is
 * what a recycled file holds from before it got this `number`. */
elh_status read_log(const char *path, uint64_t number, record_visitor *visit,
                    void *context, elh_error *error);

#endif
