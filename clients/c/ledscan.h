/* ledscan.h: draw on LED panels that the ledscan daemon drives. C99 or C++, and nothing to link.
 *
 *     ledscan_panel panel;
 *     ledscan_layer layer;
 *     if (ledscan_open(&panel, NULL) || ledscan_layer_init(&layer, &panel, "mine") || ledscan_commit(&layer, rgb))
 *         fprintf(stderr, "%s\n", ledscan_strerror(errno));
 *
 * Functions give 0, or -1 with errno set. With a strict -std=c99, include this file first.
 * The format is described in docs/framebuffer.md. SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef LEDSCAN_H
#define LEDSCAN_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* RGBA has straight alpha. A pattern has one byte a pixel, from 0 (paper) to 255 (ink). */
enum { LEDSCAN_RGB, LEDSCAN_RGBA, LEDSCAN_PATTERN };
enum { LEDSCAN_STILL, LEDSCAN_LEFT, LEDSCAN_RIGHT, LEDSCAN_UP, LEDSCAN_DOWN };
enum { LEDSCAN_PLAIN, LEDSCAN_REVERSE, LEDSCAN_BLINK, LEDSCAN_FLASH };
enum { LEDSCAN_MOST_LAYERS = 64, LEDSCAN_MOST_ZONES = 256, LEDSCAN_MOST_FRAME_BYTES = 16 << 20 };

typedef struct {
    uint32_t width, height;
    uint32_t channels; /* 1 for one colour, 2 for red and green, 3 for RGB */
    uint32_t levels;
    char directory[4096];
    int private_;
} ledscan_panel;

/* A rectangle of a layer's window that colours whatever is in it or scrolls through it. */
typedef struct {
    int32_t x, y;
    uint32_t width, height;
    uint8_t color[3];
} ledscan_zone;

/* Change any field without a final underscore; it shows at the next commit. */
typedef struct {
    uint32_t format, width, height;       /* of the pixels; at first RGB, and the panel's size */
    int32_t x, y, depth;                  /* a layer covers those of lower depth, and earlier ones of the same */
    uint32_t window_width, window_height; /* 0 is the pixels' own */
    uint8_t opacity;
    int stay; /* whether it stays when it is closed or the program ends */
    uint32_t scroll;
    double speed; /* dots a second, up to 10000 */
    uint32_t gap; /* blank dots before scrolling content comes round again */
    /* A scrolling flash inverts at every step, but keeps to its period at the default speed of 30. More than three
     * flashes a second, as above 6 dots a second, can cause seizures. */
    uint32_t effect, period_ms;
    uint8_t ink[4], paper[4]; /* a pattern's colours, RGBA */
    const ledscan_zone *zones;
    uint32_t zone_count;
    int enters; /* whether a scroll starts with the content just outside the window */
    /* Either of these makes a notice, which the daemon removes whether or not the program still runs: this long after
     * each commit (at most 30 days), or once it has entered and scrolled through this often. 0 is never. */
    uint32_t lifetime_ms, passes;

    const ledscan_panel *panel_;
    char file_name_[64 + sizeof ".layer"];
    uint64_t opened_at_ns_, admitted_bytes_;
    int held_;
} ledscan_layer;

/* Names that end in an underscore are private. */

static inline uint64_t ledscan_now_ns_(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

static inline uint32_t ledscan_get_(const uint8_t *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline void ledscan_put_(uint8_t *at, uint32_t value) {
    for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> 8 * i);
}

static inline int ledscan_fail_(int error) {
    errno = error;
    return -1;
}

/* Closes without disturbing errno, and passes `result` on. */
static inline int ledscan_close_(int descriptor, int result) {
    int error = errno;
    close(descriptor);
    errno = error;
    return result;
}

/* The directory is opened afresh for each job, so that it may be deleted and made anew in between. */
static inline int ledscan_directory_(const ledscan_panel *panel) {
    struct stat found;
    int directory = open(panel->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC | (panel->private_ ? O_NOFOLLOW : 0));
    if (directory < 0 || !panel->private_) return directory;
    /* A user's own directory has a name that another user could have taken first. */
    if (fstat(directory, &found) == 0 && found.st_uid == geteuid() && !(found.st_mode & 022)) return directory;
    return ledscan_close_(directory, ledscan_fail_(EACCES));
}

static inline int ledscan_reading_(const ledscan_panel *panel, const char *name) {
    int directory = ledscan_directory_(panel);
    if (directory < 0) return -1;
    return ledscan_close_(directory, openat(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
}

static inline int ledscan_is_held_(int file) { return flock(file, LOCK_SH | LOCK_NB) != 0; }

static inline int ledscan_open_at_(ledscan_panel *panel, const char *path, const char *rest, int is_private) {
    uint8_t bytes[28];
    int length = snprintf(panel->directory, sizeof panel->directory, "%s%s", path, rest);
    if (length < 0 || (size_t)length >= sizeof panel->directory) return ledscan_fail_(ENAMETOOLONG);
    panel->private_ = is_private;
    int file = ledscan_reading_(panel, "panel");
    if (file < 0) return -1;
    if (!ledscan_is_held_(file)) return ledscan_close_(file, ledscan_fail_(ENOENT));
    if (read(file, bytes, sizeof bytes) != (ssize_t)sizeof bytes || memcmp(bytes, "LEDPANEL\1\0\0\0", 12) != 0)
        return ledscan_close_(file, ledscan_fail_(EPROTO));
    panel->width = ledscan_get_(bytes + 12);
    panel->height = ledscan_get_(bytes + 16);
    panel->channels = ledscan_get_(bytes + 20);
    panel->levels = ledscan_get_(bytes + 24);
    return ledscan_close_(file, 0);
}

/* Connects to the daemon in `directory`, or with NULL finds it: in $LEDSCAN_DIR if that is set, else the system's,
 * else this user's own. The panel holds nothing that needs closing, and stays usable when the daemon restarts. */
static inline int ledscan_open(ledscan_panel *panel, const char *directory) {
    char user[16], user_runtime[32];
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    if (!directory) directory = getenv("LEDSCAN_DIR");
    if (directory && *directory) return ledscan_open_at_(panel, directory, "", 0);
    if (ledscan_open_at_(panel, "/run/ledscan", "", 0) == 0) return 0;
    int system_error = errno;
    snprintf(user, sizeof user, "%u", (unsigned)geteuid());
    snprintf(user_runtime, sizeof user_runtime, "/run/user/%s", user);
    if (ledscan_open_at_(panel, runtime && *runtime ? runtime : user_runtime, "/ledscan", 1) == 0) return 0;
    if (ledscan_open_at_(panel, "/dev/shm/ledscan-", user, 1) == 0) return 0;
    return ledscan_fail_(system_error);
}

/* Sleeps until the next refresh. It waits out a restart of the daemon, and fails after 10 s without one. */
static inline int ledscan_wait_for_refresh(const ledscan_panel *panel) {
    for (uint64_t start = ledscan_now_ns_(); ledscan_now_ns_() - start < 10000000000u; poll(NULL, 0, 10)) {
        struct stat found;
        /* Asking for no event leaves only the hang-up, so that stray bytes in the FIFO wake nobody. */
        struct pollfd fifo = {ledscan_reading_(panel, "refresh"), 0, 0};
        if (fifo.fd < 0) continue;
        int woken = fstat(fifo.fd, &found) == 0 && S_ISFIFO(found.st_mode) && poll(&fifo, 1, 1500) > 0;
        if (ledscan_close_(fifo.fd, woken)) return 0;
    }
    return ledscan_fail_(ETIMEDOUT);
}

static inline int ledscan_write_all_(int file, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t written = write(file, (const uint8_t *)bytes + done, length - done);
        if (written < 0 && errno != EINTR) return -1;
        if (written > 0) done += (size_t)written;
    }
    return 0;
}

/* Replaces `name` in one step, and gives the new file's descriptor, which holds a lock on it.
 * The kernel orders the writes before the rename, so no memory barrier is needed on any processor. */
static inline int ledscan_publish_once_(const ledscan_panel *panel, const char *name, const void *head,
                                        size_t head_bytes, const void *body, size_t body_bytes) {
    char draft[64];
    int directory = ledscan_directory_(panel);
    if (directory < 0) return -1;
    snprintf(draft, sizeof draft, ".draft-%d-%d-%llu", (int)getpid(), directory, (unsigned long long)ledscan_now_ns_());
    int file = openat(directory, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0660);
    if (file < 0) return ledscan_close_(directory, -1);
    int failed = flock(file, LOCK_EX) || fchmod(file, 0660);
    /* Only an economy: unless its blocks were reserved, ext4 flushes a file to disk when it replaces another. */
    if (!failed) (void)!posix_fallocate(file, 0, (off_t)(head_bytes + body_bytes));
    if (failed || ledscan_write_all_(file, head, head_bytes) || ledscan_write_all_(file, body, body_bytes) ||
        renameat(directory, draft, directory, name)) {
        int error = errno;
        unlinkat(directory, draft, 0);
        file = ledscan_close_(file, ledscan_fail_(error));
    }
    return ledscan_close_(directory, file);
}

/* Gives the daemon two seconds to put back a deleted directory. */
static inline int ledscan_publish_(const ledscan_panel *panel, const char *name, const void *head, size_t head_bytes,
                                   const void *body, size_t body_bytes) {
    for (int tries = 200;; poll(NULL, 0, 10)) {
        int file = ledscan_publish_once_(panel, name, head, head_bytes, body, body_bytes);
        if (file >= 0 || errno != ENOENT || --tries == 0) return file;
    }
}

/* From 0 to 100. It holds when the daemon restarts. */
static inline int ledscan_set_brightness(const ledscan_panel *panel, double percent) {
    char text[32];
    if (!(percent >= 0 && percent <= 100)) return ledscan_fail_(EINVAL);
    /* Not %f, which writes a comma in some locales. */
    unsigned parts = (unsigned)(percent * 10000 + 0.5);
    snprintf(text, sizeof text, "%u.%04u\n", parts / 10000, parts % 10000);
    int file = ledscan_publish_(panel, "brightness", text, strlen(text), NULL, 0);
    return file < 0 ? -1 : ledscan_close_(file, 0);
}

/* A name has 1 to 64 bytes of UTF-8, with no slash, control character or leading dot. The first commit replaces
 * any layer of that name, in that layer's place. `panel` must outlive the layer. */
static inline int ledscan_layer_init(ledscan_layer *layer, const ledscan_panel *panel, const char *name) {
    memset(layer, 0, sizeof *layer);
    layer->held_ = -1;
    if (!*name || *name == '.' || strlen(name) > 64) return ledscan_fail_(EINVAL);
    for (const char *at = name; *at; at++)
        if (*at == '/' || (unsigned char)*at < ' ' || *at == 0x7f) return ledscan_fail_(EINVAL);
    snprintf(layer->file_name_, sizeof layer->file_name_, "%.64s.layer", name);
    layer->panel_ = panel;
    layer->opened_at_ns_ = ledscan_now_ns_();
    layer->width = panel->width;
    layer->height = panel->height;
    layer->opacity = 255;
    layer->speed = 30;
    memset(layer->ink, 255, sizeof layer->ink);
    return 0;
}

/* Takes the layer off the panel, unless it was committed with `stay` or as a notice. */
static inline void ledscan_layer_close(ledscan_layer *layer) {
    if (layer->held_ >= 0) close(layer->held_);
    layer->held_ = -1;
}

/* Gives 0 for a size or format that no layer can have. */
static inline uint64_t ledscan_frame_bytes_(uint32_t format, uint32_t width, uint32_t height) {
    uint64_t pixels = (uint64_t)width * height, each = format == LEDSCAN_RGB ? 3 : format == LEDSCAN_RGBA ? 4 : 1;
    return format <= LEDSCAN_PATTERN && pixels <= (uint64_t)LEDSCAN_MOST_FRAME_BYTES / each ? pixels * each : 0;
}

/* The daemon keeps to the same limits, but cannot tell a writer so. */
static inline int ledscan_has_room_(const ledscan_layer *layer, uint64_t bytes) {
    int others = 0;
    DIR *listing = opendir(layer->panel_->directory);
    for (struct dirent *entry; listing && (entry = readdir(listing));) {
        uint8_t header[28];
        const char *suffix = strrchr(entry->d_name, '.');
        if (!suffix || strcmp(suffix, ".layer") != 0 || strcmp(entry->d_name, layer->file_name_) == 0) continue;
        int file = ledscan_reading_(layer->panel_, entry->d_name);
        if (file < 0) continue;
        if (pread(file, header, sizeof header, 0) != (ssize_t)sizeof header) {
            others++;
        } else if ((header[12] & 1) || ledscan_is_held_(file)) {
            others++;
            bytes +=
                ledscan_frame_bytes_(ledscan_get_(header + 16), ledscan_get_(header + 20), ledscan_get_(header + 24));
        }
        close(file);
    }
    if (listing) closedir(listing);
    return others < LEDSCAN_MOST_LAYERS && bytes <= 64u << 20;
}

static inline void ledscan_keep_place_(ledscan_layer *layer) {
    uint8_t header[104];
    int file = ledscan_reading_(layer->panel_, layer->file_name_);
    if (file < 0) return;
    if (pread(file, header, sizeof header, 0) == (ssize_t)sizeof header && memcmp(header, "LEDLAYER", 8) == 0 &&
        ledscan_get_(header + 48) == (uint32_t)layer->depth && ((header[12] & 1) || ledscan_is_held_(file)))
        layer->opened_at_ns_ = ledscan_get_(header + 96) | (uint64_t)ledscan_get_(header + 100) << 32;
    close(file);
}

/* Shows width x height pixels, row by row from the top left, and the settings, all at once, from the next refresh on.
 * It does not wait for that, and `pixels` can be used again at once. */
static inline int ledscan_commit(ledscan_layer *layer, const void *pixels) {
    uint8_t head[256 + 32 * LEDSCAN_MOST_ZONES];
    uint64_t bytes = ledscan_frame_bytes_(layer->format, layer->width, layer->height);
    if (!layer->panel_ || !pixels || !bytes || layer->scroll > LEDSCAN_DOWN || layer->effect > LEDSCAN_FLASH ||
        layer->zone_count > LEDSCAN_MOST_ZONES || !(layer->speed >= 0 && layer->speed <= 10000) ||
        layer->lifetime_ms > 30 * 86400000u || (layer->passes && !(layer->scroll && layer->speed >= 0.0005)))
        return ledscan_fail_(EINVAL);
    if (!layer->admitted_bytes_) ledscan_keep_place_(layer);
    if (bytes > layer->admitted_bytes_) {
        if (!ledscan_has_room_(layer, bytes)) return ledscan_fail_(ENOSPC);
        layer->admitted_bytes_ = bytes;
    }

    const int is_notice = layer->lifetime_ms || layer->passes;
    const uint64_t started_at_ns = is_notice ? ledscan_now_ns_() : 0;
    const int flashes_by_period = layer->speed >= 30 && layer->speed <= 30; /* not ==, for -Wfloat-equal */
    const uint32_t flags =
        (layer->stay || is_notice ? 1u : 0u) | (layer->enters ? 2u : 0u) | (flashes_by_period ? 4u : 0u);
    const uint32_t words[] = {
        /*  8 */ 1, flags, layer->format, layer->width, layer->height, 0,
        /* 32 */ (uint32_t)layer->x, (uint32_t)layer->y, layer->window_width, layer->window_height,
        /* 48 */ (uint32_t)layer->depth, layer->opacity, layer->scroll, (uint32_t)(layer->speed * 1000 + 0.5),
        /* 64 */ layer->gap, layer->effect, layer->period_ms, 0,
        /* 80 */ ledscan_get_(layer->ink), ledscan_get_(layer->paper), layer->zone_count, (uint32_t)getpid(),
        /* 96 */ (uint32_t)layer->opened_at_ns_, (uint32_t)(layer->opened_at_ns_ >> 32),
        /* 104 */ (uint32_t)started_at_ns, (uint32_t)(started_at_ns >> 32), layer->lifetime_ms, layer->passes,
    };
    size_t head_bytes = 256 + 32 * (size_t)layer->zone_count;
    memset(head, 0, head_bytes);
    memcpy(head, "LEDLAYER", 8);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) ledscan_put_(head + 8 + 4 * i, words[i]);
    for (size_t i = 0; i < layer->zone_count; i++) {
        const ledscan_zone *zone = &layer->zones[i];
        const uint32_t area[] = {(uint32_t)zone->x, (uint32_t)zone->y, zone->width, zone->height};
        for (size_t j = 0; j < 4; j++) ledscan_put_(head + 256 + 32 * i + 4 * j, area[j]);
        memcpy(head + 256 + 32 * i + 16, zone->color, 3);
    }

    int file = ledscan_publish_(layer->panel_, layer->file_name_, head, head_bytes, pixels, (size_t)bytes);
    if (file < 0) return -1;
    /* The old lock goes only after the new file is in place, so the layer is never without one. */
    ledscan_layer_close(layer);
    layer->held_ = file;
    return 0;
}

/* Sleeps until the latest commit has left the panel: its time is up, or it was removed or replaced.
 * Call it before ledscan_layer_close. */
static inline int ledscan_wait_until_gone(const ledscan_layer *layer) {
    if (!layer->panel_) return ledscan_fail_(EINVAL);
    for (struct stat found; fstat(layer->held_, &found) == 0 && found.st_nlink > 0; poll(NULL, 0, 20))
        if (ledscan_wait_for_refresh(layer->panel_)) return -1;
    /* The file goes just before the picture without it is composed. */
    return ledscan_wait_for_refresh(layer->panel_);
}

/* The cause and the fix, for an errno that a function here has set. */
static inline const char *ledscan_strerror(int error) {
    switch (error) {
    case ENOENT: return "no daemon is running. Start one with `ledscan run`, or set LEDSCAN_DIR to its directory";
    case ETIMEDOUT: return "the daemon has stopped refreshing. Restart it";
    case EACCES: return "permission denied. Join the daemon's group (`sudo adduser $USER ledscan`) and log in again";
    case EPROTO: return "the daemon's panel file is damaged, or has another version of the format";
    case EINVAL: return "a name, size or setting is outside the limits that ledscan.h gives";
    case ENOSPC: return "no room: there can be 64 layers, of 64 MiB together. Remove one with `ledscan clear NAME`";
    default: return strerror(error);
    }
}

#endif
