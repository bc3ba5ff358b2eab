"""A real daemon with `ledscan serve`, and a browser. `.ci/web` runs these tests."""

import json
import os
import re
import shutil
import subprocess
import time

import pytest
from PIL import Image
from selenium import webdriver

PATIENCE_SECONDS = 30


def wait_until(is_so):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := is_so()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return outcome


def speckles(width, height, seed=0):
    values = bytes((at * 7 + seed) % 251 + 1 for at in range(width * height * 3))
    return Image.frombytes("RGB", (width, height), values)


class Sign:
    """What it shows is read with the command line, not through the server under test."""

    def __init__(self, scratch):
        self.scratch = scratch
        self.processes = []

    def spawn(self, *arguments, within=(), env=None, **streams):
        ours = {"LEDSCAN_DIR": str(self.scratch / "ledscan"), "LEDSCAN_TOKEN": "", "RUST_LOG": "info"}
        command = [*within, os.environ["LEDSCAN"], *arguments]
        self.processes.append(subprocess.Popen(command, env=os.environ | ours | (env or {}), **streams))
        return self.processes[-1]

    def run(self, *arguments):
        process = self.spawn(*arguments, stdout=subprocess.PIPE)
        output, _ = process.communicate()
        assert process.returncode == 0
        return output

    def start(self, *settings, env=None):
        options = [f"--set={setting}" for setting in settings]
        self.daemon = self.spawn("run", "--sim", "--config=/dev/null", *options, stdout=subprocess.DEVNULL, env=env)
        wait_until(lambda: self.spawn("status", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).wait() == 0)

    def start_serving(self, *arguments, **options):
        """Gives a function that reads its log."""
        log = self.scratch / f"serve-{len(self.processes)}.log"
        with log.open("w") as file:
            self.server = self.spawn("serve", *arguments, stderr=file, **options)
        return log.read_text

    def serve(self, flag, token=""):
        """Gives the port."""
        log = self.start_serving(flag, "0", env={"LEDSCAN_TOKEN": token})
        return int(wait_until(lambda: re.search(r"127\.0\.0\.1:(\d+)\n", log()))[1])

    def status(self):
        return json.loads(self.run("status", "--json"))

    def picture(self):
        self.run("snapshot", "--out", self.scratch / "snapshot.png")
        return Image.open(self.scratch / "snapshot.png").convert("RGB")

    def picture_of(self, *arguments):
        """What a command shows. The panel is left black."""
        self.run(*arguments)
        picture = self.picture()
        self.run("clear")
        assert picture.getbbox()
        return picture


@pytest.fixture
def sign(tmp_path):
    sign = Sign(tmp_path)
    try:
        sign.start("panel.kind=hub75", "panel.width=64", "panel.height=32")
        yield sign
    finally:
        for process in sign.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="session")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-dev-shm-usage", "disable-component-update", "no-proxy-server"]:
        options.add_argument(f"--{flag}")
    # Nothing leaves this machine.
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
