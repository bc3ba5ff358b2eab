/* A client for the tests. Its argument is "flood", "notices" or "settings". */
#include "ledscan.h"

#define CHECK(condition)                                                                                               \
    if (!(condition)) return fprintf(stderr, "line %d: %s\n", __LINE__, ledscan_strerror(errno)), 1

int main(int argc, char **argv) {
    static uint8_t pixels[256 * 256 * 3];
    ledscan_panel panel;
    ledscan_layer layer;
    CHECK(argc == 2 && ledscan_open(&panel, NULL) == 0 && ledscan_layer_init(&layer, &panel, "c") == 0);

    /* "flood" commits frames of one colour, never black, as fast as it can. */
    for (unsigned frame = 0; strcmp(argv[1], "flood") == 0; frame++) {
        memset(pixels, (int)(frame % 255 + 1), panel.width * panel.height * 3);
        CHECK(ledscan_commit(&layer, pixels) == 0);
    }

    /* "notices" waits for two notices to end, and leaves a third behind. */
    if (strcmp(argv[1], "notices") == 0) {
        memset(pixels, 255, sizeof pixels);
        layer.passes = 2;
        CHECK(ledscan_commit(&layer, pixels) == -1 && errno == EINVAL);
        layer.scroll = LEDSCAN_UP, layer.speed = 160;
        CHECK(ledscan_commit(&layer, pixels) == 0 && ledscan_wait_until_gone(&layer) == 0);
        layer.passes = 0, layer.scroll = LEDSCAN_STILL, layer.lifetime_ms = 300;
        CHECK(ledscan_commit(&layer, pixels) == 0 && ledscan_wait_until_gone(&layer) == 0);
        layer.lifetime_ms = 3600000;
        CHECK(ledscan_commit(&layer, pixels) == 0);
        return 0;
    }

    /* "settings" uses every setting on a layer that stays, and then checks some errors. */
    const ledscan_zone zone = {1, 0, 1, 1, {0, 255, 0}};
    const uint8_t pattern[] = {0, 0, 255};
    umask(077);
    layer.format = LEDSCAN_PATTERN, layer.width = 3, layer.height = 1;
    layer.x = 1, layer.y = -1, layer.depth = -2, layer.window_width = 3;
    layer.scroll = LEDSCAN_LEFT, layer.speed = 0, layer.effect = LEDSCAN_REVERSE;
    layer.ink[1] = layer.ink[2] = 0, layer.paper[2] = layer.paper[3] = 255;
    layer.zones = &zone, layer.zone_count = 1, layer.stay = 1;
    CHECK(ledscan_commit(&layer, pattern) == 0);
    layer.y = 0;
    CHECK(ledscan_commit(&layer, pattern) == 0);
    CHECK(ledscan_set_brightness(&panel, 12.05) == 0);
    for (int i = 0; i < 20; i++) CHECK(ledscan_wait_for_refresh(&panel) == 0);

    layer.width = layer.height = UINT32_MAX;
    CHECK(ledscan_commit(&layer, pattern) == -1 && errno == EINVAL);
    ledscan_layer_close(&layer);
    CHECK(ledscan_layer_init(&layer, &panel, "../c") == -1 && errno == EINVAL);
    CHECK(ledscan_open(&panel, "/nonexistent") == -1 && errno == ENOENT);
    return 0;
}
