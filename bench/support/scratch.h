/* Temporary folders, under TMPDIR or /tmp. */
#ifndef ELH_BENCH_SCRATCH_H
#define ELH_BENCH_SCRATCH_H

#ifdef __cplusplus
extern "C" {
#endif

char *scratch_create(void);

/* Removes the folder with all in it, and frees `path`. */
void scratch_remove(char *path);

#ifdef __cplusplus
}
#endif
#endif
