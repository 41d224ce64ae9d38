/* How elh can get into the RocksDB that wrote a database, if at all. */
#ifndef ELH_TOOLS_ROUTE_H
#define ELH_TOOLS_ROUTE_H

#include "tools/cli/json.h"

typedef struct route {
  char version[40]; /* empty if unknown */
  bool exists;
  bool takes_strings; /* and can be preloaded */
  char advice[600];   /* in lines that fit after "  1. " */
} route;

/* Zeros are an unknown version. */
route route_for(const unsigned version[3]);

void write_route(json *j, const route *r);

#endif
