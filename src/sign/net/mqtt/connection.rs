//! Keeps the connection to the broker, and passes on what comes through it.

use std::sync::mpsc::SyncSender;
use std::thread::sleep;
use std::time::{Duration, Instant};

use rumqttc::{Connection, ConnectionError, Packet, Publish, QoS, Request, StateError, Subscribe, SubscribeReasonCode};

use super::backoff::{Backoff, FIRST_WAIT};
use super::broker::{self, Broker};
use super::controller::Message;
use super::subscriptions::Subscriptions;
use super::topics::{Control, Topics};

/// What the connection's thread tells the thread that draws.
pub enum Event {
    /// The sign is connected, and has subscribed to its topics.
    Ready {
        /// Whether the broker may be retaining a message that is too large to be asked for again.
        has_met_oversize: bool,
    },
    Disconnected,
    HomeAssistantStarted,
    /// The broker has retained this brightness, from before the sign was switched off.
    LastBrightness(f32),
    Message(Message),
    /// A message has come that sets values.
    Values(Publish),
}

/// The connection to the broker, with what is known of its past.
pub struct Link {
    connection: Connection,
    broker: Broker,
    topics: Topics,
    subscriptions: Subscriptions,
    events: SyncSender<Event>,
    connected_at: Option<Instant>,
    backoff: Backoff,
    last_warning: String,
}

impl Link {
    pub fn new(connection: Connection, broker: Broker, topics: Topics, events: SyncSender<Event>) -> Self {
        let commands = Control::ALL.map(|control| topics.command(control));
        let own = topics.birth().into_iter().chain([topics.last_brightness()]).chain(commands).chain([topics.values()]);
        let subscriptions = Subscriptions::new(own.chain(topics.followed.clone()).collect());
        Self {
            connection,
            broker,
            topics,
            subscriptions,
            events,
            connected_at: None,
            backoff: Backoff::default(),
            last_warning: String::new(),
        }
    }

    /// Receives from the broker, and connects again whenever the connection is lost.
    pub fn run(mut self) {
        while let Ok(received) = self.connection.recv() {
            match received {
                Ok(event) => self.take(event),
                Err(error) => {
                    // What came just before the error belongs to the old connection.
                    let was_connected_at = self.connected_at.take();
                    while let Some(event) = self.connection.eventloop.state.events.pop_front() {
                        self.take(event);
                    }
                    self.connection.eventloop.pending.clear();
                    self.send(Event::Disconnected);
                    let wait = self.wait_after(&error, was_connected_at);
                    sleep(wait);
                }
            }
        }
    }

    fn send(&self, event: Event) {
        // This fails only if the other thread has ended, and the process is then ending too.
        let _ = self.events.send(event);
    }

    fn take(&mut self, event: rumqttc::Event) {
        match event {
            rumqttc::Event::Incoming(Packet::ConnAck(ack)) => {
                log::info!("MQTT: connected to {}; the topics are under {}/", self.broker, self.topics.prefix);
                (self.last_warning, self.connected_at) = (String::new(), Some(Instant::now()));
                self.subscriptions.connected(ack.session_present);
                sleep(self.subscriptions.pause());
                self.subscribe_to_next();
            }
            rumqttc::Event::Incoming(Packet::SubAck(ack)) => {
                let is_refused = ack.return_codes.contains(&SubscribeReasonCode::Failure);
                if let Some(topic) = self.subscriptions.next_topic().filter(|_| is_refused) {
                    log::warn!("MQTT: the broker refuses a subscription. Let this user read {topic}.");
                }
                if self.subscriptions.acknowledge() && self.connected_at.is_some() {
                    self.subscribe_to_next();
                }
            }
            rumqttc::Event::Incoming(Packet::Publish(publish)) => {
                if publish.topic == self.topics.values() || self.topics.followed.contains(&publish.topic) {
                    self.send(Event::Values(publish.clone()));
                }
                if let Some(event) = self.event_of(publish) {
                    self.send(event);
                }
            }
            _ => {}
        }
    }

    fn subscribe_to_next(&mut self) {
        let Some(topic) = self.subscriptions.next_topic() else {
            return self.send(Event::Ready { has_met_oversize: self.subscriptions.has_met_oversize() });
        };
        // The quality of service is "at most once": a notice must neither wait for a sign that is away, nor show twice.
        self.connection.eventloop.pending.push_back(Request::Subscribe(Subscribe::new(topic, QoS::AtMostOnce)));
    }

    fn event_of(&self, Publish { topic, payload, retain, .. }: Publish) -> Option<Event> {
        if self.topics.birth().as_ref() == Some(&topic) {
            return (payload == "online" && !retain).then_some(Event::HomeAssistantStarted);
        }
        if topic == self.topics.last_brightness() {
            let percent: f32 = std::str::from_utf8(&payload).ok()?.parse().ok()?;
            return (retain && percent > 0.0 && percent <= 100.0).then_some(Event::LastBrightness(percent));
        }
        let control = Control::ALL.into_iter().find(|&control| self.topics.command(control) == topic)?;
        let mut copy = Vec::new();
        if copy.try_reserve_exact(payload.len()).is_err() {
            log::warn!("MQTT: refused a message on {topic}: there is no memory for its {} bytes", payload.len());
            return None;
        }
        copy.extend_from_slice(&payload);
        Some(Event::Message(Message { control, payload: copy, is_retained: retain }))
    }

    /// Logs why the connection has ended or failed, and gives how long to wait before the next.
    fn wait_after(&mut self, error: &ConnectionError, was_connected_at: Option<Instant>) -> Duration {
        let oversize = oversize(error).filter(|_| was_connected_at.is_some());
        let options = &mut self.connection.eventloop.mqtt_options;
        options.set_clean_session(oversize.is_none());
        if let Some(bytes) = oversize {
            let left_out = self.subscriptions.ended_by_oversize();
            if !self.subscriptions.is_repeating() {
                let most = options.max_packet_size() >> 20;
                log::warn!(
                    "MQTT: refused a message: it has {bytes} bytes, and the limit is {most} MiB. Make it smaller, or \
                     raise --mqtt-max-message."
                );
            }
            if let Some(topic) = left_out {
                log::warn!("MQTT: {topic} is left out. Delete its retained message, and restart serve.");
                // A kept session would still have the topic, and the message.
                options.set_clean_session(true);
            }
            return FIRST_WAIT / 20;
        }
        self.subscriptions.ended();
        self.backoff.note_end(was_connected_at.map(|then| then.elapsed()));
        let wait = self.backoff.wait();
        let complaint = match (was_connected_at, self.backoff.suspects_duplicate()) {
            (None, _) => broker::explain(error),
            (Some(_), false) => format!("the connection has ended ({error})"),
            (Some(_), true) => format!(
                "the broker keeps closing it, as it does for a duplicate: another sign, or a second `serve`, with the \
                 same prefix {}. Give each its own --mqtt-topic. The next try is in {} s",
                self.topics.prefix,
                wait.as_secs()
            ),
        };
        if complaint != self.last_warning {
            log::warn!("MQTT: no connection to {}: {complaint}. Trying on.", self.broker);
            self.last_warning = complaint;
        }
        wait
    }
}

/// Gives the size of the packet that ended the connection, if the cause was that the packet was too large.
fn oversize(error: &ConnectionError) -> Option<usize> {
    match error {
        ConnectionError::MqttState(StateError::Deserialization(rumqttc::Error::PayloadSizeLimitExceeded(bytes))) => {
            Some(*bytes)
        }
        _ => None,
    }
}
