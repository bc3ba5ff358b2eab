// A thread that draws on a canvas until it is told to stop.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_THREADED_CANVAS_MANIPULATOR_H
#define LEDSCAN_THREADED_CANVAS_MANIPULATOR_H

#include "canvas.h"
#include "thread.h"

namespace rgb_matrix {

// A derived class draws in Run(), for as long as running() is true.
class ThreadedCanvasManipulator : public Thread {
public:
    ThreadedCanvasManipulator(Canvas *target) : canvas_(target), is_running_(false) {}
    ~ThreadedCanvasManipulator() LEDSCAN_OVERRIDE {
        Stop();
        WaitStopped();
    }

    void Start(int priority = 0, uint32_t cpu_mask = 0) LEDSCAN_OVERRIDE {
        __atomic_store_n(&is_running_, true, __ATOMIC_SEQ_CST);
        Thread::Start(priority, cpu_mask);
    }
    // Asks Run() to return, and does not wait for that.
    void Stop() { __atomic_store_n(&is_running_, false, __ATOMIC_SEQ_CST); }

protected:
    Canvas *canvas() { return canvas_; }
    bool running() { return __atomic_load_n(&is_running_, __ATOMIC_SEQ_CST); }

private:
    Canvas *const canvas_;
    bool is_running_;
};

}  // namespace rgb_matrix
#endif
