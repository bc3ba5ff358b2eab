"""The library as it is installed."""

import re
import subprocess

import pytest
from conftest import FONT, GREEN, PROGRAMS, RED, eventually, lit


def test_the_c_interface(daemon, start, compile_program):
    program = start(compile_program(PROGRAMS / "interface.c"))
    assert "--led-gpio-mapping" in program.line()
    errors = program.finish()
    for cause in ["--led-inverse=1 is not a flag", 'not "many"', "rows (--led-rows) is 7", "no-such.bdf"]:
        assert cause in errors


def test_the_cpp_interface(daemon, start, compile_program):
    program = start(compile_program(PROGRAMS / "interface.cc"), "--led-rows=16", FONT, "--led-no-drop-privs")
    assert program.line() == "drawn"
    eventually(lambda: lit() == {(1, 0): RED, (0, 1): RED, (5, 5): GREEN})
    program.finish()


@pytest.fixture(scope="module")
def busy(compile_program):
    return compile_program(PROGRAMS / "busy.cc")


@pytest.mark.parametrize("way", ["draws", "swaps"])
def test_a_signal_handler_may_clear_and_delete_the_matrix(way, busy, daemon, start):
    for _ in range(5):
        program = start(busy, way)
        assert program.line() == "started"
        eventually(lambda: lit().get((0, 0)) == RED)
        program.process.terminate()
        program.finish()
        eventually(lambda: not lit())


def test_a_program_may_fork_before_it_starts_the_refresh(busy, daemon, start):
    program = start(busy, "forks")
    assert program.line() == "started"
    assert lit()[0, 0] == RED
    assert program.finish() == ""


def test_the_shared_library_has_its_soname_and_exports_what_the_headers_declare(library):
    shared, headers = library / "librgbmatrix.so.1", library.parents[1] / "include/rgbmatrix"
    assert "soname: [librgbmatrix.so.1]" in subprocess.check_output(["readelf", "-d", shared], text=True)
    exported = subprocess.check_output(["nm", "-D", "--defined-only", "--format=just-symbols", shared], text=True)
    text = (headers / "led-matrix-c.h").read_text() + (headers / "rgbmatrix-native.h").read_text()
    declared = re.findall(r"^(?!inline)\w[\w ]*[ *](\w+)\(", text, re.MULTILINE)
    assert set(exported.split()) == {*declared, *re.findall(r'__asm__\("(\w+)', text)}
