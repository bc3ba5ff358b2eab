//! Telling when a file has changed and then settled.

use std::time::Duration;

/// A changed file is read once it has been left alone for this long, or it might be found half written.
const SETTLING_TIME: Duration = Duration::from_millis(100);
/// One that is never left alone is read all the same.
const MAX_SETTLING: Duration = Duration::from_secs(1);

pub struct Watch<T> {
    pub taken: T,
    /// What was last seen instead, since when, and when the first change was.
    pending: Option<(T, Duration, Duration)>,
}

impl<T: PartialEq> Watch<T> {
    pub fn new(taken: T) -> Self {
        Self { taken, pending: None }
    }

    pub fn has_settled_on(&mut self, seen: T, now: Duration) -> bool {
        let (since, first) = match self.pending.take() {
            _ if seen == self.taken => return false,
            Some((pending, since, first)) => (if pending == seen { since } else { now }, first),
            None => (now, now),
        };
        let has_settled = now - since >= SETTLING_TIME || now - first >= MAX_SETTLING;
        if has_settled {
            self.taken = seen;
        } else {
            self.pending = Some((seen, since, first));
        }
        has_settled
    }
}
