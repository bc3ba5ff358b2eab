"""Runs the real daemon on an outside model of a Pi 5's PIO, which `LEDSCAN_VIRTUAL_PIO` names.

The model's shim records the daemon's calls to /dev/pio0, and its player turns them into pins. Playing is slow, so the
record is cut down to a few refreshes first.
"""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

PROJECT = Path(__file__).resolve().parents[2]
MODEL = Path(os.environ["LEDSCAN_VIRTUAL_PIO"])
PROGRAM = os.environ.get("LEDSCAN", str(PROJECT / "target/debug/ledscan"))
# The daemon alone may be another build, such as a 32-bit one under an emulator. CC then compiles the shim for it.
DAEMON = shlex.split(os.environ.get("LEDSCAN_DAEMON", PROGRAM))
STARVED = ["--rate", "10", "--burst", "1", "--call-time", "5000", "--buffer-gap", "100"]
PATIENCE_SECONDS = 60
# On a large wall the faintest slots take turns over this many refreshes.
SHARED_REFRESHES = 4
# The daemon ends with the blanking, and three transfers of padding.
WAY_OUT_TRANSFERS = 4
# The slowest DMA that has been reported, on a kernel that asks for data only when the FIFO is empty.
SLOW_DMA = ["--dma-latency", "700", "--threshold", "0"]

Call = dict[str, Any]
Picture = NDArray[np.uint8]


@dataclass
class Light:
    on_ns: NDArray[np.float64]
    violations: list[str]
    ends_dark: bool


def wait_until(is_so: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_so():
        assert time.monotonic() < deadline, "the daemon did not get that far"
        time.sleep(0.02)


class Bench:
    """One panel, and a folder to work in."""

    def __init__(self, folder: Path, settings: str, shim_source: Path = MODEL / "shim.c") -> None:
        self._folder = folder
        self._flags = ["--config=/dev/null"]
        self._flags += [f"--set={word}" for word in f"output.backend=pio output.chip=none {settings}".split()]
        self._trace, self.vcd = folder / "trace.jsonl", folder / "pins.vcd"
        shim = folder / "shim.so"
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, "-O2", "-shared", "-fPIC", "-o", shim, shim_source, "-ldl"], check=True)
        self._client = os.environ | {"LEDSCAN_DIR": str(folder / "run")}
        preload = {"QEMU_SET_ENV": f"LD_PRELOAD={shim}"} if len(DAEMON) > 1 else {"LD_PRELOAD": str(shim)}
        self._shimmed = self._client | preload | {"VIRTUAL_PIO_TRACE": str(self._trace)}

    def status(self) -> dict[str, Any]:
        answer = subprocess.run([PROGRAM, "status", "--json"], env=self._client, capture_output=True, check=False)
        return dict(json.loads(answer.stdout)) if answer.returncode == 0 else {}

    def check(self) -> dict[str, Any]:
        answer = subprocess.run([PROGRAM, "check", "--json", *self._flags], capture_output=True, check=True)
        return dict(json.loads(answer.stdout))

    def refusal(self, *flags: str, **faults: str) -> str:
        """The messages of a daemon that must fail to start. `faults` are variables that make the shim fail."""
        command = [*DAEMON, "run", *self._flags, *flags]
        ended = subprocess.run(
            command, env=self._shimmed | faults, capture_output=True, text=True, check=False, timeout=PATIENCE_SECONDS
        )
        assert ended.returncode > 0
        return ended.stderr

    @contextmanager
    def daemon(self, **faults: str) -> Iterator[subprocess.Popen[bytes]]:
        """Stopped cleanly at the end, unless it has been killed."""
        self._trace.unlink(missing_ok=True)
        with subprocess.Popen([*DAEMON, "run", *self._flags], env=self._shimmed | faults) as process:
            try:
                wait_until(lambda: self.status().get("backend") == "pio")
                yield process
            finally:
                process.send_signal(signal.SIGCONT)
                process.terminate()
        assert process.returncode in (0, -signal.SIGKILL)

    def show(self, seed: int = 1) -> Picture:
        """A random picture with a white first pixel. Returns once it has been played a few times."""
        status = self.status()
        picture = np.random.default_rng(seed).integers(0, 256, (status["height"], status["width"], 3), np.uint8)
        picture[0, 0] = 255
        path = self._folder / "picture.ppm"
        path.write_bytes(f"P6 {status['width']} {status['height']} 255\n".encode() + picture.tobytes())
        subprocess.run([PROGRAM, "show", path], env=self._client, check=True)
        shown_at = self.status()["refreshes"]
        wait_until(lambda: self.status()["refreshes"] > shown_at + 12)
        return picture

    @contextmanager
    def video(self) -> Iterator[None]:
        """Shows random frames at twice the usual refresh rate, so that every refresh has a new one."""
        command = [PROGRAM, "pipe", "--fps", "200", "--depth", "1"]
        with Path("/dev/urandom").open("rb") as noise, subprocess.Popen(command, stdin=noise, env=self._client) as pipe:
            try:
                yield
                assert pipe.poll() is None
            finally:
                pipe.terminate()

    def blank(self) -> list[Call]:
        self._trace.unlink(missing_ok=True)
        subprocess.run([*DAEMON, "blank", *self._flags], env=self._shimmed, check=True)
        return self.calls()

    def calls(self) -> list[Call]:
        return [json.loads(line) for line in self._trace.read_text().split("\n")[:-1]]

    def play(self, calls: Sequence[Call], *options: str) -> str:
        """Writes `self.vcd`, and gives the model's warnings."""
        cut = self._folder / "cut.jsonl"
        cut.write_text("".join(json.dumps(call) + "\n" for call in calls))
        command = [sys.executable, "-B", str(MODEL / "replay.py"), str(cut), str(self.vcd), "--strict-pull"]
        played = subprocess.run([*command, *options], capture_output=True, text=True, check=False)
        assert played.returncode == 0, played.stderr
        return "".join(line for line in played.stderr.splitlines() if "warning" in line.lower())

    def decode(self, *options: str) -> Light:
        csv = self._folder / "on.csv"
        command = [PROGRAM, "decode", str(self.vcd), "--json", "--on-times", str(csv), *self._flags, *options]
        figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        on_ns = np.loadtxt(csv, delimiter=",", skiprows=1)[:, 2:].ravel()
        return Light(on_ns, [violation["kind"] for violation in figures["violations"]], figures["ends_dark"])


def shortened(calls: Sequence[Call], repeats: int) -> list[Call]:
    """With a transfer that comes many times in a row cut down to so many."""
    runs = groupby(calls, key=lambda call: call.get("hash", id(call)))
    return [call for _, run in runs for call in islice(run, repeats)]


def without_repeats(calls: Sequence[Call]) -> list[Call]:
    """With each different transfer kept once, for refreshes that take turns. The way out is kept whole."""
    way_out = [index for index, call in enumerate(calls) if "hash" in call][-WAY_OUT_TRANSFERS]
    seen: set[str] = set()
    kept = []
    for call in calls[:way_out]:
        if "hash" not in call or call["hash"] not in seen:
            kept.append(call)
        seen.add(call.get("hash", ""))
    return [*kept, *calls[way_out:]]
