// Threads and mutexes, as thin classes over POSIX threads.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_THREAD_H
#define LEDSCAN_THREAD_H

#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

namespace rgb_matrix {

// A thread that runs Run() of a derived class.
class Thread {
public:
    Thread() : thread_(), is_started_(false) {}
    virtual ~Thread() { WaitStopped(); }

    virtual void Run() = 0;

    // A priority above 0 asks for real-time scheduling, and a mask other than 0 names the processors to run on. If
    // either is refused, the thread runs without it.
    virtual void Start(int priority = 0, uint32_t cpu_mask = 0) {
        WaitStopped();
        is_started_ = succeeds(pthread_create(&thread_, NULL, run, this), "start a thread");
        if (is_started_ && priority > 0) {
            sched_param parameters = sched_param();
            parameters.sched_priority = priority;
            succeeds(pthread_setschedparam(thread_, SCHED_FIFO, &parameters), "give a thread real-time priority");
        }
        if (is_started_ && cpu_mask != 0) {
            cpu_set_t processors;
            CPU_ZERO(&processors);
            for (size_t index = 0; index < 32; index++) {
                if (cpu_mask >> index & 1) CPU_SET(index, &processors);
            }
            succeeds(pthread_setaffinity_np(thread_, sizeof processors, &processors), "choose a thread's processors");
        }
    }

    // Waits until Run() has returned, if the thread was started.
    void WaitStopped() {
        if (is_started_) pthread_join(thread_, NULL);
        is_started_ = false;
    }

private:
    static void *run(void *thread) {
        static_cast<Thread *>(thread)->Run();
        return NULL;
    }
    static bool succeeds(int error, const char *task) {
        if (error) fprintf(stderr, "rgbmatrix: cannot %s: %s\n", task, strerror(error));
        return !error;
    }

    pthread_t thread_;
    bool is_started_;
};

// A mutex that is not recursive.
class Mutex {
public:
    Mutex() : mutex_() { pthread_mutex_init(&mutex_, NULL); }
    ~Mutex() { pthread_mutex_destroy(&mutex_); }

    void Lock() { pthread_mutex_lock(&mutex_); }
    void Unlock() { pthread_mutex_unlock(&mutex_); }

    // Unlocks the mutex while it waits for the condition. It returns false after `ms`, unless that is negative.
    bool WaitOn(pthread_cond_t *condition, long ms = -1) {
        if (ms < 0) return pthread_cond_wait(condition, &mutex_) == 0;
        timespec end;
        clock_gettime(CLOCK_REALTIME, &end);
        const long ns = end.tv_nsec + ms % 1000 * 1000000;
        end.tv_sec += ms / 1000 + ns / 1000000000;
        end.tv_nsec = ns % 1000000000;
        return pthread_cond_timedwait(condition, &mutex_, &end) == 0;
    }

private:
    pthread_mutex_t mutex_;
};

// Keeps a mutex locked until the end of its scope.
class MutexLock {
public:
    MutexLock(Mutex *mutex) : mutex_(mutex) { mutex_->Lock(); }
    ~MutexLock() { mutex_->Unlock(); }

private:
    Mutex *const mutex_;
};

}  // namespace rgb_matrix
#endif
