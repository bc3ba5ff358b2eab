//! `ledscan manual`: the man pages and the shell completions, made from the command line's definition.

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::{Args, Command};
use clap_complete::Shell;

use crate::common::failure::{Failure, Result};

/// The folder below /usr/share in which each shell looks for completions, and the file's name there.
const COMPLETIONS: [(Shell, &str, &str); 3] = [
    (Shell::Bash, "bash-completion/completions", "ledscan"),
    (Shell::Zsh, "zsh/vendor-completions", "_ledscan"),
    (Shell::Fish, "fish/vendor_completions.d", "ledscan.fish"),
];

#[derive(Args)]
pub struct Manual {
    /// A folder laid out like /usr/share, such as ~/.local/share
    share: PathBuf,
}

impl Manual {
    pub fn run(self, program: Command) -> Result<()> {
        write(&self.share, program).map_err(|error| {
            Failure::Failed(format!("cannot write below {}: {error}. Name a folder of yours.", self.share.display()))
        })
    }
}

fn write(share: &Path, mut program: Command) -> io::Result<()> {
    let pages = share.join("man/man1");
    fs::create_dir_all(&pages)?;
    clap_mangen::generate_to(program.clone(), pages)?;
    for (shell, folder, file) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut program, "ledscan", &mut script);
        fs::create_dir_all(share.join(folder))?;
        fs::write(share.join(folder).join(file), script)?;
    }
    Ok(())
}
