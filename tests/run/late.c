/* usage: late LIBRARY ARGUMENT...
 *        late --copies LIBRARY
 *
 * Loads a library privately and runs its main(), as an interpreter loads an
 * extension. Or it loads a hundred copies of one, as a JVM's class loaders may.
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *load(const char *path) {
  void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (library) return library;
  fprintf(stderr, "%s\n", dlerror());
  exit(EXIT_FAILURE);
}

int main(int argc, char **argv) {
  if (argc < 3) return EXIT_FAILURE;
  if (strcmp(argv[1], "--copies") == 0) {
    for (int copy = 0; copy < 100; copy++) {
      char text[1000];
      snprintf(text, sizeof text, "cp '%s' ./%d.so", argv[2], copy);
      if (system(text) != 0) return EXIT_FAILURE;
      load(strrchr(text, ' ') + 1);
    }
    return EXIT_SUCCESS;
  }
  int (*start)(int, char **) = NULL;
  *(void **)&start = dlsym(load(argv[1]), "main");
  return start(argc - 1, argv + 1);
}
