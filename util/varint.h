/* Numbers in 7 bits a byte, lowest first, with the top bit set on all but the
 * last. */
#ifndef ELH_UTIL_VARINT_H
#define ELH_UTIL_VARINT_H

#include <stddef.h>
#include <stdint.h>

enum { ELH_MAX_VARINT_BYTES = 5 };

/* Returns the byte after it. */
static inline uint8_t *elh_put_varint(uint8_t *at, uint32_t value) {
  for (; value >= 0x80; value >>= 7) *at++ = (uint8_t)(value | 0x80);
  *at++ = (uint8_t)value;
  return at;
}

/* Returns the byte after it, or NULL if it passes `end` or 32 bits. */
static inline const uint8_t *elh_get_varint(const uint8_t *at,
                                            const uint8_t *end,
                                            uint32_t *value) {
  uint64_t sum = 0;
  for (unsigned i = 0; i < ELH_MAX_VARINT_BYTES && at < end; i++) {
    sum |= (uint64_t)(*at & 0x7f) << 7 * i;
    if (*at++ & 0x80) continue;
    *value = (uint32_t)sum;
    return sum <= UINT32_MAX ? at : NULL;
  }
  return NULL;
}

#endif
