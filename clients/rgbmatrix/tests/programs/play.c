/* Plays the stream in a file to its end, and prints each frame's time. */
#include <assert.h>

#include "led-matrix-c.h"

int main(int argc, char **argv) {
    struct RGBLedMatrix *matrix = led_matrix_create_from_options(NULL, &argc, &argv);
    struct LedCanvas *canvas = led_matrix_create_offscreen_canvas(matrix);
    struct LedStream *stream = file_stream_io_create(argv[1]);
    struct LedStreamReader *reader = content_stream_reader_create(stream);
    uint32_t hold_us;
    assert(file_stream_io_is_compatible_with_canvas(stream, canvas) && !file_stream_io_create("/no/such/stream"));
    assert(content_stream_reader_get_next(reader, canvas, NULL));
    content_stream_reader_rewind(reader);
    file_stream_io_delete(stream);
    while (content_stream_reader_get_next(reader, canvas, &hold_us)) {
        canvas = led_matrix_swap_on_vsync(matrix, canvas);
        printf("%u ", hold_us);
    }
    content_stream_reader_destroy(reader);
    puts("");
    fflush(stdout);
    getchar();
    led_matrix_delete(matrix);
    return 0;
}
