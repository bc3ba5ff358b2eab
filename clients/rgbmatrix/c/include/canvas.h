// Something to draw on. Programs may derive their own, and the functions of graphics.h take any.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_CANVAS_H
#define LEDSCAN_CANVAS_H

#include <stdint.h>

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
    virtual LedCanvas *native_canvas() const { return nullptr; }
};

}  // namespace rgb_matrix
#endif
