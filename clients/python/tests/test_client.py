"""The Python client against a running daemon."""

import json
import os
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from conftest import eventually
from PIL import Image, ImageOps

import ledscan

NOISE = np.random.default_rng(5).integers(0, 256, (32, 64, 3), dtype=np.uint8)
IMAGE = Image.fromarray(NOISE)
GREY = IMAGE.convert("L")


def test_every_kind_of_picture_shows_exactly(daemon):
    layer = daemon.panel.layer("test")
    palette, bits = IMAGE.quantize(16), GREY.convert("1")
    for picture, expected in [
        (IMAGE, IMAGE),
        (GREY, GREY),
        (IMAGE.convert("RGBA"), IMAGE),
        (palette, palette),
        (bits, bits),
        (Image.fromarray(np.asarray(GREY).astype(np.uint16) * 257), GREY),
        (NOISE, IMAGE),
        (NOISE[:, ::-1], ImageOps.mirror(IMAGE)),
        (np.asarray(GREY), GREY),
        (np.asarray(bits.convert("L")) > 0, bits),
        (NOISE.tobytes(), IMAGE),
        (bytearray(GREY.tobytes()), GREY),
    ]:
        layer.commit(picture)
        assert daemon.panel.snapshot() == expected.convert("RGB").tobytes()


def test_settings_reach_the_daemon(daemon):
    layer = daemon.panel.layer("ticker", size=(4, 1), position=(-1, 2), depth=-3, scroll="Up", effect="reverse")
    layer.window, layer.speed, layer.opacity, layer.color = (3, 1), 0, 51, (255, 0, 0)
    layer.zones = [ledscan.Zone(2, 0, 1, 1, (0, 255, 0))]
    layer.commit(bytes(4))
    assert [daemon.picture().getpixel((x, 2)) for x in range(3)] == [(51, 0, 0), (0, 51, 0), (0, 0, 0)]
    (seen,) = json.loads(daemon.run("status", "--json").stdout)["layers"]
    assert (seen["depth"], seen["scroll"], seen["pid"]) == (-3, "up", os.getpid())


def test_notices_end_and_keep_the_place_of_what_they_replace(daemon):
    def layers():
        return [
            (layer["name"], layer["notice"]) for layer in json.loads(daemon.run("status", "--json").stdout)["layers"]
        ]

    for settings in [{"lifetime": 0.4}, {"passes": 2, "scroll": "up"}]:
        layer = daemon.panel.layer("notice", **settings)
        layer.speed = 240  # 96 steps in 0.4 s
        start = time.monotonic()
        layer.commit(IMAGE)
        layer.wait_until_gone()
        assert time.monotonic() - start > 0.38
        assert not any(daemon.panel.snapshot())
    daemon.run("text", "a", "--layer=under")
    daemon.run("text", "b")
    with daemon.panel.layer("under", lifetime=3600) as layer:
        layer.commit(IMAGE)
    assert layers() == [("under", True), ("main", False)]
    with pytest.raises(ValueError, match="scroll"):
        daemon.panel.layer("still", passes=1).commit(IMAGE)


def test_a_scrolling_flash_is_slow_unless_a_speed_is_given(daemon):
    layer = daemon.panel.layer("flash", scroll="left", effect="flash")
    layer.period = 3600
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        layer.commit(bytes(64 * 32))
    assert not any(any(daemon.panel.snapshot()) for _ in range(10))
    layer.speed = 30
    with pytest.warns(UserWarning, match="seizures"):
        layer.commit()
    eventually(lambda: any(daemon.panel.snapshot()))


def test_fb_can_be_mapped(daemon):
    np.memmap(f"{daemon.panel.directory}/fb", np.uint8, "r+", shape=NOISE.shape)[:] = NOISE
    assert daemon.panel.snapshot() == NOISE.tobytes()


def test_a_layer_goes_with_its_program_unless_it_stays(daemon):
    program = """if True:
        import ledscan, os
        os.umask(0o077)
        ledscan.Panel().layer("stays", size=(1, 1), stay=True).commit(b"\\xff")
        ledscan.Panel().layer("goes").commit(b"\\xff" * 2048)
        assert min(ledscan.Panel().snapshot()) == 255
    """
    subprocess.run([sys.executable, "-c", program], check=True)
    eventually(lambda: daemon.picture().getbbox() == (0, 0, 1, 1))
    assert os.stat(f"{daemon.panel.directory}/stays.layer").st_mode & 0o777 == 0o660


def test_frames_are_whole(daemon):
    done = threading.Event()
    layer = daemon.panel.layer("flat")

    def write():
        value = 0
        while not done.is_set():
            layer.commit(bytes([value := (value + 1) % 256]) * NOISE.size)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        frames = [set(daemon.panel.snapshot()) for _ in range(50)]
    finally:
        done.set()
        writer.join()
    assert {len(values) for values in frames} == {1}
    assert len(set.union(*frames)) > 10


def test_each_wait_ends_at_a_refresh(daemon):
    before = daemon.panel.status().refreshes
    for _ in range(20):
        daemon.panel.wait_for_refresh()
    assert daemon.panel.status().refreshes >= before + 19


def test_the_pen_reaches_the_client_and_the_command(start_daemon):
    daemon = start_daemon("panel.kind=recirculating", "pins.pen=5", "pins.pen_switch=6", "output.sim_pen=[19, 7]")
    assert next(daemon.panel.pen()) == (19, 7)
    assert daemon.run("pen", "--count=2").stdout == b"19 7\n19 7\n"


def test_the_client_carries_on_after_a_restart(daemon):
    panel, layer = daemon.panel, daemon.panel.layer("test")
    panel.set_brightness(12.5)
    daemon.kill()
    with pytest.raises(ledscan.NoDaemonError, match="ledscan run"):
        ledscan.Panel()
    with pytest.raises(ledscan.NoDaemonError):
        panel.wait_for_refresh(timeout=0.1)
    layer.commit(NOISE)
    daemon.start()
    assert panel.snapshot() == NOISE.tobytes()
    assert panel.status().brightness == 12.5


def test_bad_input_is_refused_and_the_picture_stays(daemon):
    layer = daemon.panel.layer("test")
    layer.commit(NOISE)
    for picture in [b"short", NOISE / 255, NOISE[:, :, :2], "text", Image.new("RGB", (4096, 4096)), NOISE[:0]]:
        with pytest.raises((TypeError, ValueError)):
            layer.commit(picture)
    for setting, value in [("scroll", "sideways"), ("speed", -1), ("opacity", 0.5), ("position", (0.5, 2**40))]:
        other = daemon.panel.layer("test")
        setattr(other, setting, value)
        with pytest.raises(ValueError):
            other.commit(GREY)
    with pytest.raises(ValueError):
        daemon.panel.layer("../escape")
    for number in range(63):
        daemon.panel.layer(str(number), depth=-1).commit(GREY)
    with pytest.raises(ledscan.FullError):
        daemon.panel.layer("one too many").commit(GREY)
    assert daemon.panel.snapshot() == NOISE.tobytes()
