"""The arm64 package under dpkg, udev and systemd. The tests follow one installation through its life, in order."""

import pytest

import board
import debian
import guest
import virtual_pi
from eye import Eye
from panels import SMALL

DAEMON = "$(systemctl show --value -p MainPID ledscan)"
OVERLAY_NODE = "/sys/firmware/devicetree/base/ledscan"
OUTSIDER = "setpriv --reuid 2000 --regid 2000 --clear-groups"
MEMBER = "setpriv --reuid 2001 --regid 2001 --groups ledscan"
TOKEN = "correct-horse-battery"


def property_of(pi, name):
    return pi.run(f"systemctl show --value -p {name} ledscan").strip()


def waits_for_a_new_daemon(pi):
    pi.wait_for(f"new={DAEMON}; [ $new != $daemon -a $new != 0 ] && systemctl is-active ledscan")
    pi.run("daemon=$new")


def request(pi, line, body, token=TOKEN, status=200):
    """Sends a request to the page's server, again and again until it is answered with that status."""
    headers = f"Host: localhost\r\nAuthorization: Bearer {token}\r\nContent-Length: {len(body)}"
    pi.put("request", f"{line} HTTP/1.0\r\n{headers}\r\n\r\n".encode() + body)
    client = f'$s = IO::Socket::INET->new("127.0.0.1:8080") or exit 1; print $s <STDIN>; exit(<$s> !~ / {status} /)'
    pi.wait_for(f"perl -MIO::Socket::INET -e '{client}' < request")


def ppm(picture):
    return b"P6 8 8 255\n" + SMALL.rgb(picture)


def upload(pi, picture):
    request(pi, "POST /api/picture", ppm(picture))


@pytest.fixture(scope="module")
def system(tmp_path_factory, overlays, fault_library):
    # The guest is slow to decompress.
    build = ["env", "DPKG_DEB_COMPRESSOR_TYPE=none", "packaging/build-deb", "arm64", virtual_pi.PROGRAM]
    files = {
        "tmp/ledscan.deb": board.PROJECT / board.call(*build, folder=board.PROJECT).strip(),
        "tmp/debian.tar": debian.archive(tmp_path_factory.mktemp("debian")),
        "tmp/fault.so": fault_library,
    }
    with virtual_pi.boot(files, [overlays["shift-register"]]) as pi:
        debian.switch_to(pi)
        yield pi


@pytest.fixture
def pi(system, request):
    failures = request.session.testsfailed
    yield system
    if request.session.testsfailed > failures:
        print(system.attempt("journalctl -n 25 -o cat -u ledscan").output)


def test_installing_drives_no_pin(pi):
    recording = pi.record()
    pi.run(f"mount -t tmpfs hidden {OVERLAY_NODE} && dpkg --force-depends -i ledscan.deb")
    pi.run("[ -s /boot/firmware/overlays/ledscan-hub75.dtbo ] && systemctl is-enabled ledscan")
    assert pi.attempt("systemctl start ledscan").status != 0
    assert (property_of(pi, "ExecMainStatus"), property_of(pi, "ActiveState")) == ("2", "failed")
    assert recording.moved() == set()


def test_the_service_runs_in_real_time_without_root(pi):
    # The kind and the address lines come from the overlay.
    pi.run(f"{guest.ledscan('check --toml', SMALL.settings)} | grep -v ^kind > toml && cp toml /etc/ledscan.toml")
    pi.run(f"umount {OVERLAY_NODE}")
    # The one change to the unit, for the watchdog's test.
    pi.run("mkdir -p /run/fault /run/systemd/system/ledscan.service.d && cp fault.so /lib")
    pi.put("/run/systemd/system/ledscan.service.d/fault.conf", f"[Service]\nEnvironment={guest.FAULTY}\n".encode())
    pi.run(f"systemctl daemon-reload && systemctl start ledscan && daemon={DAEMON}")
    process = dict(line.split(":", 1) for line in pi.run("cat /proc/$daemon/status").splitlines())
    assert "0" not in process["Uid"].split()
    assert int(process["CapEff"], 16) == 0
    assert process["VmLck"].split()[0] != "0"
    assert guest.status(pi)["realtime"]
    assert "ledscan may use /dev/gpiochip0" in pi.run("ledscan doctor")


def test_only_members_of_the_group_draw(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    pi.put("picture.ppm", ppm(SMALL.noise(1)))
    pi.run(f"{MEMBER} ledscan show picture.ppm && {MEMBER} sh -c 'echo > /run/ledscan/fb'")
    assert "Permission denied" in pi.attempt(f"{OUTSIDER} sh -c 'echo > /run/ledscan/fb'").output
    outcome = pi.attempt(f"{OUTSIDER} ledscan text Hi")
    assert outcome.status == 1 and "group" in outcome.output, outcome.output
    eye.waits_for(SMALL.noise(1))


def test_layers_and_brightness_come_back_after_the_runtime_directory_is_lost(pi, tmp_path):
    pi.run(f"{MEMBER} ledscan brightness 80")
    eye = Eye(pi, SMALL, tmp_path)
    pi.run(f"systemctl stop ledscan && rm -r /run/ledscan && systemctl start ledscan && daemon={DAEMON}")
    eye.waits_for(SMALL.noise(1))
    assert guest.status(pi)["brightness"] == 80


def test_a_killed_daemon_is_blanked_after_and_restarted(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    pi.run("kill -KILL $daemon")
    waits_for_a_new_daemon(pi)
    eye.waits_for(SMALL.noise(1))
    # Killed again, and not restarted. Only `blank` can have made it dark.
    pi.run("systemctl kill --kill-whom=main -s KILL ledscan && systemctl stop ledscan")
    assert eye.pulls_that_light() == []
    pi.run(f"systemctl start ledscan && daemon={DAEMON}")


def test_a_start_blanks_first_even_if_the_daemon_then_fails(pi, tmp_path):
    broken = "/run/systemd/system/ledscan.service.d/broken.conf"
    eye = Eye(pi, SMALL, tmp_path)
    pi.put(broken, b"[Service]\nExecStopPost=\nRestart=no\n")
    pi.run("systemctl daemon-reload")
    # A kill may happen to leave the panel dark.
    for _ in range(10):
        pi.run("systemctl start ledscan")
        eye.waits_for_light()
        pi.run("systemctl kill --kill-whom=main -s KILL ledscan && systemctl stop ledscan")
        if lit := eye.pulls_that_light():
            break
    assert lit
    pi.run(f"printf 'ExecStart=\\nExecStart=/bin/false\\n' >> {broken} && systemctl daemon-reload")
    assert pi.attempt("systemctl start ledscan").status != 0
    assert eye.pulls_that_light() == []
    pi.run(f"rm {broken} && systemctl daemon-reload && systemctl start ledscan && daemon={DAEMON}")


def test_the_watchdog_replaces_a_daemon_whose_scan_hangs(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    pi.run("touch /run/fault/$daemon.hang")
    waits_for_a_new_daemon(pi)
    assert "Watchdog timeout" in pi.run("journalctl -u ledscan")
    eye.waits_for(SMALL.noise(1))


def test_serve_is_off_until_started_and_then_draws_from_its_sandbox(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    assert pi.attempt("systemctl is-enabled ledscan-serve").output.strip() == "disabled"
    pi.put(
        "/etc/default/ledscan-serve", f"OPTIONS=--http 8080 --ddp 4048 --sacn 5568\nLEDSCAN_TOKEN={TOKEN}\n".encode()
    )
    pi.run("systemctl start ledscan-serve")
    upload(pi, SMALL.noise(2))
    eye.waits_for(SMALL.noise(2))
    assert "WARN" not in pi.run("journalctl -u ledscan-serve")
    # The child that rendered it could set its own limits there.
    child = "/proc/$(grep -l ledscan-render /proc/[0-9]*/comm | cut -d/ -f3)"
    assert pi.run(f"cat {child}/oom_score_adj").strip() == "1000"
    assert "unlimited" not in pi.run(f"grep 'data size' {child}/limits").split()[3]


def test_the_playlist_plays_from_its_sandbox_once_there_is_one(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    pi.run("systemctl is-enabled ledscan-play && systemctl start ledscan-play && ! systemctl is-active ledscan-play")
    pi.put("/tmp/slide.ppm", ppm(SMALL.noise(4)))
    pi.put("/etc/ledscan/playlist.toml", b'[[slide]]\npicture = "/tmp/slide.ppm"\nseconds = 600\n')
    pi.run("systemctl start ledscan-play")
    # The picture that was uploaded before hides the playlist.
    pi.wait_for("journalctl -u ledscan-play | grep -q 'ledscan clear main'")
    pi.run(f"{MEMBER} ledscan clear main")
    eye.waits_for(SMALL.noise(4))
    pi.run("systemctl stop ledscan-play && rm /etc/ledscan/playlist.toml")


def test_after_one_step_the_page_runs_the_sign_and_can_write_nothing_else(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    pi.run("sed -i 's/^OPTIONS=/&--playlist \\/etc\\/ledscan\\/playlist.toml /' /etc/default/ledscan-serve")
    pi.run("systemctl restart ledscan-serve")
    request(pi, "PUT /api/playlist", b"slide = []", status=503)

    pi.put("/etc/default/ledscan-serve", f'OPTIONS="--http 8080 --ddp 4048"\nLEDSCAN_TOKEN={TOKEN}'.encode())
    assert "http://sign:8080/#token=correct" in pi.run("ledscan-phone --url http://sign:8080")
    request(pi, "PUT /api/files/logo.ppm", ppm(SMALL.noise(5)))
    request(pi, "PUT /api/playlist", b'[[slide]]\npicture = "{{ name }}.ppm"\nseconds = 600\n')
    request(pi, "POST /api/values", b'{"name": "logo"}')
    eye.waits_for(SMALL.noise(5))
    request(pi, "GET /api/playlist/versions/1", b"")

    server = "/proc/$(systemctl show --value -p MainPID ledscan-serve)"
    assert {"0.0.0.0:8080", "4048"} < set(pi.run(f"tr '\\0' ' ' < {server}/cmdline").split())
    assert pi.run(f"stat -c %U {server}/task /etc/ledscan/logo.ppm").split() == ["ledscan-edit"] * 2
    assert pi.run(f"grep CapEff {server}/status").split()[1] == "0" * 16
    assert pi.run(f"touch {server}/root/etc/ledscan/a && rm /etc/ledscan/a && ! touch {server}/root/etc/a")
    assert pi.attempt("setpriv --reuid ledscan-play --clear-groups touch /etc/ledscan/a").status != 0
    assert pi.run("stat -c %a /etc/default/ledscan-serve").strip() == "600"
    pi.run("systemctl is-enabled ledscan-serve && systemctl stop ledscan-play")
    pi.run("rm -r /etc/ledscan/* /etc/ledscan/.playlist.toml.versions")


def test_a_deleted_runtime_directory_comes_back(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    pi.wait_for("rm -r /run/ledscan")
    upload(pi, SMALL.noise(3))
    pi.wait_for(f"{MEMBER} ledscan show picture.ppm")
    eye.waits_for(SMALL.noise(1))


def test_an_upgrade_keeps_the_configuration_and_the_picture(pi, tmp_path):
    before = pi.run(f"daemon={DAEMON}; cat /etc/ledscan.toml")
    eye = Eye(pi, SMALL, tmp_path)
    pi.run("dpkg --force-depends -i ledscan.deb")
    waits_for_a_new_daemon(pi)
    assert pi.run("cat /etc/ledscan.toml") == before
    eye.waits_for(SMALL.noise(1))


def test_purging_leaves_darkness_and_no_file(pi, tmp_path):
    eye = Eye(pi, SMALL, tmp_path)
    eye.waits_for_light()
    pi.run("dpkg --purge ledscan")
    assert eye.pulls_that_light() == []
    left = "/etc/ledscan* /run/ledscan /var/lib/ledscan /boot/firmware/overlays/* /etc/systemd/system/ledscan*"
    assert pi.attempt(f"ls -d {left} /etc/systemd/system/*/ledscan* 2> /dev/null").output == ""
