/* The C interface of rpi-rgb-led-matrix, on a layer of the ledscan daemon. Link with -lrgbmatrix.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 *     struct RGBLedMatrixOptions options = {.rows = 32, .cols = 64};
 *     struct RGBLedMatrix *matrix = led_matrix_create_from_options(&options, &argc, &argv);
 *     if (!matrix) return 1;
 *     struct LedCanvas *canvas = led_matrix_create_offscreen_canvas(matrix);
 *     for (int x = 0; x < 64; x++) {
 *         led_canvas_clear(canvas);
 *         led_canvas_set_pixel(canvas, x, 0, 255, 128, 0);
 *         canvas = led_matrix_swap_on_vsync(matrix, canvas);
 *     }
 *     led_matrix_delete(matrix);
 *
 * The origin is the top left, and what falls outside a canvas is dropped. Any thread may draw.
 */
#ifndef LEDSCAN_LED_MATRIX_C_H
#define LEDSCAN_LED_MATRIX_C_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

struct RGBLedMatrix;
struct LedCanvas;
struct LedFont;
struct LedStream;
struct LedStreamReader;

struct Color {
    uint8_t r, g, b;
};

/* Describes the panel to a daemon that the program starts; one that is running has its own configuration.
 * In both structs a field of zero takes its default, and the values in force are written back. */
struct RGBLedMatrixOptions {
    const char *hardware_mapping;
    int rows;
    int cols;
    int chain_length;
    int parallel;
    int pwm_bits;
    int pwm_lsb_nanoseconds;
    int pwm_dither_bits;
    int brightness;
    int scan_mode;
    int row_address_type;
    int multiplexing;
    bool disable_hardware_pulsing;
    bool show_refresh_rate;
    bool inverse_colors;
    const char *led_rgb_sequence;
    const char *pixel_mapper_config;
    const char *panel_type;
    int limit_refresh_rate_hz;
    bool disable_busy_waiting;
};

struct RGBLedRuntimeOptions {
    int gpio_slowdown;
    int rp1_rio;
    int daemon;          /* 1 goes into the background. With -1 nothing is shown, and swaps return null. */
    int drop_privileges; /* -1 stays root. */
    bool do_gpio_init;
    const char *drop_priv_user;
    const char *drop_priv_group;
    int rp1_pio; /* Never read: 1 asks for the default, and 0 cannot be told from unset. For registers set rp1_rio. */
};

/* On failure these print the cause and return null. Any pointer may be null.
 * The --led-* flags override the struct; the first function also takes them out of argv. */
struct RGBLedMatrix *led_matrix_create_from_options(struct RGBLedMatrixOptions *options, int *argc, char ***argv);
struct RGBLedMatrix *led_matrix_create_from_options_const_argv(struct RGBLedMatrixOptions *options, int argc,
                                                               char **argv);
/* The label tells the library that the runtime options are those above, so that it need not judge by their values. */
struct RGBLedMatrix *led_matrix_create_from_options_and_rt_options(struct RGBLedMatrixOptions *options,
                                                                   struct RGBLedRuntimeOptions *runtime)
    __asm__("rgbmatrix_create_with_known_layout");
/* Makes a matrix whose modules have 32 columns. An argument of zero takes its default. */
struct RGBLedMatrix *led_matrix_create(int rows, int chained, int parallel);
/* Takes the layer off the panel, and frees the canvases' pixels. A signal handler may call it. */
void led_matrix_delete(struct RGBLedMatrix *matrix);
void led_matrix_print_flags(FILE *out);

/* The shown canvas. What is drawn on it appears with no further call. */
struct LedCanvas *led_matrix_get_canvas(struct RGBLedMatrix *matrix);
/* A black canvas, which lasts as long as the matrix. */
struct LedCanvas *led_matrix_create_offscreen_canvas(struct RGBLedMatrix *matrix);
/* Shows the canvas, waits for a refresh, and returns the one that was shown, with its old pixels.
 * With a null canvas it only waits. */
struct LedCanvas *led_matrix_swap_on_vsync(struct RGBLedMatrix *matrix, struct LedCanvas *canvas);

/* The brightness is from 1 to 100, and applies to what is drawn from now on. */
uint8_t led_matrix_get_brightness(struct RGBLedMatrix *matrix);
void led_matrix_set_brightness(struct RGBLedMatrix *matrix, uint8_t brightness);

void led_canvas_get_size(const struct LedCanvas *canvas, int *width, int *height);
void led_canvas_set_pixel(struct LedCanvas *canvas, int x, int y, uint8_t r, uint8_t g, uint8_t b);
/* Copies width x height colours, given row by row. */
void led_canvas_set_pixels(struct LedCanvas *canvas, int x, int y, int width, int height, struct Color *colors);
void led_canvas_clear(struct LedCanvas *canvas);
void led_canvas_fill(struct LedCanvas *canvas, uint8_t r, uint8_t g, uint8_t b);
void led_canvas_subfill(struct LedCanvas *canvas, int x, int y, int width, int height, uint8_t r, uint8_t g, uint8_t b);
/* Copies an image of three bytes a pixel. It does nothing unless bytes is 3 x width x height. */
void set_image(struct LedCanvas *canvas, int x, int y, const uint8_t *image, size_t bytes, int width, int height,
               char is_bgr);

/* Reads a BDF font, and never returns null: a file that cannot be read gives a font of height -1 with no glyphs. */
struct LedFont *load_font(const char *path);
int baseline_font(struct LedFont *font);
int height_font(struct LedFont *font);
/* Returns the advance of a code point, or -1 if the font lacks it. */
int character_width_font(struct LedFont *font, uint32_t code);
/* Makes a new font, which surrounds the plain text when drawn at x - 1 with kerning - 2. */
struct LedFont *create_outline_font(struct LedFont *font);
void delete_font(struct LedFont *font);

/* Capitals stand on row y - 1. draw_text returns the text's width, and vertical_draw_text its height. */
int draw_text(struct LedCanvas *canvas, struct LedFont *font, int x, int y, uint8_t r, uint8_t g, uint8_t b,
              const char *utf8, int kerning);
int vertical_draw_text(struct LedCanvas *canvas, struct LedFont *font, int x, int y, uint8_t r, uint8_t g, uint8_t b,
                       const char *utf8, int kerning);
void draw_circle(struct LedCanvas *canvas, int x, int y, int radius, uint8_t r, uint8_t g, uint8_t b);
void draw_line(struct LedCanvas *canvas, int x0, int y0, int x1, int y1, uint8_t r, uint8_t g, uint8_t b);

/* Plays a file that a StreamWriter of content-streamer.h has written. Each create function returns null on failure. */
struct LedStream *file_stream_io_create(const char *path);
void file_stream_io_delete(struct LedStream *stream);
bool file_stream_io_is_compatible_with_canvas(struct LedStream *stream, struct LedCanvas *canvas);
struct LedStreamReader *content_stream_reader_create(struct LedStream *stream);
void content_stream_reader_destroy(struct LedStreamReader *reader);
void content_stream_reader_rewind(struct LedStreamReader *reader);
/* Puts the next frame on the canvas, and its time in hold_us unless that is null. It returns false at the end. */
bool content_stream_reader_get_next(struct LedStreamReader *reader, struct LedCanvas *canvas, uint32_t *hold_us);

/* These do nothing: the pins are the daemon's. */
void framebuffer_reset_globals(void);
void ledmatrix_reset_global_gpio(void);

#ifdef __cplusplus
}
#endif
#endif
