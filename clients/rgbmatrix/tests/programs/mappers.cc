// Draws a picture in which each pixel's red and green are its x and y, and prints the size. Its arguments are flags,
// and then mappers to apply, as NAME or NAME:PARAMETER.
#include <assert.h>

#include <iostream>

#include "led-matrix.h"

using namespace rgb_matrix;

// Leaves out so many columns on the left.
struct Margin : PixelMapper {
    int columns;
    const char *GetName() const { return "Margin"; }
    bool SetParameters(int, int, const char *text) { return text && sscanf(text, "%d", &columns) == 1; }
    bool GetSizeMapping(int width, int height, int *visible_width, int *visible_height) const {
        *visible_width = width - columns, *visible_height = height;
        return true;
    }
    void MapVisibleToMatrix(int, int, int x, int y, int *matrix_x, int *matrix_y) const {
        *matrix_x = x + columns, *matrix_y = y;
    }
};

// Shows each column twice.
struct Wide : PixelMapper {
    const char *GetName() const { return "wide"; }
    MappingType GetMappingType() const { return MatrixToVisible; }
    bool GetSizeMapping(int width, int height, int *visible_width, int *visible_height) const {
        *visible_width = width / 2, *visible_height = height;
        return width % 2 == 0;
    }
    void MapVisibleToMatrix(int, int, int, int, int *, int *) const { assert(false); }
    bool MapMatrixToVisible(int, int, int x, int y, int *visible_x, int *visible_y) const {
        *visible_x = x / 2, *visible_y = y;
        return true;
    }
};

int main(int argc, char **argv) {
    RegisterPixelMapper(new Margin);
    RegisterPixelMapper(new Wide);
    const std::vector<std::string> names = GetAvailablePixelMappers();
    assert(names.size() == 8 && names[0] == "Margin" && names[3] == "Rotate" && names[7] == "wide");
    assert(!FindPixelMapper("margin", 1, 1) && !FindPixelMapper("none", 1, 1) && !FindPixelMapper("U-mapper", 3, 1));

    struct RGBMatrix::Options options;
    RuntimeOptions runtime;
    runtime.drop_privileges = 0;
    RGBMatrix *matrix = RGBMatrix::CreateFromFlags(&argc, &argv, &options, &runtime);
    FrameCanvas *canvas = matrix->CreateFrameCanvas();
    assert(matrix->ApplyPixelMapper(NULL) && !matrix->ApplyPixelMapper(FindPixelMapper("margin", 1, 1, "999")));
    for (int index = 1; index < argc; index++) {
        const char *name = strtok(argv[index], ":"), *parameter = strtok(NULL, "");
        assert(matrix->ApplyPixelMapper(FindPixelMapper(name, options.chain_length, options.parallel, parameter)));
    }
    for (int y = 0; y < canvas->height(); y++) {
        for (int x = 0; x < canvas->width(); x++) canvas->SetPixel(x, y, uint8_t(x), uint8_t(y), 255);
    }
    matrix->SwapOnVSync(canvas);
    std::cout << matrix->width() << ' ' << matrix->height() << std::endl;
    std::cin.get();
    delete matrix;
}
