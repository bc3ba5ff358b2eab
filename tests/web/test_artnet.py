"""Art-Net from two libraries that others wrote. No packet leaves the test's network namespaces."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import speckles, wait_until
from namespaces import OTHER_SENDER, OTHER_SIGN, SENDER, SIGN, connected_hosts, serve  # noqa: F401

BROADCAST, OTHER_BROADCAST = "192.0.2.255", "198.51.100.255"
# This polls from a port of its own for 2 s, and prints how many replies port 6454 gets and the MAC address in the last.
POLL_FLOOD = r"""
import select, socket, sys, time
listener, poller = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
listener.bind(("", 6454))
replies, end = [], time.monotonic() + 2
while time.monotonic() < end or not replies and time.monotonic() < end + 30:
    poller.sendto(b"Art-Net\0\x00\x20\0\x0e\0\0", (sys.argv[1], 6454))
    while select.select([listener], [], [], 0.001)[0]:
        replies.append(listener.recv(999))
print(len(replies), replies[-1][201:207].hex(":"))
"""


def send(hosts, frame, *arguments):
    hosts.sender.run(sys.executable, Path(__file__).with_name("artnet_sender.py"), *arguments, given=frame)


def discover_and_send(hosts, picture, *arguments):
    """Gives the address, the name and the universes that the controller found."""
    script = Path(__file__).with_name("artnet_controller.py")
    return json.loads(hosts.sender.run(sys.executable, script, *arguments, given=picture.tobytes()))


def shows(sign, picture):
    wait_until(lambda: sign.picture() == picture)


def restart(sign, *settings):
    sign.daemon.terminate()
    sign.daemon.wait()
    sign.start("panel.kind=hub75", *settings)


@pytest.mark.parametrize("bound", ["0.0.0.0", "[::]", SIGN])
@pytest.mark.parametrize(("first", "each"), [(0, 510), (250, 512)])
def test_frames_by_unicast_and_broadcast(sign, hosts, bound, first, each):
    flags = [] if each == 510 else [f"--artnet-universe={first}", f"--artnet-channels={each}"]
    log = serve(sign, hosts, "--artnet", f"{bound}:6454", *flags)
    # Sending to 255.255.255.255 needs a default route.
    hosts.sender.run("ip", "route", "add", "default", "dev", "lan")
    for seed, destination in enumerate([SIGN, BROADCAST, "255.255.255.255"]):
        send(hosts, speckles(64, 32, seed).tobytes(), destination, first, each)
        shows(sign, speckles(64, 32, seed))
    assert "WARN" not in log()
    sign.run("clear", "artnet")
    assert not sign.picture().getbbox()


def test_one_pixel_of_three_channels_leaves_the_others(sign, hosts):
    serve(sign, hosts, "--artnet", "0.0.0.0:6454")
    picture = speckles(64, 32)
    send(hosts, picture.tobytes(), SIGN, 0, 510)
    send(hosts, bytes([255, 0, 255]), SIGN, 1, 510)
    picture.putpixel((170 % 64, 170 // 64), (255, 0, 255))
    shows(sign, picture)


@pytest.mark.parametrize("bound", ["0.0.0.0", SIGN])
def test_a_frame_waits_for_the_broadcast_sync_or_four_seconds(sign, hosts, bound):
    serve(sign, hosts, "--artnet", f"{bound}:6454")
    first, second, third = (speckles(64, 32, seed) for seed in range(3))

    def seconds_until_shown(picture, *sync):
        """Times a frame that follows a synchronised one, from before that one is sent."""
        start = time.monotonic()
        send(hosts, first.tobytes(), SIGN, 0, 510, BROADCAST)
        shows(sign, first)
        send(hosts, picture.tobytes(), SIGN, 0, 510, *sync)
        shows(sign, picture)
        return time.monotonic() - start

    assert seconds_until_shown(second) >= 4
    # A busy machine may need several tries.
    wait_until(lambda: seconds_until_shown(third, BROADCAST) < 4)


@pytest.mark.parametrize(
    ("first", "each", "advice"), [(1, 510, "--artnet-universe"), (0, 512, "--artnet-channels 512")]
)
def test_a_sender_with_other_settings_is_told_of_the_flag(sign, hosts, first, each, advice):
    log = serve(sign, hosts, "--artnet", "0.0.0.0:6454")
    send(hosts, speckles(64, 32).tobytes(), SIGN, first, each)
    wait_until(lambda: advice in log())


def test_a_universe_beyond_15_bits_is_refused(sign, hosts):
    arguments = ["serve", "--artnet=6454", "--artnet-universe=32768"]
    server = sign.spawn(*arguments, within=hosts.sign.enter, stderr=subprocess.PIPE)
    assert b"from 0 to 32767" in server.communicate(timeout=30)[1]
    assert server.returncode == 2


@pytest.mark.parametrize("bound", ["0.0.0.0", "[::]", SIGN])
def test_a_controller_finds_every_universe_across_a_net(sign, hosts, bound):
    log = serve(sign, hosts, "--artnet", f"{bound}:6454", "--artnet-universe=250")
    found = discover_and_send(hosts, speckles(64, 32), SENDER, BROADCAST, 510)
    assert found == [SIGN, "ledscan 64 x 32", list(range(250, 263))]
    shows(sign, speckles(64, 32))
    assert "WARN" not in log()


def test_each_network_is_told_its_own_address(sign, hosts):
    serve(sign, hosts, "--artnet", "0.0.0.0:6454", "--artnet-channels=512")
    hosts.connect("wlan", OTHER_SIGN, OTHER_SENDER)
    for seed, (address, *network) in enumerate(
        [(OTHER_SIGN, OTHER_SENDER, OTHER_BROADCAST), (SIGN, SENDER, BROADCAST)]
    ):
        assert discover_and_send(hosts, speckles(64, 32, seed), *network, 512)[0] == address
        shows(sign, speckles(64, 32, seed))


def test_a_daemon_that_comes_back_with_290_universes_is_found_and_takes_them_in_one_burst(sign, hosts):
    log = serve(sign, hosts, "--artnet", f"{SIGN}:6454", "--artnet-universe=14")
    restart(sign, "panel.width=64", "panel.height=64", "panel.across=4", "panel.down=3")
    wait_until(lambda: "now 256 x 192" in log())
    found = discover_and_send(hosts, speckles(256, 192), SENDER, BROADCAST, 510)
    assert found == [SIGN, "ledscan 256 x 192", list(range(14, 304))]
    shows(sign, speckles(256, 192))
    # While the server is stopped, the whole broadcast frame must fit in its socket's buffer.
    sign.server.send_signal(signal.SIGSTOP)
    send(hosts, speckles(256, 192, 1).tobytes(), BROADCAST, 14, 510)
    sign.server.send_signal(signal.SIGCONT)
    shows(sign, speckles(256, 192, 1))


def test_a_flood_of_polls_draws_few_replies_which_name_the_interface(sign, hosts):
    serve(sign, hosts, "--artnet", "0.0.0.0:6454")
    count, mac = hosts.sender.run(sys.executable, "-c", POLL_FLOOD, SIGN).split()
    assert int(count) <= 1016
    assert f"link/ether {mac} " in hosts.sign.run("ip", "link", "show", "lan")
