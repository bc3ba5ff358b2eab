"""The module's arguments, attributes and exceptions."""

import random
import subprocess
import sys
from pathlib import Path

import numpy
import pytest
import rgbmatrix
from conftest import FONT, GREEN, RED, eventually, lit, new_matrix, new_options, picture
from PIL import Image
from rgbmatrix import FrameCanvas, RGBMatrix, RGBMatrixOptions, graphics


@pytest.fixture
def matrix(daemon):
    return new_matrix()


def test_the_names_and_the_version():
    assert rgbmatrix.__version__ == "0.0.1"
    assert RGBMatrix.__module__ == "rgbmatrix.core" and issubclass(FrameCanvas, rgbmatrix.core.Canvas)
    subprocess.run([sys.executable, "-c", "import rgbmatrix; assert not hasattr(rgbmatrix, 'graphics')"], check=True)


def test_options_have_their_defaults_and_their_types():
    options = RGBMatrixOptions(1, rows=8)
    assert (options.rows, options.pwm_lsb_nanoseconds, options.drop_privileges, options.rp1_rio) == (32, 130, 1, 0)
    assert (options.hardware_mapping, options.drop_priv_user, options.inverse_colors) == (b"regular", b"daemon", False)
    options.panel_type, options.rows, options.show_refresh_rate = "FM6127", 16.9, [0]
    assert (options.panel_type, options.rows, options.show_refresh_rate) == (b"FM6127", 16, True)
    for name, value, error in [
        ("rows", 256, OverflowError),
        ("cols", -1, OverflowError),
        ("rows", "16", TypeError),
        ("rows", None, TypeError),
        ("panel_type", b"", AttributeError),
        ("panel_type", None, AttributeError),
        ("colour", 1, AttributeError),
    ]:
        with pytest.raises(error):
            setattr(options, name, value)
    with pytest.raises(AttributeError, match="has not been set"):
        _ = options.pixel_mapper_config


@pytest.mark.parametrize(
    ("name", "value"),
    [("rows", 17), ("cols", 8), ("parallel", 4), ("brightness", 0), ("pwm_bits", 12), ("multiplexing", 23)]
    + [("hardware_mapping", "hat"), ("led_rgb_sequence", "RGG"), ("chain_length", 0), ("cols", 2**32 - 1)],
)
def test_invalid_options_raise_with_their_name(name, value, start):
    with pytest.raises(ValueError, match=name):
        new_matrix(**{name: value})


def test_numbers_of_the_constructor_are_written_into_the_options(daemon):
    options = new_options(rows=32, cols=16)
    RGBMatrix(16, chains=2, options=options)
    assert (options.rows, options.chain_length, options.parallel) == (16, 2, 1)


def test_any_number_will_do_by_place_or_by_name(matrix):
    matrix.SetPixel(1.9, -0.9, numpy.uint8(255), False, numpy.float32(0.5))
    matrix.SetPixel(2, blue=0, y=True, red=0, green=numpy.int64(255))
    graphics.DrawCircle(c=matrix, x=5, y=5, r=0.5, color=graphics.Color(red=255.5))
    eventually(lambda: lit() == {(1, 0): RED, (2, 1): GREEN, (5, 5): RED})


def test_wrong_arguments(matrix):
    font, color = graphics.Font(), graphics.Color()
    for error, call in [
        (TypeError, lambda: matrix.SetPixel(0, 0, 0, 0)),
        (TypeError, lambda: matrix.SetPixel(0, 0, 0, 0, 0, 0)),
        (TypeError, lambda: matrix.SetPixel(0, 0, 0, 0, 0, x=0)),
        (TypeError, lambda: matrix.SetPixel(0, None, 0, 0, 0)),
        (OverflowError, lambda: matrix.SetPixel(0, 2**70, 0, 0, 0)),
        (OverflowError, lambda: matrix.SetPixel(0, 0, 0, 0, -1)),
        (OverflowError, lambda: matrix.Fill(0, 256.0, 0)),
        (ValueError, lambda: matrix.Fill(0, float("nan"), 0)),
        (TypeError, lambda: matrix.SwapOnVSync(matrix)),
        (OverflowError, lambda: matrix.SwapOnVSync(None, 256)),
        (ValueError, lambda: matrix.SwapOnVSync(new_matrix().CreateFrameCanvas())),
        (TypeError, lambda: graphics.DrawLine(matrix, 0, 0, 1, 1, RED)),
        (TypeError, lambda: graphics.DrawLine(None, 0, 0, 1, 1, color)),
        (AttributeError, lambda: graphics.DrawText(matrix, font, 0, 0, color, 5)),
        (AttributeError, lambda: font.LoadFont(Path(FONT))),
        (TypeError, lambda: font.CharacterWidth("/")),
        (AttributeError, lambda: setattr(matrix, "width", 1)),
        (AttributeError, lambda: setattr(matrix, "mine", 1)),
        (AttributeError, lambda: setattr(color, "alpha", 1)),
        (Exception, lambda: FrameCanvas().Clear()),
        (Exception, lambda: FrameCanvas().SetPixel(0, 0, 0, 0, 0)),
        (RuntimeError, lambda: new_matrix().CreateFrameCanvas().Clear()),
    ]:
        with pytest.raises(Exception) as raised:
            call()
        assert raised.type is error, raised.value


def test_fonts(matrix):
    font = graphics.Font()
    assert (font.height, font.baseline, graphics.DrawText(matrix, font, 0, 2, graphics.Color(), "/")) == (-1, 0, 0)
    with pytest.raises(Exception, match="no-such.bdf"):
        font.LoadFont("no-such.bdf")
    assert font.LoadFont(__file__) is None and font.height == -1
    font.LoadFont(file=FONT)
    assert graphics.DrawText(matrix, font, -3, 2, graphics.Color(*RED), "//") == 6
    eventually(lambda: lit() == {(1, 0): RED, (0, 1): RED})


def test_the_classes_can_be_derived_from(daemon):
    class Sign(RGBMatrix):
        def dot(self, color):
            self.SetPixel(0, 0, color.red, color.green, color.blue)

    class Named(graphics.Color):
        def __init__(self, name):
            super().__init__(**{name: 255})

    sign = Sign(options=new_options())
    sign.dot(Named("green"))
    eventually(lambda: lit() == {(0, 0): GREEN})


def test_tones_belong_to_canvases(matrix):
    earlier = matrix.CreateFrameCanvas()
    matrix.pwmBits, matrix.brightness = 3, 50
    matrix.pwmBits = 12
    later = matrix.CreateFrameCanvas()
    earlier.brightness = 20
    assert [(each.pwmBits, each.brightness) for each in (matrix, earlier, later)] == [(3, 50), (11, 20), (3, 50)]
    assert matrix.luminanceCorrect is True
    earlier.SetImage(Image.new("RGB", (1, 1), (255, 100, 0)))
    assert matrix.SwapOnVSync(earlier) is not matrix.SwapOnVSync(earlier)
    assert lit() == {(0, 0): (51, 20, 0)}


def test_images_land_where_pillow_would_paste_them(matrix, tmp_path):
    chance, expected = random.Random(1), Image.new("RGB", (32, 16))
    for size in [(1, 1), (0, 0), (32, 16), (7, 40), (3000, 20), (200, 200)] * 5:
        image = Image.frombytes("RGB", size, chance.randbytes(3 * size[0] * size[1]))
        corner = (chance.randint(-size[0], 32), chance.randint(-size[1], 16))
        expected.paste(image, corner)
        if size[0]:
            image.save(tmp_path / "undecoded.bmp")
            image = Image.open(tmp_path / "undecoded.bmp")
        matrix.SetImage(image, *corner, unsafe=chance.random() < 0.5)
        matrix.SwapOnVSync(None)
        assert picture() == expected


def test_set_pixels_pillow(matrix):
    matrix.SetPixelsPillow(3, 4, 1, 2, Image.new("RGB", (5, 5), RED).getim())
    eventually(lambda: lit() == {(3, 4): RED, (3, 5): RED})
    with pytest.raises(TypeError):
        matrix.SetPixelsPillow(0, 0, 1, 1, None)
