"""The real daemon's calls to /dev/pio0, judged by the pins that an outside model makes of them."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest

from judge import SHARED_REFRESHES, SLOW_DMA, Bench, shortened, without_repeats
from pulses import REGULAR, figures, pulses

SMALL = "panel.width=32 panel.height=16 tone.levels=16 tone.curve=linear timing.refresh_hz=2000"


def assert_shows(light, picture, top=15):
    levels = np.round(picture.ravel() / 255 * top)
    assert np.abs(light.on_ns / light.on_ns[0] * top - levels).max() < 0.05
    assert (light.violations, light.ends_dark) == ([], True)


@pytest.mark.parametrize(
    "settings",
    [
        "pins.wiring=adafruit-hat",
        "pins.wiring=adafruit-hat-pwm panel.driver=fm6126a",
        "pins.wiring=classic panel.driver=fm6127",
        "panel.driver=dp3246 panel.row_address=walking-bit",
        "panel.down=2 panel.row_address=ab-shift",
        "panel.down=3 panel.across=2 panel.row_address=abc-shift",
        "panel.height=8 panel.row_address=abcd-line",
        "panel.height=32 panel.row_address=sm5266",
        "panel.row_address=walking-bit timing.clock_ns=40",
    ],
)
def test_every_wiring_row_type_and_start_up_word(tmp_path, settings):
    bench = Bench(tmp_path, f"{SMALL} {settings}")
    with bench.daemon():
        picture = bench.show()
    assert bench.play(shortened(bench.calls(), 2)) == ""
    assert_shows(bench.decode(), picture)


# Far slower than any real DMA, so that the machines run dry all through a shift.
TRICKLE = ["--rate", "2", "--burst", "1", "--buffer-gap", "100"]


@pytest.mark.parametrize("kernel", [["--queued"], TRICKLE, ["--queued", *TRICKLE]], ids=" ".join)
def test_no_kernel_changes_an_on_time_or_loses_the_blanking(tmp_path, kernel):
    bench = Bench(tmp_path, SMALL)
    with bench.daemon():
        bench.show()
    calls = shortened(bench.calls(), 2)
    bench.play(calls)
    usual = bench.decode()
    bench.play(calls, *kernel)
    seen = bench.decode("--run-on-ms", "100")
    assert (seen.on_ns == usual.on_ns).all()
    assert (seen.violations, seen.ends_dark) == ([], True)


def test_the_published_case(tmp_path):
    bench = Bench(tmp_path, "panel.height=64 timing.clock_ns=40 timing.flicker_hz=800")
    with bench.daemon():
        picture = bench.show()
    assert bench.play(shortened(bench.calls(), 2), *SLOW_DMA) == ""
    seen = figures(pulses(bench.vcd, REGULAR, 64), 2, REGULAR, picture, 32)
    assert seen.flicker_hz >= 800
    assert seen.lit_share >= 0.75
    assert seen.pictures_hz >= 95
    assert seen.worst_error <= 1


@pytest.mark.parametrize(("chains", "flicker_hz", "lit_share"), [(2, 400, 0.65), (3, 200, 0.55)])
def test_walls_are_steady_and_bright(tmp_path, chains, flicker_hz, lit_share):
    bench = Bench(tmp_path, f"panel.height=64 panel.across=2 panel.down={chains} timing.clock_ns=60")
    with bench.daemon():
        picture = bench.show()
    assert bench.play(without_repeats(bench.calls()), *SLOW_DMA) == ""
    seen = figures(pulses(bench.vcd, REGULAR, 128), SHARED_REFRESHES, REGULAR, picture, 32)
    assert seen.flicker_hz >= flicker_hz
    assert seen.lit_share >= lit_share
    assert seen.pictures_hz >= 95
    assert seen.worst_error <= 1
    assert bench.decode().violations == []


def test_no_pulse_is_shorter_than_40_ns_however_dim(tmp_path):
    bench = Bench(tmp_path, f"{SMALL} tone.levels=256 tone.brightness=1")
    with bench.daemon():
        bench.show()
    bench.play(shortened(bench.calls(), 1)[:80])
    assert 40 <= min(pulse.end_ns - pulse.start_ns for pulse in pulses(bench.vcd, REGULAR, 32)) < 100


def test_it_is_dark_while_stopped_and_after_a_kill_and_blank(tmp_path):
    bench = Bench(tmp_path, SMALL)
    with bench.daemon() as daemon:
        picture = bench.show()
        daemon.send_signal(signal.SIGSTOP)
        time.sleep(0.1)
        daemon.kill()
    calls = shortened(bench.calls(), 2)
    # Stopped, it still has the device open, and the machines run dry.
    bench.play([call | {"pause": 0} for call in calls] + [{"call": "close", "pause": 1_000_000}], "--keep-pauses")
    assert_shows(bench.decode("--run-on-ms", "100"), picture)

    bench.play([*calls, {"call": "close", "pause": 0}, *bench.blank()])
    assert [bench.decode("--floating", pull).ends_dark for pull in ("hold", "high", "low")] == [True] * 3


@pytest.mark.parametrize("chip", ["fm6363", "fm6373", "sm16380sf"])
def test_both_protocols_of_chips_with_their_own_pwm(tmp_path, chip):
    bench = Bench(tmp_path, f"{SMALL} panel.width=16 panel.height=8 panel.driver={chip} panel.row_address=ac-shift")
    with bench.daemon():
        picture = bench.show()
    assert bench.play(without_repeats(bench.calls()), *SLOW_DMA) == ""
    assert_shows(bench.decode(), picture)


def test_a_kernel_whose_large_transfers_time_out_is_found_before_any_picture(tmp_path):
    bench = Bench(tmp_path, "panel.height=64")
    assert "kernel's DMA" in bench.refusal(VIRTUAL_PIO_TIMEOUT_ABOVE="65532")
    if any(Path("/dev").glob("gpiochip*")):
        pytest.skip("the fallback would drive this machine's pins")
    notices = bench.refusal("--set=output.backend=auto", VIRTUAL_PIO_TIMEOUT_ABOVE="65532")
    assert any("using the registers" in line and "kernel's DMA" in line for line in notices.splitlines())


@pytest.mark.parametrize("kernel", [[], ["--queued"]], ids=" ".join)
def test_the_first_firmware_with_pio_stops_cleanly_with_darkness_latched(tmp_path, kernel):
    bench = Bench(tmp_path, SMALL)
    with bench.daemon(VIRTUAL_PIO_UNSUPPORTED="44,45"):
        picture = bench.show()
    bench.play(shortened(bench.calls(), 3), *kernel)
    assert_shows(bench.decode("--floating", "low"), picture)
