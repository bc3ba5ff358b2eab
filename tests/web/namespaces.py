"""Two machines, a sign and a sender, as network namespaces that no packet leaves."""

import os
import subprocess

import pytest
from conftest import wait_until

SIGN, SENDER = "192.0.2.1", "192.0.2.2"
# A second network of the sign's.
OTHER_SIGN, OTHER_SENDER = "198.51.100.1", "198.51.100.2"


class Host:
    def __init__(self, *launcher):
        self.holder = subprocess.Popen([*launcher, "sh", "-c", "echo && exec cat"], stdin=-1, stdout=-1)
        assert self.holder.stdout.readline()
        assert os.readlink(f"/proc/{self.holder.pid}/ns/net") != os.readlink("/proc/self/ns/net")
        self.enter = ["nsenter", f"--target={self.holder.pid}", "--user", "--net", "--preserve-credentials"]

    def run(self, *command, given=b""):
        return subprocess.run([*self.enter, *map(str, command)], input=given, stdout=-1, check=True).stdout.decode()


class Hosts:
    def __init__(self):
        self.sign = Host("unshare", "--map-root-user", "--net")
        self.sender = Host(*self.sign.enter, "unshare", "--net")

    def connect(self, link, *addresses):
        self.sign.run("ip", "link", "add", link, "type", "veth", "peer", link, "netns", self.sender.holder.pid)
        for host, address in zip((self.sign, self.sender), addresses, strict=True):
            host.run("sh", "-c", f"ip address add {address}/24 dev {link} && ip link set {link} up")
        wait_until(lambda: "state UP" in self.sender.run("ip", "link", "show", link))


@pytest.fixture(name="hosts")
def connected_hosts():
    hosts = Hosts()
    hosts.connect("lan", SIGN, SENDER)
    yield hosts
    for host in (hosts.sender, hosts.sign):
        host.holder.communicate()


def serve(sign, hosts, *arguments):
    log = sign.start_serving(*arguments, within=hosts.sign.enter)
    wait_until(lambda: " on udp://" in log())
    return log
