"""Fonts that are made of dots, in TrueType and OpenType files that fontTools writes."""

import struct

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib.tables.DefaultTable import DefaultTable
from test_scripts import DEJAVU, show  # noqa: F401

LETTERS = {"F": ["###", "#..", "##.", "#..", "#.."], "J": ["..#", "..#", "..#", "#.#", ".#."]}
DOTS = np.array([[dot == "#" for dot in f"{f}.{j}"] for f, j in zip(*LETTERS.values(), strict=True)])


def font_of(glyphs, square, bearing=0):
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", *LETTERS])
    font.setupCharacterMap({ord(letter): letter for letter in LETTERS})
    font.setupGlyf({name: glyphs.get(name, TTGlyphPen(None).glyph()) for name in font.font.getGlyphOrder()})
    font.setupHorizontalMetrics(dict.fromkeys(font.font.getGlyphOrder(), (round(4 * square), bearing)))
    font.setupHorizontalHeader(ascent=round(6 * square), descent=-round(square))
    font.setupPost()
    return font.font


def outline(rows, square, offset):
    pen = TTGlyphPen(None)
    for y, row in enumerate(reversed(rows)):
        for x in (x for x, dot in enumerate(row) if dot == "#"):
            corners = [(x, y), (x, y + 1), (x + 1, y + 1), (x + 1, y)]
            first, *others = ((round(x * square) + offset, round(y * square) + offset) for x, y in corners)
            pen.moveTo(first)
            for corner in others:
                pen.lineTo(corner)
            pen.closePath()
    return pen.glyph()


def magnified(times):
    return np.kron(DOTS, np.full((times, times), 255))


@pytest.mark.parametrize(("square", "offset"), [(100, 0), (1000 / 7, 0), (128, 64), (125, 30)])
@pytest.mark.parametrize(("height", "times"), [(5, 1), (13, 1), (16, 2), (32, 4)])
def test_a_pixel_font_is_a_whole_multiple_of_its_grid(show, tmp_path, square, offset, height, times):  # noqa: F811
    glyphs = {letter: outline(rows, square, offset) for letter, rows in LETTERS.items()}
    font_of(glyphs, square, offset).save(tmp_path / "a.ttf")
    picture, warnings = show("FJ", "--font", tmp_path / "a.ttf", f"--window=64x{height}")
    assert (picture.convert("L").tobytes(), warnings) == (magnified(times).astype("u1").tobytes(), "")


def test_smoothing_can_be_turned_off_for_any_font(show):  # noqa: F811
    def values(*options):
        return set(show("Swans", "--font", DEJAVU, "--font-size=17", *options)[0].tobytes())

    assert values("--smooth=off") == {0, 255}
    assert len(values()) > 20


def bitmap_only(path, sizes):
    """Writes a font with one strike for each magnification, in index format 1 and image format 1."""
    images, records, indices = struct.pack(">I", 0x20000), b"", b""
    for times in sizes:
        offsets = [len(images)]
        for rows in LETTERS.values():
            dots = np.kron([[dot == "#" for dot in row] for row in rows], np.ones((times, times), bool))
            images += bytes([5 * times, 3 * times, 0, 5 * times, 4 * times]) + np.packbits(dots, axis=1).tobytes()
            offsets.append(len(images))
        index = struct.pack(">HHI HHI 3I", 1, 2, 8, 1, 1, 0, *offsets)
        line = struct.pack(">bbB9x", 6 * times, -times, 4 * times)
        records += struct.pack(">4I", 8 + 48 * len(sizes) + len(indices), len(index), 1, 0) + line * 2
        records += struct.pack(">HH4B", 1, 2, 7 * times, 7 * times, 1, 1)
        indices += index
    font = font_of({}, 1000 / 7)
    for tag, data in {"EBDT": images, "EBLC": struct.pack(">II", 0x20000, len(sizes)) + records + indices}.items():
        font[tag] = DefaultTable(tag)
        font[tag].data = data
    font.save(path)


@pytest.mark.parametrize(
    ("option", "times"), [("--window=64x8", 1), ("--window=64x30", 3), ("--window=16x30", 2), ("--font-size=28", 4)]
)
def test_a_font_of_bitmaps_alone_is_drawn_in_the_size_that_fits(show, tmp_path, option, times):  # noqa: F811
    bitmap_only(tmp_path / "a.otb", [2, 1, 3])
    picture, warnings = show("FJ", "--font", tmp_path / "a.otb", option)
    assert (picture.convert("L").tobytes(), warnings) == (magnified(times).astype("u1").tobytes(), "")
