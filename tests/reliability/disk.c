/* Preloaded between RocksDB and the C library. It watches the syncs of the log, and makes chosen calls fail. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* How often the log was synced, and how long it was when the last finished sync began. */
_Atomic long log_syncs, synced_bytes;
/* Microseconds that each sync of the log takes, at least. */
_Atomic long sync_delay;

static char failing_call[16], failing_files[4096];
static _Atomic int failure;

/* From now on "write" or "sync" fails on the files that match a pattern. Error 0 ends that. */
void fail(const char *call, const char *files, int error) {
    snprintf(failing_call, sizeof failing_call, "%s", call);
    snprintf(failing_files, sizeof failing_files, "%s", files);
    failure = error;
}

static int is_named(int file, const char *pattern) {
    char link[40], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && fnmatch(pattern, path, 0) == 0;
}

static int fails(const char *call, int file) {
    return failure && strcmp(call, failing_call) == 0 && is_named(file, failing_files);
}

ssize_t write(int file, const void *data, size_t size) {
    ssize_t (*real)(int, const void *, size_t) = dlsym(RTLD_NEXT, "write");
    if (!fails("write", file)) return real(file, data, size);
    errno = failure;
    return -1;
}

static int watched_sync(const char *name, int file) {
    int (*real)(int) = dlsym(RTLD_NEXT, name);
    struct stat before;
    if (fails("sync", file)) {
        errno = failure;
        return -1;
    }
    if (!is_named(file, "*.log") || fstat(file, &before)) return real(file);
    usleep(sync_delay);
    if (real(file)) return -1;
    synced_bytes = before.st_size;
    log_syncs++;
    return 0;
}

int fsync(int file) { return watched_sync("fsync", file); }

int fdatasync(int file) { return watched_sync("fdatasync", file); }
