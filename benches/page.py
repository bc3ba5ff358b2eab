"""How soon the page can be used with 1,000 slides: `target/venv/bin/python benches/page.py LEDSCAN`.

A daemon must be running. It times Chromium from the address to a list whose first rows have their pictures, and from a
press on Down to the moved row, each also with the browser's processor slowed to a quarter, like a cheap phone's.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from selenium import webdriver

RUNS = 5
SLIDES = 1000
CONTENTS = [
    "text = 'Offer {}'",
    "picture = 'logo.png' # {}",
    "template = '{{{{ t | default({}) }}}}'",
    "clock = '%M {}'",
]
IS_USABLE = "document.querySelectorAll('#slides canvas').length >= 4"
FIRST_TITLE = "document.querySelector('#slides strong').textContent"


def wait_for(driver: webdriver.Chrome, condition: str) -> None:
    driver.execute_script(f"while (!({condition})) await new Promise(requestAnimationFrame)")


def seconds_to_open_and_move(driver: webdriver.Chrome, address: str) -> tuple[float, float]:
    driver.get("about:blank")
    start = time.perf_counter()
    driver.get(address)
    wait_for(driver, IS_USABLE)
    opened = time.perf_counter()
    driver.execute_script(f"window.first = {FIRST_TITLE}; document.querySelector('.more').click()")
    driver.execute_script("document.querySelectorAll('.menu button')[1].click()")
    wait_for(driver, f"{FIRST_TITLE} !== window.first")
    return opened - start, time.perf_counter() - opened


def measure(address: str) -> None:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = ["headless", "disable-gpu", "no-proxy-server", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        screen = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        for slowdown in (1, 4):
            driver.execute_cdp_cmd("Emulation.setCPUThrottlingRate", {"rate": slowdown})
            runs = [seconds_to_open_and_move(driver, address) for _ in range(RUNS)]
            for name, times in zip(("open", "move"), zip(*runs, strict=True), strict=True):
                spread = f"{min(times):.2f} to {max(times):.2f}"
                print(f"slowed {slowdown} times, {name}: {statistics.median(times):.2f} s ({spread})")


with tempfile.TemporaryDirectory() as folder:
    playlist = Path(folder) / "playlist.toml"
    shutil.copy(Path(__file__).parents[1] / "examples/shop/logo.png", folder)
    playlist.write_text("".join(f"[[slide]]\n{CONTENTS[at % 4].format(at)}\n\n" for at in range(SLIDES)))
    player = subprocess.Popen([sys.argv[1], "play", str(playlist)], stderr=subprocess.DEVNULL)
    command = [sys.argv[1], "serve", "--http", "0", "--playlist", str(playlist)]
    server = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    try:
        found = re.search(r"http://\S+", server.stderr.readline() if server.stderr else "")
        measure(found[0] if found else "")
    finally:
        player.terminate()
        server.terminate()
