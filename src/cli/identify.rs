//! `identify`: finds the chips, the row type and the layout of a dark HUB75 panel.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::Args;

use super::stdout::print_line;
use crate::common::failure::{Failure, Result};
use crate::driver::config::ConfigFlags;
use crate::driver::daemon::identify::{self, Observation, Search};
use crate::driver::daemon::{self, test_picture};
use crate::driver::sim::terminal;

const INTRODUCTION: &str = "\
Each try should show a dim white frame around the panel, with one line from the top left corner to the bottom right.
Stop the service first (sudo systemctl stop ledscan). Ctrl-C ends this, and leaves the panel dark.";
const QUESTION: &str =
    "Do you see it? y: yes, exactly that; s: some light, but scrambled; n: nothing; b: back; q: quit";

/// What the owner types after a try.
enum Answer {
    Seen(Observation),
    Back,
}

#[derive(Args)]
#[command(after_help = "Give the panel's size and wiring, as for `run`. The questions go to standard error.")]
pub struct Identify {
    /// Try it out on a simulated panel of the configured kind. The search is told only its size and wiring
    #[arg(long)]
    sim: bool,
    #[command(flatten)]
    options: ConfigFlags,
}

impl Identify {
    pub fn run(self) -> Result<()> {
        let given = self.options.load_unchecked()?;
        let no_size = || {
            Failure::Usage(
                "identify needs the size and wiring of a HUB75 panel, as in: ledscan identify --set panel.width=128 \
                 --set panel.height=64 --set pins.wiring=adafruit-hat"
                    .into(),
            )
        };
        if !given.is_hub75() {
            return Err(no_size());
        }
        let mut search = Search::new(&given)?;
        let backend = search.remaining()[0].settings.output.backend.filter(|_| !self.sim);
        if backend.is_some() && !given.is_configured() {
            return Err(no_size());
        }
        let mut stand_in = None;
        if backend.is_none() {
            stand_in = Some(test_picture::SimulatedPanel::new(&identify::panel_to_hide(&given)?));
            search = Search::blind(&given)?;
        }
        let ((stop, _), answers) = (daemon::catch_signals_and_panics()?, lines_typed());
        eprintln!("{INTRODUCTION}");
        for (driver, reason) in search.left_out() {
            let is_tried = search.remaining().iter().any(|candidate| candidate.driver == *driver);
            let outcome = if is_tried { "is tried only in other layouts than the usual one" } else { "is left out" };
            eprintln!("{} {outcome}. {reason}", driver.name());
        }
        while let [candidate, others @ ..] = &search.remaining()[..] {
            eprintln!("\nTrying {}. Tries left after this: {}.", candidate.description, others.len());
            let (settings, picture) = (candidate.dimmed()?, identify::picture(&candidate.settings));
            let mut scan = backend.map(|backend| test_picture::show(&settings, backend, &picture)).transpose()?;
            if let Some(stand_in) = &mut stand_in {
                let seen = stand_in.show(&settings, &picture)?;
                if io::stderr().is_terminal() {
                    eprint!("{}", terminal::draw(&seen, 128, 32).0);
                }
            }
            let answer = ask(&answers, &stop);
            match scan.as_mut().map_or(Ok(()), |scan| scan.stop()).and(answer)? {
                Answer::Seen(Observation::Right) => {
                    eprintln!("\nPut this in /etc/ledscan.toml, and check the colours with `ledscan pattern colors`.");
                    if let twins @ [_, ..] = &candidate.twins(&search)[..] {
                        eprintln!("If dark colours look wrong, try {}: the commands are the same.", twins.join(" or "));
                    }
                    return print_line(candidate.settings.to_toml().trim_end()).map(drop);
                }
                Answer::Seen(observation) => search.answer(observation),
                Answer::Back if search.go_back() => {}
                Answer::Back => eprintln!("This is the first try."),
            }
        }
        Err(not_found(&search))
    }
}

/// Says what was not tried, and what to do next.
fn not_found(search: &Search) -> Failure {
    let lit_by: Vec<_> = search.lit_by().into_iter().map(|driver| driver.name()).collect();
    Failure::Failed(if lit_by.is_empty() {
        "no driver lit the panel, so their other row types and layouts were left out. First check the power, the \
         wiring and that the cable is in the input. The chip may also need other panel.registers."
            .into()
    } else {
        format!(
            "{} lit the panel, but no try showed the picture. Check the size. Of the outdoor layouts only stripe was \
             tried, and of unwired columns only the likeliest: `ledscan pattern walk` shows what panel.multiplex or \
             panel.unwired_columns must be.",
            lit_by.join(" and ")
        )
    })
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

fn ask(answers: &Receiver<String>, stop: &AtomicBool) -> Result<Answer> {
    eprintln!("{QUESTION}");
    while !stop.load(Ordering::Relaxed) {
        match answers.recv_timeout(Duration::from_millis(50)).map(|line| line.trim().to_lowercase()).as_deref() {
            Ok("y" | "yes") => return Ok(Answer::Seen(Observation::Right)),
            Ok("s" | "some" | "scrambled") => return Ok(Answer::Seen(Observation::Scrambled)),
            Ok("n" | "no" | "nothing") => return Ok(Answer::Seen(Observation::Dark)),
            Ok("b" | "back") => return Ok(Answer::Back),
            Ok("q" | "quit") | Err(RecvTimeoutError::Disconnected) => break,
            Ok(_) => eprintln!("Type y, s, n, b or q."),
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
    Err(Failure::Failed("stopped before the panel was identified. It is dark.".into()))
}
