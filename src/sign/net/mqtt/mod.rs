//! Makes the sign a device of home automation, through an MQTT broker.
//!
//! One thread keeps the connection alive, and another draws, since a large picture can take longer than the broker
//! would wait.

mod backoff;
mod broker;
mod connection;
mod controller;
mod history;
mod subscriptions;
mod topics;
mod value_topics;

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, thread};

use clap::{Args, value_parser};
use rumqttc::{Client, LastWill, MqttOptions, QoS};

use self::broker::Broker;
use self::connection::{Event, Link};
use self::controller::Controller;
use self::topics::{Topics, parse_prefix};
use self::value_topics::{ValueFlags, ValueTopics};
use crate::Panel;
use crate::common::failure::{Failure, Result};

/// The keep-alive period. The broker marks a silent sign as unavailable after one and a half periods.
const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// How often the sign's state is checked for changes that other programs have made.
const REPORT_PERIOD: Duration = Duration::from_millis(500);
/// After an event the state is reported once no other has come for this long, so a burst costs one report.
const QUIET_TIME: Duration = Duration::from_millis(10);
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
    /// The largest message to read, from 1 to 64. One can take three times as much memory
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u8).range(1..=64))]
    #[arg(default_value = "8", requires = "mqtt")]
    mqtt_max_message: u8,
    #[command(flatten)]
    values: ValueFlags,
}

impl MqttFlags {
    /// Refuses what is wrong with the flags and their files. The broker need not be there yet.
    pub fn check(self) -> Result<Option<MqttService>> {
        let Some(broker) = self.mqtt.as_deref().map(Broker::parse).transpose()? else { return Ok(None) };
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let prefix = self.mqtt_topic.or_else(|| parse_prefix(&format!("ledscan/{}", read(HOST_NAME_FILE).trim())).ok());
        let discovery = Some(self.mqtt_discovery).filter(|prefix| prefix != "none");
        let topics = Topics { prefix: prefix.unwrap_or("ledscan".into()), discovery, followed: self.values.topics() };
        // With the same client identifier each time, the broker ends the previous connection at once, so that its last
        // will cannot come after the new `online`. Every broker takes an identifier of 23 letters and digits.
        let name = BuildHasherDefault::<DefaultHasher>::default().hash_one((read("/etc/machine-id"), &topics.prefix));
        let (password_file, ca_file) = (self.mqtt_password_file.as_deref(), self.mqtt_ca_file.as_deref());
        let mut options = broker.options(format!("ledscan{name:016x}"), password_file, ca_file)?;
        let max_bytes = (usize::from(self.mqtt_max_message) << 20) + TOPIC_BYTES;
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(max_bytes, max_bytes);
        options.set_last_will(LastWill::new(topics.availability(), "offline", QoS::AtLeastOnce, true));
        Ok(Some(MqttService { broker, options, topics, values: self.values }))
    }
}

/// The MQTT service, with its settings checked and no connection made yet.
pub struct MqttService {
    broker: Broker,
    options: MqttOptions,
    topics: Topics,
    values: ValueFlags,
}

impl MqttService {
    /// Runs the service, and returns only if the connection's thread panics.
    pub fn serve(self, panel: Panel) -> Failure {
        let (client, connection) = Client::new(self.options, MAX_OUTGOING_MESSAGES);
        // The channel holds no event, so that messages wait at the broker and not in the sign's memory.
        let (sender, events) = mpsc::sync_channel(0);
        let topics = self.topics.clone();
        thread::spawn(move || Link::new(connection, self.broker, topics, sender).run());
        let values = ValueTopics::new(self.values, self.topics.values(), panel.values());
        handle_events(&events, &client, &self.topics, Controller::new(panel), values);
        Failure::Failed("the MQTT connection's thread panicked. Please report this bug.".into())
    }
}

/// Applies the incoming messages, and keeps the broker's retained messages up to date.
fn handle_events(
    events: &Receiver<Event>,
    client: &Client,
    topics: &Topics,
    mut controller: Controller,
    mut values: ValueTopics,
) {
    let announcement = topics.announcement().map(|(topic, device)| (topic, device.to_string()));
    let (mut published, mut is_ready, mut may_ask, mut announce_at) = (HashMap::new(), false, false, None);
    let (mut wait, mut reported_at) = (REPORT_PERIOD, Instant::now());
    loop {
        let event = events.recv_timeout(wait);
        let is_busy = event.is_ok();
        match event {
            Ok(Event::Ready { has_met_oversize }) => {
                (is_ready, may_ask, announce_at) = (true, !has_met_oversize, Some(Instant::now()));
            }
            Ok(Event::Disconnected) => is_ready = false,
            Ok(Event::HomeAssistantStarted) => {
                let delay = Duration::from_millis(RandomState::new().hash_one(()) % MAX_ANNOUNCEMENT_DELAY_MS);
                announce_at.get_or_insert(Instant::now() + delay);
            }
            Ok(Event::LastBrightness(percent)) => controller.recall_brightness(percent),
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
            Ok(Event::Values(message)) => values.handle(&message),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if is_busy && reported_at.elapsed() < REPORT_PERIOD {
            wait = QUIET_TIME;
            continue;
        }
        (wait, reported_at) = (REPORT_PERIOD, Instant::now());
        if !is_ready {
            continue;
        }
        let commands = controller.controls_to_ask_about().into_iter().map(|control| topics.command(control));
        for topic in commands.chain(values.topics_to_ask_about()).filter(|_| may_ask) {
            let _ = client.try_subscribe(topic, QoS::AtMostOnce);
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
