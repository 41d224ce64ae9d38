/* What the subcommands of elh share. */
#ifndef ELH_TOOLS_CLI_H
#define ELH_TOOLS_CLI_H

#include "tools/keys/key_reader.h"
#include "tools/program/fatal.h"
#include "tools/program/progress.h"
#include "tools/program/text.h"

typedef int subcommand(int argc, char **argv);
subcommand run_program, run_analyze, run_inspect, run_partition, run_bench;

#define KEY_FORMAT_HELP                                                       \
  "  --format FORMAT       lines, nul, raw, ldb, hex, sst-text or sst-hex;\n" \
  "                        by default lines, or the dump that it looks like\n"
#define KEY_FILE_HELP \
  "FILE is - for standard input. A key is 1 MiB at most.\n\n"
#define JSON_HELP "  --json                report as JSON\n"

/* An option sets `*given`, or else takes a value. If it `repeats`, each value
 * goes to the first NULL from `value` on. */
typedef struct cli_option {
  const char *name;
  bool *given;
  const char **value;
  bool repeats;
} cli_option;

/* The list ends with no name. Handles --help and errors, and leaves `optind` at
 * the first operand. */
void parse_options(int argc, char **argv, const char *help,
                   const cli_option *options);

/* The one argument after the options. */
const char *only_operand(int argc, char **argv, const char *what);

uint32_t parse_count(const char *option, const char *text, uint32_t most);

bool is_directory(const char *path);

enum { SIZE_TEXT_BYTES = 24 };

/* As "1.25 MiB". Returns `text`. */
const char *size_text(double bytes, char text[SIZE_TEXT_BYTES]);

#endif
