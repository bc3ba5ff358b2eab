//! Checks that hardware can time the light: the PIO on a Pi 5, and the PWM block on the other models.

use super::config_txt::{self, SettingKind};
use super::machine::Machine;
use super::permissions::{Account, permission};
use super::{Finding, Requirements, Verdict};
use crate::driver::config::output::{Backend, LightTiming, PWM_PINS};
use crate::driver::config::wiring::Role;
use crate::driver::port::{pio, pwm};
use crate::driver::units::Pin;

const TOPIC: &str = "light";
const FALLBACK_EFFECT: &str = "so software times the light, and an interrupt can make a row flash";
/// The build time (2024-11-12) of the oldest boot firmware that is known to answer the PIO driver.
const OLDEST_FIRMWARE_TIMESTAMP: u32 = 1_731_369_600;
const UPDATE_FIRMWARE: &str = "sudo rpi-eeprom-update -a";
/// The files in which the package, or else the owner, has the PIO's driver loaded after its mailbox.
const SOFT_DEPENDENCY_FILES: [&str; 2] = ["/usr/lib/modprobe.d/ledscan.conf", "/etc/modprobe.d/ledscan.conf"];
const PWM_OVERLAY: &str = "ledscan-pwm";
/// The enable and latch pins of an Adafruit HAT as it is sold.
const PLAIN_HAT: [Option<Pin>; 2] = [Some(Pin(4)), Some(Pin(21))];

/// Checks the hardware that the daemon would use to time the light. If it would use none, there is no finding.
pub fn timer(machine: &Machine, account: &Account, requirements: &Requirements) -> Vec<Finding> {
    let is_pi_5 = machine.generation() == Some("pi5");
    let check = |verdict| LightCheck { machine, account, verdict };
    match (requirements.backend, requirements.light) {
        (Backend::Pio, _) if is_pi_5 => vec![check(Verdict::Problem).pio()],
        (Backend::Pio, _) => vec![Finding::problem(TOPIC, "only a Pi 5 has PIO. Remove output.backend.")],
        (_, LightTiming::Pwm) if is_pi_5 => {
            vec![Finding::problem(TOPIC, "a Pi 5 times the light with PIO, not PWM. Remove output.light.")]
        }
        (_, LightTiming::Pwm) => check(Verdict::Problem).pwm(requirements),
        _ if requirements.request.chip.is_some() || requirements.pin(Role::Enable).is_none() => Vec::new(),
        (Backend::Auto, LightTiming::Auto) if is_pi_5 && requirements.suits_pio => vec![check(Verdict::Advice).pio()],
        (Backend::Auto | Backend::Registers, LightTiming::Auto) if !is_pi_5 && requirements.has_pulses => {
            check(Verdict::Advice).pwm(requirements)
        }
        _ => Vec::new(),
    }
}

/// The context of the checks of the PIO and the PWM block.
struct LightCheck<'a> {
    machine: &'a Machine,
    account: &'a Account,
    /// The verdict for a fault: advice if the daemon falls back to software, and a problem if it refuses to start.
    verdict: Verdict,
}

impl LightCheck<'_> {
    fn fault(&self, cause: &str) -> Finding {
        let effect = if self.verdict == Verdict::Advice { FALLBACK_EFFECT } else { "so the daemon will not start" };
        Finding::new(self.verdict, TOPIC, format!("{cause}, {effect}"))
    }

    fn device(&self, path: &str) -> Option<Finding> {
        permission(self.machine, self.account, path, "gpio", self.verdict)
    }

    fn pio(&self) -> Finding {
        self.device(pio::DEVICE).unwrap_or_else(|| {
            let missing = |cause| self.fault(&format!("there is no {} ({cause})", pio::DEVICE));
            let built = self.machine.tree().cell("chosen/bootloader/build-timestamp");
            let is_loaded = self.machine.path("/sys/module/rp1_pio").exists();
            if built.is_some_and(|built| built < OLDEST_FIRMWARE_TIMESTAMP) {
                missing("the boot firmware is older than November 2024").step("Run this, and reboot", UPDATE_FIRMWARE)
            } else if is_loaded && built.is_some() {
                self.reload_pio(missing("the boot firmware is new enough, but its driver was loaded too early"))
            } else if is_loaded {
                let cause = "its driver was loaded too early, or the boot firmware, whose date is unknown, is too old";
                self.reload_pio(missing(cause)).step("If it is still missing, run this, and reboot", UPDATE_FIRMWARE)
            } else {
                missing("it takes Raspberry Pi's kernel, 6.6.62 or later")
                    .step("Run this, and reboot", "sudo apt update && sudo apt full-upgrade")
            }
        })
    }

    /// Adds the steps that cure a PIO driver that was loaded before the firmware could answer it.
    fn reload_pio(&self, finding: Finding) -> Finding {
        let reload = "sudo modprobe -r rp1_pio && sudo modprobe -a rp1_mailbox rp1_pio";
        let finding = finding.step("Run this, and start the daemon again", reload);
        if SOFT_DEPENDENCY_FILES.iter().any(|file| self.machine.path(file).exists()) {
            return finding;
        }
        finding
            .step(format!("For later boots, put in {}", SOFT_DEPENDENCY_FILES[1]), "softdep rp1_pio pre: rp1_mailbox")
    }

    fn pwm(&self, requirements: &Requirements) -> Vec<Finding> {
        if !requirements.pin(Role::Enable).is_some_and(|pin| PWM_PINS.contains(&pin)) {
            return vec![self.unreachable_pin(requirements)];
        }
        let device = self.device(pwm::DEVICE).unwrap_or_else(|| self.no_pwm_device());
        self.audio().into_iter().chain([device]).collect()
    }

    fn unreachable_pin(&self, requirements: &Requirements) -> Finding {
        if [Role::Enable, Role::Latch].map(|role| requirements.pin(role)) == PLAIN_HAT {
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
        // An audio driver that is too old to have `enable_headphones` always takes the PWM block.
        (is_loaded && self.machine.text("/sys/module/snd_bcm2835/parameters/enable_headphones") != "N").then(|| {
            self.fault("the headphone socket's audio has the PWM block")
                .add_to_config_txt(self.machine, "dtparam=audio=off")
        })
    }

    fn no_pwm_device(&self) -> Finding {
        if self.account.is_root() && self.machine.path("/dev/mem").exists() {
            return Finding::fine(TOPIC, "root may reach the PWM block through /dev/mem");
        }
        let (boot, missing) = (self.machine.boot, format!("there is no {}", pwm::DEVICE));
        let mut settings = config_txt::read(self.machine).into_iter();
        if !settings
            .any(|setting| setting.is_certain && setting.kind == SettingKind::Overlay && setting.text == PWM_OVERLAY)
        {
            self.fault(&missing).add_to_config_txt(self.machine, &format!("dtoverlay={PWM_OVERLAY}"))
        } else if self.machine.path(format!("{boot}/overlays/{PWM_OVERLAY}.dtbo")).exists() {
            self.fault(&format!("{missing} (its overlay takes a reboot, and a current Raspberry Pi kernel)"))
        } else {
            let copy = format!("sudo cp /usr/share/ledscan/overlays/{PWM_OVERLAY}.dtbo {boot}/overlays/");
            self.fault(&format!("{missing} (its overlay's file is missing)")).step("Run this, and reboot", copy)
        }
    }
}
