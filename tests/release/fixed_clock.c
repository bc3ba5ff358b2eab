/* With LD_PRELOAD, this library stops a program's calendar clock at $FIXED_UNIX_TIME. The other clocks run on. */

#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (clock == CLOCK_REALTIME) {
        *time = (struct timespec){.tv_sec = atoll(getenv("FIXED_UNIX_TIME"))};
        return 0;
    }
#ifdef SYS_clock_gettime64
    /* A 32-bit system has a call of its own for 64-bit times. */
    if (sizeof time->tv_sec == 8) return syscall(SYS_clock_gettime64, clock, time);
#endif
    return syscall(SYS_clock_gettime, clock, time);
}
