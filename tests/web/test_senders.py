"""sACN from a library that others wrote, and xLights' broadcasts. No packet leaves the test's network namespaces."""

import json
import sys
from pathlib import Path

import pytest
from conftest import speckles, wait_until
from namespaces import OTHER_SENDER, OTHER_SIGN, SENDER, SIGN, connected_hosts, serve  # noqa: F401

XLIGHTS_PUSH = bytes.fromhex("41 00 80 01 00 00 00 00 00 00")
STATUS_QUERY = bytes.fromhex("42 00 00 fb 00 00 00 00 00 00")
DATAGRAMS = """
import ast, socket, sys
source, *packets = ast.literal_eval(sys.stdin.read())
sender = socket.socket(type=socket.SOCK_DGRAM)
sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
sender.bind((source, 0))
for address, packet in packets:
    sender.sendto(packet, (address, 4048))
sender.settimeout(30)
reply, (address, _) = sender.recvfrom(999)
print(address, reply[3], reply[10:].decode())
"""


def send_sacn(hosts, picture, *arguments):
    hosts.sender.run(sys.executable, Path(__file__).with_name("sacn_sender.py"), *arguments, given=picture.tobytes())


def ask_ddp(hosts, source, *packets):
    """Gives the first reply's sender, destination and text."""
    return hosts.sender.run(sys.executable, "-c", DATAGRAMS, given=repr([source, *packets]).encode()).split(" ", 2)


def shows_sacn(sign, hosts, picture, *arguments):
    wait_until(lambda: send_sacn(hosts, picture, *arguments) or sign.picture() == picture)


@pytest.mark.parametrize("bound", ["0.0.0.0", "[::]", SIGN])
@pytest.mark.parametrize(("first", "each"), [(1, 510), (250, 512)])
def test_49_universes_by_unicast_and_multicast(sign, hosts, bound, first, each):
    sign.daemon.terminate()
    sign.daemon.wait()
    sign.start("panel.kind=hub75", "panel.width=128", "panel.height=64")
    flags = [] if each == 510 else [f"--sacn-universe={first}", f"--sacn-channels={each}"]
    log = serve(sign, hosts, "--sacn", f"{bound}:5568", *flags)
    for seed, destination in enumerate([SIGN, "multicast"]):
        shows_sacn(sign, hosts, speckles(128, 64, seed), SENDER, destination, first, each)
    assert "WARN" not in log()


def test_synchronised_frames_show_and_their_group_is_joined(sign, hosts):
    log = serve(sign, hosts, "--sacn", f"{SIGN}:5568")
    shows_sacn(sign, hosts, speckles(64, 32), SENDER, "multicast", 1, 510, 999)
    wait_until(lambda: "239.255.3.231" in hosts.sign.run("ip", "maddress"))
    shows_sacn(sign, hosts, speckles(64, 32, 1), SENDER, "multicast", 1, 510, 999)
    assert "WARN" not in log()


def test_a_network_that_comes_up_later_is_joined(sign, hosts):
    serve(sign, hosts, "--sacn", "0.0.0.0:5568")
    hosts.connect("wlan", OTHER_SIGN, OTHER_SENDER)
    shows_sacn(sign, hosts, speckles(64, 32), OTHER_SENDER, "multicast", 1, 510)


def test_a_sender_with_512_channels_is_told_of_the_flag(sign, hosts):
    log = serve(sign, hosts, "--sacn", "0.0.0.0:5568")
    wait_until(lambda: send_sacn(hosts, speckles(64, 32), SENDER, SIGN, 1, 512) or "--sacn-channels 512" in log())


@pytest.mark.parametrize("bound", ["0.0.0.0", "[::]", SIGN])
@pytest.mark.parametrize("broadcast", ["255.255.255.255", "192.0.2.255"])
def test_ddp_hears_the_broadcast_push_and_discovery(sign, hosts, bound, broadcast):
    serve(sign, hosts, "--ddp", f"{bound}:4048")
    pixels = bytes.fromhex("40 00 0b 01 00000000 1800") + speckles(64, 32).tobytes()
    address, _, status = ask_ddp(hosts, SENDER, (SIGN, pixels), (broadcast, XLIGHTS_PUSH), (broadcast, STATUS_QUERY))
    assert (address, json.loads(status)["status"]["man"]) == (SIGN, "ledscan")
    wait_until(lambda: sign.picture() == speckles(64, 32))


def test_ddp_on_one_address_does_not_hear_another_network(sign, hosts):
    hosts.connect("wlan", OTHER_SIGN, OTHER_SENDER)
    hosts.sign.run("sh", "-c", "for rule in /proc/sys/net/ipv4/conf/*/rp_filter; do echo 0 > $rule; done")
    serve(sign, hosts, "--ddp", f"{SIGN}:4048")
    # The first leaves by the network of its source address. The reply says whether it was heard.
    other_query = STATUS_QUERY[:3] + b"\xfa" + STATUS_QUERY[4:]
    asked = [("255.255.255.255", other_query), ("192.0.2.255", STATUS_QUERY)]
    assert ask_ddp(hosts, OTHER_SENDER, *asked)[1] == "251"
    assert ask_ddp(hosts, SENDER, asked[0])[1] == "250"
