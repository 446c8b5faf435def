/* Preloaded into a service, this kills it just before its KILL_AT-th operation on a file, counted from
 * when the file that KILL_ARMED names exists. Everything else is passed on unchanged. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static atomic_int operations;

static void count(void) {
    if (access(getenv("KILL_ARMED"), F_OK) == 0 && ++operations == atoi(getenv("KILL_AT"))) {
        kill(getpid(), SIGKILL);
    }
}

static void count_if_on_disk(int fd) {
    struct stat about;
    if (fd > STDERR_FILENO && fstat(fd, &about) == 0 &&
        (S_ISREG(about.st_mode) || S_ISDIR(about.st_mode))) {
        count();
    }
}

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

ssize_t write(int fd, const void *bytes, size_t length) {
    count_if_on_disk(fd);
    return REAL(write)(fd, bytes, length);
}

ssize_t pwrite64(int fd, const void *bytes, size_t length, off64_t offset) {
    count_if_on_disk(fd);
    return REAL(pwrite64)(fd, bytes, length, offset);
}

int fsync(int fd) {
    count_if_on_disk(fd);
    return REAL(fsync)(fd);
}

int sync_file_range(int fd, off64_t offset, off64_t length, unsigned flags) {
    count_if_on_disk(fd);
    return REAL(sync_file_range)(fd, offset, length, flags);
}

int unlink(const char *path) {
    count();
    return REAL(unlink)(path);
}
