/* Types that every elh module shares.
 *
 * A function that can fail returns an elh_status. If it also takes an
 * elh_error, which may be NULL, it describes the cause there. The library
 * never prints and never aborts. */
#ifndef ELH_COMMON_H
#define ELH_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ELH_VERSION "0.4.0"
#define ELH_API __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

/* A borrowed byte string. `data` may be NULL when `size` is 0. */
typedef struct elh_key {
  const void *data;
  size_t size;
} elh_key;

typedef enum elh_status {
  ELH_OK = 0,
  ELH_INVALID = 1,     /* a bad argument or option */
  ELH_NO_MEMORY = 2,   /* an allocation failed */
  ELH_CORRUPT = 3,     /* stored bytes are damaged, or are not elh's */
  ELH_UNSUPPORTED = 4, /* a newer format, or the wrong CPU or RocksDB */
  ELH_NOT_FOUND = 5,
  ELH_EXISTS = 6
} elh_status;

typedef struct elh_error {
  char message[256];
} elh_error;

/* The version of the library that is running. */
ELH_API const char *elh_version(void);

/* A short, static description of a status. */
ELH_API const char *elh_status_name(elh_status status);

#ifdef __cplusplus
}
#endif
#endif
