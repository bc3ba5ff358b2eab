"""One boot serves all the tests but those of the service."""

import pytest

import board
import virtual_pi

USERS = """
echo 'root:x:0:0::/:/bin/sh' > /etc/passwd; echo 'sign:x:1000:1000::/:/bin/sh' >> /etc/passwd
echo 'sign:x:1000:' > /etc/group; echo 'gpio:x:997:sign' >> /etc/group
chgrp gpio /dev/gpiochip*; chmod 660 /dev/gpiochip*
"""
TIDY = """
[ -n "$daemon" ] && kill -KILL $daemon; wait; daemon=
rmmod spi-gpio; rmmod w1-gpio; umount /run/ledscan; umount /sys/module; rm -rf /run/ledscan /run/fault/*
"""


@pytest.fixture(scope="session")
def overlays(tmp_path_factory):
    return board.overlays(tmp_path_factory.mktemp("overlays"))


def library(name, folder):
    source = board.PROJECT / f"tests/pi/{name}.c"
    board.call("aarch64-linux-gnu-gcc", "-shared", "-fPIC", "-o", folder / f"{name}.so", source)
    return folder / f"{name}.so"


@pytest.fixture(scope="session")
def fault_library(tmp_path_factory):
    return library("fault", tmp_path_factory.mktemp("fault"))


@pytest.fixture(scope="session")
def booted(overlays, fault_library):
    files = {"bin/ledscan": virtual_pi.PROGRAM, "lib/fault.so": fault_library}
    files["lib/pwm_page.so"] = library("pwm_page", fault_library.parent)
    # The buffer takes a transfer to four MAX7219s, and half of one to a HUB12 panel, which must then be split.
    with virtual_pi.boot(files, [overlays["recirculating"]], "spidev.bufsiz=8") as pi:
        pi.run(f"{USERS} mkdir /run/fault; insmod /modules/spi-bitbang.ko && insmod /modules/wire.ko")
        yield pi


@pytest.fixture
def pi(booted):
    yield booted
    booted.attempt(TIDY)
