"""Each overlay and each of its parameters, as `ledscan check` reads them. These need no boot."""

import re
import tomllib

import pytest

import board
import host
from firmware import Overlay, cell

OVERLAYS = {source.name[len("ledscan-") : -len("-overlay.dts")] for source in board.PROJECT.glob("dts/*.dts")}
KINDS = sorted(OVERLAYS - {"pwm"})
GPIO_PHANDLE = 7
# Off the header, so that they collide with no default.
SPARE_PINS = range(30, 60)

# A parameter's name gives a value to try, and the key that must then have it.
VALUES = {
    "width": ("panel.width", 32),
    "height": ("panel.height", 4),
    "across": ("panel.across", 2),
    "down": ("panel.down", 2),
    "parallel": ("panel.parallel", 1),
    "colors": ("panel.colors", "mono"),
    "color_order": ("panel.color_order", "bgr"),
    "row_address": ("panel.row_address", "ab-shift"),
    "driver": ("panel.driver", "fm6126a"),
    "multiplex": ("panel.multiplex", "stripe"),
    "interlace": ("panel.interlace", True),
    "grey_bits": ("panel.grey_bits", 11),
    "registers": ("panel.registers", "0720+0C01/0C08/0C08"),
    "double_upload": ("panel.double_upload", True),
    "halves": ("panel.halves", "left-right"),
    "module": ("panel.module", "parola"),
    "scan": ("panel.scan", "chain"),
    "row_bits": ("panel.row_bits", "last"),
    "bit_order": ("panel.bit_order", "lsb-first"),
    "dimming": ("panel.dimming", "page-count"),
    "wiring": ("pins.wiring", "classic"),
    "rotate": ("layout.rotate", 180),
    "serpentine": ("layout.serpentine", True),
    "levels": ("tone.levels", 8),
    "brightness": ("tone.brightness", 40),
    "clock_ns": ("timing.clock_ns", 300),
    "dead_time_ns": ("timing.dead_time_ns", 700),
    "refresh_hz": ("timing.refresh_hz", 70),
    "flicker_hz": ("timing.flicker_hz", 400),
    "unit_ns": ("timing.unit_ns", 150),
    "pause_clocks": ("timing.pause_clocks", 90),
    "backend": ("output.backend", "gpiod"),
}
SPECIAL_VALUES = {
    ("hub75", "width"): 128,
    ("hub12", "width"): 64,
    ("hub12", "height"): 32,
    ("hub08", "height"): 8,
    ("latch-matrix", "width"): 64,
    ("recirculating", "across"): 1,
    ("recirculating", "down"): 1,
}
PREREQUISITES = {("shift-register", "row_bits"): ["scan=chain"], ("latch-matrix", "down"): ["address5=17"]}
PREREQUISITES |= {("hub75", name): ["driver=fm6373"] for name in ("grey_bits", "registers", "halves")}
PREREQUISITES[("hub75", "double_upload")] = ["driver=sm16269s", "height=16"]
# What makes a panel large enough to need every pin that its overlay can name.
LARGEST = {
    "hub75": ["height=64"],
    "hub08": ["colors=red-green"],
    "shift-register": ["height=64", "colors=mono"],
    "latch-matrix": ["height=64"],
    "recirculating": ["across=4", "down=4", "colors=rgb", "dimming=blanking-pulse"],
}
HUB75_DATA = ["r1", "g1", "b1", "r2", "g2", "b2"]


@pytest.fixture
def check(overlays, tmp_path_factory):
    def run(kind, parameters, *options):
        overlay = Overlay(overlays[kind])
        for parameter in parameters:
            overlay.apply(parameter)
        controller = {"compatible": b"brcm,bcm2835-gpio\0", "gpio-controller": b"", "#gpio-cells": cell(2)}
        nodes = {"gpio": controller | {"phandle": cell(GPIO_PHANDLE)}, "ledscan": overlay.panel_node(GPIO_PHANDLE)}
        proc = tmp_path_factory.mktemp("proc")
        for node, properties in nodes.items():
            (proc / "device-tree" / node).mkdir(parents=True)
            for name, value in properties.items():
                (proc / "device-tree" / node / name).write_bytes(value)
        in_own_proc = [
            "unshare",
            "--map-root-user",
            "--mount",
            "sh",
            "-c",
            'mount --bind "$0" /proc && exec "$@"',
            proc,
        ]
        return board.call(*in_own_proc, host.PROGRAM, "check", "--config", "/dev/null", *options)

    return run


def setting(toml, key):
    section, name = key.split(".")
    return tomllib.loads(toml).get(section, {}).get(name)


def wiring_section(report):
    return report.split("\npredicted")[0]


def pin_parameters(overlay):
    return [name for name, targets in overlay.parameters.items() if b"-gpios:" in targets]


def line_of(parameter, lines):
    """The name that `check` gives to the line that a parameter moves."""
    if parameter in HUB75_DATA:
        return f"data[{HUB75_DATA.index(parameter)}]"
    role, number = re.fullmatch(r"(\D+?)(?:_pin)?(\d*)", parameter).groups()
    return role if role in lines else f"{role}[{int(number or 1) - 1}]"


@pytest.mark.parametrize("kind", KINDS)
def test_it_merges_into_the_tree_of_a_pi(overlays, tmp_path, kind):
    tree = board.device_tree(tmp_path / "board.dtb", [overlays[kind]])
    assert board.call("fdtget", tree, "/ledscan", "kind").strip() == kind


def test_the_pwm_overlay_merges_into_the_tree_of_a_pi(overlays, tmp_path):
    tree = board.device_tree(tmp_path / "board.dtb", [overlays["pwm"]])
    assert board.call("fdtget", tree, "/soc/gpiomem-pwm@7e20c000", "chardev-name").strip() == "gpiomem-pwm"
    assert board.call("fdtget", tree, "/soc/pwm@7e20c000", "assigned-clock-rates").strip() == "50000000"


@pytest.mark.parametrize("kind", KINDS)
def test_its_defaults_are_those_of_its_kind(check, kind):
    assert wiring_section(check(kind, [])) == wiring_section(host.check(f"panel.kind={kind}"))


@pytest.mark.parametrize("kind", KINDS)
def test_each_pin_parameter_moves_its_line(check, overlays, kind):
    pins = dict(zip(pin_parameters(Overlay(overlays[kind])), SPARE_PINS, strict=False))
    lines = host.wiring(check(kind, LARGEST.get(kind, []) + [f"{name}={pin}" for name, pin in pins.items()]))
    assert lines == {line_of(name, lines): pin for name, pin in pins.items()}


@pytest.mark.parametrize("kind", KINDS)
def test_each_other_parameter_sets_its_key(check, overlays, kind):
    overlay = Overlay(overlays[kind])
    for name in overlay.parameters.keys() - pin_parameters(overlay):
        needs = PREREQUISITES.get((kind, name), [])
        if name == "spi":
            assert wiring_section(check(kind, ["spi"])) == wiring_section(
                host.check(f"panel.kind={kind} output.spi=/dev/spidev0.0")
            )
        elif name.endswith("_polarity"):
            for level in ("high", "low"):
                toml = check(kind, [*needs, f"{name}={level}"], "--toml")
                assert setting(toml, f"polarity.{name.removesuffix('_polarity')}") == level, name
        else:
            key, value = VALUES[name]
            value = SPECIAL_VALUES.get((kind, name), value)
            assert setting(check(kind, needs, "--toml"), key) != value, name
            toml = check(kind, [*needs, name if value is True else f"{name}={value}"], "--toml")
            assert setting(toml, key) == value, name
