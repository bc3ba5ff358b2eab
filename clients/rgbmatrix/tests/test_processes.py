"""Signals, forks and changes of user."""

import gc
import os
import pwd
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import PIL
import pytest
import rgbmatrix
from conftest import GREEN, RED, eventually, find_panel, lit, new_matrix

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root has privileges to drop")
SWAPS = "c = m.CreateFrameCanvas(); print('started')\nwhile True: c = m.SwapOnVSync(c)"


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_handler_that_deletes_the_matrix_and_returns_ends_the_program(is_shared, make, start_daemon, start):
    if is_shared:
        start_daemon()
    for step in range(15):
        program = start(make("careless"), "deletes")
        assert program.line() == "started"
        time.sleep(step * 0.0007)
        program.process.send_signal(signal.SIGINT)
        # A swap that waited for its daemon would give a notice.
        assert program.finish() == ""
        eventually(lambda: not lit() if is_shared else not find_panel())


@pytest.mark.parametrize("way", [signal.SIGSTOP, signal.SIGTERM, signal.SIGKILL])
def test_ctrl_c_raises_keyboard_interrupt_while_the_daemon_is_away(way, daemon, python):
    program = python(SWAPS)
    program.line()
    daemon.process.send_signal(way)
    time.sleep(0.3)
    program.process.send_signal(signal.SIGINT)
    errors = program.finish(status=-signal.SIGINT)
    assert errors.endswith("KeyboardInterrupt\n")
    assert "RuntimeError" not in errors


def test_a_forked_child_gets_an_error_and_never_hangs(daemon, python):
    source = """
import threading
def draw():
    while True: m.SetPixel(0, 0, 255, 0, 0); time.sleep(0)
threading.Thread(target=draw, daemon=True).start()
for _ in range(200):
    if not os.fork():
        try: m.SetPixel(1, 1, 1, 1, 1)
        except RuntimeError as error: os._exit("before a fork" in str(error))
        os._exit(2)
    assert os.waitstatus_to_exitcode(os.wait()[1]) == 1
print("done"); input()"""
    assert python(source).line() == "done"
    eventually(lambda: lit() == {(0, 0): RED})


def test_a_forked_child_in_c_is_told_once_and_takes_nothing_with_it(make, start):
    program = start(make("careless"), "forks")
    assert program.line() == "started"
    eventually(lambda: lit().get((0, 0)) == RED)
    program.process.send_signal(signal.SIGINT)
    assert program.finish().count("before a fork") == 1


@pytest.mark.parametrize("arguments", [("a", 0, 0, 0, 0), (0, 0, 300, 0, 0), (0, 0)])
def test_errors_leak_nothing(arguments, daemon):
    matrix = new_matrix()
    tracemalloc.start()
    for _ in range(3000):
        with pytest.raises((TypeError, OverflowError)):
            matrix.SetPixel(*arguments)
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 50_000


@needs_root
@pytest.mark.parametrize("is_shared", [True, False])
@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_program_that_leaves_root_by_itself_keeps_drawing(ending, status, is_shared, make, start_daemon, start):
    daemon = is_shared and start_daemon()
    program = start(make("careless"), "leaves")
    assert program.line() == "started"
    eventually(lambda: lit().get((0, 0)) == RED)
    if daemon:
        daemon.process.terminate()
        daemon.finish()
        start_daemon()
        eventually(lambda: lit().get((0, 0)) == RED)
    program.process.send_signal(ending)
    assert program.finish(status) == ""
    eventually(lambda: not lit() if is_shared else not find_panel())


@needs_root
@pytest.mark.parametrize("is_shared", [True, False])
def test_dropping_privileges_keeps_no_root_group_and_set_image_works(is_shared, start_daemon, python, tmp_path):
    if is_shared:
        start_daemon()
    # Only root can read this copy of Pillow.
    for folder in Path(PIL.__file__).parents[1].glob("[Pp][Ii][Ll]*"):
        shutil.copytree(folder, tmp_path / "private" / folder.name)
    (tmp_path / "private").chmod(0o700)
    options = f"sys.path.insert(0, '{tmp_path}/private'); from PIL import Image; o.drop_privileges = True"
    source = "m.SetImage(Image.new('RGB', (1, 1), (0, 255, 0))); m.SwapOnVSync(None, 2)\n"
    program = python(source + "print(*os.getresuid(), *os.getresgid(), *os.getgroups()); input()", options=options)
    user = pwd.getpwnam("daemon")
    assert list(map(int, program.line().split())) == [user.pw_uid] * 3 + [user.pw_gid] * 3
    eventually(lambda: lit() == {(0, 0): GREEN})
    program.process.stdin.write(b"\n")
    assert program.finish() == ""
    assert bool(find_panel()) == is_shared


@needs_root
def test_a_set_user_id_program_runs_what_its_caller_names_as_the_caller(make):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if os.statvfs(folder).f_flag & os.ST_NOSUID:
            pytest.skip("the temporary folder ignores set-user-ID")
        folder.chmod(0o777)
        Path(shutil.copy(make("careless"), folder)).chmod(0o4755)
        (folder / "named").write_text(f"#!/bin/sh -p\nid -u > {folder}/user\n")
        (folder / "named").chmod(0o755)
        variables = {"LEDSCAN": f"{folder}/named", "LEDSCAN_DIR": f"{folder}/run", "PATH": os.defpath}
        subprocess.run([folder / "careless"], env=variables, user=4321, group=4321, extra_groups=[], check=False)
        assert (folder / "user").read_text() == "4321\n"


@pytest.mark.parametrize("intruder", [None, "core", "graphics"])
def test_the_manuals_check_fails_when_another_module_is_in_use(intruder, tmp_path):
    manual = (Path(__file__).parents[3] / "docs/rgbmatrix.md").read_text()
    check = re.search(r"venv/bin/python -c '([^']*)'", manual)[1]
    package = shutil.copytree(Path(rgbmatrix.__file__).parent, tmp_path / "rgbmatrix")
    if intruder:
        # A folder wins over our file of the same name, as the original's compiled module does.
        (package / intruder).mkdir()
        (package / intruder / "__init__.py").write_text("FrameCanvas = RGBMatrix = RGBMatrixOptions = Font = object")
    outcome = subprocess.run([sys.executable, "-c", check], cwd=tmp_path, check=False)
    assert outcome.returncode == bool(intruder)
