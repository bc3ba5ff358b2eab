"""The real daemon's light on an outside model of a Pi 5's PIO, and its processor time there. See `.ci/pio`."""

import os
import tempfile
import time
from pathlib import Path

from judge import STARVED, Bench, shortened
from pulses import ADAFRUIT_HAT, REGULAR, Wiring, figures, pulses

CASE = "panel.height=64 timing.clock_ns=40 timing.dead_time_ns=200 timing.flicker_hz=800"
REFRESHES = 2
TIMED_SECONDS = 5


def cpu_seconds(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def report(name: str, settings: str, wiring: Wiring, kernels: list[list[str]]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), f"{CASE} {settings}")
        with bench.daemon() as daemon:
            picture = bench.show()
            before = cpu_seconds(daemon.pid)
            time.sleep(TIMED_SECONDS)
            busy = (cpu_seconds(daemon.pid) - before) / TIMED_SECONDS
        print(f"{name}: {busy:.1%} of a core, with the model's recording; load {os.getloadavg()[0]:.1f}")
        for kernel in kernels:
            bench.play(shortened(bench.calls(), REFRESHES), *kernel)
            seen = figures(pulses(bench.vcd, wiring, picture.shape[1]), REFRESHES, wiring, picture, 32)
            print(
                f"  flicker {seen.flicker_hz:4.0f} Hz, lit {seen.lit_share:.1%}, pictures {seen.pictures_hz:5.1f} Hz, "
                f"on-time error {seen.worst_error:.2f} of 2047",
                *kernel,
            )


report("regular", "", REGULAR, [[], ["--queued"], STARVED])
report("adafruit-hat", "pins.wiring=adafruit-hat timing.flicker_hz=400", ADAFRUIT_HAT, [[], STARVED])
report("128 x 64", "panel.width=128", REGULAR, [[]])
report("three chains of 128 x 64", "panel.width=128 panel.down=3", REGULAR, [[]])
