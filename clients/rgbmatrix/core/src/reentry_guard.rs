//! A guard against calls from signal handlers.
//!
//! C programs clear or delete the matrix from signal handlers. A handler that has interrupted a call of its own thread
//! would wait for ever for that call's lock, so the handler's call is refused instead.

use std::cell::Cell;
use std::sync::atomic::{Ordering, compiler_fence};

use crate::{Error, Result};

thread_local!(static IS_IN_A_CALL: Cell<bool> = const { Cell::new(false) });

/// A thread of the program keeps this guard for as long as it holds a lock of the matrix.
pub struct ReentryGuard(());

impl ReentryGuard {
    #[inline]
    pub fn enter() -> Result<Self> {
        if IS_IN_A_CALL.replace(true) {
            return Err(Error::Interrupted);
        }
        compiler_fence(Ordering::SeqCst);
        Ok(Self(()))
    }
}

impl Drop for ReentryGuard {
    #[inline]
    fn drop(&mut self) {
        compiler_fence(Ordering::SeqCst);
        IS_IN_A_CALL.set(false);
    }
}
