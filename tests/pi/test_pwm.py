"""The emulator has no PWM block, so the daemon meets one that does not work. What it writes to it can still be seen."""

import pytest

import guest
from eye import Eye
from panels import PANELS

PANEL = PANELS["hub75-registers"]
ENABLE = 18
GPFSEL1, ALT5, OUTPUT = 0x3F200004, 0b010, 0b001
CLOCK_CONTROL, CLOCK_DIVIDER = 0x3F1010A0, 0x3F1010A4
# As pwm_page.c moves them.
BLOCK = {0x3F600000: "control", 0x3F600010: "range", 0x3F600018: "fifo"}
AT_REST, RUNNING = 0x70, 0x31
TICKS_PER_MICROSECOND = 50


def run(light, options=""):
    return guest.ledscan(f"run {options}", f"{PANEL.settings} output.light={light}")


def handed_over_ms(recording):
    """When the enable pin went to a peripheral, and when it came back."""
    changes = [(moment / 1e6, states[ENABLE]) for moment, states in recording.changes()]
    start = next(moment for moment, state in changes if state == "x")
    return start, next(moment for moment, state in changes if moment > start and state != "x")


def test_auto_falls_back_to_software_with_a_notice_and_shows_the_picture(pi, tmp_path):
    eye = Eye(pi, PANEL, tmp_path)
    guest.start(pi, run("auto"))
    guest.show(pi, PANEL, PANEL.noise(1))
    eye.waits_for(PANEL.noise(1))
    assert guest.status(pi)["light"] == "software"
    start, end = handed_over_ms(eye.recording)
    assert start < end < eye.recording.falls_ms(ENABLE)[0]
    outcome = guest.finish(pi, "TERM")
    assert outcome.status == 0
    assert "timing the light in software" in outcome.output and "the PWM block does not work" in outcome.output
    assert eye.pulls_that_light() == []


def test_pwm_refuses_and_a_block_that_holds_the_line_low_would_light_nothing(pi, tmp_path):
    eye = Eye(pi, PANEL, tmp_path)
    # A white row is left in the panel's latches.
    guest.start(pi, run("software"))
    guest.write_fb(pi, PANEL, PANEL.white())
    eye.waits_for_light()
    guest.finish(pi, "KILL")
    assert all(states[ENABLE] != "x" for _, states in eye.recording.changes())
    assert "low" in eye.pulls_that_light()

    outcome = pi.attempt(run("pwm", "--seconds 1"))
    assert outcome.status == 2
    assert "the PWM block does not work" in outcome.output and 'output.light = "software"' in outcome.output
    assert not eye.lights_if_released_lines_fall(*handed_over_ms(eye.recording))
    assert eye.pulls_that_light() == []


def test_root_starts_the_clock_at_50_mhz(pi):
    recording = pi.record()
    assert pi.attempt(run("pwm", "--seconds 1")).status == 2
    writes = [write for write in recording.writes() if write[0] in (CLOCK_CONTROL, CLOCK_DIVIDER)]
    # With the password: a tenth of PLLD's 500 MHz, and then PLLD as the source, switched on.
    assert writes[-2:] == [(CLOCK_DIVIDER, 0x5A00A000), (CLOCK_CONTROL, 0x5A000016)]


def test_the_block_rests_before_it_gets_the_pin_and_each_pulse_ends_with_zeros(pi):
    recording = pi.record()
    assert pi.attempt(f"env LD_PRELOAD=/lib/pwm_page.so {run('pwm', '--seconds 1')}").status == 2
    steps = [
        ("function", value >> 3 * (ENABLE - 10) & 7) if address == GPFSEL1 else (BLOCK[address], value)
        for address, value in recording.writes()
        if address == GPFSEL1 or address in BLOCK
    ]
    first = steps.index(("control", AT_REST))
    last = steps.index(("function", OUTPUT), first)
    assert ("function", ALT5) not in steps[:first]
    ticks = 20 * TICKS_PER_MICROSECOND
    pulse = [("range", ticks), ("fifo", ticks), ("fifo", 0), ("fifo", 0), ("control", RUNNING), ("control", AT_REST)]
    tries = steps.count(("control", RUNNING))
    assert tries > 0
    assert steps[first + 1 : last] == [("function", ALT5), *pulse * tries, ("control", AT_REST)]


@pytest.mark.parametrize(("light", "status"), [("auto", 0), ("pwm", 2)])
def test_the_block_is_left_to_the_headphone_socket(pi, light, status):
    pi.run("mount -t tmpfs modules /sys/module && mkdir -p /sys/module/snd_bcm2835/parameters")
    pi.run("echo Y > /sys/module/snd_bcm2835/parameters/enable_headphones")
    recording = pi.record()
    outcome = pi.attempt(run(light, "--seconds 1"))
    assert outcome.status == status and "dtparam=audio=off" in outcome.output, outcome.output
    assert all(states[ENABLE] != "x" for _, states in recording.changes())
    assert CLOCK_CONTROL not in dict(recording.writes())
    assert "dtparam=audio=off" in pi.attempt(guest.ledscan("doctor", PANEL.settings)).output
