// The C++ interface of rpi-rgb-led-matrix, on a layer of the ledscan daemon. It needs C++11, and -lrgbmatrix.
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
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "canvas.h"
#include "graphics.h"
#include "rgbmatrix-native.h"

namespace rgb_matrix {

// The runtime options, laid out as RGBLedRuntimeOptions. The constructor sets the defaults, and zero means zero.
struct RuntimeOptions {
    RuntimeOptions() { native::rgbmatrix_set_defaults(nullptr, this); }

    int gpio_slowdown = 0;
    int rp1_rio = 0;
    int daemon = 0;  // 1 goes into the background. With -1 nothing is shown before StartRefresh().
    int drop_privileges = 0;
    bool do_gpio_init = false;
    const char *drop_priv_user = nullptr;
    const char *drop_priv_group = nullptr;
    int rp1_pio = 0;  // Never read: 1 asks for the default, and 0 cannot be told from unset. For registers set rp1_rio.
};

namespace native {

// RGBMatrix::Options, laid out as RGBLedMatrixOptions. The constructor sets the defaults, and zero means zero.
// They describe the panel to a daemon that the program starts; one that is running has its own configuration.
struct Options {
    Options() { rgbmatrix_set_defaults(this, nullptr); }

    // Returns whether the options are valid. If not, the cause goes to `error`, or to standard error if that is null.
    bool Validate(std::string *error) const {
        const char *mistake = rgbmatrix_find_mistake(this);
        if (mistake && error) error->append(mistake).append("\n");
        if (mistake && !error) fprintf(stderr, "%s\n", mistake);
        return !mistake;
    }

    const char *hardware_mapping = nullptr;
    int rows = 0;
    int cols = 0;
    int chain_length = 0;
    int parallel = 0;
    int pwm_bits = 0;
    int pwm_lsb_nanoseconds = 0;
    int pwm_dither_bits = 0;
    int brightness = 0;
    int scan_mode = 0;
    int row_address_type = 0;
    int multiplexing = 0;
    bool disable_hardware_pulsing = false;
    bool show_refresh_rate = false;
    bool inverse_colors = false;
    const char *led_rgb_sequence = nullptr;
    const char *pixel_mapper_config = nullptr;
    const char *panel_type = nullptr;
    int limit_refresh_rate_hz = 0;
    bool disable_busy_waiting = false;
};

}  // namespace native

// What a matrix and its canvases have in common.
class NativeCanvas : public Canvas {
public:
    NativeCanvas(const NativeCanvas &) = delete;
    NativeCanvas &operator=(const NativeCanvas &) = delete;

    int width() const override { return width_; }
    int height() const override { return height_; }
    void SetPixel(int x, int y, uint8_t red, uint8_t green, uint8_t blue) override {
        native::led_canvas_set_pixel(canvas_, x, y, red, green, blue);
    }
    void Clear() override { Fill(0, 0, 0); }
    void Fill(uint8_t red, uint8_t green, uint8_t blue) override { native::led_canvas_fill(canvas_, red, green, blue); }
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

    LedCanvas *native_canvas() const override { return canvas_; }

protected:
    explicit NativeCanvas(LedCanvas *canvas) : canvas_(canvas) {
        native::led_canvas_get_size(canvas, &width_, &height_);
    }

private:
    LedCanvas *const canvas_;
    int width_ = 0, height_ = 0;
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
        const char *data = nullptr;
        size_t length = 0;
        other.Serialize(&data, &length);
        Deserialize(data, length);
    }

private:
    friend class RGBMatrix;
    explicit FrameCanvas(LedCanvas *canvas) : NativeCanvas(canvas) {}
};

// A layer on the panel. Drawing on the matrix draws on whichever canvas is shown, and appears with no further call.
class RGBMatrix : public NativeCanvas {
public:
    typedef native::Options Options;

    // On failure, CreateFromOptions and CreateFromFlags print the cause and return null.
    static RGBMatrix *CreateFromOptions(const Options &options, const RuntimeOptions &runtime) {
        RGBLedMatrix *matrix = native::rgbmatrix_create(&options, &runtime);
        return matrix ? new RGBMatrix(matrix) : nullptr;
    }
    static RGBMatrix *CreateFromFlags(int *argc, char ***argv, Options *options = nullptr,
                                      RuntimeOptions *runtime = nullptr, bool remove = true) {
        Options default_options;
        RuntimeOptions default_runtime;
        if (!options) options = &default_options;
        if (!runtime) runtime = &default_runtime;
        if (!native::rgbmatrix_parse_flags(argc, argv, options, runtime, remove)) return nullptr;
        return CreateFromOptions(*options, *runtime);
    }

    // Takes the layer off the panel, and frees the canvases.
    ~RGBMatrix() override { native::led_matrix_delete(matrix_); }

    // Puts the matrix on the panel, if its runtime options have put that off.
    bool StartRefresh() { return native::rgbmatrix_start(matrix_); }

    // A black canvas, which lasts as long as the matrix.
    FrameCanvas *CreateFrameCanvas() { return frame_of(native::led_matrix_create_offscreen_canvas(matrix_)); }

    // Shows `next`, waits for a refresh, and returns the canvas that was shown, with its old pixels. With a null canvas
    // it only waits. With a fraction of n, it waits for the next nth refresh since the last swap.
    FrameCanvas *SwapOnVSync(FrameCanvas *next, unsigned framerate_fraction = 1) {
        return frame_of(native::rgbmatrix_swap(matrix_, next ? next->native_canvas() : nullptr, framerate_fraction));
    }

private:
    explicit RGBMatrix(RGBLedMatrix *matrix) : NativeCanvas(native::rgbmatrix_own_canvas(matrix)), matrix_(matrix) {}

    FrameCanvas *frame_of(LedCanvas *canvas) {
        if (!canvas) return nullptr;
        std::lock_guard<std::mutex> lock(frames_mutex_);
        std::unique_ptr<FrameCanvas> &frame = frames_[canvas];
        if (!frame) frame.reset(new FrameCanvas(canvas));
        return frame.get();
    }

    RGBLedMatrix *const matrix_;
    std::mutex frames_mutex_;
    std::map<LedCanvas *, std::unique_ptr<FrameCanvas>> frames_;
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

inline RGBMatrix *CreateMatrixFromFlags(int *argc, char ***argv, RGBMatrix::Options *options = nullptr,
                                        RuntimeOptions *runtime = nullptr, bool remove = true) {
    return RGBMatrix::CreateFromFlags(argc, argv, options, runtime, remove);
}

}  // namespace rgb_matrix
#endif
