//! Can hardware time the light? PIO does on a Pi 5, and the PWM block on the others.

use super::access::{Account, permission};
use super::config_txt::{self, Kind};
use super::machine::Machine;
use super::{Finding, Requirements, Verdict};
use crate::driver::config::output::{Backend, LightTiming, PWM_PINS};
use crate::driver::port::{pio, pwm};
use crate::driver::units::Pin;

const TOPIC: &str = "light";
const FLASHES: &str = "so software times the light, and an interrupt can make a row flash";
/// 2024-11-12, the oldest boot firmware that is known to answer the PIO driver.
const OLDEST_FIRMWARE_TIMESTAMP: u32 = 1_731_369_600;
const PWM_OVERLAY: &str = "ledscan-pwm";
/// The enable and latch pins of an Adafruit HAT as it is sold.
const PLAIN_HAT: [Option<Pin>; 2] = [Some(Pin(4)), Some(Pin(21))];

pub fn timer(machine: &Machine, account: &Account, needs: &Requirements) -> Vec<Finding> {
    let is_pi_5 = machine.generation() == Some("pi5");
    let check = |verdict| Check { machine, account, verdict };
    match (needs.backend, needs.light) {
        (Backend::Pio, _) if is_pi_5 => vec![check(Verdict::Problem).pio()],
        (Backend::Pio, _) => vec![Finding::problem(TOPIC, "only a Pi 5 has PIO. Remove output.backend.")],
        (_, LightTiming::Pwm) if is_pi_5 => {
            vec![Finding::problem(TOPIC, "a Pi 5 times the light with PIO, not PWM. Remove output.light.")]
        }
        (_, LightTiming::Pwm) => check(Verdict::Problem).pwm(needs),
        _ if needs.request.chip.is_some() || needs.pin("enable").is_none() => Vec::new(),
        (Backend::Auto, LightTiming::Auto) if is_pi_5 && needs.suits_pio => vec![check(Verdict::Advice).pio()],
        (Backend::Auto | Backend::Registers, LightTiming::Auto) if !is_pi_5 && needs.has_pulses => {
            check(Verdict::Advice).pwm(needs)
        }
        _ => Vec::new(),
    }
}

struct Check<'a> {
    machine: &'a Machine,
    account: &'a Account,
    /// Advice where the daemon falls back to software, and a problem where it refuses to start.
    verdict: Verdict,
}

impl Check<'_> {
    fn fault(&self, cause: &str) -> Finding {
        let effect = if self.verdict == Verdict::Advice { FLASHES } else { "so the daemon will not start" };
        Finding::new(self.verdict, TOPIC, format!("{cause}, {effect}"))
    }

    fn device(&self, path: &str) -> Option<Finding> {
        permission(self.machine, self.account, path, "gpio", self.verdict)
    }

    fn pio(&self) -> Finding {
        self.device(pio::DEVICE).unwrap_or_else(|| {
            let missing = |cause| self.fault(&format!("there is no {} ({cause})", pio::DEVICE));
            let built = self.machine.tree().cell("chosen/bootloader/build-timestamp");
            let update_firmware = |finding: Finding| finding.step("Run this, and reboot", "sudo rpi-eeprom-update -a");
            if built.is_some_and(|built| built < OLDEST_FIRMWARE_TIMESTAMP) {
                update_firmware(missing("the boot firmware is older than November 2024"))
            } else if self.machine.path("/sys/module/rp1_pio").exists() {
                update_firmware(missing("its driver got no answer from the boot firmware, which may be too old"))
            } else {
                missing("it takes Raspberry Pi's kernel, 6.6.62 or later")
                    .step("Run this, and reboot", "sudo apt update && sudo apt full-upgrade")
            }
        })
    }

    fn pwm(&self, needs: &Requirements) -> Vec<Finding> {
        if !needs.pin("enable").is_some_and(|pin| PWM_PINS.contains(&pin)) {
            return vec![self.unreachable_pin(needs)];
        }
        let page = self.device(pwm::DEVICE).unwrap_or_else(|| self.no_page());
        self.audio().into_iter().chain([page]).collect()
    }

    fn unreachable_pin(&self, needs: &Requirements) -> Finding {
        if ["enable", "latch"].map(|role| needs.pin(role)) == PLAIN_HAT {
            self.fault("the PWM block does not reach the Adafruit HAT's enable line on GPIO4").step(
                "Solder a wire from 4 to 18 on the HAT, and only then set under [pins] in /etc/ledscan.toml",
                "wiring = \"adafruit-hat-pwm\"",
            )
        } else {
            self.fault("the PWM block reaches only GPIO18 and GPIO12")
                .step("Move the enable wire to one of them, and set under [pins] in /etc/ledscan.toml", "enable = 18")
        }
    }

    fn audio(&self) -> Option<Finding> {
        let is_loaded = self.machine.path("/sys/module/snd_bcm2835").exists();
        // A driver too old to have this parameter always takes the block.
        (is_loaded && self.machine.text("/sys/module/snd_bcm2835/parameters/enable_headphones") != "N").then(|| {
            self.fault("the headphone socket's audio has the PWM block").configure(self.machine, "dtparam=audio=off")
        })
    }

    fn no_page(&self) -> Finding {
        if self.account.is_root() && self.machine.path("/dev/mem").exists() {
            return Finding::fine(TOPIC, "root may reach the PWM block through /dev/mem");
        }
        let (boot, missing) = (self.machine.boot, format!("there is no {}", pwm::DEVICE));
        let mut settings = config_txt::read(self.machine).into_iter();
        if !settings.any(|setting| setting.is_certain && setting.kind == Kind::Overlay && setting.text == PWM_OVERLAY) {
            self.fault(&missing).configure(self.machine, &format!("dtoverlay={PWM_OVERLAY}"))
        } else if self.machine.path(format!("{boot}/overlays/{PWM_OVERLAY}.dtbo")).exists() {
            self.fault(&format!("{missing} (its overlay takes a reboot, and a current Raspberry Pi kernel)"))
        } else {
            let copy = format!("sudo cp /usr/share/ledscan/overlays/{PWM_OVERLAY}.dtbo {boot}/overlays/");
            self.fault(&format!("{missing} (its overlay's file is missing)")).step("Run this, and reboot", copy)
        }
    }
}
