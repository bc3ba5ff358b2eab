// The C++ interface of rpi-rgb-led-matrix, on a layer of the ledscan daemon. Link with -lrgbmatrix.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
//     rgb_matrix::RGBMatrix::Options options;
//     rgb_matrix::RuntimeOptions runtime;
//     if (!rgb_matrix::ParseOptionsFromFlags(&argc, &argv, &options, &runtime)) return 1;
//     rgb_matrix::RGBMatrix *matrix = rgb_matrix::RGBMatrix::CreateFromOptions(options, runtime);
//     if (!matrix) return 1;
//     rgb_matrix::FrameCanvas *canvas = matrix->CreateFrameCanvas();
//     canvas->Fill(255, 128, 0);
//     canvas = matrix->SwapOnVSync(canvas);
//     delete matrix;
#ifndef LEDSCAN_LED_MATRIX_H
#define LEDSCAN_LED_MATRIX_H

// This file includes more than it needs, since programs rely on what the original header happens to include.
#include <poll.h>
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <map>
#include <memory>
#include <string>
#include <vector>
#if __cplusplus >= 201103L
#include <mutex>
#endif

#include "canvas.h"
#include "graphics.h"
#include "pixel-mapper.h"
#include "rgbmatrix-native.h"
#include "thread.h"

namespace rgb_matrix {

// The runtime options, laid out as RGBLedRuntimeOptions. The constructor sets the defaults, and zero means zero.
struct RuntimeOptions {
    RuntimeOptions() {
        memset(static_cast<void *>(this), 0, sizeof *this);
        native::rgbmatrix_set_defaults(NULL, this);
    }

    int gpio_slowdown;
    int rp1_rio;
    int daemon;  // 1 goes into the background. With -1 nothing is shown before StartRefresh().
    int drop_privileges;
    bool do_gpio_init;
    const char *drop_priv_user;
    const char *drop_priv_group;
    int rp1_pio;  // Never read: 1 asks for the default, and 0 cannot be told from unset. For registers set rp1_rio.
};

namespace native {

// RGBMatrix::Options, laid out as RGBLedMatrixOptions. The constructor sets the defaults, and zero means zero.
// They describe the panel to a daemon that the program starts; one that is running has its own configuration.
struct Options {
    Options() {
        memset(static_cast<void *>(this), 0, sizeof *this);
        rgbmatrix_set_defaults(this, NULL);
    }

    // Returns whether the options are valid. If not, the cause goes to `error`, or to standard error if that is null.
    bool Validate(std::string *error) const {
        const char *mistake = rgbmatrix_find_mistake(this);
        if (mistake && error) error->append(mistake).append("\n");
        if (mistake && !error) fprintf(stderr, "%s\n", mistake);
        return !mistake;
    }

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

}  // namespace native

// What a matrix and its canvases have in common.
class NativeCanvas : public Canvas {
public:
    int width() const LEDSCAN_OVERRIDE {
        int columns = 0;
        native::led_canvas_get_size(canvas_, &columns, NULL);
        return columns;
    }
    int height() const LEDSCAN_OVERRIDE {
        int rows = 0;
        native::led_canvas_get_size(canvas_, NULL, &rows);
        return rows;
    }
    void SetPixel(int x, int y, uint8_t red, uint8_t green, uint8_t blue) LEDSCAN_OVERRIDE {
        native::led_canvas_set_pixel(canvas_, x, y, red, green, blue);
    }
    void Clear() LEDSCAN_OVERRIDE { Fill(0, 0, 0); }
    void Fill(uint8_t red, uint8_t green, uint8_t blue) LEDSCAN_OVERRIDE {
        native::led_canvas_fill(canvas_, red, green, blue);
    }
    void SubFill(int x, int y, int columns, int rows, uint8_t red, uint8_t green, uint8_t blue) {
        native::led_canvas_subfill(canvas_, x, y, columns, rows, red, green, blue);
    }
    // Copies columns x rows colours, given row by row.
    void SetPixels(int x, int y, int columns, int rows, const Color *colors) {
        const size_t bytes = sizeof(Color) * static_cast<size_t>(columns) * static_cast<size_t>(rows);
        SetImage(this, x, y, reinterpret_cast<const uint8_t *>(colors), bytes, columns, rows, false);
    }

    // The brightness is from 1 to 100, and applies to what is drawn from now on. A matrix sets it on all its canvases.
    void SetBrightness(uint8_t percent) { native::rgbmatrix_set_brightness(canvas_, percent); }
    uint8_t brightness() const { return native::rgbmatrix_brightness(canvas_); }
    // SetPWMBits returns false outside 1 to 11. A matrix sets the bits and the luminance correction on the shown canvas
    // and on those that are made later.
    bool SetPWMBits(uint8_t bits) { return native::rgbmatrix_set_pwm_bits(canvas_, bits); }
    uint8_t pwmbits() const { return native::rgbmatrix_pwm_bits(canvas_); }
    void set_luminance_correct(bool on) { native::rgbmatrix_set_luminance_correct(canvas_, on); }
    bool luminance_correct() const { return native::rgbmatrix_luminance_correct(canvas_); }

    LedCanvas *native_canvas() const LEDSCAN_OVERRIDE { return canvas_; }

protected:
    explicit NativeCanvas(LedCanvas *canvas) : canvas_(canvas) {}

private:
    // A canvas cannot be copied.
    NativeCanvas(const NativeCanvas &);
    NativeCanvas &operator=(const NativeCanvas &);

    LedCanvas *const canvas_;
};

// A canvas that can be drawn on while another is shown. The matrix owns it.
class FrameCanvas : public NativeCanvas {
public:
    // Points at the canvas's own bytes, whose format is private. Copy them to keep a picture.
    void Serialize(const char **data, size_t *length) const {
        native::rgbmatrix_serialize(native_canvas(), data, length);
    }
    // Restores the bytes of Serialize. It returns false for those of a canvas of another size.
    bool Deserialize(const char *data, size_t length) {
        return native::rgbmatrix_deserialize(native_canvas(), data, length);
    }
    void CopyFrom(const FrameCanvas &other) {
        const char *data = NULL;
        size_t length = 0;
        other.Serialize(&data, &length);
        Deserialize(data, length);
    }

private:
    friend class RGBMatrix;
    explicit FrameCanvas(LedCanvas *canvas) : NativeCanvas(canvas), older_(NULL) {}

    // The one object that stands for a canvas. The objects are in a list that has no lock and is never freed, so that
    // a signal handler may delete the matrix in the middle of any call.
    static FrameCanvas *of(LedCanvas *canvas) {
        static FrameCanvas *newest = NULL;
        if (!canvas) return NULL;
        for (FrameCanvas *frame = __atomic_load_n(&newest, __ATOMIC_ACQUIRE); frame; frame = frame->older_) {
            if (frame->native_canvas() == canvas) return frame;
        }
        FrameCanvas *const frame = new FrameCanvas(canvas);
        while (!__atomic_compare_exchange_n(&newest, &frame->older_, frame, true, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
        }
        return frame;
    }

    FrameCanvas *older_;
};

// A layer on the panel. Drawing on the matrix draws on whichever canvas is shown, and appears with no further call.
class RGBMatrix : public NativeCanvas {
public:
    struct Options : native::Options {};

    // On failure, CreateFromOptions and CreateFromFlags print the cause and return null.
    static RGBMatrix *CreateFromOptions(const Options &options, const RuntimeOptions &runtime) {
        // The daemon knows only the built-in mappers, so the first registered one and those after it are applied here.
        std::string for_daemon;
        std::vector<std::string> for_program;
        const std::string all = options.pixel_mapper_config ? options.pixel_mapper_config : "";
        for (size_t start = 0, end = 0; start < all.size(); start = end + 1) {
            end = all.find(';', start) == std::string::npos ? all.size() : all.find(';', start);
            const std::string mapper = all.substr(start, end - start);
            if (!for_program.empty() || native::registered_mappers().count(native::in_lower_case(name_in(mapper)))) {
                if (!name_in(mapper).empty()) for_program.push_back(mapper);
            } else {
                for_daemon = all.substr(0, end);
            }
        }
        Options rest = options;
        if (!for_program.empty()) rest.pixel_mapper_config = for_daemon.c_str();
        RGBLedMatrix *const handle = native::rgbmatrix_create(&rest, &runtime);
        RGBMatrix *const matrix = handle ? new RGBMatrix(handle) : NULL;
        for (size_t index = 0; matrix && index < for_program.size(); index++) {
            const std::string &mapper = for_program[index];
            const char *const colon = strchr(mapper.c_str(), ':'), *const parameter = colon ? colon + 1 : NULL;
            matrix->ApplyPixelMapper(
                FindPixelMapper(name_in(mapper).c_str(), options.chain_length, options.parallel, parameter));
        }
        return matrix;
    }
    static RGBMatrix *CreateFromFlags(int *argc, char ***argv, Options *options = NULL,
                                      RuntimeOptions *runtime = NULL, bool remove = true) {
        Options default_options;
        RuntimeOptions default_runtime;
        if (!options) options = &default_options;
        if (!runtime) runtime = &default_runtime;
        if (!native::rgbmatrix_parse_flags(argc, argv, options, runtime, remove)) return NULL;
        return CreateFromOptions(*options, *runtime);
    }

    // Takes the layer off the panel, and frees the canvases' pixels. A signal handler may delete the matrix.
    ~RGBMatrix() LEDSCAN_OVERRIDE { native::led_matrix_delete(matrix_); }

    // Puts the matrix on the panel, if its runtime options have put that off.
    bool StartRefresh() { return native::rgbmatrix_start(matrix_); }

    // A black canvas, which lasts as long as the matrix.
    FrameCanvas *CreateFrameCanvas() { return FrameCanvas::of(native::led_matrix_create_offscreen_canvas(matrix_)); }

    // Shows `next`, waits for a refresh, and returns the canvas that was shown, with its old pixels. With a null canvas
    // it only waits. With a fraction of n, it waits for the next nth refresh since the last swap.
    FrameCanvas *SwapOnVSync(FrameCanvas *next, unsigned framerate_fraction = 1) {
        LedCanvas *const canvas = next ? next->native_canvas() : NULL;
        return FrameCanvas::of(native::rgbmatrix_swap(matrix_, canvas, framerate_fraction));
    }

    // Resizes and remaps every canvas, on top of the earlier mappers. The mapper is not kept. It returns false if the
    // mapper refuses the size, or gives one that is empty or over the limit.
    bool ApplyPixelMapper(const PixelMapper *mapper) {
        if (!mapper) return true;
        int columns = 0, rows = 0;
        if (!mapper->GetSizeMapping(width(), height(), &columns, &rows)) return false;
        // The library refuses such a size and says why, so its pixels are not worked out.
        const bool is_huge = static_cast<int64_t>(columns) * rows > 1 << 24;
        std::vector<uint32_t> sources(1);
        if (!is_huge) sources = native::sources_of(*mapper, width(), height(), columns, rows);
        return native::rgbmatrix_remap(matrix_, columns, rows, &sources[0], sources.size());
    }

    // No pin is granted, so the levels are always 0 and never change.
    uint64_t RequestInputs(uint64_t pins) { return RequestOutputs(pins); }
    uint64_t RequestOutputs(uint64_t pins) {
        if (pins) native::rgbmatrix_refuse_pins();
        return 0;
    }
    void OutputGPIO(uint64_t) {}
    // Waits for `ms`, or for ever if that is negative. A signal ends the wait.
    uint64_t AwaitInputChange(int ms) {
        poll(NULL, 0, ms);
        return 0;
    }

private:
    explicit RGBMatrix(RGBLedMatrix *matrix) : NativeCanvas(native::rgbmatrix_own_canvas(matrix)), matrix_(matrix) {
        FrameCanvas::of(native::led_matrix_get_canvas(matrix));
    }

    // The name in one entry of the mapper option, such as " Rotate:90".
    static std::string name_in(const std::string &mapper) {
        const size_t start = mapper.find_first_not_of(' ');
        return start == std::string::npos ? "" : mapper.substr(start, mapper.find_first_of(": ", start) - start);
    }

    RGBLedMatrix *const matrix_;
};

// Applies the --led-* flags to the options. After a bad flag or --led-help, it returns false and changes nothing.
inline bool ParseOptionsFromFlags(int *argc, char ***argv, RGBMatrix::Options *options, RuntimeOptions *runtime,
                                  bool remove = true) {
    return native::rgbmatrix_parse_flags(argc, argv, options, runtime, remove);
}

inline void PrintMatrixFlags(FILE *out, const RGBMatrix::Options &defaults = RGBMatrix::Options(),
                             const RuntimeOptions &runtime = RuntimeOptions()) {
    native::rgbmatrix_print_flags(out, &defaults, &runtime);
}

inline RGBMatrix *CreateMatrixFromOptions(const RGBMatrix::Options &options, const RuntimeOptions &runtime) {
    return RGBMatrix::CreateFromOptions(options, runtime);
}

inline RGBMatrix *CreateMatrixFromFlags(int *argc, char ***argv, RGBMatrix::Options *options = NULL,
                                        RuntimeOptions *runtime = NULL, bool remove = true) {
    return RGBMatrix::CreateFromFlags(argc, argv, options, runtime, remove);
}

}  // namespace rgb_matrix
#endif
