"""A real daemon for each test, and programs that draw on it.

LEDSCAN names the daemon's program, and RGBMATRIX_ROOT the place where `build install` put the library.
"""

import os
import select
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image
from rgbmatrix import RGBMatrix, RGBMatrixOptions

import ledscan

PROGRAMS = Path(__file__).parent / "programs"
FONT = str(PROGRAMS / "tiny.bdf")
LEDSCAN = os.environ["LEDSCAN"]
BLACK, RED, GREEN, BLUE = (0, 0, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)
TIMEOUT_SECONDS = 30


def eventually(condition):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return outcome


def find_panel():
    try:
        return ledscan.Panel()
    except ledscan.NoDaemonError:
        return None


def picture():
    panel = ledscan.Panel()
    return Image.frombytes("RGB", panel.size, panel.snapshot())


def lit():
    """The colour of each pixel of the daemon's picture that is not black."""
    shown = picture()
    places = ((x, y) for y in range(shown.height) for x in range(shown.width))
    return {place: color for place in places if (color := shown.getpixel(place)) != BLACK}


def new_options(**values):
    options = RGBMatrixOptions()
    for name, value in {"rows": 16, "drop_privileges": False, **values}.items():
        setattr(options, name, value)
    return options


def new_matrix(**values):
    return RGBMatrix(options=new_options(**values))


class Program:
    """A child process that prints a line when it has drawn something, and waits for a line before it goes on."""

    def __init__(self, *command, **variables):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        self.process = subprocess.Popen(list(map(str, command)), env=os.environ | variables, bufsize=0, **pipes)

    def line(self):
        assert select.select([self.process.stdout], [], [], TIMEOUT_SECONDS)[0], "the program hangs"
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read().decode()
        return line.decode().rstrip("\n")

    def step(self):
        self.process.stdin.write(b"\n")
        return self.line()

    def finish(self, status=0):
        """Waits for the program to end with `status`, and returns what it wrote to standard error."""
        errors = self.process.communicate(timeout=TIMEOUT_SECONDS)[1].decode()
        assert self.process.returncode == status, errors
        return errors


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDSCAN_DIR", str(tmp_path / "ledscan"))
    # No daemon of these tests may reach for pins.
    monkeypatch.setenv("LEDSCAN_SIM", "1")
    started = []

    def start(*command, **variables):
        started.append(Program(*command, **variables))
        return started[-1]

    yield start
    for program in started:
        program.process.kill()
        program.process.wait()


@pytest.fixture
def python(start):
    """Runs one of programs/, or a line of code that has a matrix `m` of 32 x 16."""

    def python(source, *arguments, options="pass", **variables):
        if source.endswith(".py"):
            return start(sys.executable, "-u", PROGRAMS / source, *arguments, **variables)
        prelude = "import os, sys, time, rgbmatrix as r; o = r.RGBMatrixOptions(); o.rows = 16; o.drop_privileges = 0"
        code = f"{prelude}; {options}; m = r.RGBMatrix(options=o)\n{source}"
        return start(sys.executable, "-uc", code, **variables)

    return python


@pytest.fixture
def start_daemon(start):
    def start_daemon(*settings):
        settings = ["panel.kind=hub75", "panel.width=32", "panel.height=16", *settings]
        # The empty configuration file keeps this machine's own out of it.
        daemon = start(LEDSCAN, "run", "--sim", "--config=/dev/null", *(f"--set={setting}" for setting in settings))
        eventually(find_panel)
        return daemon

    return start_daemon


@pytest.fixture
def daemon(start_daemon):
    return start_daemon()


@pytest.fixture(scope="session")
def library():
    return next(Path(os.environ["RGBMATRIX_ROOT"]).glob("usr/lib/*/librgbmatrix.a")).parent


@pytest.fixture(scope="session")
def compile_program(library, tmp_path_factory):
    """Compiles a C or C++ program against the installed library as a user would, with pkg-config."""

    def compile_program(source, static=False):
        search = os.environ | {"PKG_CONFIG_PATH": str(library / "pkgconfig")}
        ask = ["pkg-config", "--cflags", "--libs", *["--static"] * static, "rgbmatrix"]
        flags = subprocess.check_output(ask, env=search, text=True).split()
        if static:
            flags[flags.index("-lrgbmatrix")] = "-l:librgbmatrix.a"
        compiler = ["cc", "-std=c99"] if source.suffix == ".c" else ["c++", "-std=c++11"]
        strict = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
        program = tmp_path_factory.mktemp("program") / source.stem
        subprocess.run([*compiler, *strict, source, *flags, f"-Wl,-rpath,{library}", "-o", program], check=True)
        return program

    return compile_program


@pytest.fixture(scope="session")
def make(tmp_path_factory):
    """Builds one of programs/ with its Makefile, which knows only the folder of rpi-rgb-led-matrix."""
    folder = Path(os.environ["RGBMATRIX_ROOT"]) / "usr/share/ledscan/rpi-rgb-led-matrix"
    out = tmp_path_factory.mktemp("made")

    def make(name):
        if not (out / name).exists():
            command = ["make", "-f", PROGRAMS / "Makefile", f"RGB_LIB_DISTRIBUTION={folder}", name]
            subprocess.run(command, cwd=out, check=True)
        return out / name

    return make
