"""Values that Python sets, as the command line and a playlist see them."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import PROGRAM, eventually


def listed(daemon):
    lines = daemon.run("set", text=True, check=True).stdout.splitlines()
    return {line.split()[0]: line.split(" ago  ")[1] for line in lines}


def test_a_slide_shows_a_value_until_its_lifetime_is_over(daemon, tmp_path):
    daemon.run("text", "Café N2 3.50", check=True)
    expected = daemon.picture()
    daemon.run("clear", check=True)
    daemon.run("set", "price=3.50", "old=1", check=True)
    daemon.panel.set_values({"buses": [{"line": "N2"}], "old": None})
    daemon.panel.set_value("shop", "Café")
    assert listed(daemon) == {"buses": '[{"line":"N2"}]', "price": "3.50", "shop": '"Café"'}

    (tmp_path / "sign.toml").write_text('[[slide]]\ntemplate = "{{ shop }} {{ buses[0].line }} {{ price }}"')
    with subprocess.Popen([PROGRAM, "play", tmp_path / "sign.toml"]) as player:
        try:
            eventually(lambda: daemon.picture() == expected)
            daemon.panel.set_value("shop", "Café", lifetime=0.2)
            eventually(lambda: not daemon.picture().getbbox())
        finally:
            player.kill()


def test_python_and_the_command_line_lose_nothing_of_each_other(daemon):
    def write(number):
        daemon.panel.set_value(f"v{number}", number) if number % 4 else daemon.run("set", f"v{number}={number}")

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(200)))
    assert listed(daemon) == {f"v{number}": str(number) for number in range(200)}


def test_what_is_over_a_limit_changes_nothing(daemon):
    deep = []
    for _ in range(32):
        deep = [deep]
    too_many = dict.fromkeys(map("v{}".format, range(1024)), 1)
    for values in [{"a-b": 1}, {"true": 1}, {"t": float("nan")}, {"t": deep}, {"t": "x" * 2**20}, too_many]:
        with pytest.raises(ValueError):
            daemon.panel.set_values({"other": 1} | values)
    daemon.panel.set_value("t", deep[0])
    assert list(listed(daemon)) == ["t"]
