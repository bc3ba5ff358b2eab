"""The time and the memory that the package takes to build from nothing: `python3 benches/build.py [ARCHITECTURE]`.

It builds a copy of the checkout with one job, as `packaging/install` does on a Pi with 1 GB. It fails if the build
needs more than such a Pi has free.
"""

import contextlib
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_MB = 800
CRATES_LISTED = 6
SAMPLE_SECONDS = 0.1
# When this variable is set, the script has been called by cargo in place of the compiler, and notes its peak there.
LOG_VARIABLE = "LEDSCAN_BUILD_LOG"


def megabytes(kibibytes: int) -> int:
    return round(kibibytes * 1024 / 1e6)


def process_status(pid: int) -> dict[str, str]:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {key: value.strip().removesuffix(" kB") for key, _, value in (line.partition(":") for line in lines)}


def process_tree(pid: int) -> list[dict[str, str]]:
    """The status of a process and of each of its descendants. Those that end meanwhile are left out."""
    statuses = []
    with contextlib.suppress(OSError):
        statuses.append(process_status(pid))
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                statuses += process_tree(int(child))
    return statuses


def sample_peaks(build: subprocess.Popen[bytes]) -> dict[str, int]:
    """Waits for the build, and returns the peaks of its processes together, with the linker and the compressor."""
    peaks = {"VmRSS": 0, "RssAnon": 0}
    while build.poll() is None:
        # The only Python among them is this script, which is no part of a user's build.
        statuses = [status for status in process_tree(build.pid) if not status["Name"].startswith("python")]
        for key, peak in peaks.items():
            peaks[key] = max(peak, megabytes(sum(int(status.get(key, 0)) for status in statuses)))
        time.sleep(SAMPLE_SECONDS)
    return peaks


def run_compiler(command: list[str], log: Path) -> int:
    """Runs rustc, and logs its peak, what cargo holds meanwhile, and the crate's name."""
    # The descriptors of cargo's job server must stay open, or rustc would start a thread for every core.
    status = subprocess.run(command, close_fds=False, check=False).returncode
    if "--crate-name" in command:
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        cargo = int(process_status(os.getppid())["VmRSS"])
        crate, is_program = command[command.index("--crate-name") + 1], "src/main.rs" in command
        with log.open("a") as file:
            print(megabytes(peak), megabytes(cargo), f"{crate}(bin)" if is_program else crate, file=file)
    return status


def copy_checkout(to: Path) -> None:
    checkout = Path(__file__).resolve().parent.parent
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=checkout, text=True).splitlines():
        if (checkout / name).exists():
            (to / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(checkout / name, to / name)


def measure(architecture: list[str], folder: Path) -> int:
    checkout, log, wrapper = folder / "ledscan", folder / "log", folder / "wrapper"
    copy_checkout(checkout)
    wrapper.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{Path(__file__).resolve()}" "$@"\n')
    wrapper.chmod(0o755)
    variables = {"CARGO_BUILD_JOBS": "1", "CARGO_TERM_QUIET": "true", "RUSTC_WRAPPER": str(wrapper)}
    start = time.monotonic()
    command = [str(checkout / "packaging/build-deb"), *architecture]
    with subprocess.Popen(command, env=os.environ | variables | {LOG_VARIABLE: str(log)}) as build:
        together = sample_peaks(build)
    if build.returncode != 0:
        return build.returncode
    minutes, usage = (time.monotonic() - start) / 60, resource.getrusage(resource.RUSAGE_CHILDREN)

    rows = [line.split() for line in log.read_text().splitlines()]
    peaks = sorted(((int(peak), int(cargo), crate) for peak, cargo, crate in rows), reverse=True)
    print(f"{minutes:.1f} min, and {(usage.ru_utime + usage.ru_stime) / 60:.1f} min of processor time")
    for peak, cargo, crate in peaks[:CRATES_LISTED]:
        print(f"  {crate:<20} {peak:5} MB, beside {cargo} MB for cargo")
    print(f"All processes together: {together['VmRSS']} MB, and {together['RssAnon']} MB without mapped files")
    needed = max(together["VmRSS"], *(peak + cargo for peak, cargo, _ in peaks))
    print(f"The build needs {needed} MB, and the limit is {LIMIT_MB}.")
    return int(needed > LIMIT_MB)


if LOG_VARIABLE in os.environ:
    sys.exit(run_compiler(sys.argv[1:], Path(os.environ[LOG_VARIABLE])))
with tempfile.TemporaryDirectory() as scratch:
    sys.exit(measure(sys.argv[1:], Path(scratch)))
