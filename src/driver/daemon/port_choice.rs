//! Chooses what moves the pins and what times the light, and falls back if that cannot be had.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::compiler::Compiler;
use crate::common::failure::{Failure, Result};
use crate::driver::config::Settings;
use crate::driver::config::output::{Backend, LightTiming, PWM_PINS};
use crate::driver::config::wiring::{Line, LineMode, Role};
use crate::driver::gpio_chip;
use crate::driver::port::lines::Lines;
use crate::driver::port::pio::{self, KernelDevice, Microcode, Pio};
use crate::driver::port::pwm::{self, PulseTimer};
use crate::driver::port::registers::BcmPort;
use crate::driver::port::{self, Hardware, LineClaim, LineDirection, PORT_LOG, Port, PortRequest, SpiRequest};
use crate::driver::scan::{ScanBackend, ScanSetup, ScanThread, Scanner, Streamer};
use crate::driver::units::{Costs, Pin, Timer};

/// The hardware that has been opened to move the pins.
pub enum Output {
    /// The PIO, with the compiler whose waveforms suit the program that is loaded.
    Pio(Pio<KernelDevice>, Box<Compiler>),
    Port(Hardware),
}

/// A running scan, the compiler whose waveforms suit it, and the backend's name.
pub type Started = (ScanThread, Compiler, &'static str);

impl Output {
    pub fn scan(self, settings: &Settings, stop: Arc<AtomicBool>) -> Result<Started> {
        match self {
            Self::Pio(pio, compiler) => {
                let scan = ScanThread::start(Streamer::new(pio, &compiler.dark), setup(settings, &compiler, stop))?;
                Ok((scan, *compiler, "pio"))
            }
            Self::Port(Hardware::Gpiod(port)) => scan_port(port, "gpiod", settings, stop),
            Self::Port(Hardware::Bcm(port)) => scan_port(port, "registers", settings, stop),
            Self::Port(Hardware::Rp1(port)) => scan_port(port, "registers", settings, stop),
        }
    }
}

/// Starts the scan on a port, with a plan made from the costs that the port has measured.
pub fn scan_port(
    port: impl Port + 'static,
    name: &'static str,
    settings: &Settings,
    stop: Arc<AtomicBool>,
) -> Result<Started> {
    log::debug!("measured {:?}", port.costs());
    let compiler = Compiler::new(settings, port.costs())?;
    let limit = settings.output.cpu_share.filter(|_| compiler.prediction.cpu_share.is_some());
    let scan =
        ScanThread::start(Scanner::new(port, &compiler.pin_map).limited_to(limit), setup(settings, &compiler, stop))?;
    Ok((scan, compiler, name))
}

pub fn setup(settings: &Settings, compiler: &Compiler, stop: Arc<AtomicBool>) -> ScanSetup {
    let (priority, cpu) = (settings.output.priority, settings.output.cpu);
    ScanSetup { dark: compiler.dark.clone(), shutdown: compiler.shutdown(), priority, cpu, stop }
}

/// Estimates the costs of the port that [`open`] is likely to choose, without opening anything.
pub fn expected_costs(settings: &Settings, backend: Backend) -> Result<Costs> {
    if backend == Backend::Pio || why_not_pio(settings, backend).is_none() && Path::new(pio::DEVICE).exists() {
        return pio_costs(settings);
    }
    let has_pwm =
        settings.output.light == LightTiming::Pwm || pwm_pin(settings).is_some() && Path::new(pwm::DEVICE).exists();
    let timer = if has_pwm && backend != Backend::Gpiod { Timer::Pwm } else { Timer::Thread };
    Ok(Costs { timer, ..port::expected_costs(backend) })
}

pub fn pio_costs(settings: &Settings) -> Result<Costs> {
    Microcode::new(settings).map(|code| code.costs()).map_err(|cause| refuse_pio(settings, &cause))
}

/// Opens the best output that works. `expected` is a compiler that was made with [`expected_costs`].
pub fn open(settings: &Settings, backend: Backend, expected: &Compiler) -> Result<Output> {
    if let Some(reason) = why_not_pio(settings, backend) {
        log::info!(target: PORT_LOG, "PIO is not tried: {reason}");
    } else {
        match open_pio(settings, &request(settings, expected))? {
            Ok(output) => return Ok(output),
            Err(cause) if backend == Backend::Pio => return Err(refuse_pio(settings, &cause)),
            Err(cause) => {
                log::warn!(target: PORT_LOG, "using the registers, so an interrupt can make a row flash: {cause}.")
            }
        }
    }
    open_port(settings, backend, expected)
}

/// Does as [`open`], but leaves PIO out.
pub fn open_port(settings: &Settings, backend: Backend, expected: &Compiler) -> Result<Output> {
    let request = request(settings, expected);
    let is_bcm = settings.output.chip.is_some()
        || matches!(gpio_chip::header_label(), Some(gpio_chip::BCM2835 | gpio_chip::BCM2711));
    let pin = pwm_pin(settings).filter(|_| is_bcm && backend != Backend::Gpiod);
    let (hardware, timed) = match (port::open(backend, &request, pin.is_some())?, pin) {
        (Hardware::Bcm(port), Some(pin)) => {
            let (port, timed) = time_by_pwm(port, pin, settings)?;
            (Hardware::Bcm(port), timed)
        }
        (hardware, _) if settings.output.light == LightTiming::Pwm => {
            (hardware, Err("it takes the registers of a Pi 1 to 4".into()))
        }
        (hardware, _) => (hardware, Ok(())),
    };
    match timed {
        Err(cause) if settings.output.light == LightTiming::Pwm => {
            let asked = settings.cite(&["output.light"]);
            return Err(Failure::Usage(format!("{asked}: {cause}. Or set output.light = \"software\".")));
        }
        Err(cause) => {
            log::warn!(target: PORT_LOG, "timing the light in software, so an interrupt can make a row flash: {cause}.")
        }
        Ok(()) => {}
    }
    let name = if matches!(hardware, Hardware::Gpiod(_)) { "the character device" } else { "the registers" };
    log::info!(target: PORT_LOG, "the pins are moved through {name}");
    Ok(Output::Port(hardware))
}

/// Forces the panel dark, whatever state a killed daemon left it in.
pub fn blank(settings: &Settings, backend: Backend) -> Result<()> {
    // Claiming the lines takes them back from PIO or the PWM block, even if those have failed.
    let by_port = if backend == Backend::Pio { Backend::Auto } else { backend };
    let compiler = Compiler::new(settings, port::expected_costs(by_port))?;
    let (request, shutdown) = (request(settings, &compiler), compiler.shutdown());
    let played = if claims_no_lines(settings) {
        let Output::Pio(pio, compiler) = open(settings, Backend::Pio, &compiler)? else {
            unreachable!("PIO was asked for")
        };
        Streamer::new(pio, &compiler.dark).shut_down(&compiler.shutdown())
    } else {
        match port::open(by_port, &request, false)? {
            Hardware::Gpiod(port) => Scanner::new(port, &compiler.pin_map).shut_down(&shutdown),
            Hardware::Bcm(port) => Scanner::new(port, &compiler.pin_map).shut_down(&shutdown),
            Hardware::Rp1(port) => Scanner::new(port, &compiler.pin_map).shut_down(&shutdown),
        }
    };
    played.map_err(|fault| Failure::Failed(format!("{fault}, so the panel may not be dark. Switch off its supply.")))
}

/// Whether PIO is to be used with no GPIO line claimed. With `auto` on a Pi, `chip = "none"` means the header's chip.
fn claims_no_lines(settings: &Settings) -> bool {
    let output = &settings.output;
    output.chipless
        && (output.backend == Some(Backend::Pio)
            || output.backend == Some(Backend::Auto) && !gpio_chip::header_chip_exists())
}

/// Gives the reason for not even trying PIO, if there is one.
fn why_not_pio(settings: &Settings, backend: Backend) -> Option<String> {
    let output = &settings.output;
    let is_pi_5 = gpio_chip::header_label() == Some(gpio_chip::RP1)
        && output.chip.as_deref().is_none_or(|name| name == gpio_chip::RP1);
    match backend {
        Backend::Pio => None,
        Backend::Auto if !is_pi_5 && !claims_no_lines(settings) => Some("the pins are not those of a Pi 5".into()),
        Backend::Auto if output.light != LightTiming::Auto => Some("output.light asks for another timer".into()),
        Backend::Auto => Microcode::new(settings).err(),
        _ => Some("output.backend asks for another port".into()),
    }
}

fn refuse_pio(settings: &Settings, cause: &str) -> Failure {
    Failure::Usage(format!("{}: {cause}. Or set output.backend = \"auto\".", settings.cite(&["output.backend"])))
}

/// Opens the PIO. The outer error is fatal, and the inner one says why another port has to be used.
fn open_pio(settings: &Settings, request: &PortRequest) -> Result<std::result::Result<Output, String>> {
    let compiler = Compiler::new(settings, pio_costs(settings)?)?;
    let Some(encoder) = compiler.encoder.as_ref().filter(|_| compiler.prediction.period <= pio::MAX_PERIOD) else {
        return Ok(Err(format!("PIO takes a refresh of {} at most. Raise timing.refresh_hz", pio::MAX_PERIOD)));
    };
    let chip = (!claims_no_lines(settings))
        .then(|| gpio_chip::find(request.chip.as_deref()))
        .transpose()
        .map_err(Failure::Usage)?;
    if let Some(chip) = &chip {
        Lines::check(chip, &request.claims)?;
    }
    let mut pio = match Pio::open(KernelDevice::default(), encoder) {
        Ok(pio) => pio,
        Err(fault) => return Ok(Err(fault.explain())),
    };
    let lines = chip.map(|chip| Lines::claim(&chip, &request.claims, true)).transpose()?;
    match pio.connect(lines).and_then(|()| pio.self_test(compiler.prediction.period)) {
        Ok(bytes) => log::info!(target: PORT_LOG, "PIO passed its test, a dark transfer of {bytes} bytes"),
        Err(fault) => return Ok(Err(fault.explain())),
    }
    Ok(Ok(Output::Pio(pio, Box::new(compiler))))
}

/// The enable pin, if the PWM block may and can time it.
fn pwm_pin(settings: &Settings) -> Option<Pin> {
    let enable = settings.wiring.pins(Role::Enable).first().copied();
    enable
        .filter(|pin| PWM_PINS.contains(pin) && settings.has_pulses() && settings.output.light != LightTiming::Software)
}

/// Hands the pin to the PWM block, and takes it back unless the block is seen to work.
fn time_by_pwm(port: BcmPort, pin: Pin, settings: &Settings) -> Result<(BcmPort, std::result::Result<(), String>)> {
    let block = match pwm::map() {
        Ok(block) => block,
        Err(cause) => return Ok((port, Err(cause))),
    };
    // With darkness latched, the test shows nothing even if the block misbehaves.
    let compiler = Compiler::new(settings, port.costs())?;
    let mut scanner = Scanner::new(port, &compiler.pin_map);
    scanner.enter(&compiler.dark).map_err(|halt| Failure::Failed(format!("cannot blank the panel: {halt:?}")))?;
    let (mut port, resting_high) = (scanner.player.port, settings.wiring.resting_high());
    port.connect_pwm(block, PulseTimer::new(resting_high.contains(pin)), pin);
    let proof = pwm::self_test(&mut port, pin.into(), resting_high).map_err(|seen| {
        port.disconnect_pwm();
        format!("the PWM block does not work: {seen}. Run `ledscan doctor`")
    });
    if proof.is_ok() {
        log::info!(target: PORT_LOG, "the PWM block passed its test");
    }
    Ok((port, proof))
}

/// What the panel needs from the machine.
pub fn request(settings: &Settings, compiler: &Compiler) -> PortRequest {
    let spi = settings.output.spi.clone().map(|device| SpiRequest {
        device,
        origin: settings.origin("output.spi").into(),
        clock: settings.timing.clock,
        dark_transfer: compiler.dark_transfer(),
        select_latches: settings.wiring.select_latches(),
    });
    PortRequest { chip: settings.output.chip.clone(), claims: claims(settings), spi }
}

/// The lines to hold through the character device.
pub fn claims(settings: &Settings) -> Vec<LineClaim> {
    let claim = |line: &Line| {
        let direction = match line.mode {
            LineMode::Spi => return None,
            LineMode::Input => LineDirection::Input { pull_up: line.rests_high() },
            LineMode::Output | LineMode::OutputRestingActive => LineDirection::Output { high: line.rests_high() },
        };
        let role = line.role;
        Some(LineClaim { pin: line.pin, role, origin: settings.origin(&format!("pins.{role}")).into(), direction })
    };
    settings.wiring.lines.iter().filter_map(claim).collect()
}
