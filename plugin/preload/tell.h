/* The preloaded library's messages. Unlike the rest of elh it prints, since the
 * program has no way to ask it anything. */
#ifndef ELH_PRELOAD_TELL_H
#define ELH_PRELOAD_TELL_H

/* Notes which file standard error is, unless that is done. */
void remember_standard_error(void);

/* Writes a line there, if it is still that file, and else to the system log: a
 * daemon that closed it may have its own data under that number. It never
 * waits, raises no signal, and keeps errno. */
__attribute__((format(printf, 1, 2))) void tell(const char *format, ...);

#endif
