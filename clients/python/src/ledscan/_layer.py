"""Layers, as docs/framebuffer.md lays them out."""

from __future__ import annotations

import contextlib
import os
import struct
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ._directory import Directory, FullError, is_held, publish, reading
from ._pixels import Pixels, pixels_of

Scroll = Literal["left", "right", "up", "down"]
Effect = Literal["reverse", "blink", "flash"]

SUFFIX = ".layer"
MAGIC = b"LEDLAYER"
VERSION = 1
STAYS, ENTERS, FLASHES_BY_PERIOD = 1, 2, 4
HEADER = struct.Struct("<8s6I 2i2I i7I 4B4B 2I2Q2I 136x")
ZONE = struct.Struct("<2i2I3B13x")
# A value's code in the file is its place in these lists.
CHANNELS = (3, 4, 1)
SCROLLS = (None, "left", "right", "up", "down")
EFFECTS = (None, "reverse", "blink", "flash")

MOST_LAYERS = 64
MOST_NAME_BYTES = 64
MOST_ZONES = 256
MOST_FRAME_BYTES = 16 << 20
MOST_BYTES_IN_ALL = 64 << 20
MOST_SPEED = 10_000
MOST_LIFETIME = 30 * 86_400
MOST_SAFE_FLASHES = 3
DEFAULT_SPEED = 30.0
WAIT_PAUSE_SECONDS = 0.02

# The locks that tell the daemon that this program lives. They are kept here, not in the Layer, so that a picture
# does not vanish when the garbage collector takes the object.
_held: dict[tuple[str, str], int] = {}


class Zone(NamedTuple):
    """A rectangle of a layer's window that colours whatever is in it or scrolls through it."""

    x: int
    y: int
    width: int
    height: int
    color: tuple[int, int, int]


class Layer:
    """A picture with a place on the panel, from `Panel.layer`. No change shows before the next `commit`."""

    # With slots a misspelt setting is an error, not a new attribute.
    __slots__ = (
        "_admitted_bytes", "_directory", "_name", "_opened_at_ns", "_pixels", "_speed", "_wait_for_refresh",
        "color", "depth", "effect", "enters", "gap", "lifetime", "opacity", "passes", "period", "position", "scroll",
        "size", "stay", "window", "zones",
    )  # fmt: skip

    def __init__(
        self, directory: Directory, name: str, size: tuple[int, int], wait_for_refresh: Callable[[], None]
    ) -> None:
        if not 0 < len(name.encode()) <= MOST_NAME_BYTES or name[0] == "." or "/" in name or _has_control(name):
            raise ValueError(
                f"{name!r} cannot name a layer. "
                f"Use 1 to {MOST_NAME_BYTES} bytes, with no slash, control character or leading dot."
            )
        self._directory = directory
        self._name = name + SUFFIX
        self._opened_at_ns = time.monotonic_ns()
        self._admitted_bytes = 0
        self._pixels: Pixels | None = None
        self._speed: float | None = None
        self._wait_for_refresh = wait_for_refresh

        self.size = size
        """Of flat bytes. Images and arrays bring their own."""
        self.position = (0, 0)
        self.window = (0, 0)
        """Shows only this much, and scrolls within it. A side of 0 is the picture's own."""
        self.depth = 0
        """A layer covers those of lower depth, and earlier ones of the same."""
        self.opacity = 255
        self.stay = False
        """Whether it stays when it is closed or the program ends."""
        self.scroll: Scroll | None = None
        self.enters = False
        """Whether a scroll starts with the picture just outside the window."""
        self.gap = 0
        """Blank dots before scrolling content comes round again."""
        self.effect: Effect | None = None
        self.period = 1.0
        """Of a whole blink or flash, in seconds."""
        self.color = (255, 255, 255)
        """What white becomes in a grey or one-bit picture."""
        self.zones: Sequence[Zone] = ()
        self.lifetime: float | None = None
        """Makes it a notice, which the daemon removes this many seconds after each commit, even if the program ends."""
        self.passes = 0
        """Makes it a notice that enters at each commit, scrolls through this many times, and is removed."""

    @property
    def speed(self) -> float:
        """Dots a second. Once it has been set, a scrolling flash inverts at every step instead of by its period."""
        return DEFAULT_SPEED if self._speed is None else self._speed

    @speed.setter
    def speed(self, dots_per_second: float) -> None:
        self._speed = dots_per_second

    def commit(self, picture: object = None) -> None:
        """Shows a Pillow image, a NumPy array or bytes, whole, from the next refresh on.

        With no picture it shows the last one with the present settings.
        """
        pixels = self._pixels if picture is None else pixels_of(picture, self.size)
        if pixels is None:
            raise ValueError("the first commit needs a picture")
        if not 0 < len(pixels.data) <= MOST_FRAME_BYTES:
            raise ValueError(f"{pixels.width} x {pixels.height} is not a layer's size: it holds 1 pixel to 16 MiB")
        if self._pixels is None:
            self._directory.run(self._keep_place)
        content = self._header(pixels) + pixels.data
        if self._flashes_per_second() > MOST_SAFE_FLASHES:
            warnings.warn(f"more than {MOST_SAFE_FLASHES} flashes a second can cause seizures", stacklevel=2)
        if len(pixels.data) > self._admitted_bytes:
            self._directory.run(lambda directory: self._check_room(directory, len(pixels.data)))
            self._admitted_bytes = len(pixels.data)
        descriptor = self._directory.run(lambda directory: publish(directory, self._name, content))
        # The old lock goes only after the new file is in place, so the layer is never without one.
        self.close()
        _held[self._directory.path, self._name] = descriptor
        self._pixels = pixels

    def wait_until_gone(self) -> None:
        """Sleeps until the latest commit has left the panel: its time is up, or it was removed or replaced."""
        key = self._directory.path, self._name
        while (descriptor := _held.get(key)) is not None and os.fstat(descriptor).st_nlink > 0:
            time.sleep(WAIT_PAUSE_SECONDS)
            self._wait_for_refresh()
        # The file goes just before the picture without it is composed.
        self._wait_for_refresh()

    def close(self) -> None:
        """Takes the layer off the panel, unless it was committed with `stay` or as a notice."""
        if (descriptor := _held.pop((self._directory.path, self._name), None)) is not None:
            os.close(descriptor)

    def __enter__(self) -> Layer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _flashes_per_second(self) -> float:
        effect = EFFECTS[_code(EFFECTS, self.effect)]
        if effect == "flash" and _code(SCROLLS, self.scroll) and self._speed:
            return self._speed / 2
        return 1 / max(self.period, 0.001) if effect in ("blink", "flash") else 0

    def _keep_place(self, directory: int) -> None:
        with contextlib.suppress(OSError, struct.error), reading(directory, self._name) as descriptor:
            magic, flags, depth, opened_at_ns = struct.unpack("<8s4xI32xi44xQ", os.pread(descriptor, 104, 0))
            if (magic, depth) == (MAGIC, self.depth) and (flags & STAYS or is_held(descriptor)):
                self._opened_at_ns = opened_at_ns

    def _header(self, pixels: Pixels) -> bytes:
        if not 0 <= self.speed <= MOST_SPEED:
            raise ValueError(f"a speed of {self.speed} is not within 0 to {MOST_SPEED} dots a second")
        if not (isinstance(self.opacity, int) and 0 <= self.opacity <= 255):
            raise ValueError(f"an opacity of {self.opacity} is not a whole number from 0 to 255")
        if len(self.zones) > MOST_ZONES:
            raise ValueError(f"{len(self.zones)} zones are more than the {MOST_ZONES} that a layer can have")
        if self.lifetime is not None and not 0 < self.lifetime <= MOST_LIFETIME:
            raise ValueError(f"a lifetime of {self.lifetime} is not above 0 seconds and at most 30 days")
        if self.passes and not (_code(SCROLLS, self.scroll) and round(self.speed * 1000)):
            raise ValueError("passes need a scroll with a speed above 0")
        lifetime_ms = 0 if self.lifetime is None else max(round(self.lifetime * 1000), 1)
        is_notice = bool(lifetime_ms or self.passes)
        flags = {STAYS: self.stay or is_notice, ENTERS: self.enters, FLASHES_BY_PERIOD: self._speed is None}
        try:
            header = HEADER.pack(
                *(MAGIC, VERSION, sum(bit for bit, is_set in flags.items() if is_set)),
                *(CHANNELS.index(pixels.channels), pixels.width, pixels.height, 0),
                *(*self.position, *self.window, self.depth, self.opacity),
                *(_code(SCROLLS, self.scroll), round(self.speed * 1000), self.gap),
                *(_code(EFFECTS, self.effect), max(round(self.period * 1000), 1), 0),
                *(*self.color, 255, 0, 0, 0, 255),
                *(len(self.zones), os.getpid(), self._opened_at_ns),
                *(time.monotonic_ns() if is_notice else 0, lifetime_ms, self.passes),
            )
            return header + b"".join(ZONE.pack(*zone[:4], *zone[4]) for zone in self.zones)
        except struct.error as cause:
            names = "position, window, depth, gap, passes, color and zones"
            raise ValueError(f"{names} take whole numbers: {cause}") from None

    def _check_room(self, directory: int, frame_bytes: int) -> None:
        """The daemon keeps to the same limits, but cannot tell a writer so."""
        names = {name for name in os.listdir(directory) if name.endswith(SUFFIX)} - {self._name}
        others = [size for name in names if (size := _bytes_taken(directory, name)) is not None]
        if len(others) >= MOST_LAYERS or sum(others) + frame_bytes > MOST_BYTES_IN_ALL:
            raise FullError(
                f"no room for {self._name}: there can be {MOST_LAYERS} layers, of 64 MiB together. "
                "Remove one with `ledscan clear NAME`; `ledscan status` lists them."
            )


def _bytes_taken(directory: int, name: str) -> int | None:
    """Gives nothing for a layer whose program has died."""
    with contextlib.suppress(OSError, struct.error, IndexError), reading(directory, name) as descriptor:
        magic, _, flags, code, width, height = struct.unpack("<8s5I", os.pread(descriptor, 28, 0))
        if magic == MAGIC:
            alive = flags & STAYS or is_held(descriptor) or os.fstat(descriptor).st_nlink == 0
            return int(width * height * CHANNELS[code]) if alive else None
    return 0


def _code(choices: Sequence[str | None], value: str | None) -> int:
    word = None if value is None or value.lower() == "none" else value.lower()
    if word not in choices:
        raise ValueError(f"{value!r} is not one of {choices}")
    return choices.index(word)


def _has_control(name: str) -> bool:
    return any(character < " " or "\x7f" <= character <= "\x9f" for character in name)
