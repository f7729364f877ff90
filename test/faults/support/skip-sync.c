// Preloaded, it makes syncing do nothing for paths that contain $SKIP_SYNC.
#define _GNU_SOURCE
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_skipped(int fd) {
  char link[32], path[PATH_MAX] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  return readlink(link, path, sizeof path - 1) > 0 && strstr(path, getenv("SKIP_SYNC"));
}

int fsync(int fd) { return is_skipped(fd) ? 0 : syscall(SYS_fsync, fd); }
int fdatasync(int fd) { return is_skipped(fd) ? 0 : syscall(SYS_fdatasync, fd); }
