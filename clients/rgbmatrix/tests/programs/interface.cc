// Tests the C++ classes. It takes the path of tiny.bdf, needs a daemon of 32 x 16, and leaves a picture on the panel
// until it reads a line.
#include <cassert>
#include <cstring>
#include <iostream>
#include <stdexcept>

#include "graphics.h"
#include "led-matrix-c.h"
#include "led-matrix.h"

using rgb_matrix::FrameCanvas;
using rgb_matrix::RGBMatrix;

static_assert(sizeof(RGBMatrix::Options) == sizeof(RGBLedMatrixOptions), "one layout");
static_assert(sizeof(rgb_matrix::RuntimeOptions) == sizeof(RGBLedRuntimeOptions), "one layout");

// Shows the first digit of each red value.
struct Art : rgb_matrix::Canvas {
    std::string rows = ".... .... ....";
    int width() const { return 4; }
    int height() const { return 3; }
    void SetPixel(int x, int y, uint8_t red, uint8_t, uint8_t) {
        if (x < 0 || x > 3 || y < 0 || y > 2) throw std::out_of_range("pixel");
        rows[static_cast<size_t>(5 * y + x)] = std::to_string(red)[0];
    }
    void Clear() { rows = Art().rows; }
    void Fill(uint8_t, uint8_t, uint8_t) {}
};

static void a_derived_canvas(const rgb_matrix::Font &font) {
    const rgb_matrix::Color one(1, 0, 0), two(2, 0, 0);
    const uint8_t bgr[] = {0, 0, 3, 0, 0, 4};
    Art art;
    assert(DrawText(&art, font, 0, 2, one, &two, "/") == 3 && art.rows == "212. 122. ....");
    art.Clear();
    DrawCircle(&art, 1, 1, 1, one);
    DrawLine(&art, 3, 0, 3, 2, two);
    assert(SetImage(&art, 0, 0, bgr, 6, 1, 2, true) && !SetImage(&art, 0, 0, bgr, 5, 1, 2, true));
    assert(art.rows == "31.2 4.12 .1.2");
    try {
        font.DrawGlyph(&art, 9, 2, one, '/');
        assert(!"thrown");
    } catch (const std::out_of_range &) {
    }
}

static void options_start_as_defaults_and_zero_is_zero() {
    RGBMatrix::Options options;
    rgb_matrix::RuntimeOptions runtime;
    assert(options.rows == 32 && options.pwm_bits == 11 && !strcmp(options.led_rgb_sequence, "RGB"));
    assert(runtime.drop_privileges == 1 && runtime.do_gpio_init && options.Validate(nullptr));
    std::string error;
    options.rows = 0;
    assert(!options.Validate(&error) && error.find("rows") == 0 && !RGBMatrix::CreateFromOptions(options, runtime));
}

int main(int argc, char **argv) {
    rgb_matrix::RuntimeOptions runtime;
    runtime.daemon = -1;
    std::unique_ptr<RGBMatrix> matrix(RGBMatrix::CreateFromFlags(&argc, &argv, nullptr, &runtime));
    rgb_matrix::Font font;
    assert(font.height() == -1 && !font.LoadFont("no-such.bdf") && font.LoadFont(argv[1]));
    assert(std::unique_ptr<rgb_matrix::Font>(font.CreateOutlineFont())->CharacterWidth('/') == 5);
    a_derived_canvas(font);
    options_start_as_defaults_and_zero_is_zero();

    FrameCanvas *canvas = matrix->CreateFrameCanvas();
    assert(matrix->width() == 32 && canvas->height() == 16 && !matrix->SwapOnVSync(canvas) && matrix->StartRefresh());
    assert(!matrix->SetPWMBits(12) && matrix->SetPWMBits(7) && matrix->pwmbits() == 7 && canvas->pwmbits() == 11);
    matrix->set_luminance_correct(false);
    assert(!matrix->luminance_correct() && canvas->luminance_correct());
    matrix->SetBrightness(200);
    assert(matrix->brightness() == 200 && canvas->brightness() == 100);

    DrawText(canvas, font, 0, 2, rgb_matrix::Color(255, 0, 0), "/");
    const char *data;
    size_t length;
    canvas->Serialize(&data, &length);
    const std::string kept(data, length);
    canvas->Fill(9, 9, 9);
    assert(!canvas->Deserialize(kept.data(), length - 1) && canvas->Deserialize(kept.data(), length));
    FrameCanvas *first = matrix->SwapOnVSync(canvas, 2);
    first->CopyFrom(*canvas);
    assert(first != canvas && matrix->SwapOnVSync(nullptr) == canvas);
    rgb_matrix::Color green(0, 255, 0);
    matrix->SetPixels(5, 5, 1, 1, &green);
    std::cout << "drawn" << std::endl;
    std::cin.get();
}
