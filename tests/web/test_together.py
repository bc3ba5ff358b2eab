"""One sign with a playlist, a message, a notice, MQTT, DDP and a program, through restarts of each part and a reboot.

`LEDSCAN_TOGETHER_SECONDS` makes it go round for that long, and not just once.
"""

import itertools
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

from conftest import wait_until
from PIL import Image
from test_mqtt import TOPIC, broker, free_port  # noqa: F401

SECONDS = float(os.environ.get("LEDSCAN_TOGETHER_SECONDS", "0"))
PANEL = ["panel.kind=hub75", "panel.width=64", "panel.height=32"]
RED, GREEN, BLUE, YELLOW = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0)
# The playlist and the messages have the top half, the program a dot below them, and DDP the rest.
PLAYLIST = """window = "64x16"
depth = 1
seconds = 0.3
[[slide]]
picture = "red.png"
fit = "stretch"
[[slide]]
picture = "damaged.webp"
[[slide]]
clock = "%M:%S"
background = "green"
"""
PROGRAM = """import ledscan
panel = ledscan.Panel()
layer = panel.layer("program", size=(1, 1))
layer.position, layer.depth = (0, 31), 2
while True:
    layer.commit(bytes([255, 255, 0]))
    panel.wait_for_refresh()
"""


class WholeSign:
    def __init__(self, sign, broker):  # noqa: F811
        self.sign, self.broker, self.ddp_port = sign, broker, free_port()
        self.logs, self.parts = [], {}
        Image.new("RGB", (4, 4), RED).save(sign.scratch / "red.png")
        (sign.scratch / "damaged.webp").write_bytes((Path(__file__).parents[1] / "signs/damaged.webp").read_bytes())
        (sign.scratch / "playlist.toml").write_text(PLAYLIST)
        sign.daemon.kill()
        sign.daemon.wait()
        for name in ("broker", "daemon", "serve", "play", "program"):
            self.start(name)

    def start(self, name):
        sign = self.sign
        if name == "broker":
            self.broker.start(f"persistence true\npersistence_location {sign.scratch}/\n")
        elif name == "daemon":
            sign.start(*PANEL, env={"LEDSCAN_STATE_DIR": str(sign.scratch / "state")})
            self.parts[name] = sign.daemon
        elif name == "serve":
            flags = ["--mqtt", f"127.0.0.1:{self.broker.port}", "--mqtt-topic", TOPIC, "--ddp", str(self.ddp_port)]
            self.logs.append(sign.start_serving(*flags))
            self.parts[name] = sign.server
        elif name == "play":
            self.parts[name] = sign.spawn("play", sign.scratch / "playlist.toml", stderr=subprocess.DEVNULL)
        else:
            client = str(Path(__file__).parents[2] / "clients/python/src")
            env = os.environ | {"LEDSCAN_DIR": str(sign.scratch / "ledscan"), "PYTHONPATH": client}
            self.parts[name] = subprocess.Popen([sys.executable, "-Bc", PROGRAM], env=env)
            sign.processes.append(self.parts[name])

    def reboot(self):
        """The shared directory is in memory, so only the state directory is left."""
        names = ["daemon", "serve", "play", "program"]
        for name in reversed(names):
            self.parts[name].terminate()
            self.parts[name].wait()
        shutil.rmtree(self.sign.scratch / "ledscan")
        for name in names:
            self.start(name)

    def restart(self, name, how):
        if name == "machine":
            return self.reboot()
        if name == "broker":
            self.broker.stop()
        else:
            self.parts[name].send_signal(how)
            self.parts[name].wait()
        self.start(name)

    def send_ddp(self, color):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for row in range(32):
                pixels = bytes(color if row >= 16 else (0, 0, 0)) * 64
                head = struct.pack(">BBBBIH", 0x40 | (row == 31), 0, 0x0B, 1, row * len(pixels), len(pixels))
                sender.sendto(head + pixels, ("127.0.0.1", self.ddp_port))

    def shows(self, place, color):
        return self.sign.picture().getpixel(place) == color

    def has_playlist(self):
        return any(layer["name"].endswith("-playlist") for layer in self.sign.status()["layers"])


def test_every_part_keeps_its_place_through_restarts_of_each(sign, broker):  # noqa: F811
    whole, start = WholeSign(sign, broker), time.monotonic()
    names = ["daemon", "serve", "play", "program", "broker", "machine"]
    for turn, name in enumerate(itertools.cycle(names)):
        if turn >= len(names) and time.monotonic() - start >= SECONDS:
            break
        percent, ddp_color = 20 + turn % 70, (0, 100 + turn % 150, 200)
        wait_until(lambda percent=percent: broker.set("brightness", percent) or sign.status()["brightness"] == percent)
        # A stream that starts covers what is at its depth, so it comes before the message.
        wait_until(lambda color=ddp_color: whole.send_ddp(color) or whole.shows((9, 20), color))
        wait_until(lambda: whole.shows((0, 0), RED))
        wait_until(lambda: whole.shows((0, 0), GREEN))

        broker.set("text", f'{{"text": "No {turn}", "window": "64x16"}}')
        broker.reports("text", f"No {turn}")
        message = sign.picture().crop((0, 0, 64, 16))
        assert {color for _, color in message.getcolors()} == {(0, 0, 0), (255, 255, 255)}

        rounds_done = turn // len(names)
        whole.restart(name, signal.SIGKILL if (turn + rounds_done) % 2 else signal.SIGTERM)
        wait_until(lambda: whole.shows((0, 31), YELLOW) and whole.has_playlist())
        assert (sign.picture().crop((0, 0, 64, 16)), sign.status()["brightness"]) == (message, percent)

        notice = '{"text": "", "background": "blue", "for": 1}'
        wait_until(lambda notice=notice: broker.set("notice", notice) or whole.shows((0, 31), BLUE))
        wait_until(lambda message=message: sign.picture().crop((0, 0, 64, 16)) == message)
        assert name in ("serve", "machine") or whole.shows((9, 20), ddp_color)
        broker.set("clear", "main")
        assert all(part.poll() is None for part in whole.parts.values())
    print(f"{turn} restarts in {time.monotonic() - start:.0f} s")
    assert not any("duplicate" in log() or "refused" in log() for log in whole.logs)
    wait_until(lambda: [path.name for path in (sign.scratch / "state").iterdir()] == ["brightness.saved"])
