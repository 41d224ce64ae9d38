#include "plugin/preload/tell.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static struct stat first;
static bool was_open;

static void remember(void) { was_open = fstat(STDERR_FILENO, &first) == 0; }

void remember_standard_error(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, remember);
}

static bool is_ready(void) {
  struct stat now;
  struct pollfd file = {STDERR_FILENO, POLLOUT, 0};
  return was_open && fstat(STDERR_FILENO, &now) == 0 &&
         now.st_dev == first.st_dev && now.st_ino == first.st_ino &&
         poll(&file, 1, 0) == 1 && file.revents == POLLOUT;
}

/* One write, so that no other thread's output comes between. */
static bool write_without_signals(const char *text) {
  sigset_t blocked;
  sigset_t before;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGPIPE);
  sigaddset(&blocked, SIGXFSZ);
  sigaddset(&blocked, SIGTTOU);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  bool written = write(STDERR_FILENO, text, strlen(text)) > 0;
  if (!written && (errno == EPIPE || errno == EFBIG))
    sigtimedwait(&blocked, NULL, &(struct timespec){0});
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return written;
}

/* Not by syslog(), which may wait, and shares its state with the program. */
static void send_to_system_log(const char *entry) {
  const struct sockaddr_un log = {AF_UNIX, "/dev/log"};
  int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (sender < 0) return;
  sendto(sender, entry, strlen(entry), MSG_NOSIGNAL,
         (const struct sockaddr *)&log, sizeof log);
  close(sender);
}

void tell(const char *format, ...) {
  int cause = errno;
  remember_standard_error();
  char text[800];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  /* Paths and names are the user's text. */
  for (char *c = text; *c; c++)
    if ((unsigned char)*c < ' ' || *c == 0x7f) *c = '?';
  char entry[sizeof text + 16];
  snprintf(entry, sizeof entry, "<13>elh: %s\n", /* a user's notice */
           text + (strncmp(text, "elh: ", 5) ? 0 : 5));
  if (!is_ready() || !write_without_signals(entry + strlen("<13>")))
    send_to_system_log(entry);
  errno = cause;
}
