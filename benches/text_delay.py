"""How long `serve` takes to put a short text up: `python3 benches/text_delay.py LEDSCAN...`.

It times from the request to the layer's new file, for each program in turn. A daemon must be running.
"""

import http.client
import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

SERVERS = 10
TEXTS = 50


def stamp(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0


def delays_ms(program: str) -> list[float]:
    """Starts a server, and gives the delay of each of its texts."""
    layer, delays = Path(os.environ.get("LEDSCAN_DIR", "/run/ledscan")) / "main.layer", []
    with subprocess.Popen([program, "serve", "--http", "0"], stderr=subprocess.PIPE, text=True) as server:
        address = re.search(r":(\d+)$", server.stderr.readline() if server.stderr else "")
        connection = http.client.HTTPConnection("127.0.0.1", int(address[1] if address else 0))
        for number in range(TEXTS):
            before, start = stamp(layer), time.perf_counter()
            connection.request("POST", "/api/text", f"Gate {number}")
            while stamp(layer) == before:
                time.sleep(0.00005)
            delays.append((time.perf_counter() - start) * 1000)
            connection.getresponse().read()
        server.terminate()
    return delays


runs: dict[str, list[list[float]]] = {program: [] for program in sys.argv[1:]}
for _ in range(SERVERS):
    for program, its_runs in runs.items():
        its_runs.append(delays_ms(program))
for program, its_runs in runs.items():
    first, later = [run[0] for run in its_runs], sorted(delay for run in its_runs for delay in run[1:])
    print(f"{program}: the first text {statistics.median(first):.1f} ms, and later ones", end=" ")
    print(f"{statistics.median(later):.2f} ms at the median and {later[len(later) * 99 // 100]:.2f} ms at 99 %")
