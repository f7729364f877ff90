// Preloaded with LD_PRELOAD: makes chosen file calls fail.
// The file named by FAIL_PLAN holds "serial call glob skip count errno". Of the matching calls, `skip` pass and the
// next `count` fail. Each failure adds a byte to the file named by FAIL_HITS.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int last_serial, seen;

static int path_fails(const char *call, const char *path) {
  const char *plan_path = getenv("FAIL_PLAN");
  int plan = plan_path && path[0] == '/' ? open(plan_path, O_RDONLY | O_CLOEXEC) : -1;
  if (plan < 0) return 0;
  char text[512] = {0}, wanted[16], glob[256];
  int serial, skip, count, code;
  ssize_t length = read(plan, text, sizeof text - 1);
  close(plan);
  if (length <= 0 || sscanf(text, "%d %15s %255s %d %d %d", &serial, wanted, glob, &skip, &count, &code) != 6) return 0;
  if (strcmp(call, wanted) != 0 || fnmatch(glob, path, 0) != 0) return 0;

  pthread_mutex_lock(&lock);
  if (serial != last_serial) seen = 0;
  last_serial = serial;
  int turn = seen++;
  pthread_mutex_unlock(&lock);
  if (turn < skip || turn >= skip + count) return 0;

  int hits = open(getenv("FAIL_HITS"), O_WRONLY | O_APPEND | O_CLOEXEC);
  syscall(SYS_write, hits, "x", 1);
  close(hits);
  errno = code;
  return 1;
}

static int fails(const char *call, int descriptor) {
  char link[32], path[4096] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  return readlink(link, path, sizeof path - 1) > 0 && path_fails(call, path);
}

ssize_t write(int fd, const void *bytes, size_t size) {
  return fails("write", fd) ? -1 : syscall(SYS_write, fd, bytes, size);
}
ssize_t pwrite(int fd, const void *bytes, size_t size, off_t at) {
  return fails("write", fd) ? -1 : syscall(SYS_pwrite64, fd, bytes, size, at);
}
ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t at) { return pwrite(fd, bytes, size, at); }
int fsync(int fd) { return fails("sync", fd) ? -1 : syscall(SYS_fsync, fd); }
int fdatasync(int fd) { return fails("sync", fd) ? -1 : syscall(SYS_fdatasync, fd); }
int unlink(const char *path) { return path_fails("unlink", path) ? -1 : unlinkat(AT_FDCWD, path, 0); }
