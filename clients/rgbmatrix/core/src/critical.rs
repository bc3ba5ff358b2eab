//! C programs clear or delete the matrix from signal handlers. One that has interrupted a call of its own thread would
//! wait for ever for that call's lock, so it is refused instead.

use std::cell::Cell;
use std::sync::atomic::{Ordering, compiler_fence};

use crate::{Error, Result};

thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });

/// Held for as long as a thread of the program holds a lock of the matrix.
pub(crate) struct Critical(());

impl Critical {
    pub fn enter() -> Result<Self> {
        if IS_INSIDE.replace(true) {
            return Err(Error::Interrupted);
        }
        compiler_fence(Ordering::SeqCst);
        Ok(Self(()))
    }
}

impl Drop for Critical {
    fn drop(&mut self) {
        compiler_fence(Ordering::SeqCst);
        IS_INSIDE.set(false);
    }
}
