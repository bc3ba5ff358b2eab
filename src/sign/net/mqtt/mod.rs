//! The sign as a device of home automation, through an MQTT broker.
//!
//! One thread keeps the connection alive, and another draws, since a large picture can take longer than the broker
//! would wait.

mod broker;
mod controls;
mod topics;

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};
use std::{fs, thread};

use clap::Args;
use rumqttc::{
    Client, Connection, ConnectionError, Event, LastWill, MqttOptions, Packet, Publish, QoS, StateError,
    SubscribeFilter, SubscribeReasonCode,
};

use self::broker::Broker;
use self::controls::{Controls, Message};
use self::topics::{Control, Topics, parse_prefix};
use crate::Panel;
use crate::common::failure::{Failure, Result};
use crate::sign::content::request::Kind;

/// The broker marks a silent sign as unavailable after one and a half of these.
const KEEP_ALIVE: Duration = Duration::from_secs(30);
const RETRY_PERIOD: Duration = Duration::from_secs(2);
/// How often to look for changes that others have made.
const REPORT_PERIOD: Duration = Duration::from_millis(500);
/// Home Assistant asks its devices not to answer its start all at once.
const MAX_ANNOUNCEMENT_DELAY_MS: u64 = 2000;
/// Beside its payload a packet has a topic.
const TOPIC_BYTES: usize = 1 << 10;
const MAX_OUTGOING_MESSAGES: usize = 64;
const HOST_NAME: &str = "/proc/sys/kernel/hostname";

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
    pub fn check(self) -> Result<Option<Mqtt>> {
        let Some(broker) = self.mqtt.as_deref().map(Broker::parse).transpose()? else { return Ok(None) };
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let prefix = self.mqtt_topic.or_else(|| parse_prefix(&format!("ledscan/{}", read(HOST_NAME).trim())).ok());
        let discovery = Some(self.mqtt_discovery).filter(|prefix| prefix != "none");
        let topics = Topics { prefix: prefix.unwrap_or("ledscan".into()), discovery };
        // A lasting name ends the last connection at once, so that its will cannot come after our `online`. Every
        // broker takes 23 letters and digits.
        let name = BuildHasherDefault::<DefaultHasher>::default().hash_one((read("/etc/machine-id"), &topics.prefix));
        let (password_file, ca_file) = (self.mqtt_password_file.as_deref(), self.mqtt_ca_file.as_deref());
        let mut options = broker.options(format!("ledscan{name:016x}"), password_file, ca_file)?;
        let max_bytes = Kind::Picture.max_bytes() + TOPIC_BYTES;
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(max_bytes, max_bytes);
        options.set_last_will(LastWill::new(topics.availability(), "offline", QoS::AtLeastOnce, true));
        Ok(Some(Mqtt { broker, options, topics }))
    }
}

pub struct Mqtt {
    broker: Broker,
    options: MqttOptions,
    topics: Topics,
}

enum News {
    Connected,
    Disconnected,
    HomeAssistantStarted,
    Message(Message),
}

impl Mqtt {
    /// Runs until one of its threads panics.
    pub fn serve(self, panel: Panel) -> Failure {
        let (client, connection) = Client::new(self.options.clone(), MAX_OUTGOING_MESSAGES);
        // No queue: messages wait at the broker, not in our memory.
        let (tell, news) = mpsc::sync_channel(1);
        let (topics, subscriber) = (self.topics.clone(), client.clone());
        thread::spawn(move || self.stay_connected(&subscriber, connection, &tell));
        act(&news, &client, &topics, Controls::new(panel));
        Failure::Failed("the MQTT connection's thread panicked. Please report this bug.".into())
    }

    fn stay_connected(&self, client: &Client, mut connection: Connection, tell: &SyncSender<News>) {
        let (mut last_complaint, mut was_connected) = (String::new(), false);
        while let Ok(event) = connection.recv() {
            let news = match event {
                Ok(Event::Incoming(Packet::ConnAck(ack))) => {
                    log::info!("MQTT: connected to {}; the topics are under {}/", self.broker, self.topics.prefix);
                    (last_complaint, was_connected) = (String::new(), true);
                    if !ack.session_present {
                        self.subscribe(client);
                    }
                    News::Connected
                }
                Ok(Event::Incoming(Packet::SubAck(ack)))
                    if ack.return_codes.contains(&SubscribeReasonCode::Failure) =>
                {
                    log::warn!("MQTT: the broker refuses a subscription. Let this user read {}/#.", self.topics.prefix);
                    continue;
                }
                Ok(Event::Incoming(Packet::Publish(publish))) => match self.news_of(publish) {
                    Some(news) => news,
                    None => continue,
                },
                Ok(_) => continue,
                Err(error) => {
                    let _ = tell.send(News::Disconnected);
                    let oversize = oversize(&error).filter(|_| was_connected);
                    was_connected = false;
                    // Only a new connection gets past such a message. If it is retained, each new subscription would
                    // bring it again, so the broker is asked to keep the ones that it has.
                    connection.eventloop.mqtt_options.set_clean_session(oversize.is_none());
                    if let Some(bytes) = oversize {
                        let most = Kind::Picture.max_bytes();
                        log::warn!("MQTT: refused a message: it has {bytes} bytes, and the limit is {most}");
                        thread::sleep(RETRY_PERIOD / 20);
                        continue;
                    }
                    let complaint = broker::explain(&error);
                    if complaint != last_complaint {
                        log::warn!("MQTT: no connection to {}: {complaint}. Trying on.", self.broker);
                        last_complaint = complaint;
                    }
                    thread::sleep(RETRY_PERIOD);
                    continue;
                }
            };
            let _ = tell.send(news);
        }
    }

    fn subscribe(&self, client: &Client) {
        let topics = Control::ALL.map(|control| self.topics.command(control)).into_iter().chain(self.topics.birth());
        // At most once: a notice must neither wait for a sign that is away, nor show twice.
        if let Err(error) = client.try_subscribe_many(topics.map(|path| SubscribeFilter::new(path, QoS::AtMostOnce))) {
            log::warn!("MQTT: cannot subscribe: {error}");
        }
    }

    fn news_of(&self, Publish { topic, payload, retain, .. }: Publish) -> Option<News> {
        if self.topics.birth().as_ref() == Some(&topic) {
            return (payload == "online" && !retain).then_some(News::HomeAssistantStarted);
        }
        let control = Control::ALL.into_iter().find(|&control| self.topics.command(control) == topic)?;
        let mut copy = Vec::new();
        if copy.try_reserve_exact(payload.len()).is_err() {
            log::warn!("MQTT: refused a message on {topic}: there is no memory for its {} bytes", payload.len());
            return None;
        }
        copy.extend_from_slice(&payload);
        Some(News::Message(Message { control, payload: copy, is_retained: retain }))
    }
}

/// The size of the packet that ended the connection, if it did so by its size.
fn oversize(error: &ConnectionError) -> Option<usize> {
    match error {
        ConnectionError::MqttState(StateError::Deserialization(rumqttc::Error::PayloadSizeLimitExceeded(bytes))) => {
            Some(*bytes)
        }
        _ => None,
    }
}

/// Carries out the messages, and keeps the broker's retained messages up to date.
fn act(news: &Receiver<News>, client: &Client, topics: &Topics, mut controls: Controls) {
    let announcement = topics.announcement().map(|(topic, device)| (topic, device.to_string()));
    let (mut published, mut is_connected, mut announce_at) = (HashMap::new(), false, None);
    loop {
        match news.recv_timeout(REPORT_PERIOD) {
            Ok(News::Connected) => (is_connected, announce_at) = (true, Some(Instant::now())),
            Ok(News::Disconnected) => is_connected = false,
            Ok(News::HomeAssistantStarted) => {
                let delay = Duration::from_millis(RandomState::new().hash_one(()) % MAX_ANNOUNCEMENT_DELAY_MS);
                announce_at.get_or_insert(Instant::now() + delay);
            }
            Ok(News::Message(message)) => {
                let topic = topics.command(message.control);
                match controls.take(message) {
                    Ok(warnings) => warnings.iter().for_each(|warning| log::warn!("MQTT: {topic}: {warning}")),
                    // The cause may quote the message.
                    Err(cause) => log::warn!("MQTT: refused a message on {topic}: {:.500}", cause.to_string()),
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if !is_connected {
            continue;
        }
        if announce_at.take_if(|due| Instant::now() >= *due).is_some() {
            published.clear();
        }
        for (topic, text) in announcement.clone().into_iter().chain(controls.report(topics)) {
            // Waiting for room could deadlock with the other thread. What finds none is tried again in the next round.
            let is_new = published.get(&topic) != Some(&text);
            if is_new && client.try_publish(&topic, QoS::AtMostOnce, true, text.as_bytes()).is_ok() {
                published.insert(topic, text);
            }
        }
    }
}
