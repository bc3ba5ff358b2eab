// Shows red with no pause, and cleans up in a signal handler. It "draws" or "swaps", or "forks" and then swaps once.
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include <iostream>

#include "led-matrix.h"

static rgb_matrix::RGBMatrix *matrix;

static void end(int) {
    matrix->Clear();
    delete matrix;
    exit(0);
}

int main(int, char **argv) {
    const std::string way = argv[1];
    rgb_matrix::RGBMatrix::Options options;
    rgb_matrix::RuntimeOptions runtime;
    options.rows = 16;
    runtime.daemon = -1;
    runtime.drop_privileges = 0;
    matrix = CreateMatrixFromOptions(options, runtime);
    if (way == "forks" && fork()) return wait(nullptr) < 0;
    if (!matrix->StartRefresh()) return 1;
    rgb_matrix::FrameCanvas *canvas = matrix->CreateFrameCanvas();
    canvas->Fill(255, 0, 0);
    canvas = matrix->SwapOnVSync(canvas);
    signal(SIGTERM, end);
    std::cout << "started" << std::endl;
    if (way == "forks") return std::cin.get() != EOF;
    for (;;) {
        canvas->Fill(255, 0, 0);
        if (way == "swaps") canvas = matrix->SwapOnVSync(canvas);
    }
}
