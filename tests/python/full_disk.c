/* Preloaded into a service, this fills the disk at its FULL_AT-th operation on a file within FULL_FOLDER.
 * That write is cut short at a sector, and every later one fails. It then makes the folder FULL_SIGN. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define SECTOR 512

enum disk { ROOM, FILLING, FULL };

static atomic_int operations;

static enum disk count(const char *path) {
    const char *folder = getenv("FULL_FOLDER");
    if (path[0] == '/' && strncmp(path, folder, strlen(folder)) != 0) return ROOM;
    int late = ++operations - atoi(getenv("FULL_AT"));
    if (late < 0) return ROOM;
    REAL(mkdir)(getenv("FULL_SIGN"), 0700);
    errno = ENOSPC;
    return late == 0 ? FILLING : FULL;
}

static enum disk count_open(int fd) {
    char link[64], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return fd > STDERR_FILENO && readlink(link, path, sizeof path - 1) > 0 && path[0] == '/' ? count(path) : ROOM;
}

/* How much of a write fits, or -1. The number of the operation is the seed. */
static ssize_t room_for(int fd, size_t length) {
    enum disk disk = count_open(fd);
    size_t part = length * (atoi(getenv("FULL_AT")) * 7919 % 100) / 100 / SECTOR * SECTOR;
    return disk == ROOM ? (ssize_t)length : disk == FILLING && part > 0 ? (ssize_t)part : -1;
}

ssize_t write(int fd, const void *bytes, size_t length) {
    ssize_t room = room_for(fd, length);
    return room < 0 ? -1 : REAL(write)(fd, bytes, room);
}

ssize_t pwrite64(int fd, const void *bytes, size_t length, off64_t offset) {
    ssize_t room = room_for(fd, length);
    return room < 0 ? -1 : REAL(pwrite64)(fd, bytes, room, offset);
}

ssize_t copy_file_range(int from, off64_t *from_at, int to, off64_t *to_at, size_t length, unsigned flags) {
    return count_open(to) != ROOM ? -1 : REAL(copy_file_range)(from, from_at, to, to_at, length, flags);
}

int fsync(int fd) { return count_open(fd) != ROOM ? -1 : REAL(fsync)(fd); }

int fdatasync(int fd) { return count_open(fd) != ROOM ? -1 : REAL(fdatasync)(fd); }

int mkdir(const char *path, mode_t mode) {
    return access(path, F_OK) != 0 && count(path) != ROOM ? -1 : REAL(mkdir)(path, mode);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    int is_new = flags & O_CREAT && access(path, F_OK) != 0;
    return is_new && count(path) != ROOM ? -1 : REAL(open64)(path, flags, mode);
}
