// The frames of ways_to_show.py, from a C++ program that needs the flags taken out of its arguments.
#include <iostream>

#include "led-matrix.h"

using namespace rgb_matrix;

int main(int argc, char **argv) {
    RGBMatrix::Options options;
    RuntimeOptions runtime;
    if (!ParseOptionsFromFlags(&argc, &argv, &options, &runtime) || argc != 2) {
        PrintMatrixFlags(stderr);
        return 2;
    }
    RGBMatrix *matrix = CreateMatrixFromOptions(options, runtime);
    if (!matrix) return 1;
    FrameCanvas *canvas = matrix->CreateFrameCanvas();
    const Color colors[] = {Color(255, 0, 0), Color(0, 255, 0), Color(0, 0, 255)};
    for (int number = 0; number < 3; number++) {
        canvas->Clear();
        canvas->SetPixel(number, 0, colors[number].r, colors[number].g, colors[number].b);
        canvas = matrix->SwapOnVSync(canvas);
        std::cout << argv[1] << std::endl;
        std::cin.get();
    }
    delete matrix;
}
