"""Turns the emulator's trace of register writes into the levels of the header's pins."""

import re
import time
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path

HEADER_PINS = 28
GPIO_BASE = 0x3F200000
GPFSEL3, GPSET0, GPCLR0 = 0x0C, 0x1C, 0x28
OUTPUT_FUNCTION = 1
# The trace has only microseconds. Writes within one are spread this far apart, to keep their order.
LEAST_GAP_NS = 250
WRITE = re.compile(rb"@(\d+)\.(\d{6}):memory_region_ops_write .* addr (0x\w+) value (0x\w+) .*'bcm2835_gpio'")
ANY_WRITE = re.compile(rb"memory_region_ops_write .* addr (0x\w+) value (0x\w+) ")


@cache
def letters(latched: int, functions: tuple[int, ...]) -> str:
    return "".join(
        str(latched >> pin & 1) if function == OUTPUT_FUNCTION else "x" if function else "z"
        for pin, function in enumerate(functions)
    )


@cache
def difference(old: str, new: str) -> str:
    return "".join(f"\n{state}{chr(65 + pin)}" for pin, state in enumerate(new) if state != old[pin])


class Header:
    """The pins, as the writes so far have left them."""

    def __init__(self, trace: Path) -> None:
        self.trace = trace
        self.position = 0
        self._latched = 0
        self._functions = [0] * 30

    def states(self) -> str:
        """One letter for each pin: 0 or 1 for an output, z for an input, x for a peripheral's."""
        return letters(self._latched, tuple(self._functions[:HEADER_PINS]))

    def follow(self) -> Iterator[tuple[int, str]]:
        """The host's time in ns and the states, after each write that is in the trace by now."""
        with self.trace.open("rb") as trace:
            trace.seek(self.position)
            lines, newline, _unfinished = trace.read().rpartition(b"\n")
        self.position += len(lines + newline)
        for seconds, micros, address, value in WRITE.findall(lines):
            self._write(int(address, 16) - GPIO_BASE, int(value, 16))
            yield int(seconds + micros) * 1000, self.states()

    def _write(self, register: int, value: int) -> None:
        if register == GPSET0:
            self._latched |= value
        elif register == GPCLR0:
            self._latched &= ~value
        elif register < GPFSEL3:
            first = register // 4 * 10
            self._functions[first : first + 10] = [value >> 3 * slot & 7 for slot in range(10)]


class Recording:
    """Every change of the pins from now on."""

    def __init__(self, header: Header) -> None:
        self._header = header
        for _earlier in header.follow():
            pass
        self._start, self._start_in_trace = time.time_ns(), header.position
        self._changes = [(0, header.states())]

    def now_ms(self) -> float:
        return (time.time_ns() - self._start) / 1e6

    def changes(self) -> list[tuple[int, str]]:
        for moment, states in self._header.follow():
            last_moment, last_states = self._changes[-1]
            if states != last_states:
                self._changes.append((max(last_moment + LEAST_GAP_NS, moment - self._start), states))
        return self._changes

    def moved(self) -> set[int]:
        """The pins that have changed their level or their function."""
        seen = {states for _, states in self.changes()}
        return {pin for pin in range(HEADER_PINS) if len({states[pin] for states in seen}) > 1}

    def falls_ms(self, pin: int) -> list[float]:
        pairs = pairwise(self.changes())
        return [moment / 1e6 for (_, old), (moment, new) in pairs if old[pin] + new[pin] == "10"]

    def writes(self) -> list[tuple[int, int]]:
        """The address and the value of each write to any device, in order."""
        with self._header.trace.open("rb") as trace:
            trace.seek(self._start_in_trace)
            return [(int(address, 16), int(value, 16)) for address, value in ANY_WRITE.findall(trace.read())]

    def save(self, vcd: Path) -> None:
        lines = ["$timescale 1 ns $end", "$scope module pi $end"]
        lines += [f"$var wire 1 {chr(65 + pin)} GPIO{pin} $end" for pin in range(HEADER_PINS)]
        lines += ["$upscope $end", "$enddefinitions $end"]
        shown = " " * HEADER_PINS
        for moment, states in self.changes():
            lines.append(f"#{moment}{difference(shown, states)}")
            shown = states
        lines.append(f"#{max(self._changes[-1][0] + 1, time.time_ns() - self._start)}")
        vcd.write_text("\n".join(lines) + "\n")
