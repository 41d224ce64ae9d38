#include <string.h>

#include "plugin/versions.h"
#include "tools/cli/forecast.h"

#define NEXT "\n     "
#define LOAD                                                         \
  "Link with elh-rocksdb, or set LD_PRELOAD=libelh_rocksdb.so." NEXT \
  "A program with RocksDB linked in needs elh built in RocksDB's tree."

/* Flink 1.x's, for which only a jar has elh. */
enum { PORTED_ROCKSDB = 620 };

route route_for(const unsigned version[3]) {
  unsigned number = 100 * version[0] + version[1];
  route r = {.takes_strings = number == 0 || number >= ELH_OLDEST_ROCKSDB};
  r.exists = r.takes_strings || number == PORTED_ROCKSDB;
  char minor[32];
  char listed[36];
  snprintf(minor, sizeof minor, "%u.%u", version[0], version[1]);
  snprintf(listed, sizeof listed, " %s.", minor);
  if (number > 0)
    snprintf(r.version, sizeof r.version, "%s.%u", minor, version[2]);
  const char *how = "Build the plugin for that minor version." NEXT LOAD;
  if (strcmp(minor, ELH_ROCKSDB_VERSION) == 0)
    how = "This plugin fits it. " LOAD;
  if (number > ELH_NEWEST_ROCKSDB)
    how = "It is newer than elh knows, so build elh in RocksDB's tree.";
  if (number == PORTED_ROCKSDB)
    how = "Only Flink 1.x can use elh there, with the jar elh-flink1.";
  if (number == 0) how = "Build the plugin for its minor version." NEXT LOAD;
  if (!r.exists) {
    snprintf(r.advice, sizeof r.advice,
             "This is RocksDB %s, which the plugin doesn't support: it needs "
             "%d.%d or later.",
             r.version, ELH_OLDEST_ROCKSDB / 100, ELH_OLDEST_ROCKSDB % 100);
    return r;
  }
  bool has_jar =
      number == 0 || (r.takes_strings && strstr(ELH_JAR_VERSIONS, listed));
  snprintf(
      r.advice, sizeof r.advice, "%s%s." NEXT "%s%s",
      number > 0 ? "This is RocksDB " : "Its RocksDB is unknown", r.version,
      how,
      has_jar ? NEXT
          "Java, Kafka Streams, Flink and Spark take elh's jars instead." NEXT
          "Their one line turns on the filter and the memtable."
              : "");
  return r;
}

void write_route(json *j, const route *r) {
  json_text(j, "rocksdb_version", *r->version ? r->version : NULL);
  json_bool(j, "supported", r->exists);
  json_text(j, "route", r->advice);
}
