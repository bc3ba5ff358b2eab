//! Makes the sign a device of home automation, through an MQTT broker.
//!
//! One thread keeps the connection alive, and another draws, since a large picture can take longer than the broker
//! would wait.

mod broker;
mod controller;
mod topics;

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};
use std::{fs, thread};

use clap::Args;
use rumqttc::{
    Client, Connection, ConnectionError, LastWill, MqttOptions, Packet, Publish, QoS, StateError, SubscribeFilter,
    SubscribeReasonCode,
};

use self::broker::Broker;
use self::controller::{Controller, Message};
use self::topics::{Control, Topics, parse_prefix};
use crate::Panel;
use crate::common::failure::{Failure, Result};
use crate::sign::content::request::RequestKind;

/// The keep-alive period. The broker marks a silent sign as unavailable after one and a half periods.
const KEEP_ALIVE: Duration = Duration::from_secs(30);
const RETRY_PERIOD: Duration = Duration::from_secs(2);
/// How often the sign's state is checked for changes that other programs have made.
const REPORT_PERIOD: Duration = Duration::from_millis(500);
/// Home Assistant asks its devices not to answer its start all at once.
const MAX_ANNOUNCEMENT_DELAY_MS: u64 = 2000;
/// The room for the topic that is added to the size limit of a packet, in bytes.
const TOPIC_BYTES: usize = 1 << 10;
const MAX_OUTGOING_MESSAGES: usize = 64;
const HOST_NAME_FILE: &str = "/proc/sys/kernel/hostname";

#[derive(Args)]
pub struct MqttFlags {
    /// Take text, pictures and notices from a broker: mqtt://[USER@]HOST[:PORT], or mqtts://... for TLS
    #[arg(long, value_name = "URL", group = "listeners")]
    mqtt: Option<String>,
    /// A file that holds the password for --mqtt [default: $LEDSCAN_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_password_file: Option<PathBuf>,
    /// The PEM certificate of the authority that signed the broker's [default: those that this machine trusts]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_ca_file: Option<PathBuf>,
    /// How the sign's topics begin [default: ledscan/HOSTNAME]
    #[arg(long, value_name = "PREFIX", value_parser = parse_prefix, requires = "mqtt")]
    mqtt_topic: Option<String>,
    /// Home Assistant's discovery prefix, or none
    #[arg(long, value_name = "PREFIX", value_parser = parse_prefix, default_value = "homeassistant", requires = "mqtt")]
    mqtt_discovery: String,
}

impl MqttFlags {
    /// Refuses what is wrong with the flags and their files. The broker need not be there yet.
    pub fn check(self) -> Result<Option<MqttService>> {
        let Some(broker) = self.mqtt.as_deref().map(Broker::parse).transpose()? else { return Ok(None) };
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let prefix = self.mqtt_topic.or_else(|| parse_prefix(&format!("ledscan/{}", read(HOST_NAME_FILE).trim())).ok());
        let discovery = Some(self.mqtt_discovery).filter(|prefix| prefix != "none");
        let topics = Topics { prefix: prefix.unwrap_or("ledscan".into()), discovery };
        // With the same client identifier each time, the broker ends the previous connection at once, so that its last
        // will cannot come after the new `online`. Every broker takes an identifier of 23 letters and digits.
        let name = BuildHasherDefault::<DefaultHasher>::default().hash_one((read("/etc/machine-id"), &topics.prefix));
        let (password_file, ca_file) = (self.mqtt_password_file.as_deref(), self.mqtt_ca_file.as_deref());
        let mut options = broker.options(format!("ledscan{name:016x}"), password_file, ca_file)?;
        let max_bytes = RequestKind::Picture.max_bytes() + TOPIC_BYTES;
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(max_bytes, max_bytes);
        options.set_last_will(LastWill::new(topics.availability(), "offline", QoS::AtLeastOnce, true));
        Ok(Some(MqttService { broker, options, topics }))
    }
}

/// The MQTT service, with its settings checked and no connection made yet.
pub struct MqttService {
    broker: Broker,
    options: MqttOptions,
    topics: Topics,
}

/// What the connection's thread tells the thread that draws.
enum Event {
    Connected,
    Disconnected,
    HomeAssistantStarted,
    Message(Message),
}

impl MqttService {
    /// Runs the service, and returns only if the connection's thread panics.
    pub fn serve(self, panel: Panel) -> Failure {
        let (client, connection) = Client::new(self.options.clone(), MAX_OUTGOING_MESSAGES);
        // The channel holds one event, so that messages wait at the broker and not in the sign's memory.
        let (sender, events) = mpsc::sync_channel(1);
        let (topics, subscriber) = (self.topics.clone(), client.clone());
        thread::spawn(move || self.stay_connected(&subscriber, connection, &sender));
        handle_events(&events, &client, &topics, Controller::new(panel));
        Failure::Failed("the MQTT connection's thread panicked. Please report this bug.".into())
    }

    /// Receives from the broker, and connects again whenever the connection is lost.
    fn stay_connected(&self, client: &Client, mut connection: Connection, sender: &SyncSender<Event>) {
        let (mut last_warning, mut was_connected) = (String::new(), false);
        while let Ok(received) = connection.recv() {
            let event = match received {
                Ok(rumqttc::Event::Incoming(Packet::ConnAck(ack))) => {
                    log::info!("MQTT: connected to {}; the topics are under {}/", self.broker, self.topics.prefix);
                    (last_warning, was_connected) = (String::new(), true);
                    if !ack.session_present {
                        self.subscribe(client);
                    }
                    Event::Connected
                }
                Ok(rumqttc::Event::Incoming(Packet::SubAck(ack)))
                    if ack.return_codes.contains(&SubscribeReasonCode::Failure) =>
                {
                    log::warn!("MQTT: the broker refuses a subscription. Let this user read {}/#.", self.topics.prefix);
                    continue;
                }
                Ok(rumqttc::Event::Incoming(Packet::Publish(publish))) => match self.event_of(publish) {
                    Some(event) => event,
                    None => continue,
                },
                Ok(_) => continue,
                Err(error) => {
                    let _ = sender.send(Event::Disconnected);
                    let oversize = oversize(&error).filter(|_| was_connected);
                    was_connected = false;
                    // Only a new connection gets past an oversized message. If the message is retained, each new
                    // subscription would bring it again, so the broker is asked to keep the old subscriptions.
                    connection.eventloop.mqtt_options.set_clean_session(oversize.is_none());
                    if let Some(bytes) = oversize {
                        let most = RequestKind::Picture.max_bytes();
                        log::warn!("MQTT: refused a message: it has {bytes} bytes, and the limit is {most}");
                        thread::sleep(RETRY_PERIOD / 20);
                        continue;
                    }
                    let complaint = broker::explain(&error);
                    if complaint != last_warning {
                        log::warn!("MQTT: no connection to {}: {complaint}. Trying on.", self.broker);
                        last_warning = complaint;
                    }
                    thread::sleep(RETRY_PERIOD);
                    continue;
                }
            };
            let _ = sender.send(event);
        }
    }

    fn subscribe(&self, client: &Client) {
        let topics = Control::ALL.map(|control| self.topics.command(control)).into_iter().chain(self.topics.birth());
        // The quality of service is "at most once": a notice must neither wait for a sign that is away, nor show twice.
        if let Err(error) = client.try_subscribe_many(topics.map(|path| SubscribeFilter::new(path, QoS::AtMostOnce))) {
            log::warn!("MQTT: cannot subscribe: {error}");
        }
    }

    fn event_of(&self, Publish { topic, payload, retain, .. }: Publish) -> Option<Event> {
        if self.topics.birth().as_ref() == Some(&topic) {
            return (payload == "online" && !retain).then_some(Event::HomeAssistantStarted);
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

/// Applies the incoming messages, and keeps the broker's retained messages up to date.
fn handle_events(events: &Receiver<Event>, client: &Client, topics: &Topics, mut controller: Controller) {
    let announcement = topics.announcement().map(|(topic, device)| (topic, device.to_string()));
    let (mut published, mut is_connected, mut announce_at) = (HashMap::new(), false, None);
    loop {
        match events.recv_timeout(REPORT_PERIOD) {
            Ok(Event::Connected) => (is_connected, announce_at) = (true, Some(Instant::now())),
            Ok(Event::Disconnected) => is_connected = false,
            Ok(Event::HomeAssistantStarted) => {
                let delay = Duration::from_millis(RandomState::new().hash_one(()) % MAX_ANNOUNCEMENT_DELAY_MS);
                announce_at.get_or_insert(Instant::now() + delay);
            }
            Ok(Event::Message(message)) => {
                let topic = topics.command(message.control);
                match controller.handle(message) {
                    Ok(warnings) => {
                        for warning in warnings {
                            log::warn!("MQTT: {topic}: {warning}");
                        }
                    }
                    // The cause may quote a long message, so it is cut short.
                    Err(cause) => log::warn!("MQTT: refused a message on {topic}: {:.500}", cause.to_string()),
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if !is_connected {
            continue;
        }
        if announce_at.is_some_and(|due| Instant::now() >= due) {
            // Forgetting what was published makes the loop below publish everything again.
            announce_at = None;
            published.clear();
        }
        for (topic, text) in announcement.clone().into_iter().chain(controller.report(topics)) {
            // Waiting for room in the queue could deadlock with the other thread, so a message that finds none is tried
            // again in the next round.
            let is_new = published.get(&topic) != Some(&text);
            if is_new && client.try_publish(&topic, QoS::AtMostOnce, true, text.as_bytes()).is_ok() {
                published.insert(topic, text);
            }
        }
    }
}
