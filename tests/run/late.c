/* usage: late [--deep] LIBRARY ARGUMENT...
 *        late --both LIBRARY LIBRARY WAY FOLDER
 *        late --while-loading LIBRARY MODULE WAY FOLDER
 *        late --copies LIBRARY
 *
 * Loads a library privately and runs its main(), as an interpreter loads an
 * extension; --deep is for RTLD_DEEPBIND. It can also run two in turn; or run
 * one in another thread while MODULE's initialiser waits for that; or load a
 * hundred copies of one, as a JVM's class loaders may. With -DMODULE it is that
 * module. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): RTLD_DEEPBIND */
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void let_worker_run(void);

#ifdef MODULE
__attribute__((constructor)) static void start(void) { let_worker_run(); }
#else
typedef int main_fn(int argc, char **argv);

static main_fn *load(const char *path, int flags) {
  void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL | flags);
  if (!library) {
    fprintf(stderr, "%s\n", dlerror());
    exit(EXIT_FAILURE);
  }
  main_fn *start = NULL;
  *(void **)&start = dlsym(library, "main");
  return start;
}

static pthread_barrier_t turns;
static main_fn *client;

void let_worker_run(void) {
  pthread_barrier_wait(&turns);
  pthread_barrier_wait(&turns);
}

/* RocksDB's own first use of a thread takes the loader's lock. A database that
 * stays open keeps its threads. */
static void *work(void *arguments) {
  int status = client(4, (char *[]){"", "nullptr", "stays", "first"});
  pthread_barrier_wait(&turns);
  pthread_barrier_wait(&turns);
  status |= client(3, arguments);
  pthread_barrier_wait(&turns);
  return status ? NULL : arguments;
}

static int run_while_loading(char **argv) {
  alarm(30);
  client = load(argv[2], 0);
  pthread_barrier_init(&turns, NULL, 2);
  pthread_t worker;
  void *result = NULL;
  if (pthread_create(&worker, NULL, work, argv + 3) != 0) return EXIT_FAILURE;
  pthread_barrier_wait(&turns);
  load(argv[3], 0);
  pthread_join(worker, &result);
  _exit(result ? EXIT_SUCCESS : EXIT_FAILURE);
}

int main(int argc, char **argv) {
  if (argc < 3) return EXIT_FAILURE;
  if (strcmp(argv[1], "--copies") == 0) {
    for (int copy = 0; copy < 100; copy++) {
      char text[1000];
      snprintf(text, sizeof text, "cp '%s' ./%d.so", argv[2], copy);
      if (system(text) != 0) return EXIT_FAILURE;
      load(strrchr(text, ' ') + 1, 0);
    }
    return EXIT_SUCCESS;
  }
  if (argc == 6 && strcmp(argv[1], "--while-loading") == 0)
    return run_while_loading(argv);
  if (argc == 6 && strcmp(argv[1], "--both") == 0) {
    return load(argv[2], 0)(3, (char *[]){"", argv[4], "first"}) ||
           load(argv[3], 0)(3, argv + 3);
  }
  if (strcmp(argv[1], "--deep") == 0)
    return load(argv[2], RTLD_DEEPBIND)(argc - 2, argv + 2);
  return load(argv[1], 0)(argc - 1, argv + 1);
}
#endif
