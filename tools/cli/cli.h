/* What the subcommands of elh share. */
#ifndef ELH_TOOLS_CLI_H
#define ELH_TOOLS_CLI_H

#include <getopt.h>

#include "tools/keys/key_reader.h"
#include "tools/program/fatal.h"
#include "tools/program/progress.h"
#include "tools/program/text.h"

typedef int subcommand(int argc, char **argv);
subcommand run_program, run_analyze, run_inspect, run_partition, run_bench;

#define KEY_FORMAT_HELP                                                        \
  "  --format FORMAT       lines, nul, raw, or a dump: ldb, hex, sst-text or " \
  "sst-hex;\n"                                                                 \
  "                        by default lines, or the dump that the file looks " \
  "like\n"

#define KEY_FILE_HELP \
  "FILE is - for standard input. A key may be up to 1 MiB.\n"

/* The next option's value, or -1 after the last. Handles --help and errors. */
int next_option(int argc, char **argv, const struct option *options,
                const char *help);

/* The one argument after the options. */
const char *only_operand(int argc, char **argv, const char *what);

uint32_t parse_count(const char *option, const char *text, uint32_t most);

bool is_directory(const char *path);

enum { SIZE_TEXT_BYTES = 24 };

/* As "1.25 MiB". Returns `text`. */
const char *size_text(double bytes, char text[SIZE_TEXT_BYTES]);

#endif
