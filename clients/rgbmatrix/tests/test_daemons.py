"""Joining a daemon, starting one, sharing one, and leaving root."""

import fcntl
import os
import signal
import subprocess
import time

import pytest
from conftest import BLUE, GREEN, LEDSCAN, RED, eventually, find_panel, lit, new_matrix, picture

DOT = "m.SetPixel(1, 2, 255, 0, 0); print(m.width, m.height); sys.stdin.read()"


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ("o.gpio_slowdown = 4", ""),
        ("o.cols = 64; o.chain_length = 2", "describe 128 x 16, but the matrix has the size of the daemon's panel"),
        ("o.pixel_mapper_config = 'Rotate:180'", "not the pixel mapper"),
    ],
)
def test_the_matrix_has_the_size_of_a_running_daemon(options, notice, daemon, python):
    program = python(DOT, options=options)
    assert program.line() == "32 16"
    eventually(lambda: lit() == {(1, 2): RED})
    errors = program.finish()
    assert notice in errors and len(errors.splitlines()) == bool(notice)
    assert find_panel()


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ("o.cols = 64; o.parallel = 2; o.pixel_mapper_config = 'rotate:90'", "32 64"),
        ("o.rows = 32; o.cols = 64; o.pixel_mapper_config = 'U-mapper;Rotate:180'", "64 32"),
        ("o.hardware_mapping = 'Adafruit-HAT-PWM'; o.panel_type = ''; o.pixel_mapper_config = ''", "32 16"),
        ("o.pwm_bits = 1; o.pwm_dither_bits = 2; o.limit_refresh_rate_hz = 60; o.scan_mode = 1", "32 16"),
        ("o.gpio_slowdown = 0; o.disable_hardware_pulsing = True; o.panel_type = 'FM6126A'", "32 16"),
        ("o.gpio_slowdown = -1", "32 16"),
        ("o.gpio_slowdown = 60; o.rp1_pio = 1", "32 16"),
        ("o.rows = 80; o.panel_type = 'ICND1065'; o.spwm_row_address_type = 2; o.spwm_scan_rows = 40", "32 80"),
        ("o.multiplexing = 19; o.led_rgb_sequence = 'bgr'; o.inverse_colors = True; o.rp1_rio = 1", "32 32"),
    ],
)
def test_with_none_it_starts_one_from_the_options_which_ends_first(options, size, python):
    program = python(DOT, options=options)
    assert program.line() == size
    assert "{} {}".format(*picture().size) == size
    eventually(lambda: lit() == {(1, 2): RED})
    program.process.stdin.close()
    assert program.process.wait() == 0 and not find_panel()


@pytest.mark.parametrize("before", ["pass", "os.fork() or sys.stdin.read() or os._exit(0)"])
def test_its_daemon_ends_after_sigkill_even_if_a_forked_child_lives(before, python):
    program = python(f"{before}\n{DOT}")
    program.line()
    program.process.kill()
    eventually(lambda: not find_panel())
    program.finish(status=-signal.SIGKILL)


def test_a_forked_child_that_ends_takes_nothing_with_it(python):
    program = python(f"os.fork() or sys.exit(); os.wait()\n{DOT}")
    program.line()
    eventually(lambda: lit() == {(1, 2): RED})


def test_of_programs_that_start_together_one_starts_the_daemon(python):
    programs = [python(DOT, LEDSCAN_WINDOW=f"{8 * place},0,8x16") for place in range(3)]
    assert [program.line() for program in programs] == ["8 16"] * 3
    eventually(lambda: lit() == {(1, 2): RED, (9, 2): RED, (17, 2): RED})


@pytest.fixture
def race_loser(python, tmp_path):
    """A program whose daemon found the directory locked, and the descriptor that stands for the winning daemon."""
    (tmp_path / "ledscan").mkdir()
    winner = os.open(tmp_path / "ledscan", os.O_RDONLY)
    fcntl.flock(winner, fcntl.LOCK_EX)
    # The daemon's messages are dropped, so that the program cannot go by their wording.
    silent = tmp_path / "silent-ledscan"
    silent.write_text(f'#!/bin/sh\n"{LEDSCAN}" "$@" 2>/dev/null\ntouch "{tmp_path}/refused"\n')
    silent.chmod(0o755)
    program = python(DOT, LEDSCAN=str(silent))
    eventually((tmp_path / "refused").exists)
    time.sleep(0.5)
    assert program.process.poll() is None
    yield program, winner
    os.close(winner)


def test_the_loser_of_a_race_waits_for_the_daemon_that_won(race_loser, start_daemon):
    program, winner = race_loser
    # The program is stopped, so that it does not see the lock change hands.
    program.process.send_signal(signal.SIGSTOP)
    os.waitpid(program.process.pid, os.WUNTRACED)
    fcntl.flock(winner, fcntl.LOCK_UN)
    start_daemon()
    program.process.send_signal(signal.SIGCONT)
    assert program.line() == "32 16"
    eventually(lambda: lit() == {(1, 2): RED})


def test_the_loser_of_a_race_gives_up_when_the_daemon_that_won_ends(race_loser):
    program, winner = race_loser
    fcntl.flock(winner, fcntl.LOCK_UN)
    program.process.wait(timeout=10)
    assert "cannot start a ledscan daemon" in program.finish(status=1)


def test_deleting_the_matrix_ends_its_daemon_and_another_can_follow(start):
    assert new_matrix(cols=64).width == 64
    assert not find_panel()
    assert new_matrix(cols=16).width == 16


def test_a_daemon_that_cannot_start_is_an_exception_with_the_cause(start, monkeypatch):
    with pytest.raises(RuntimeError, match="for modules of 32 × 16"):
        new_matrix(multiplexing=7, rows=64)
    monkeypatch.setenv("LEDSCAN", "/no/ledscan")
    with pytest.raises(RuntimeError, match="Install it, or set LEDSCAN"):
        new_matrix()


def test_programs_share_a_panel_by_window_and_depth(daemon, python):
    def fill(color, **variables):
        return python(f"m.Fill(*{color}); print(m.width, m.height); input()", **variables).line()

    assert fill(RED, LEDSCAN_LAYER="clock", LEDSCAN_WINDOW="8,4,16x8", LEDSCAN_DEPTH="5") == "16 8"
    assert fill(GREEN, LEDSCAN_WINDOW="0,0,16x16") == "16 16"
    assert fill(BLUE, LEDSCAN_WINDOW="16,0,16x16") == "16 16"
    expected = {(x, y): GREEN if x < 16 else BLUE for x in range(32) for y in range(16)}
    expected |= {(x, y): RED for x in range(8, 24) for y in range(4, 12)}
    eventually(lambda: lit() == expected)
    assert "clock" in subprocess.check_output([LEDSCAN, "status"], text=True)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("LEDSCAN_WINDOW", "16x16", "X,Y,WIDTHxHEIGHT"),
        ("LEDSCAN_WINDOW", "32,0,8x8", "off a panel of 32 x 16"),
        ("LEDSCAN_WINDOW", "0,0,30000x30000", "pixels"),
        ("LEDSCAN_DEPTH", "top", "whole number"),
        ("LEDSCAN_LAYER", "a/b", "name"),
    ],
)
def test_a_bad_variable_is_refused(name, value, cause, daemon, monkeypatch):
    monkeypatch.setenv(name, value)
    with pytest.raises(ValueError, match=cause):
        new_matrix()


def test_the_daemon_option_goes_into_the_background(daemon, python, tmp_path):
    done = tmp_path / "done"
    wait = f"while not os.path.exists('{done}'): time.sleep(0.02)"
    try:
        python(f"m.SetPixel(1, 2, 255, 0, 0)\n{wait}", options="o.daemon = 1").finish()
        eventually(lambda: lit() == {(1, 2): RED})
    finally:
        done.touch()
    eventually(lambda: not lit())
