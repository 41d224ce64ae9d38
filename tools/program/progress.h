/* One line on a terminal's standard error, which says what long work is at. */
#ifndef ELH_TOOLS_PROGRESS_H
#define ELH_TOOLS_PROGRESS_H

#ifdef __cplusplus
extern "C" {
#endif

/* Replaces the line, once the program has run for a moment. Cheap to call. */
__attribute__((format(printf, 1, 2))) void show_progress(const char *format,
                                                         ...);

/* Erases it. Call this before printing anything else. */
void end_progress(void);

#ifdef __cplusplus
}
#endif
#endif
