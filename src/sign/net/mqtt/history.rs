//! Tells a retained message that the sign has had before from one that was published while it was away.
//!
//! A broker sends a topic's retained message at every subscription. If it is an old one, it must not replace what has
//! come since. But a message that arrives as it is published does not say whether the broker has retained it. So the
//! sign remembers such messages until it has subscribed again, which shows the one that the broker has.

use std::collections::VecDeque;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::{Duration, Instant};

/// The least time between two questions to the broker about one topic.
const ASKING_PERIOD: Duration = Duration::from_secs(5);
/// A question with no answer for this long means that nothing is retained. A dead connection is noticed sooner.
const ANSWER_TIME: Duration = Duration::from_secs(60);
const MAX_UNCONFIRMED: usize = 1024;

/// Stands for a message's bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MessageHash(u64);

impl MessageHash {
    pub fn of(payload: &[u8]) -> Self {
        Self(BuildHasherDefault::<DefaultHasher>::default().hash_one(payload))
    }
}

/// The messages that the sign has had on one topic, as far as the broker may still send them.
#[derive(Default)]
pub struct TopicHistory {
    /// The message that the broker last sent as retained.
    retained: Option<MessageHash>,
    /// The messages that have come since, and when.
    unconfirmed: VecDeque<(MessageHash, Instant)>,
    /// The latest message, and whether it has been dealt with. It has not if the daemon was away.
    latest: Option<(MessageHash, bool)>,
    asked_at: Option<Instant>,
}

impl TopicHistory {
    /// Notes a message, and returns whether it is to be applied. If so, [`Self::dealt_with`] should follow.
    pub fn is_new(&mut self, message: MessageHash, is_retained: bool, now: Instant) -> bool {
        if is_retained {
            let is_known = self.retained == Some(message) || self.unconfirmed.iter().any(|(had, _)| *had == message);
            (self.retained, self.unconfirmed) = (Some(message), VecDeque::new());
            match self.latest {
                Some((latest, false)) if latest == message => {}
                Some((latest, _)) if latest == message || is_known => return false,
                _ => {}
            }
        } else {
            self.unconfirmed.push_front((message, now));
            self.unconfirmed.truncate(MAX_UNCONFIRMED);
        }
        self.latest = Some((message, false));
        true
    }

    /// Notes that the latest message has been shown or refused for good.
    pub fn dealt_with(&mut self) {
        self.latest = self.latest.map(|(message, _)| (message, true));
    }

    /// Whether the latest message has not been dealt with.
    pub fn is_waiting(&self) -> bool {
        matches!(self.latest, Some((_, false)))
    }

    /// Returns whether to ask the broker now for the retained message. It is called only while the sign is connected.
    pub fn should_ask(&mut self, now: Instant) -> bool {
        let has_new = self.unconfirmed.front().is_some_and(|&(_, came_at)| Some(came_at) > self.asked_at);
        if has_new && self.asked_at.is_none_or(|then| now - then >= ASKING_PERIOD) {
            self.asked_at = Some(now);
            return true;
        }
        self.unconfirmed.retain(|&(_, came_at)| now - came_at < ANSWER_TIME);
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays messages, and gives those that are applied. A capital comes as retained, and a space is a long pause.
    fn applied(messages: &str) -> String {
        let (mut history, mut now) = (TopicHistory::default(), Instant::now());
        let is_applied = |letter: &char| {
            now += if *letter == ' ' { ANSWER_TIME } else { Duration::from_secs(1) };
            let hash = MessageHash::of(&[letter.to_ascii_lowercase() as u8]);
            let is_new = *letter != ' ' && history.is_new(hash, letter.is_uppercase(), now);
            history.dealt_with();
            history.should_ask(now);
            is_new
        };
        messages.chars().filter(is_applied).collect()
    }

    #[test]
    fn an_old_retained_message_does_not_replace_a_newer_one() {
        assert_eq!(applied("AbA A"), "Ab");
        assert_eq!(applied("aAbA A"), "ab");
        assert_eq!(applied("abA"), "ab", "the connection ended before the broker could answer");
    }

    #[test]
    fn what_was_retained_while_the_sign_was_away_is_applied_even_if_it_has_been_seen_before() {
        assert_eq!(applied("AbB A"), "AbA");
        assert_eq!(applied("ab  A"), "abA");
    }
}
