/* Shows red, and then does what its argument says: "deletes" in a signal handler that returns, "leaves" root by itself,
 * or "forks". */
#define _GNU_SOURCE
#include <assert.h>
#include <grp.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "led-matrix-c.h"

static struct RGBLedMatrix *matrix;
static volatile sig_atomic_t is_running = 1;

static void end(int signal_number) {
    (void)signal_number;
    led_matrix_delete(matrix);
    is_running = 0;
}

int main(int argc, char **argv) {
    struct RGBLedMatrixOptions options = {.rows = 16};
    struct RGBLedRuntimeOptions runtime = {.drop_privileges = -1};
    matrix = led_matrix_create_from_options_and_rt_options(&options, &runtime);
    if (!matrix || argc < 2) return 1;
    struct LedCanvas *canvas = led_matrix_create_offscreen_canvas(matrix);
    if (!strcmp(argv[1], "leaves")) assert(!setgroups(0, NULL) && !setgid(4321) && !setuid(4321));
    if (!strcmp(argv[1], "forks") && !fork()) {
        led_canvas_fill(canvas, 0, 0, 255);
        led_canvas_fill(canvas, 0, 0, 255);
        assert(led_matrix_swap_on_vsync(matrix, canvas) == canvas);
        led_matrix_delete(matrix);
        return 0;
    }
    if (!strcmp(argv[1], "forks")) wait(NULL);
    signal(SIGINT, end);
    puts("started");
    fflush(stdout);
    while (is_running) {
        for (int x = 0; x < 20000; x++) led_canvas_set_pixel(canvas, x % 32, 0, 255, 0, 0);
        canvas = led_matrix_swap_on_vsync(matrix, canvas);
    }
    return 0;
}
