"""Calls recorded from rpi-rgb-led-matrix, with their results and pictures. LEDSCAN_GOLDEN names their folder."""

import json
import os
from pathlib import Path

import pytest
from conftest import new_matrix, picture
from PIL import Image, ImageChops
from rgbmatrix import graphics

if "LEDSCAN_GOLDEN" not in os.environ:
    pytest.skip("LEDSCAN_GOLDEN is not set", allow_module_level=True)
GOLDEN = Path(os.environ["LEDSCAN_GOLDEN"])
CASES = json.loads((GOLDEN / "cases.json").read_text())


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def check_picture(case):
    expected, shown = Image.open(GOLDEN / case["png"]).convert("RGB"), picture()
    if case["name"] == "text-negative-x-offset":
        # The original leaves such a glyph blank. We draw it, and the rest must be as recorded.
        assert shown != expected
        expected = ImageChops.lighter(expected, glyph_j([4, 18], 8))
    assert shown.size == expected.size
    assert max(most for _, most in ImageChops.difference(shown, expected).getextrema()) <= case.get("tolerance", 0)


def glyph_j(pens, baseline):
    lines = (GOLDEN / "plain.bdf").read_text().split(f"ENCODING {ord('j')}\n")[1].split("ENDCHAR")[0].splitlines()
    width, height, left, bottom = map(int, next(line for line in lines if line.startswith("BBX")).split()[1:])
    mask = Image.frombytes("1", (width, height), bytes.fromhex("".join(lines[-height:])))
    image = Image.new("RGB", (32, 16))
    for pen in pens:
        image.paste("white", (pen + left, baseline - bottom - height), mask)
    return image


def python_argument(value, mode):
    if isinstance(value, list):
        return graphics.Color(*value)
    if str(value).endswith(".bdf"):
        font = graphics.Font()
        font.LoadFont(str(GOLDEN / value))
        return font
    return Image.open(GOLDEN / value).convert(mode) if str(value).endswith(".png") else value


def call_in_python(call, canvases):
    name, on = call["call"], canvases.get(call.get("on"))
    arguments = [python_argument(value, call.get("convert", "RGB")) for value in call["args"]]
    match name:
        case "height" | "baseline":
            return getattr(arguments[0], name)
        case "CharacterWidth":
            return arguments[0].CharacterWidth(*arguments[1:])
        case "DrawGlyph":
            return arguments[0].DrawGlyph(on, *arguments[1:])
        case "DrawText" | "DrawLine" | "DrawCircle":
            return getattr(graphics, name)(on, *arguments)
        case "get brightness":
            return on.brightness
        case "set brightness":
            return setattr(on, "brightness", *arguments)
        case "SwapOnVSync":
            return on.SwapOnVSync(canvases[arguments[0]], *arguments[1:])
    return getattr(on, name)(*arguments)


@each([case for case in CASES if case["api"] == "python"])
def test_in_python(case, daemon):
    canvases = {"matrix": new_matrix()}
    for call in case["calls"]:
        if "raises" in call:
            with pytest.raises(Exception) as raised:
                call_in_python(call, canvases)
            assert raised.type.__name__ == call["raises"], call
        elif "save_as" in call:
            canvases[call["save_as"]] = call_in_python(call, canvases)
        else:
            assert call_in_python(call, canvases) == call["returns"], call
    # A swap of nothing commits what has been drawn, however loaded the machine is.
    canvases["matrix"].SwapOnVSync(None)
    check_picture(case)


def c_argument(value):
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if not isinstance(value, str):
        return str(int(value))
    if value.startswith("outline:"):
        return f"create_outline_font({c_argument(value.removeprefix('outline:'))})"
    if value.endswith(".bdf"):
        return f"load_font({json.dumps(str(GOLDEN / value))})"
    return '"' + "".join(f"\\{byte:03o}" for byte in value.encode()) + '"'


def c_image(name):
    image = Image.open(GOLDEN / name).convert("RGB")
    return f"(uint8_t[]){{{c_argument(list(image.tobytes()))}}}", *image.size


def call_in_c(call):
    """The C expression for a recorded call, or None where C has no such call."""
    name, values = call["call"], call["args"]
    on = "led_matrix_get_canvas(matrix)" if call.get("on") == "matrix" else call.get("on")
    arguments = ", ".join(map(c_argument, values))
    match name, values:
        case "height" | "baseline" | "height_font" | "baseline_font", _:
            return f"{name.removesuffix('_font')}_font({arguments})"
        case "CharacterWidth", _:
            return f"character_width_font({arguments})"
        case "Clear", _:
            return f"led_canvas_clear({on})"
        case "DrawText", _:
            return f"draw_text({on}, {arguments}, 0)"
        case "DrawGlyph", [*others, code]:
            return call_in_c(call | {"call": "DrawText", "args": [*others, chr(code)]})
        case "SetImage", [file, *others]:
            (x, y), (pixels, width, height) = [*others, 0, 0][:2], c_image(file)
            return f"set_image({on}, {x}, {y}, {pixels}, {3 * width * height}, {width}, {height}, 0)"
        case "set_image", [x, y, file, length, is_bgr]:
            pixels, width, height = c_image(file)
            return f"set_image({on}, {x}, {y}, {pixels}, {length}, {width}, {height}, {is_bgr})"
        case "led_canvas_set_pixels", [x, y, file]:
            pixels, width, height = c_image(file)
            return f"led_canvas_set_pixels({on}, {x}, {y}, {width}, {height}, (struct Color *){pixels})"
        case "CreateFrameCanvas", _:
            return "led_matrix_create_offscreen_canvas(matrix)"
        case "SwapOnVSync", [canvas]:
            return f"led_matrix_swap_on_vsync(matrix, {canvas})"
        case "set brightness", _:
            return f"led_matrix_set_brightness(matrix, {arguments})"
        case "get brightness", _:
            return "led_matrix_get_brightness(matrix)" if call["on"] == "matrix" else None
    renamed = {"SetPixel": "led_canvas_set_pixel", "Fill": "led_canvas_fill"}
    renamed |= {"DrawLine": "draw_line", "DrawCircle": "draw_circle"}
    return f"{renamed.get(name, name)}({on}, {arguments})"


def c_statements(case):
    for call in case["calls"]:
        # What raises in Python draws nothing, and cannot be written in C.
        if "raises" in call or not (expression := call_in_c(call)):
            continue
        if "save_as" in call:
            yield f"struct LedCanvas *{call['save_as']} = {expression}; assert({call['save_as']});"
        else:
            yield f"{expression};" if call["returns"] is None else f"assert({expression} == {call['returns']});"


@pytest.fixture(scope="module")
def c_program(compile_program, tmp_path_factory):
    lines = ["#include <assert.h>", "#include <string.h>", '#include "led-matrix-c.h"']
    lines += ["int main(int argc, char **argv) {"]
    lines += ["struct RGBLedMatrix *matrix = led_matrix_create_from_options(NULL, &argc, &argv);"]
    for case in CASES:
        lines += [f'if (!strcmp(argv[1], "{case["name"]}")) {{', *c_statements(case), "}"]
    lines += ['led_matrix_swap_on_vsync(matrix, NULL); puts("drawn"); fflush(stdout); getchar(); }', ""]
    source = tmp_path_factory.mktemp("golden") / "golden.c"
    source.write_text("\n".join(lines))
    return compile_program(source)


@each(CASES)
def test_in_c(case, c_program, daemon, start):
    assert start(c_program, "--led-rows=16", "--led-no-drop-privs", case["name"]).line() == "drawn"
    check_picture(case)
