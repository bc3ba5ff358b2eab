/* Tests the structs, the flags and the handles of the C interface. It needs a daemon of 32 x 16. */
#include <assert.h>
#include <stddef.h>
#include <string.h>

#include "led-matrix-c.h"

static void layouts(void) {
    if (sizeof(void *) != 8) return;
    assert(sizeof(struct RGBLedMatrixOptions) == 88 && offsetof(struct RGBLedRuntimeOptions, rp1_pio) == 40);
    assert(offsetof(struct RGBLedMatrixOptions, inverse_colors) == 54);
    assert(offsetof(struct RGBLedMatrixOptions, disable_busy_waiting) == 84);
    assert(offsetof(struct RGBLedRuntimeOptions, do_gpio_init) == 16);
}

static void flags_override_the_struct_and_are_removed(void) {
    char *words[] = {"app", "--led-rows", "16", "x", "--led-no-drop-privs", "--led-inverse=1", "--led-no-busy-waiting",
                     "--led-swap-green-blue", "--", "--led-cols=64", NULL};
    char **argv = words;
    int argc = 10;
    struct RGBLedMatrixOptions options = {.rows = 64, .brightness = 40};
    struct RGBLedMatrix *matrix = led_matrix_create_from_options_const_argv(&options, argc, argv);
    assert(matrix && !strcmp(argv[1], "--led-rows") && led_matrix_get_brightness(matrix) == 40);
    assert(options.rows == 16 && options.cols == 32 && options.pwm_lsb_nanoseconds == 130);
    assert(options.disable_busy_waiting && !options.inverse_colors && !options.panel_type);
    led_matrix_delete(matrix);
    assert(!strcmp(options.hardware_mapping, "regular") && !strcmp(options.led_rgb_sequence, "RBG"));

    led_matrix_delete(led_matrix_create_from_options(NULL, &argc, &argv));
    assert(argc == 5 && !strcmp(argv[1], "x") && !strcmp(argv[2], "--led-inverse=1"));
    assert(!strcmp(argv[3], "--") && !strcmp(argv[4], "--led-cols=64"));
}

static void bad_flags(void) {
    char *words[] = {"app", "--led-cols=64", "--led-rows=many", NULL};
    char **argv = words;
    int argc = 3;
    struct RGBLedMatrixOptions options = {0};
    assert(!led_matrix_create_from_options(&options, &argc, &argv) && argc == 3 && options.cols == 0);
    words[2] = "--led-rows=7";
    assert(!led_matrix_create_from_options(&options, &argc, &argv) && argc == 1 && options.cols == 64);
    assert(!led_matrix_create(16, 1, 4));
}

static void handles(void) {
    struct RGBLedMatrixOptions options = {.rows = 16};
    struct RGBLedRuntimeOptions runtime = {.drop_privileges = -1};
    struct RGBLedMatrix *matrix = led_matrix_create_from_options_and_rt_options(&options, &runtime);
    assert(runtime.do_gpio_init && runtime.gpio_slowdown == 1 && !strcmp(runtime.drop_priv_group, "daemon"));
    struct LedCanvas *first = led_matrix_get_canvas(matrix), *second = led_matrix_create_offscreen_canvas(matrix);
    assert(led_matrix_swap_on_vsync(matrix, second) == first && led_matrix_get_canvas(matrix) == second);
    assert(led_matrix_swap_on_vsync(matrix, second) == second && led_matrix_swap_on_vsync(matrix, NULL) == second);
    int height = 0;
    led_canvas_get_size(first, NULL, &height);
    led_canvas_get_size(NULL, &height, &height);
    assert(height == 16);

    struct LedFont *font = load_font("no-such.bdf");
    assert(font && height_font(font) == -1 && baseline_font(font) == 0);
    assert(draw_text(first, font, 0, 8, 1, 1, 1, "A\xff\xf0", 0) == 0);
    delete_font(font);
    led_matrix_delete(matrix);
    led_matrix_delete(NULL);

    runtime.daemon = -1;
    matrix = led_matrix_create_from_options_and_rt_options(&options, &runtime);
    assert(matrix && !led_matrix_swap_on_vsync(matrix, led_matrix_create_offscreen_canvas(matrix)));
    led_matrix_delete(matrix);
}

int main(void) {
    layouts();
    flags_override_the_struct_and_are_removed();
    bad_flags();
    handles();
    framebuffer_reset_globals();
    ledmatrix_reset_global_gpio();
    led_matrix_print_flags(stdout);
    return 0;
}
