/* The frames of ways_to_show.py, as the Go binding shows them: every pixel, then a swap. */
#include "led-matrix-c.h"

int main(void) {
    struct RGBLedMatrixOptions options = {.rows = 16};
    struct RGBLedRuntimeOptions runtime = {.drop_privileges = -1};
    struct RGBLedMatrix *matrix = led_matrix_create_from_options_and_rt_options(&options, &runtime);
    if (!matrix) return 1;
    struct LedCanvas *canvas = led_matrix_create_offscreen_canvas(matrix);
    int width, height;
    led_canvas_get_size(canvas, &width, &height);
    for (int number = 0; number < 3; number++) {
        for (int at = 0; at < width * height; at++) {
            uint8_t color[3] = {0, 0, 0};
            color[number] = at == number ? 255 : 0;
            led_canvas_set_pixel(canvas, at % width, at / width, color[0], color[1], color[2]);
        }
        canvas = led_matrix_swap_on_vsync(matrix, canvas);
        puts("shown");
        fflush(stdout);
        getchar();
    }
    led_matrix_delete(matrix);
    return 0;
}
