"""How frames reach the panel, judged by the daemon's picture."""

import threading
import time
from pathlib import Path

import pytest
from conftest import BLUE, GREEN, PROGRAMS, RED, eventually, lit, new_matrix

import ledscan

WAYS = [
    "never_swaps",
    "never_swaps_and_computes",
    "never_swaps_and_never_pauses",
    "keeps_the_result",
    "logo_then_swaps_from_a_thread",
    "two_canvases_and_ignores_the_result",
    "one_canvas_swapped_again_and_again",
]


def follow(program):
    for number, color in enumerate([RED, GREEN, BLUE]):
        assert (program.step() if number else program.line()) == "shown"
        frame = {(number, 0): color}
        eventually(lambda frame=frame: lit() == frame)
    program.process.stdin.write(b"\n")
    assert program.finish() == ""
    eventually(lambda: not lit())


def refreshes():
    return ledscan.Panel().status().refreshes


@pytest.mark.parametrize("way", WAYS)
def test_a_python_program(way, daemon, python):
    follow(python("ways_to_show.py", way))


@pytest.mark.parametrize("static", [False, True])
def test_a_c_program(static, daemon, start, compile_program):
    follow(start(compile_program(PROGRAMS / "pixel_by_pixel.c", static)))


def test_a_cpp_program(daemon, start, compile_program):
    program = compile_program(PROGRAMS / "flags_then_swaps.cc", static=True)
    follow(start(program, "--led-rows", "16", "shown", "--led-no-drop-privs"))
    assert "--led-rows" in start(program, "--led-help").finish(status=2)


@pytest.fixture
def slow_daemon(start_daemon):
    """A daemon that refreshes so slowly that the machine's load does not disturb a count of refreshes."""
    return start_daemon("timing.refresh_hz=10", "tone.levels=2")


def test_drawing_needs_no_more_than_a_refresh(slow_daemon):
    matrix = new_matrix()
    matrix.SetPixel(3, 4, *RED)
    ledscan.Panel().wait_for_refresh()
    assert lit() == {(3, 4): RED}


@pytest.mark.parametrize(("fraction", "work", "expected"), [(0, 0, 1), (1, 0, 1), (3, 0, 3), (3, 3.5, 6)])
def test_a_swap_waits_for_every_nth_refresh_since_the_last(fraction, work, expected, slow_daemon):
    matrix = new_matrix()
    canvas, counts = matrix.CreateFrameCanvas(), []
    # If the machine stalls, refreshes pass unused. So it has up to three tries.
    while len(counts) < 3 and 3 * expected not in counts:
        canvas = matrix.SwapOnVSync(canvas, fraction)
        before = refreshes()
        for _ in range(3):
            time.sleep(work / 10)
            canvas = matrix.SwapOnVSync(canvas, framerate_fraction=fraction)
        counts.append(refreshes() - before)
    assert counts[-1] == 3 * expected, counts


def test_other_threads_draw_during_a_swap(slow_daemon):
    matrix = new_matrix()
    canvas = matrix.CreateFrameCanvas()
    swap = threading.Thread(target=matrix.SwapOnVSync, args=(canvas, 15))
    swap.start()
    time.sleep(0.1)
    matrix.SetPixel(0, 0, *RED)
    eventually(lambda: lit() == {(0, 0): RED})
    assert swap.is_alive()
    swap.join()
    assert not lit()


def test_a_program_that_draws_nothing_never_wakes(daemon, python):
    program = python("m.Fill(1, 2, 3); m.SwapOnVSync(None); time.sleep(0.3); print(); input()")
    program.line()

    def wakings():
        threads = Path(f"/proc/{program.process.pid}/task").glob("*/status")
        return [line for status in threads for line in status.read_text().splitlines() if "ctxt_switches" in line]

    time.sleep(0.3)
    before = wakings()
    time.sleep(0.5)
    assert before and wakings() == before


def test_a_program_outlasts_a_restart_of_the_daemon(daemon, start_daemon, python):
    program = python("for x in range(2): print(); input(); m.SetPixel(x, 0, 255, 0, 0); m.SwapOnVSync(None)\ninput()")
    program.line()
    program.step()
    daemon.process.terminate()
    daemon.finish()
    program.process.stdin.write(b"\n")
    start_daemon()
    eventually(lambda: lit() == {(0, 0): RED, (1, 0): RED})
