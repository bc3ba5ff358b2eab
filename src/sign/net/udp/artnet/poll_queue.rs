//! Decides when each ArtPoll is answered, and bounds what any number of polls can make this machine send.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::ops::Range;
use std::time::{Duration, Instant};

/// An answer starts after a random wait below this, so that the nodes of a network do not all answer at once. The
/// specification allows up to 1 s.
const MAX_DELAY_MS: u64 = 500;
/// How many controllers can wait for an answer. The polls of any more are dropped, and they ask again within 3 s.
const MAX_WAITING: usize = 8;
/// How many replies are sent together. A large panel's whole answer would overflow a socket's usual buffer.
const BATCH_REPLIES: usize = 16;
/// The least time between two batches, which makes 500 replies a second at most.
const BATCH_PERIOD: Duration = Duration::from_millis(32);

/// The replies that one controller is owed.
struct Answer {
    controller: IpAddr,
    /// The indices of the replies that have not been sent yet.
    replies: Range<usize>,
    /// When the first of those replies may be sent.
    due: Instant,
}

/// The polls that have not been answered in full.
#[derive(Default)]
pub struct PollQueue {
    /// The answer that is being sent. Later polls do not add to it, so that one controller cannot keep the others out.
    current: Option<Answer>,
    /// The answers that have not been started, with the earliest first and at most one for each controller.
    waiting: Vec<Answer>,
    /// When the pause after the last batch ends.
    paused_until: Option<Instant>,
}

impl PollQueue {
    /// Records that a controller has asked for these replies.
    pub fn add(&mut self, controller: IpAddr, replies: Range<usize>, now: Instant) {
        if replies.is_empty() {
            return;
        }
        if let Some(answer) = self.waiting.iter_mut().find(|answer| answer.controller == controller) {
            answer.replies = answer.replies.start.min(replies.start)..answer.replies.end.max(replies.end);
        } else if self.waiting.len() < MAX_WAITING {
            let delay = Duration::from_millis(RandomState::new().hash_one(controller) % MAX_DELAY_MS);
            self.waiting.push(Answer { controller, replies, due: now + delay });
            self.waiting.sort_by_key(|answer| answer.due);
        }
    }

    /// When the next batch is to be sent, if any reply is owed.
    pub fn due(&self) -> Option<Instant> {
        let due = self.current.as_ref().or(self.waiting.first())?.due;
        Some(self.paused_until.map_or(due, |paused_until| paused_until.max(due)))
    }

    /// Takes the batch that is due, if there is one: a controller, and the indices of the replies to send it.
    pub fn take_due(&mut self, now: Instant) -> Option<(IpAddr, Range<usize>)> {
        if now < self.due()? {
            return None;
        }
        let answer = self.current.take().unwrap_or_else(|| self.waiting.remove(0));
        let Range { start, end } = answer.replies;
        let batch_end = end.min(start + BATCH_REPLIES);
        if batch_end < end {
            self.current = Some(Answer { replies: batch_end..end, ..answer });
        }
        self.paused_until = Some(now + BATCH_PERIOD);
        Some((answer.controller, start..batch_end))
    }
}
