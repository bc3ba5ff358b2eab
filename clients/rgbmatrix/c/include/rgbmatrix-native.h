// The library's functions that the inline C++ classes call. Programs should not call them.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// This file cannot include led-matrix-c.h, whose global Color would clash after `using namespace rgb_matrix`.
#ifndef LEDSCAN_RGBMATRIX_NATIVE_H
#define LEDSCAN_RGBMATRIX_NATIVE_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#include "canvas.h"

struct LedFont;
struct RGBLedMatrix;

namespace rgb_matrix {
struct Color;
struct RuntimeOptions;

namespace native {
struct Options;
struct Mapper;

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
    const Destination destination = {canvas ? canvas->native_canvas() : NULL, canvas, canvas ? set_pixel : NULL};
    return destination;
}

// A program's StreamIO, with the functions that call its methods.
struct Stream {
    void *object;
    ssize_t (*read)(void *object, void *buffer, size_t count);
    ssize_t (*append)(void *object, const void *bytes, size_t count);
};

extern "C" {
void rgbmatrix_set_defaults(Options *, RuntimeOptions *);
bool rgbmatrix_parse_flags(int *argc, char ***argv, Options *, RuntimeOptions *, bool remove);
void rgbmatrix_print_flags(FILE *, const Options *, const RuntimeOptions *);
const char *rgbmatrix_find_mistake(const Options *);

RGBLedMatrix *rgbmatrix_create(const Options *, const RuntimeOptions *);
bool rgbmatrix_start(RGBLedMatrix *);
void led_matrix_delete(RGBLedMatrix *);
LedCanvas *rgbmatrix_own_canvas(RGBLedMatrix *);
LedCanvas *led_matrix_get_canvas(RGBLedMatrix *);
LedCanvas *led_matrix_create_offscreen_canvas(RGBLedMatrix *);
LedCanvas *rgbmatrix_swap(RGBLedMatrix *, LedCanvas *, unsigned fraction);
void rgbmatrix_refuse_pins();

Mapper *rgbmatrix_new_mapper(const char *name, int chain, int parallel, const char *parameter);
void rgbmatrix_delete_mapper(Mapper *);
bool rgbmatrix_mapped_size(const Mapper *, int width, int height, int *visible_width, int *visible_height);
void rgbmatrix_map_pixel(const Mapper *, int width, int height, int x, int y, int *matrix_x, int *matrix_y);
bool rgbmatrix_remap(RGBLedMatrix *, int width, int height, const uint32_t *sources, size_t length);

bool rgbmatrix_write_frame(Stream, bool *is_past_header, const LedCanvas *, uint32_t hold_us);
bool rgbmatrix_read_frame(Stream, bool *is_past_header, LedCanvas *, uint32_t *hold_us);
bool rgbmatrix_read_header(Stream, const LedCanvas *);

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
bool rgbmatrix_read_font(LedFont *, const char *bdf);
LedFont *rgbmatrix_copy_font(const LedFont *);
int rgbmatrix_measure_text(const LedFont *, const char *utf8, int kerning);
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
