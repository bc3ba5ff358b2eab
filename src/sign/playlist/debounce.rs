//! Tells when a file has changed and then stopped changing.

use std::time::Duration;

/// A changed file is read once it has been left alone for this long, or it might be found half written.
const SETTLING_TIME: Duration = Duration::from_millis(100);
/// A file that keeps changing is read all the same, this long after its first change.
const MAX_SETTLING: Duration = Duration::from_secs(1);

/// Follows a value, such as a file's stamp, and accepts a change only when the value has settled.
pub struct Debouncer<T> {
    /// The value that was last accepted.
    pub accepted: T,
    pending: Option<PendingChange<T>>,
}

/// A change that has been seen and not yet accepted.
struct PendingChange<T> {
    latest: T,
    first_changed_at: Duration,
    last_changed_at: Duration,
}

impl<T: PartialEq> Debouncer<T> {
    pub fn new(accepted: T) -> Self {
        Self { accepted, pending: None }
    }

    /// Takes the value as it is now, and returns true if that makes it the newly accepted value.
    pub fn has_settled_on(&mut self, seen: T, now: Duration) -> bool {
        let pending = self.pending.take();
        if seen == self.accepted {
            return false;
        }
        let change = match pending {
            Some(change) if change.latest == seen => change,
            Some(change) => PendingChange { latest: seen, last_changed_at: now, ..change },
            None => PendingChange { latest: seen, first_changed_at: now, last_changed_at: now },
        };
        let has_settled =
            now - change.last_changed_at >= SETTLING_TIME || now - change.first_changed_at >= MAX_SETTLING;
        if has_settled {
            self.accepted = change.latest;
        } else {
            self.pending = Some(change);
        }
        has_settled
    }
}
