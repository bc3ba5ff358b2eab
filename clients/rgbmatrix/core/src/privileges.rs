//! `drop_privileges`: leaving root without losing the layer.

use std::os::unix::fs::MetadataExt;

use ledscan::Panel;
use nix::unistd::{self, AccessFlags, Gid, Group, Uid, User};

use crate::{Error, Options, Result, notice};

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

    /// Makes the program run as this account, with the group of the daemon's directory as a supplementary group. If it
    /// could not draw even with that group, the program stays root.
    pub fn switch_to(&self, panel: &Panel) -> Result<()> {
        let (&Self(user, group), directory) = (self, panel.directory());
        let shared = directory.metadata().map(|found| Gid::from(found.gid())).ok();
        let change = || {
            let Some(shared) = shared else { return Ok(false) };
            let (old_groups, old_group) = (unistd::getgroups()?, Gid::effective());
            unistd::setgroups(&[shared])?;
            unistd::setegid(group)?;
            unistd::seteuid(user)?;
            let can_draw = unistd::eaccess(directory, AccessFlags::W_OK).is_ok() && panel.status().is_ok();
            unistd::seteuid(Uid::from(0))?;
            if can_draw {
                unistd::setgid(group)?;
                unistd::setuid(user)?;
            } else {
                unistd::setegid(old_group)?;
                unistd::setgroups(&old_groups)?;
            }
            nix::Result::Ok(can_draw)
        };
        if !change()
            .map_err(|error| Error::Failed(format!("cannot drop privileges: {error}. Turn drop_privileges off.")))?
        {
            let directory = directory.display();
            notice(format_args!(
                "staying root, since no other user can draw in {directory}. Give it a group such as ledscan."
            ));
        }
        Ok(())
    }
}
