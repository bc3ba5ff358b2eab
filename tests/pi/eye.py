"""Watches the emulated Pi's pins, and judges them by the light that `ledscan decode` works out."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import host
from board import call
from panels import Panel
from virtual_pi import PATIENCE_SECONDS, VirtualPi

# A line that has been let go keeps its level on Raspberry Pi OS, and follows its pull elsewhere.
PULLS = ["hold", "high", "low"]
GLANCE_MS = 200


@dataclass
class Light:
    on_ns: list[int]
    violations: list[str]
    ends_dark: bool


class Eye:
    def __init__(self, pi: VirtualPi, panel: Panel, folder: Path) -> None:
        self.recording = pi.record()
        self._panel = panel
        self._vcd, self._csv = folder / "pins.vcd", folder / "on.csv"

    def _decode(self, *options: str | float) -> Light:
        arguments = [*host.flags(self._panel.description), *map(str, options), "--config", "/dev/null"]
        figures = json.loads(call(host.PROGRAM, "decode", self._vcd, "--json", "--on-times", self._csv, *arguments))
        on_ns = [int(ns) for line in self._csv.read_text().split()[1:] for ns in line.split(",")[2:]]
        return Light(on_ns, [violation["kind"] for violation in figures["violations"]], figures["ends_dark"])

    def _refreshes(self, since_ms: float) -> list[tuple[float, float]]:
        if self._panel.beat is None:
            starts = list(map(float, range(round(since_ms), round(self.recording.now_ms()), GLANCE_MS)))
        else:
            starts = [ms for ms in self.recording.falls_ms(self._panel.beat) if ms > since_ms][:: self._panel.beats]
        return list(zip(starts, starts[1:], strict=False))

    def waits_for(self, picture: list[int]) -> None:
        """Returns once every LED is lit for its level's share of the time, to within half a level.

        The host can stall the emulator at any moment, so each LED's time is its median over the refreshes so far.
        """
        since_ms, deadline = self.recording.now_ms(), time.monotonic() + PATIENCE_SECONDS / 2
        seen: list[list[int]] = []
        wrong = None
        while wrong != []:
            assert time.monotonic() < deadline, f"after {len(seen)} refreshes, (LED, level, seen): {(wrong or [])[:20]}"
            time.sleep(0.3)
            if not (new := self._refreshes(since_ms)[len(seen) :]):
                continue
            self.recording.save(self._vcd)
            seen += [self._decode("--from-ms", start, "--to-ms", end).on_ns for start, end in new]
            wrong = self._mismatches([median(times) for times in zip(*seen, strict=True)], picture)

    def waits_for_light(self) -> None:
        since_ms, deadline = self.recording.now_ms(), time.monotonic() + PATIENCE_SECONDS / 2
        while True:
            time.sleep(0.2)
            self.recording.save(self._vcd)
            if any(self._decode("--from-ms", since_ms).on_ns):
                return
            assert time.monotonic() < deadline, "no LED lit up"

    def _mismatches(self, on_ns: list[float], picture: list[int]) -> list[tuple[int, int, float]]:
        top = self._panel.levels - 1
        full = median(ns for ns, level in zip(on_ns, picture, strict=True) if level == top) or 1
        levels = [(led, level, round(top * on_ns[led] / full, 2)) for led, level in enumerate(picture)]
        return [(led, level, seen) for led, level, seen in levels if abs(seen - level) >= 0.5]

    def violations(self) -> list[str]:
        """Ask before the daemon is stopped, which cuts a slow refresh short."""
        self.recording.save(self._vcd)
        return self._decode().violations

    def lights_if_released_lines_fall(self, from_ms: float, to_ms: float) -> bool:
        self.recording.save(self._vcd)
        return any(self._decode("--floating", "low", "--from-ms", from_ms, "--to-ms", to_ms).on_ns)

    def pulls_that_light(self) -> list[str]:
        """Those under which an LED is lit in the next second, if no pin moves again."""
        now_ms = self.recording.now_ms()
        self.recording.save(self._vcd)
        futures = {pull: self._decode("--floating", pull, "--from-ms", now_ms, "--run-on-ms", 1000) for pull in PULLS}
        return [pull for pull, light in futures.items() if any(light.on_ns) or not light.ends_dark]
