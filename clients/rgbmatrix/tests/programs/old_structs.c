/* Declares the structs as the Rust binding does. The first argument is the byte that fills the padding and what
 * follows, or "end" for runtime options at the end of the memory. The second is the flag for no pulsing. */
#define _GNU_SOURCE
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

struct Options {
    const char *mapping;
    int numbers[11];
    const char *sequence, *mappers, *panel_type;
    bool no_pulsing, show_rate, inverse;
    int limit;
};

struct Runtime {
    int slowdown, daemon, drop_privileges;
    bool init;
};

void *led_matrix_create_from_options_and_rt_options(struct Options *, struct Runtime *);
void *led_matrix_get_canvas(void *);
void led_canvas_get_size(void *, int *, int *);

int main(int argc, char **argv) {
    const size_t page = (size_t)getpagesize();
    const pid_t process = getpid();
    char *memory = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), before[64];
    assert(argc == 3 && !munmap(memory + page, page));
    memset(memory, atoi(argv[1]), page);
    struct Options *options = (struct Options *)memory;
    struct Runtime *runtime = (struct Runtime *)(memory + (strcmp(argv[1], "end") ? 512 : page - sizeof *runtime));
    memset(options->numbers, 0, sizeof options->numbers);
    options->mapping = "regular", options->numbers[0] = 16;
    options->sequence = "RGB", options->mappers = "Rotate:90", options->panel_type = "";
    options->no_pulsing = atoi(argv[2]), options->show_rate = options->inverse = false, options->limit = 0;
    runtime->slowdown = 1, runtime->daemon = 0, runtime->drop_privileges = 1, runtime->init = true;
    memcpy(before, memory + 512, sizeof before);

    int width = 0, height = 0;
    led_canvas_get_size(led_matrix_get_canvas(led_matrix_create_from_options_and_rt_options(options, runtime)), &width,
                        &height);
    assert(getpid() == process && !memcmp(before, memory + 512, sizeof before));
    printf("%d %d\n", width, height);
    return 0;
}
