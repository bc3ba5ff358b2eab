"""Text in the daemon's picture, against Pillow with raqm: HarfBuzz, FriBiDi and FreeType."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from fontTools.colorLib.builder import buildCOLR, buildCPAL
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFilter, ImageFont, features

PROGRAM = os.environ.get("LEDSCAN", str(Path(__file__).parents[2] / "target/debug/ledscan"))
FONTS = Path("/usr/share/fonts/truetype")
DEJAVU, EMOJI = FONTS / "dejavu/DejaVuSans.ttf", FONTS / "noto/NotoColorEmoji.ttf"
ARABIC, DEVANAGARI, THAI = (FONTS / f"noto/NotoSans{name}-Regular.ttf" for name in ("Arabic", "Devanagari", "Thai"))
EM = 40


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    """Gives the lit part of the picture, and the warnings."""
    folder = tmp_path_factory.mktemp("text")
    environment = os.environ | {"LEDSCAN_DIR": str(folder / "run")}

    def run(*arguments, **variables):
        command = [PROGRAM, *map(str, arguments)]
        return subprocess.run(command, env=environment | variables, capture_output=True, text=True, timeout=120)

    def show(text, *options, **variables):
        drawn = run("text", text, *options, **variables)
        assert drawn.returncode == 0, drawn.stderr
        assert run("snapshot", "--out", folder / "seen.png").returncode == 0
        return cropped(Image.open(folder / "seen.png").convert("RGB")), drawn.stderr

    settings = ["panel.width=512", "panel.height=32", "panel.down=3", "tone.levels=4", "output.priority=0"]
    command = [PROGRAM, "run", "--sim", "--config=/dev/null", *(f"--set={setting}" for setting in settings)]
    with subprocess.Popen(command, env=environment) as daemon:
        while run("status").returncode != 0:
            assert daemon.poll() is None
            time.sleep(0.05)
        show.run = run
        yield show
        daemon.terminate()


def cropped(picture):
    return picture.crop(picture.convert("L").point(lambda value: value > 60).getbbox())


def outside(text, path, engine=ImageFont.Layout.RAQM, em=EM):
    assert features.check("raqm")
    page = Image.new("RGB", (3000, 400))
    ImageDraw.Draw(page).text(
        (50, 50), text, font=ImageFont.truetype(path, em, layout_engine=engine), embedded_color=True
    )
    return cropped(page)


def likeness(ours, theirs):
    """The correlation, blurred by a dot or two, since FreeType moves strokes onto the grid."""
    pair = [picture.resize(ours.size, Image.Resampling.LANCZOS) for picture in (ours, theirs)]
    return np.corrcoef([np.ravel(picture.filter(ImageFilter.GaussianBlur(1.5))) for picture in pair])[0, 1]


def line_height(path):
    return round(sum(ImageFont.truetype(path, EM * 10).getmetrics()) / 10)


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ("السلام عليكم", ARABIC),
        ("مَرْحَبًا بِكُمْ لا", ARABIC),
        ("الرصيف 12 (Gate B) مفتوح", DEJAVU),
        ("שלום 123 abc עולם!", DEJAVU),
        ("Bus 5 אל תל אביב", DEJAVU),
        ("हिन्दी क्षत्रिय किताब धर्म", DEVANAGARI),
        ("น้ำที่ปู่ป้าญี่ปุ่น", THAI),
    ],
    ids=["arabic", "vowels", "arabic-latin", "hebrew-latin", "latin-hebrew", "devanagari", "thai"],
)
def test_a_given_font_is_shaped_as_harfbuzz_does(show, text, path):
    ours, warnings = show(text, "--font", path, "--font-size", line_height(path))
    shaped, unshaped = outside(text, path), outside(text, path, ImageFont.Layout.BASIC)
    assert warnings == ""
    assert ours.size == pytest.approx(shaped.size, rel=0.03, abs=2)
    assert likeness(ours, shaped) > 0.9 > likeness(ours, unshaped)


@pytest.mark.parametrize(("text", "path"), [("السلام عليكم", ARABIC), ("किताब धर्म", DEVANAGARI), ("น้ำที่ปู่", THAI)])
def test_with_no_font_the_system_s_stand_in(show, text, path):
    ours, warnings = show(text, "--font-size", 60)
    assert warnings == ""
    assert likeness(ours, outside(text, path)) > 0.9
    assert "boxes" in show(text, LEDSCAN_FONT_PATH="/nonexistent")[1]


@pytest.mark.parametrize("text", ["😀🍕", "👩‍🚀👍🏽", "🇯🇵❤️", "1️⃣☕"], ids=ascii)
@pytest.mark.parametrize("options", [[], ["--font", EMOJI]], ids=["system", "given"])
def test_emoji_have_their_colours(show, text, options):
    ours, warnings = show(text, "--font-size", 60, *options)
    theirs = outside(text, EMOJI, em=109)
    assert warnings == ""
    assert likeness(ours, theirs) > 0.95
    assert np.mean(ours, axis=(0, 1)) == pytest.approx(np.mean(theirs, axis=(0, 1)), abs=10)


@pytest.mark.parametrize("version", [0, 1])
def test_a_glyph_of_coloured_layers(show, tmp_path, version):
    def layered(version):
        font = TTFont(DEJAVU)
        solid = [{"Format": 2, "PaletteIndex": index, "Alpha": 1.0} for index in range(2)]
        layers = [{"Format": 10, "Glyph": name, "Paint": paint} for name, paint in zip("OX", solid, strict=True)]
        glyph = {"Format": 1, "Layers": layers} if version else [("O", 0), ("X", 1)]
        font["COLR"] = buildCOLR({"A": glyph}, version=version, glyphMap=font.getReverseGlyphMap())
        font["CPAL"] = buildCPAL([[(1, 0, 0, 1), (0, 0.5, 1, 1)]])
        font.save(tmp_path / f"{version}.ttf")
        return tmp_path / f"{version}.ttf"

    ours, _ = show("ABA", "--font", layered(version), "--font-size", line_height(DEJAVU))
    # FreeType paints only the first version.
    assert likeness(ours, outside("ABA", layered(0))) > 0.9


def test_a_damaged_font_is_refused_or_drawn(show, tmp_path):
    random, whole = np.random.default_rng(1), np.fromfile(THAI, np.uint8)
    for _ in range(20):
        damaged = whole.copy()
        damaged[random.integers(0, len(whole), 200)] = random.integers(0, 256, 200)
        damaged.tofile(tmp_path / "damaged.ttf")
        assert show.run("text", "น้ำที่ปู่", "--font", tmp_path / "damaged.ttf").returncode in (0, 1)
