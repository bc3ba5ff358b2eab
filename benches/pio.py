"""The real daemon's light on an outside model of a Pi 5's PIO, and its processor time there. See `.ci/pio`."""

import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from judge import MODEL, SHARED_REFRESHES, STARVED, Bench, shortened, without_repeats
from pulses import ADAFRUIT_HAT, REGULAR, Wiring, figures, pulses

PANEL = "panel.height=64 timing.clock_ns=40 timing.dead_time_ns=200 timing.flicker_hz=800"
# The walls, each with its width and its number of chains.
WALLS = [(256, 1), (128, 2), (192, 2), (128, 3), (192, 3)]
TIMED_SECONDS = 5


def cpu_share(pid: int) -> float:
    def seconds() -> float:
        return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9

    before = seconds()
    time.sleep(TIMED_SECONDS)
    return (seconds() - before) / TIMED_SECONDS


def copying_shim(folder: Path) -> Path:
    """Writes a shim that copies each transfer, as the kernel does. Recording it takes longer than the daemon's work."""
    before, after = (MODEL / "shim.c").read_text().split("payload(data, bytes);")
    source = folder / "copying.c"
    source.write_text(f"char dma_buffer[1 << 20];\n{before}memcpy(dma_buffer, data, bytes);{after}")
    return source


def report(name: str, settings: str, wiring: Wiring, kernels: Sequence[Sequence[str]]) -> None:
    print(name)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), settings)
        with bench.daemon():
            picture = bench.show()
            is_shared = bench.check()["shared_refreshes"] > 1
        calls = without_repeats(bench.calls()) if is_shared else shortened(bench.calls(), 2)
        for kernel in kernels:
            bench.play(calls, *kernel)
            refreshes = SHARED_REFRESHES if is_shared else 2
            seen = figures(pulses(bench.vcd, wiring, picture.shape[1]), refreshes, wiring, picture, 32)
            print(
                f"  flicker {seen.flicker_hz:4.0f} Hz, lit {seen.lit_share:.1%}, pictures {seen.pictures_hz:5.1f} Hz, "
                f"on-time error {seen.worst_error:.2f} of 2047",
                *kernel,
            )
        bench = Bench(Path(folder), settings, copying_shim(Path(folder)))
        with bench.daemon() as daemon:
            bench.show()
            still = cpu_share(daemon.pid)
            with bench.video():
                moving = cpu_share(daemon.pid)
        print(f"  {still:.1%} of a core, and {moving:.1%} with video; load {os.getloadavg()[0]:.1f}")


report("regular", PANEL, REGULAR, [[], ["--queued"], STARVED])
report("adafruit-hat", f"{PANEL} pins.wiring=adafruit-hat timing.flicker_hz=400", ADAFRUIT_HAT, [[], STARVED])
for width, chains in WALLS:
    wall = f"panel.height=64 panel.across={width // 64} panel.down={chains} timing.clock_ns=60"
    report(f"{chains} x {width}", wall, REGULAR, [[]])
