//! Subscribes to the sign's topics one at a time, so that it is known which one retains a message that is too large.
//!
//! Such a message ends the connection, and comes again with each new subscription to its topic. So after it the broker
//! is asked to keep the session, and the sign goes on with the next topic. If the broker keeps no sessions, or keeps
//! sending the message again, that topic is left out.

use std::time::{Duration, Instant};

/// A message that comes this soon after a subscription is taken for the retained one of that topic.
const RETAINED_TIME: Duration = Duration::from_secs(5);
/// How often a kept session may begin with the same message.
const MAX_REPEATS: u32 = 5;
/// Each message that is too large adds this much to [`Subscriptions::pause`], up to the most.
const PAUSE_STEP: Duration = Duration::from_millis(150);
const MAX_PAUSE: Duration = Duration::from_secs(1);

/// The topics, and how far the sign has got with them in this session.
#[derive(Default)]
pub struct Subscriptions {
    topics: Vec<String>,
    /// How many of the topics the broker has acknowledged, and when it did so last.
    acknowledged: usize,
    acknowledged_at: Option<Instant>,
    left_out: Vec<String>,
    /// How many connections in a row have been ended by a message that is too large.
    oversize_count: u32,
    /// How many connections in a row have been ended by it before the broker acknowledged another topic.
    repeats: u32,
    is_session_kept: bool,
}

impl Subscriptions {
    pub fn new(topics: Vec<String>) -> Self {
        Self { topics, ..Self::default() }
    }

    pub fn connected(&mut self, is_session_kept: bool) {
        (self.is_session_kept, self.acknowledged_at) = (is_session_kept, None);
        if !is_session_kept {
            self.acknowledged = 0;
        }
    }

    /// How long to leave a new connection unread. Mosquitto sends a message again if the connection ends before that
    /// message has filled the socket's buffer, and on loopback the sign nearly always hangs up so soon.
    pub fn pause(&self) -> Duration {
        if self.is_session_kept { (PAUSE_STEP * self.oversize_count).min(MAX_PAUSE) } else { Duration::ZERO }
    }

    /// The topic that is to be subscribed to now, or `None` when all have been.
    pub fn next_topic(&self) -> Option<&str> {
        self.wanted().nth(self.acknowledged)
    }

    /// Notes an acknowledgement, and returns whether one was awaited.
    pub fn acknowledge(&mut self) -> bool {
        let is_awaited = self.next_topic().is_some();
        if is_awaited {
            (self.acknowledged, self.acknowledged_at) = (self.acknowledged + 1, Some(Instant::now()));
        }
        is_awaited
    }

    /// Notes that a message that is too large has ended the connection. Gives the topic that is left out from now on.
    pub fn ended_by_oversize(&mut self) -> Option<String> {
        self.oversize_count += 1;
        // The first connection asked for no session, and the second began one. The third should have found it.
        let keeps_no_sessions = self.oversize_count >= 3 && !self.is_session_kept;
        let is_retained = self.acknowledged_at.is_some_and(|then| then.elapsed() < RETAINED_TIME);
        let is_repeat = self.acknowledged_at.is_none() && self.next_topic().is_some();
        self.repeats = if is_repeat { self.repeats + 1 } else { 0 };
        let must_leave_out = keeps_no_sessions && is_retained || self.repeats >= MAX_REPEATS;
        let topic = self.wanted().nth(self.acknowledged.checked_sub(1)?).filter(|_| must_leave_out)?.to_owned();
        self.left_out.push(topic.clone());
        self.acknowledged -= 1;
        Some(topic)
    }

    /// Notes that the connection has ended for another reason. The next one tries every topic.
    pub fn ended(&mut self) {
        (self.left_out, self.oversize_count, self.repeats) = Default::default();
    }

    /// Whether the last connection was ended by the same message as the one before it.
    pub fn is_repeating(&self) -> bool {
        self.repeats > 0
    }

    pub fn has_met_oversize(&self) -> bool {
        self.oversize_count > 0
    }

    fn wanted(&self) -> impl Iterator<Item = &str> {
        self.topics.iter().filter(|topic| !self.left_out.contains(topic)).map(String::as_str)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Connects until no message is too large, and gives the topics of that session. `b` and `c` retain such messages.
    fn settled_topics(broker_keeps_sessions: bool) -> String {
        let mut subscriptions = Subscriptions::new(["a", "b", "c", "d"].map(String::from).into());
        let mut session = String::new();
        for connection in 0..8 {
            let is_kept = broker_keeps_sessions && connection >= 2;
            session.truncate(if is_kept { session.len() } else { 0 });
            subscriptions.connected(is_kept);
            loop {
                let Some(topic) = subscriptions.next_topic().map(String::from) else { return session };
                session += &topic;
                subscriptions.acknowledge();
                if ["b", "c"].contains(&topic.as_str()) {
                    subscriptions.ended_by_oversize();
                    break;
                }
            }
        }
        panic!("it never settles")
    }

    #[test]
    fn large_retained_messages_cost_no_topic_or_only_their_own() {
        assert_eq!([true, false].map(settled_topics), ["abcd", "ad"]);
    }

    #[test]
    fn a_message_that_the_broker_sends_again_and_again_costs_only_its_topic() {
        let mut subscriptions = Subscriptions::new(["a", "b", "c"].map(String::from).into());
        subscriptions.connected(false);
        assert!(subscriptions.acknowledge() && subscriptions.acknowledge());
        assert_eq!((subscriptions.ended_by_oversize(), subscriptions.is_repeating()), (None, false));
        let left_out = (1..100).find_map(|repeat| {
            subscriptions.connected(true);
            subscriptions.ended_by_oversize().map(|topic| (repeat, topic))
        });
        assert_eq!(left_out, Some((MAX_REPEATS, "b".into())));
        assert_eq!(Vec::from_iter(subscriptions.wanted()), ["a", "c"]);
    }
}
