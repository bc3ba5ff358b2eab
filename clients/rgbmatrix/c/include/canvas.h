// Something to draw on. Programs may derive their own, and the functions of graphics.h take any.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_CANVAS_H
#define LEDSCAN_CANVAS_H

#include <stddef.h>
#include <stdint.h>

// These headers are C++03, as some programs' Makefiles require. Newer compilers are still told what overrides.
#if __cplusplus >= 201103L
#define LEDSCAN_OVERRIDE override
#else
#define LEDSCAN_OVERRIDE
#endif

struct LedCanvas;

namespace rgb_matrix {

class Canvas {
public:
    virtual ~Canvas() {}
    virtual int width() const = 0;
    virtual int height() const = 0;
    virtual void SetPixel(int x, int y, uint8_t red, uint8_t green, uint8_t blue) = 0;
    virtual void Clear() = 0;
    virtual void Fill(uint8_t red, uint8_t green, uint8_t blue) = 0;

    // Programs should not use this method. It lets the library draw on its own canvases without a call for each pixel.
    virtual LedCanvas *native_canvas() const { return NULL; }
};

}  // namespace rgb_matrix
#endif
