"""C and C++ programs that are built by a Makefile of their own, and the headers that they use."""

import os
import struct
import subprocess
from pathlib import Path

import pytest
from conftest import BLUE, GREEN, LEDSCAN, PROGRAMS, eventually, lit, picture
from PIL import Image

FOLDER = Path(os.environ["RGBMATRIX_ROOT"]) / "usr/share/ledscan/rpi-rgb-led-matrix"
WALL = ["--led-cols=16", "--led-rows=8", "--led-chain=2", "--led-parallel=2"]


@pytest.mark.parametrize("standard", ["c++03", "c++20"])
def test_every_header_compiles_alone_with_no_warning(standard):
    headers = list((FOLDER / "include").glob("*.h"))
    assert len(headers) == 9
    strict = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
    subprocess.run(["c++", f"-std={standard}", *strict, "-fsyntax-only", "-xc++", *headers], check=True)


def test_make_writes_nothing_in_the_folder_even_through_a_link(tmp_path):
    def listing():
        return {path: path.lstat().st_mtime_ns for path in FOLDER.parents[2].rglob("*")}

    before = listing()
    (tmp_path / "matrix").symlink_to(FOLDER)
    for target in ["play", "clean"]:
        subprocess.run(["make", "-f", PROGRAMS / "Makefile", target], cwd=tmp_path, check=True)
    for folder, target in [("", "all"), ("lib", "librgbmatrix.a"), ("lib", "librgbmatrix.so.1")]:
        subprocess.run(["make", "-C", tmp_path / "matrix" / folder, target], check=True)
    assert "librgbmatrix" not in subprocess.check_output(["readelf", "-d", tmp_path / "play"], text=True)
    assert listing() == before


@pytest.mark.parametrize(
    "mappers",
    [
        "Rotate:90",
        "Rotate:270",
        "Mirror:V",
        "U-mapper;Mirror:H",
        "V-mapper:Z;Rotate:180",
        "StackToRow:Z",
        "StackToRow:F",
        "Remap:40,24|0,0e|8,0w|16,0s|20,12n",
    ],
)
def test_a_program_applies_the_built_in_mappers_as_the_daemon_does(mappers, make, daemon, start, tmp_path):
    program = start(make("mappers"), *WALL, *mappers.split(";"))
    width, height = map(int, program.line().split())
    drawn = Image.new("RGB", (width, height))
    drawn.putdata([(x, y, 255) for y in range(height) for x in range(width)])
    drawn.save(tmp_path / "drawn.png")
    # The pins of the daemon's mapper, decoded with none, give what each LED of the wall shows.
    panel = ["--config=/dev/null", *WALL, "--set=tone.curve=linear", "--set=tone.levels=256"]
    render = ["render", "drawn.png", "-o", "mapped.png", "--vcd", "pins.vcd", f"--led-pixel-mapper={mappers}"]
    for command in [render, ["decode", "pins.vcd", "-o", "wall.png"]]:
        subprocess.run([LEDSCAN, *command, *panel], cwd=tmp_path, check=True)
    assert picture().tobytes() == Image.open(tmp_path / "wall.png").convert("RGB").tobytes()


@pytest.mark.parametrize("is_shared", [True, False])
@pytest.mark.parametrize(
    "words", [["--led-pixel-mapper=WIDE; margin:4;Mirror:V"], ["--led-pixel-mapper=wide", "Margin:4", "mirror:v"]]
)
def test_a_programs_own_mappers_work_by_name_and_by_call(words, is_shared, make, start_daemon, start):
    if is_shared:
        start_daemon()
    assert start(make("mappers"), "--led-rows=16", *words).line() == "12 16"
    assert lit() == {(x, y): (x // 2 - 4, 15 - y, 255) for x in range(8, 32) for y in range(16)}


def test_the_built_in_mappers_before_a_registered_one_go_to_the_programs_daemon(make, start):
    assert start(make("mappers"), "--led-rows=16", "--led-pixel-mapper=Rotate:90;Margin:1").line() == "15 32"
    assert picture().size == (16, 32)
    assert lit()[1, 31] == (0, 31, 255)


def test_streams_threads_fonts_and_pins(make, daemon, start, tmp_path):
    others = {
        "rpi-rgb-led-matrix wrote it": struct.pack("<8I", 0xED0C5A48, *[0] * 7),
        "version 2": b"LEDFRAME" + struct.pack("<3I", 2, 32, 16),
        "is for 16 x 32": b"LEDFRAME" + struct.pack("<3I", 1, 16, 32) + bytes(2000),
        "a frame that is cut short": b"LEDFRAME" + struct.pack("<3I", 1, 32, 16) + bytes(1000),
        "a picture": b"GIF89a" + bytes(2000),
    }
    for name, content in others.items():
        (tmp_path / name).write_bytes(content)
    flags, ours = ["--led-rows=16", "--led-no-drop-privs"], tmp_path / "ours"
    program = start(make("streams"), *flags, ours, *(tmp_path / name for name in others))
    assert program.line() == "drawn"
    eventually(lambda: lit() == {(3, 2): GREEN, (0, 0): BLUE})
    causes, notices = ["cannot write", *list(others)[:3], "no GPIO pin"], program.finish().splitlines()
    assert all(cause in notice for cause, notice in zip(causes, notices, strict=True)), notices
    assert ours.read_bytes().startswith(b"LEDFRAME" + struct.pack("<4I", 1, 32, 16, 1000) + b"\xff\0\0\xff")

    program = start(make("play"), *flags, ours)
    assert program.line() == "1000 70000 "
    eventually(lambda: lit() == {(3, 2): GREEN})
    program.finish()


@pytest.mark.parametrize("filling", ["0", "1", "170", "end"])
@pytest.mark.parametrize("no_pulsing", [0, 1])
def test_a_binding_with_the_older_structs_gets_its_matrix(filling, no_pulsing, make, start):
    program = start(make("old_structs"), filling, no_pulsing)
    assert program.line() == "16 32"
    program.finish()
