/* Included first, this lets libstdc++ headers that were configured for a new
 * glibc be compiled against an old one, or musl. It touches only locales and
 * timed waits, which the plugin never uses. */
#pragma once

#include <locale.h>

/* NOLINTBEGIN(bugprone-reserved-identifier) */
#ifndef __GLIBC__
#define __GLIBC_PREREQ(major, minor) 0
typedef locale_t __locale_t;
enum {
  _ISupper = 1,
  _ISlower = 2,
  _ISalpha = 4,
  _ISdigit = 8,
  _ISxdigit = 16,
  _ISspace = 32,
  _ISprint = 64,
  _ISgraph = 128,
  _ISblank = 256,
  _IScntrl = 512,
  _ISpunct = 1024,
  _ISalnum = 2048
};
#endif

#include <bits/c++config.h>

#undef _GLIBCXX_USE_PTHREAD_COND_CLOCKWAIT
#undef _GLIBCXX_USE_PTHREAD_MUTEX_CLOCKLOCK
#undef _GLIBCXX_USE_PTHREAD_RWLOCK_CLOCKLOCK
/* NOLINTEND(bugprone-reserved-identifier) */
