// The library's functions that the inline C++ classes call. Programs should not call them.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// This file cannot include led-matrix-c.h, whose global Color would clash after `using namespace rgb_matrix`.
#ifndef LEDSCAN_RGBMATRIX_NATIVE_H
#define LEDSCAN_RGBMATRIX_NATIVE_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "canvas.h"

struct LedFont;
struct RGBLedMatrix;

namespace rgb_matrix {
struct Color;
struct RuntimeOptions;

namespace native {
struct Options;

// What to draw on: one of the library's canvases, or if `canvas` is null a program's own `object`, through `set_pixel`.
struct Destination {
    LedCanvas *canvas;
    void *object;
    void (*set_pixel)(void *object, int x, int y, uint8_t r, uint8_t g, uint8_t b);
};

inline void set_pixel(void *object, int x, int y, uint8_t r, uint8_t g, uint8_t b) {
    static_cast<Canvas *>(object)->SetPixel(x, y, r, g, b);
}

inline Destination on(Canvas *canvas) {
    return canvas ? Destination{canvas->native_canvas(), canvas, set_pixel} : Destination{nullptr, nullptr, nullptr};
}

extern "C" {
void rgbmatrix_set_defaults(Options *, RuntimeOptions *);
bool rgbmatrix_parse_flags(int *argc, char ***argv, Options *, RuntimeOptions *, bool remove);
void rgbmatrix_print_flags(FILE *, const Options *, const RuntimeOptions *);
const char *rgbmatrix_find_mistake(const Options *);

RGBLedMatrix *rgbmatrix_create(const Options *, const RuntimeOptions *);
bool rgbmatrix_start(RGBLedMatrix *);
void led_matrix_delete(RGBLedMatrix *);
LedCanvas *rgbmatrix_own_canvas(RGBLedMatrix *);
LedCanvas *led_matrix_create_offscreen_canvas(RGBLedMatrix *);
LedCanvas *rgbmatrix_swap(RGBLedMatrix *, LedCanvas *, unsigned fraction);

void led_canvas_get_size(const LedCanvas *, int *width, int *height);
void led_canvas_set_pixel(LedCanvas *, int x, int y, uint8_t r, uint8_t g, uint8_t b);
void led_canvas_fill(LedCanvas *, uint8_t r, uint8_t g, uint8_t b);
void led_canvas_subfill(LedCanvas *, int x, int y, int width, int height, uint8_t r, uint8_t g, uint8_t b);
uint8_t rgbmatrix_brightness(const LedCanvas *);
void rgbmatrix_set_brightness(LedCanvas *, uint8_t);
uint8_t rgbmatrix_pwm_bits(const LedCanvas *);
bool rgbmatrix_set_pwm_bits(LedCanvas *, uint8_t);
bool rgbmatrix_luminance_correct(const LedCanvas *);
void rgbmatrix_set_luminance_correct(LedCanvas *, bool);
void rgbmatrix_serialize(const LedCanvas *, const char **data, size_t *length);
bool rgbmatrix_deserialize(LedCanvas *, const char *data, size_t length);

LedFont *rgbmatrix_new_font();
bool rgbmatrix_add_to_font(LedFont *, const char *path);
LedFont *create_outline_font(LedFont *);
void delete_font(LedFont *);
int height_font(LedFont *);
int baseline_font(LedFont *);
int character_width_font(LedFont *, uint32_t code);

int rgbmatrix_glyph(Destination, const LedFont *, int x, int y, const Color *, const Color *background, uint32_t code);
int rgbmatrix_text(Destination, const LedFont *, int x, int y, const Color *, const Color *background,
                   const char *utf8, int kerning, bool is_vertical);
void rgbmatrix_line(Destination, int x0, int y0, int x1, int y1, const Color *);
void rgbmatrix_circle(Destination, int x, int y, int radius, const Color *);
bool rgbmatrix_image(Destination, int x, int y, const uint8_t *image, size_t bytes, int width, int height, bool is_bgr);
}

}  // namespace native
}  // namespace rgb_matrix
#endif
