"""The light of a plain HUB75 panel with direct rows, worked out from a VCD with none of ledscan's code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@dataclass
class Wiring:
    clock: int
    latch: int
    enable: int
    address: list[int]
    # R1, G1, B1, R2, G2 and B2 of each chain.
    data: list[int]


REGULAR = Wiring(17, 4, 18, [22, 23, 24, 25, 15], [11, 27, 7, 8, 9, 10, 12, 5, 6, 19, 13, 20, 14, 2, 3, 26, 16, 21])
ADAFRUIT_HAT = Wiring(17, 21, 4, [22, 26, 27, 20, 24], [5, 13, 6, 12, 16, 23])


@dataclass
class Pulse:
    start_ns: int
    end_ns: int
    row: int
    # The pins at each of the clocks that were latched.
    columns: list[int]


def pulses(vcd: Path, wiring: Wiring, width: int) -> list[Pulse]:
    found: list[Pulse] = []
    pins: dict[str, int] = {}
    shifted, latched = [0] * width, [0] * width
    high, now, lit_at = 1 << wiring.enable, 0, 0
    for line in vcd.read_text().splitlines():
        if line.startswith("$var"):
            pins[line.split()[3]] = int(line.split()[4].removeprefix("GPIO"))
        elif line.startswith("#"):
            now = int(line[1:])
        elif line[0] in "01" and (high >> (pin := pins[line[1:]]) & 1) != int(line[0]):
            high ^= 1 << pin
            if pin == wiring.clock and line[0] == "1":
                shifted.append(high)
            elif pin == wiring.latch and line[0] == "1":
                latched, shifted = shifted[-width:], shifted[-width:]
            elif pin == wiring.enable and line[0] == "0":
                lit_at = now
                row = sum((high >> pin & 1) << bit for bit, pin in enumerate(wiring.address))
                found.append(Pulse(lit_at, lit_at, row, latched))
            elif pin == wiring.enable:
                found[-1].end_ns = now
    return found


@dataclass
class Figures:
    flicker_hz: float
    lit_share: float
    pictures_hz: float
    # Against the CIE 1931 formula, in 2047ths of the first pixel, which is white.
    worst_error: float


def figures(all_pulses: list[Pulse], refreshes: int, wiring: Wiring, picture: NDArray[np.uint8], rows: int) -> Figures:
    """`all_pulses` are those of so many refreshes, at least two, in which each slot had its turns."""
    count = len(all_pulses) // refreshes
    assert count * refreshes == len(all_pulses)
    on_ns, last_lit, longest_gap = np.zeros(picture.shape), np.full(picture.shape, np.nan), np.zeros(picture.shape)
    lanes = np.array(wiring.data[: len(picture) // rows * 3]).reshape(-1, 1, 3)
    for pulse in all_pulses:
        leds = np.s_[pulse.row % rows :: rows]
        is_lit = np.array(pulse.columns)[:, None] >> lanes & 1 == 1
        on_ns[leds] += is_lit * (pulse.end_ns - pulse.start_ns)
        longest_gap[leds] = np.fmax(longest_gap[leds], np.where(is_lit, pulse.start_ns - last_lit[leds], 0))
        last_lit[leds] = np.where(is_lit, pulse.end_ns, last_lit[leds])
    lightness = picture / 2.55
    ideal = np.where(lightness <= 8, lightness / 903.3, ((lightness + 16) / 116) ** 3)
    period_ns = all_pulses[count].start_ns - all_pulses[0].start_ns
    return Figures(
        flicker_hz=1e9 / longest_gap[ideal >= 1 / 8].max(),
        lit_share=sum(pulse.end_ns - pulse.start_ns for pulse in all_pulses) / refreshes / period_ns,
        pictures_hz=1e9 / period_ns,
        worst_error=np.abs(on_ns / on_ns[0, 0, 0] - ideal).max() * 2047,
    )
