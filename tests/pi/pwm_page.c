/* Preloaded into the daemon, to stand in for /dev/gpiomem-pwm. The emulator has no PWM block, and does not trace its
 * page. This maps the page of a device that it only pretends to have, where it does trace every write. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define TRACED_PAGE 0x3F600000

static int page = -1;

int open64(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = va_arg(rest, mode_t);
    va_end(rest);
    if (strcmp(path, "/dev/gpiomem-pwm") == 0)
        return page = syscall(SYS_openat, AT_FDCWD, "/dev/mem", flags, 0);
    return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

void *mmap64(void *address, size_t length, int protection, int flags, int fd, off64_t offset)
{
    if (page >= 0 && fd == page) {
        page = -1;
        offset += TRACED_PAGE;
    }
    return (void *)syscall(SYS_mmap, address, length, protection, flags, fd, offset);
}
