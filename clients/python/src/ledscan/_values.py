"""The sign's named values, which the slides of a playlist show."""

from __future__ import annotations

import contextlib
import fcntl
import json
import math
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ._directory import Directory, Error, closing, publish, reading

VERSION = 1
MAX_VALUES, MAX_VALUE_BYTES, MAX_FILE_BYTES = 1024, 1 << 20, 4 << 20
MAX_NAME_BYTES, MAX_DEPTH = 64, 32
# A template would read these words as part of its own language, and not as names.
RESERVED_WORDS = {"true", "false", "none", "True", "False", "None", "not", "loop", "self"}
# How long a writer waits for the others.
LOCK_SECONDS = 10.0

Record = dict[str, Any]
"""One value as the file has it: its JSON text, when it was set, and its lifetime."""


def set_values(directory: Directory, values: Mapping[str, object], lifetime: float | None) -> None:
    if lifetime is not None and not 0 < lifetime < 1e12:
        raise ValueError(f"a lifetime is a number of seconds above 0, not {lifetime}")
    texts = {checked_name(name): as_json(name, value) for name, value in values.items()}

    def change(place: int) -> None:
        with locked(place):
            records = read(place)
            now = {"boot": boot(), "monotonic_ms": time.monotonic_ns() // 10**6, "unix_ms": time.time_ns() // 10**6}
            for name, text in texts.items():
                records[name] = {"json": text, **now, "lifetime_ms": math.ceil((lifetime or 0) * 1000)}
                if text == "null":
                    del records[name]
            content = encode(records) or encode({name: it for name, it in records.items() if not has_expired(it)})
            if not content:
                raise ValueError(f"a sign holds at most {MAX_VALUES} values, and {MAX_FILE_BYTES >> 20} MiB of them")
            os.close(publish(place, "values", content))

    directory.run(change)


def checked_name(name: str) -> str:
    is_word = isinstance(name, str) and name.isidentifier() and len(name.encode()) <= MAX_NAME_BYTES
    if not is_word or name in RESERVED_WORDS:
        raise ValueError(f"{name!r} cannot name a value. Use up to {MAX_NAME_BYTES} letters, digits and _")
    return name


def as_json(name: str, value: object) -> str:
    check_depth(name, value, MAX_DEPTH)
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    if len(text.encode()) > MAX_VALUE_BYTES:
        raise ValueError(f"{name}: a value can take {MAX_VALUE_BYTES >> 20} MiB. Send only the part that is shown")
    return text


def check_depth(name: str, value: object, levels_left: int) -> None:
    if isinstance(value, (dict, list, tuple)):
        if levels_left == 0:
            raise ValueError(f"{name}: lists and objects can be nested {MAX_DEPTH} deep")
        for item in value.values() if isinstance(value, dict) else value:
            check_depth(name, item, levels_left - 1)


@contextlib.contextmanager
def locked(place: int) -> Iterator[None]:
    """Waits until no other writer is between reading the file and replacing it."""
    flags = os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK
    with closing(os.open("values.lock", flags, 0o660, dir_fd=place)) as lock:
        # Only the file's owner can undo the umask, and only the owner needs to.
        with contextlib.suppress(PermissionError):
            os.fchmod(lock, 0o660)
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            if time.monotonic() > deadline:
                raise Error("another program keeps values.lock locked. End that program, or delete the file.")
            time.sleep(0.001)
        yield


def read(place: int) -> dict[str, Record]:
    """Gives the stored values. A damaged file is set aside, and counts as empty."""
    try:
        with reading(place, "values") as file:
            content = json.loads(os.pread(file, MAX_FILE_BYTES, 0))
        if content["version"] != VERSION:
            raise Error(f"the values have version {content['version']} of the format. Upgrade, or delete their file.")
        return {name: dict(record) for name, record in content["values"].items()}
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError, KeyError, AttributeError):
        os.rename("values", "values.damaged", src_dir_fd=place, dst_dir_fd=place)
        return {}


def encode(records: dict[str, Record]) -> bytes | None:
    """Gives the file's bytes, or None if the values are over a limit."""
    content = json.dumps({"version": VERSION, "values": records}, ensure_ascii=False, separators=(",", ":")).encode()
    return content if len(records) <= MAX_VALUES and len(content) <= MAX_FILE_BYTES else None


def has_expired(record: Record) -> bool:
    age_ms = time.monotonic() * 1000
    if record["boot"] == boot():
        age_ms -= record["monotonic_ms"]
    else:
        age_ms = max(age_ms, time.time() * 1000 - record["unix_ms"])
    return bool(0 < record["lifetime_ms"] <= age_ms)


def boot() -> str:
    """The kernel's name for this boot. The monotonic clock starts again with each."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
