//! Leaving root for `drop_privileges`, and keeping root from what a program's caller names.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use nix::libc;
use nix::unistd::{self, Gid, Group, Uid, User};

use crate::{Error, Options, Result, env_variable};

/// The user and the group that a program runs as after it has left root.
pub(crate) struct Account(Uid, Gid);

impl Account {
    /// The account that the options name, or `None` if the program is not root or is to stay root.
    pub fn from_options(options: &Options) -> Result<Option<Self>> {
        if options.drop_privileges <= 0 || !Uid::effective().is_root() {
            return Ok(None);
        }
        let find = |option: &str, name: &Option<String>, by_name: fn(&str) -> Option<u32>| {
            let name = name.as_deref().filter(|name| !name.is_empty()).unwrap_or("daemon");
            let unknown = || Error::Invalid(format!("{option} is {name:?}, which this machine does not have."));
            name.parse().ok().or_else(|| by_name(name)).ok_or_else(unknown)
        };
        let user =
            find("drop_priv_user", &options.drop_priv_user, |name| Some(User::from_name(name).ok()??.uid.into()))?;
        let group =
            find("drop_priv_group", &options.drop_priv_group, |name| Some(Group::from_name(name).ok()??.gid.into()))?;
        Ok(Some(Self(user.into(), group.into())))
    }

    /// Makes the program run as this account. It keeps the group of the daemon's directory, unless that is root's.
    pub fn switch_to(&self, directory: &Path) -> Result<()> {
        let shared = directory.metadata().ok().map(|found| found.gid()).filter(|&group| group != 0);
        unistd::setgroups(shared.map(Gid::from).as_slice())
            .and_then(|()| unistd::setgid(self.1))
            .and_then(|()| unistd::setuid(self.0))
            .map_err(|error| Error::Failed(format!("cannot drop privileges: {error}. Turn drop_privileges off.")))
    }
}

/// The command that runs `ledscan`, which `LEDSCAN` or the `PATH` names.
///
/// The environment is the caller's, so a set-user-ID or set-group-ID program must not lend its rights to what that
/// names. It runs the installed `ledscan` with no environment, or else what the caller asks for as the caller.
#[allow(unsafe_code)]
pub(crate) fn ledscan_command() -> Command {
    let mut command = Command::new(env_variable("LEDSCAN").unwrap_or("ledscan".into()));
    // SAFETY: the call only reads what the kernel told the program at its start.
    let has_more_rights = unsafe { libc::getauxval(libc::AT_SECURE) } != 0;
    let is_chosen = ["LEDSCAN", "LEDSCAN_DIR"].into_iter().any(|name| env_variable(name).is_some());
    let installed = ["/usr/bin/ledscan", "/usr/local/bin/ledscan"].into_iter().find(|path| Path::new(path).exists());
    match installed {
        _ if !has_more_rights => {}
        Some(installed) if !is_chosen && Uid::effective().is_root() => {
            command = Command::new(installed);
            command.env_clear();
        }
        _ => {
            // The program may have made root its real user too, so the caller's ids are those of its start.
            // SAFETY: as above.
            let [user, group] = [libc::AT_UID, libc::AT_GID].map(|key| unsafe { libc::getauxval(key) } as u32);
            let (user, group) = (Uid::from(user), Gid::from(group));
            let leave = move || unistd::setresgid(group, group, group).and(unistd::setresuid(user, user, user));
            // SAFETY: between the fork and the exec, this makes only two system calls.
            unsafe { command.pre_exec(move || Ok(leave()?)) };
        }
    }
    command
}
