//! `identify`: finds the chips and the row type of a dark HUB75 panel.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::Args;

use super::stdout::print_line;
use crate::common::failure::{Failure, Result};
use crate::driver::config::ConfigFlags;
use crate::driver::config::panel::PanelKind;
use crate::driver::daemon::identify::{self, Candidate, Observation};
use crate::driver::daemon::{self, test_picture};
use crate::driver::sim::terminal;

const INTRODUCTION: &str = "\
Each try should show a dim white frame around the panel, with one line from the top left corner to the bottom right.
Stop the service first (sudo systemctl stop ledscan). Ctrl-C ends this, and leaves the panel dark.";
const QUESTION: &str = "Do you see it? y: yes, exactly that; s: some light, but scrambled; n: nothing; q: quit";

#[derive(Args)]
#[command(after_help = "Give the panel's size and wiring, as for `run`. The questions go to standard error.")]
pub struct Identify {
    /// Try it out on a simulated panel of the configured kind, which the search is not told
    #[arg(long)]
    sim: bool,
    #[command(flatten)]
    options: ConfigFlags,
}

impl Identify {
    pub fn run(self) -> Result<()> {
        let known = self.options.load()?;
        let backend = known.output.backend.filter(|_| !self.sim);
        if !matches!(known.panel.kind, PanelKind::Hub75(_)) || backend.is_some() && !known.configured {
            return Err(Failure::Usage(
                "identify needs the size and wiring of a HUB75 panel, as in: ledscan identify --set panel.width=128 \
                 --set panel.height=64 --set pins.wiring=adafruit-hat"
                    .into(),
            ));
        }
        let ((stop, _), answers) = (daemon::catch_signals_and_panics()?, lines_typed());
        let (picture, mut stand_in) = (identify::picture(&known), test_picture::SimulatedPanel::new(&known));
        eprintln!("{INTRODUCTION}");
        let try_candidate = |Candidate { driver, rows, settings }: &Candidate| {
            eprintln!("\nTrying {driver} with {rows} rows.");
            let mut scan = backend.map(|backend| test_picture::show(settings, backend, &picture)).transpose()?;
            if scan.is_none() {
                let seen = stand_in.show(settings, &picture)?;
                if io::stderr().is_terminal() {
                    eprint!("{}", terminal::draw(&seen, 128, 32).0);
                }
            }
            let observation = ask(&answers, &stop);
            scan.as_mut().map_or(Ok(()), |scan| scan.stop()).and(observation)
        };
        let found = identify::identify(&known, try_candidate)?.ok_or(Failure::Failed(
            "no try showed the picture. If all were dark, check the power, the wiring and that the cable is in the \
             input; the chip may also need other panel.registers. If some were scrambled, check the size, and \
             panel.multiplex for an outdoor panel."
                .into(),
        ))?;
        eprintln!("\nPut this in /etc/ledscan.toml, and check the colours with `ledscan pattern colors`.\n");
        print_line(found.to_toml().trim_end()).map(drop)
    }
}

/// Reads the lines of standard input on a thread of its own, so that a signal is noticed while nothing is typed.
fn lines_typed() -> Receiver<String> {
    let (sender, lines) = mpsc::sync_channel(0);
    thread::spawn(move || {
        for line in io::stdin().lines().map_while(io::Result::ok) {
            if sender.send(line).is_err() {
                break;
            }
        }
    });
    lines
}

fn ask(answers: &Receiver<String>, stop: &AtomicBool) -> Result<Observation> {
    eprintln!("{QUESTION}");
    while !stop.load(Ordering::Relaxed) {
        match answers.recv_timeout(Duration::from_millis(50)).map(|line| line.trim().to_lowercase()).as_deref() {
            Ok("y" | "yes") => return Ok(Observation::Right),
            Ok("s" | "some" | "scrambled") => return Ok(Observation::Scrambled),
            Ok("n" | "no" | "nothing") => return Ok(Observation::Dark),
            Ok("q" | "quit") | Err(RecvTimeoutError::Disconnected) => break,
            Ok(_) => eprintln!("Type y, s, n or q."),
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
    Err(Failure::Failed("stopped before the panel was identified. It is dark.".into()))
}
