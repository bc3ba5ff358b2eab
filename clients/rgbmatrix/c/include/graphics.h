// Text, lines, circles and images, on any Canvas.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_GRAPHICS_H
#define LEDSCAN_GRAPHICS_H

#include <stddef.h>
#include <stdint.h>

#include "canvas.h"
#include "rgbmatrix-native.h"

namespace rgb_matrix {

struct Color {
    Color() : r(0), g(0), b(0) {}
    Color(uint8_t red, uint8_t green, uint8_t blue) : r(red), g(green), b(blue) {}
    void setColor(uint8_t red, uint8_t green, uint8_t blue) { *this = Color(red, green, blue); }
    uint8_t r, g, b;
};

// A BDF font.
class Font {
public:
    Font() : font_(native::rgbmatrix_new_font()) {}
    ~Font() { native::delete_font(font_); }
    Font(const Font &other) : font_(native::rgbmatrix_copy_font(other.font_)) {}
    Font &operator=(const Font &other) {
        LedFont *const copy = native::rgbmatrix_copy_font(other.font_);
        native::delete_font(font_);
        font_ = copy;
        return *this;
    }

    // Adds the file's glyphs. It fails only if the file cannot be read.
    bool LoadFont(const char *path) { return native::rgbmatrix_add_to_font(font_, path); }
    // Adds the glyphs of a font that is in memory. It fails only if the text is null or empty.
    bool ReadFont(const char *bdf) { return native::rgbmatrix_read_font(font_, bdf); }
    // The height of a line in dots, or -1 until a font is loaded.
    int height() const { return native::height_font(font_); }
    int baseline() const { return native::baseline_font(font_); }
    // The advance of a code point, or -1 if the font lacks it.
    int CharacterWidth(uint32_t code) const { return native::character_width_font(font_, code); }

    // DrawGlyph returns the advance. With no background, what is behind the glyph stays.
    int DrawGlyph(Canvas *canvas, int x, int y, const Color &color, const Color *background, uint32_t code) const {
        return native::rgbmatrix_glyph(native::on(canvas), font_, x, y, &color, background, code);
    }
    int DrawGlyph(Canvas *canvas, int x, int y, const Color &color, uint32_t code) const {
        return DrawGlyph(canvas, x, y, color, NULL, code);
    }

    // Makes a font that surrounds the plain text when drawn at x - 1 with kerning - 2. The caller deletes it.
    Font *CreateOutlineFont() const { return new Font(native::create_outline_font(font_)); }

    // The handle that the functions below pass to the library. Programs should not use it.
    const LedFont *native_font() const { return font_; }

private:
    explicit Font(LedFont *font) : font_(font) {}
    LedFont *font_;
};

// Draws text whose capitals stand on row y - 1, and returns its width, also when the text is off the canvas.
inline int DrawText(Canvas *canvas, const Font &font, int x, int y, const Color &color, const Color *background,
                    const char *utf8, int kerning = 0) {
    return native::rgbmatrix_text(native::on(canvas), font.native_font(), x, y, &color, background, utf8, kerning,
                                  false);
}

inline int DrawText(Canvas *canvas, const Font &font, int x, int y, const Color &color, const char *utf8) {
    return DrawText(canvas, font, x, y, color, NULL, utf8);
}

// The sum of the advances, with kerning only between characters. A character that the font lacks has no advance.
inline int MeasureText(const Font &font, const char *utf8, int kerning = 0) {
    return native::rgbmatrix_measure_text(font.native_font(), utf8, kerning);
}

// Draws one character under another, and returns the text's height.
inline int VerticalDrawText(Canvas *canvas, const Font &font, int x, int y, const Color &color,
                            const Color *background, const char *utf8, int kerning = 0) {
    return native::rgbmatrix_text(native::on(canvas), font.native_font(), x, y, &color, background, utf8, kerning,
                                  true);
}

inline void DrawLine(Canvas *canvas, int x0, int y0, int x1, int y1, const Color &color) {
    native::rgbmatrix_line(native::on(canvas), x0, y0, x1, y1, &color);
}

inline void DrawCircle(Canvas *canvas, int x, int y, int radius, const Color &color) {
    native::rgbmatrix_circle(native::on(canvas), x, y, radius, &color);
}

// Copies an image of three bytes a pixel. Unless bytes is 3 x width x height, it draws nothing and returns false.
inline bool SetImage(Canvas *canvas, int x, int y, const uint8_t *image, size_t bytes, int width, int height,
                     bool is_bgr) {
    return native::rgbmatrix_image(native::on(canvas), x, y, image, bytes, width, height, is_bgr);
}

}  // namespace rgb_matrix
#endif
