//! Decides how long to wait before connecting again, and tells a duplicate sign from a broker that was restarted.
//!
//! A broker closes a connection when another client comes with the same identifier. Two such signs take turns, and each
//! keeps the connection for as long as the other waits. Both double their waits, so a turn is at most twice the last
//! wait:
//!
//! ```text
//! sign A waits   2 s         2 s         4 s             8 s
//! sign B waits         2 s         4 s           8 s              16 s
//! ```
//!
//! A connection that lasts longer was ended by something else, and the waits start again at 2 s.

use std::time::Duration;

pub const FIRST_WAIT: Duration = Duration::from_secs(2);
const MAX_WAIT: Duration = Duration::from_secs(60);
/// The time that the other sign may need to connect, after its wait.
const CONNECTING_TIME: Duration = Duration::from_secs(4);

#[derive(Default)]
pub struct Backoff {
    /// How many connections in a row were as short as a duplicate would make them.
    short_connections: u32,
}

impl Backoff {
    /// Notes that a connection has ended after this time, or with `None` that none could be made.
    pub fn note_end(&mut self, lasted: Option<Duration>) {
        let is_short = lasted.is_some_and(|lasted| lasted < 2 * self.wait() + CONNECTING_TIME);
        self.short_connections = if is_short { self.short_connections + 1 } else { 0 };
    }

    pub fn suspects_duplicate(&self) -> bool {
        self.short_connections > 1
    }

    pub fn wait(&self) -> Duration {
        (FIRST_WAIT * 2_u32.pow(self.short_connections.clamp(1, 8) - 1)).min(MAX_WAIT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_signs_that_throw_each_other_off_both_notice_and_wait_ever_longer() {
        let (mut signs, mut lasted, mut waits) = ([Backoff::default(), Backoff::default()], MAX_WAIT, Vec::new());
        for turn in 0..15 {
            let sign = &mut signs[turn % 2];
            sign.note_end(Some(lasted));
            waits.push(sign.wait().as_secs());
            lasted = sign.wait() + Duration::from_secs(1);
        }
        assert_eq!(waits, [2, 2, 2, 4, 4, 8, 8, 16, 16, 32, 32, 60, 60, 60, 60]);
        assert!(signs.iter().all(Backoff::suspects_duplicate));
    }

    #[test]
    fn a_broker_that_is_restarted_again_and_again_is_no_duplicate() {
        let mut backoff = Backoff::default();
        for seconds in [Some(10), Some(20), Some(10), Some(80), Some(1), None, Some(1), Some(15)] {
            backoff.note_end(seconds.map(Duration::from_secs));
            assert!(backoff.wait() == FIRST_WAIT && !backoff.suspects_duplicate(), "{seconds:?}");
        }
    }
}
