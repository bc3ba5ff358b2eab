"""The connection to a daemon."""

from __future__ import annotations

import contextlib
import os
import select
import struct
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ._directory import (
    REPAIR_SECONDS,
    RETRY_SECONDS,
    Directory,
    Error,
    NoDaemonError,
    is_fifo,
    is_held,
    no_daemon,
    publish,
    reading,
)
from ._layer import Effect, Layer, Scroll
from ._values import set_values

MAGIC = b"LEDPANEL"
VERSION = 1
DESCRIPTION = struct.Struct("<8s5I")
REPORT_OFFSET, REPORT_BYTES = 512, 512
PEN_RING = 64
PEN_SAW_NOTHING = 0xFFFF
# How long a wait outlasts a daemon that is away: enough for a service manager to restart it.
RESTART_SECONDS = 10.0
# A waiter opens the FIFO again this often, in case it has been replaced.
REOPEN_SECONDS = 1.5


@dataclass(frozen=True)
class Status:
    """The daemon's state at its latest refresh."""

    refreshes: int
    late_slots: int
    refresh_hz: float
    brightness: float
    realtime: bool


class Panel:
    """The panel that a running daemon drives. It stays usable when the daemon restarts.

    With no directory it finds the daemon: in $LEDSCAN_DIR if that is set, else the system's, else this user's own.
    """

    width: int
    height: int
    channels: int
    """1 for one colour, 2 for red and green, 3 for RGB."""
    levels: int

    def __init__(self, directory: str | os.PathLike[str] | None = None) -> None:
        candidates = Directory.candidates() if directory is None else [Directory(os.path.abspath(directory))]
        obstacles = []
        for self._directory in candidates:
            try:
                magic, version, *facts = DESCRIPTION.unpack(self._read(0, DESCRIPTION.size))
                if (magic, version) != (MAGIC, VERSION):
                    raise Error(f"{self.directory}/panel is damaged, or is not version {VERSION} of the format")
            except NoDaemonError:
                continue
            except Error as obstacle:
                obstacles.append(obstacle)
            else:
                self.width, self.height, self.channels, self.levels = facts
                return
        raise obstacles[0] if obstacles else no_daemon(" or ".join(candidate.path for candidate in candidates))

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def directory(self) -> str:
        """The shared directory, which holds `fb`."""
        return self._directory.path

    def layer(
        self,
        name: str,
        *,
        size: tuple[int, int] | None = None,
        position: tuple[int, int] = (0, 0),
        depth: int = 0,
        stay: bool = False,
        scroll: Scroll | None = None,
        effect: Effect | None = None,
        lifetime: float | None = None,
        passes: int = 0,
    ) -> Layer:
        """A layer whose first commit replaces any of that name, in its place. `Layer` has more settings."""
        layer = Layer(self._directory, name, size or self.size, self.wait_for_refresh)
        layer.position, layer.depth, layer.stay, layer.scroll, layer.effect = position, depth, stay, scroll, effect
        layer.lifetime, layer.passes = lifetime, passes
        return layer

    def wait_for_refresh(self, timeout: float = RESTART_SECONDS) -> None:
        """Sleeps until the next refresh. It waits out a restart of the daemon."""
        deadline = time.monotonic() + timeout
        while (remaining := deadline - time.monotonic()) > 0:
            with contextlib.suppress(OSError), self._directory.opened() as place, reading(place, "refresh") as fifo:
                # Asking for no event leaves only the hang-up, so that stray bytes in the FIFO wake nobody.
                poller = select.poll()
                poller.register(fifo, 0)
                if is_fifo(fifo) and poller.poll(min(remaining, REOPEN_SECONDS) * 1000):
                    return
            time.sleep(RETRY_SECONDS)
        raise NoDaemonError(f"the daemon in {self.directory} has not refreshed for {timeout:g} s. Restart it.")

    def set_brightness(self, percent: float) -> None:
        if not 0 <= percent <= 100:
            raise ValueError(f"a brightness of {percent} is not within 0 to 100 percent")
        os.close(self._directory.run(lambda place: publish(place, "brightness", f"{percent:.4f}\n".encode())))

    def set_value(self, name: str, value: object, *, lifetime: float | None = None) -> None:
        """Sets a value for the slides of a playlist: anything that JSON can hold. None removes it.

        With a `lifetime`, the value counts as missing after that many seconds.
        """
        self.set_values({name: value}, lifetime=lifetime)

    def set_values(self, values: Mapping[str, object], *, lifetime: float | None = None) -> None:
        """Sets several values at once, or none of them if one is refused."""
        set_values(self._directory, values, lifetime)

    def snapshot(self) -> bytes:
        """The composed picture as RGB888, with all that was committed before the call. It takes two refreshes."""

        def read(place: int) -> bytes:
            with reading(place, "snapshot") as file:
                return os.pread(file, self.width * self.height * 3, 0)

        os.close(self._directory.run(lambda place: publish(place, "snapshot.request", b"")))
        self.wait_for_refresh()
        self.wait_for_refresh()
        return self._directory.run(read)

    def status(self) -> Status:
        refreshes, late_slots, refresh_hz, brightness, flags = struct.unpack_from("<QQd8xfI", self._report())
        return Status(refreshes, late_slots, refresh_hz, brightness, bool(flags & 1))

    def pen(self) -> Iterator[tuple[int, int] | None]:
        """The light pen's positions from now on, as they come; None when it saw nothing."""

        def follow(run: int, seen: int) -> Iterator[tuple[int, int] | None]:
            while True:
                self.wait_for_refresh()
                report = self._report()
                this_run, count = struct.unpack_from("<Q8xI", report, 24)
                unseen = (count - seen) % 2**32 if this_run == run else count
                for number in range(count - min(unseen, PEN_RING), count):
                    x, y = struct.unpack_from("<HH", report, 128 + number % PEN_RING * 4)
                    yield None if x == PEN_SAW_NOTHING else (x, y)
                run, seen = this_run, count

        return follow(*struct.unpack_from("<Q8xI", self._report(), 24))

    def _report(self) -> bytes:
        deadline = time.monotonic() + REPAIR_SECONDS
        while time.monotonic() < deadline:
            report = self._read(REPORT_OFFSET, REPORT_BYTES)
            *words, expected = struct.unpack("<128I", report)
            check = 0x811C9DC5
            for word in words:
                check = (check ^ word) * 0x01000193 % 2**32
            if check == expected:
                return report
            time.sleep(0.001)
        raise Error(f"something keeps overwriting {self.directory}/panel")

    def _read(self, offset: int, length: int) -> bytes:
        def read(place: int) -> bytes:
            with reading(place, "panel") as file:
                if not is_held(file):
                    raise no_daemon(self.directory)
                return os.pread(file, length, offset).ljust(length, b"\0")

        return self._directory.run(read, patience=0)
