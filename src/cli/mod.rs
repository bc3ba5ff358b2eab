//! The command line: each command reads its arguments, calls `sign` or `driver`, and prints the result.

mod allocator;
mod check;
mod control;
mod demo_page;
mod doctor;
mod draw;
mod identify;
mod kept_log;
mod logger;
mod manual;
mod pipe;
mod play;
mod preview;
mod qr;
mod redact;
mod report;
mod run;
mod serve;
mod set;
mod simulate;
mod status;
mod stdout;
#[cfg(test)]
mod tests;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::common::failure::Result;
use crate::driver::config::led_flags;
use crate::sign::content::renderer;

/// Drives LED panels from a Raspberry Pi's header, or simulates them.
#[derive(Parser)]
#[command(name = "ledscan", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the daemon, which shows what programs draw
    Run(run::Run),
    /// Run the daemon with moving content, on simulated LEDs unless a panel is configured
    Demo(run::Demo),
    /// Validate the configuration, and print the wiring and the predicted refresh, duty and smear
    Check(check::Check),
    /// Show a picture on simulated LEDs in virtual time, and save what the eye sees and the pins
    Render(simulate::Render),
    /// Show what the configured panel would make of a logic-analyser capture, and list violations
    Decode(simulate::Decode),
    /// Find what is wrong with this machine, and print the lines that fix it. Changes nothing
    Doctor(doctor::Doctor),
    /// Print one text to paste into a bug report, with nothing private in it. Changes nothing
    Report(report::Report),
    /// Find the chips and the row type of a dark HUB75 panel, by trying them and asking what you see
    Identify(identify::Identify),
    /// Force the panel dark
    Blank(run::Blank),
    /// Show words, still or scrolling
    Text(draw::Text),
    /// Show a picture or an animation
    Show(draw::Show),
    /// Go round the slides of a playlist
    Play(play::Play),
    /// Set or list the named values that slides show
    Set(set::Set),
    /// Show raw RGB frames from standard input, such as ffmpeg's
    Pipe(pipe::Pipe),
    /// Show a test picture
    Pattern(draw::Pattern),
    /// Remove layers
    Clear(control::Clear),
    /// Set or print the brightness
    Brightness(control::Brightness),
    /// Print the size, backend, measured refresh rate, late slots and layers
    Status(status::Status),
    /// Save the composed picture as a PNG
    Snapshot(control::Snapshot),
    /// Print the light pen's positions as they come
    Pen(control::Pen),
    /// Offer the panel on the network: a web page with an API, DDP, sACN, Art-Net and Flaschen-Taschen
    Serve(Box<serve::Serve>),
    /// Print a QR code that opens the web page on a phone
    Qr(qr::Qr),
    /// Write the man pages and the shell completions
    #[command(hide = true)]
    Manual(manual::Manual),
    /// Render pictures and text for the ledscan process that started this one
    #[command(hide = true, name = renderer::child::COMMAND)]
    Renderer,
}

fn dispatch(command: Command) -> Result<()> {
    if matches!(command, Command::Serve(_) | Command::Play(_) | Command::Renderer) {
        allocator::use_one_arena();
    }
    match command {
        Command::Run(command) => kept_log::keep_during(|| command.run()),
        Command::Demo(command) => kept_log::keep_during(|| command.run()),
        Command::Check(command) => command.run(),
        Command::Render(command) => command.run(),
        Command::Decode(command) => command.run(),
        Command::Doctor(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Identify(command) => command.run(),
        Command::Blank(command) => command.run(),
        Command::Text(command) => command.run(),
        Command::Show(command) => command.run(),
        Command::Play(command) => command.run(),
        Command::Set(command) => command.run(),
        Command::Pipe(command) => command.run(),
        Command::Pattern(command) => command.run(),
        Command::Clear(command) => command.run(),
        Command::Brightness(command) => command.run(),
        Command::Status(command) => command.run(),
        Command::Snapshot(command) => command.run(),
        Command::Pen(command) => command.run(),
        Command::Serve(command) => command.run(),
        Command::Qr(command) => command.run(),
        Command::Manual(command) => command.run(Cli::command()),
        Command::Renderer => renderer::child::run(),
    }
}

pub fn main() -> ExitCode {
    logger::install();
    match dispatch(Cli::parse_from(led_flags::gather(std::env::args_os())).command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("ledscan: {failure}");
            failure.exit_code()
        }
    }
}
