//! Sets values from MQTT: from the sign's own topic for them, and from the topics of other devices that it follows.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use clap::Args;
use rumqttc::Publish;

use super::history::{MessageHash, TopicHistory};
use crate::client::values::{ValueChange, ValueStore};
use crate::common::failure::{Failure, Result};
use crate::framebuffer::values_file::check_name;
use crate::sign::content::options::Parsed;
use crate::sign::content::options::readers::read_seconds;
use crate::sign::values;

#[derive(Args)]
pub struct ValueFlags {
    /// Follow another device's topic as a value; may be repeated
    #[arg(long, value_name = "NAME=TOPIC", value_parser = parse_followed, requires = "mqtt")]
    mqtt_value: Vec<(String, String)>,
    /// The lifetime of one value from MQTT, or with no name of all of them; may be repeated
    #[arg(long, value_name = "[NAME=]SECONDS", value_parser = parse_lifetime, requires = "mqtt")]
    mqtt_value_for: Vec<(Option<String>, Duration)>,
}

impl ValueFlags {
    /// Lists the followed topics, each once.
    pub fn topics(&self) -> Vec<String> {
        self.mqtt_value.iter().map(|(_, topic)| topic.clone()).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn lifetime_of(&self, name: &str) -> Option<Duration> {
        let given_for = |wanted| self.mqtt_value_for.iter().rev().find(|(name, _)| name.as_deref() == wanted);
        given_for(Some(name)).or(given_for(None)).map(|&(_, lifetime)| lifetime)
    }
}

fn parse_followed(text: &str) -> Parsed<(String, String)> {
    let is_plain = |topic: &str| (1..=1000).contains(&topic.len()) && !topic.contains(['+', '#', '\0']);
    let (name, topic) = text
        .split_once('=')
        .filter(|(_, topic)| is_plain(topic))
        .ok_or("give a name and a topic with no wildcard, such as t=sensors/hall/temperature")?;
    check_name(name)?;
    Ok((name.into(), topic.into()))
}

fn parse_lifetime(text: &str) -> Parsed<(Option<String>, Duration)> {
    let (name, seconds) = text.split_once('=').map_or((None, text), |(name, seconds)| (Some(name), seconds));
    name.map(check_name).transpose()?;
    Ok((name.map(String::from), read_seconds(&seconds.into())?))
}

/// Applies the messages that set values.
pub struct ValueTopics {
    flags: ValueFlags,
    /// The sign's own topic, which takes an object of names and values.
    own_topic: String,
    store: ValueStore,
    histories: HashMap<String, TopicHistory>,
    /// The last refusal on each topic. A sensor repeats its mistake, and the log need not.
    refusals: HashMap<String, String>,
}

impl ValueTopics {
    pub fn new(flags: ValueFlags, own_topic: String, store: ValueStore) -> Self {
        Self { flags, own_topic, store, histories: HashMap::new(), refusals: HashMap::new() }
    }

    pub fn handle(&mut self, message: &Publish) {
        // An empty message is how a retained one is deleted, so it must not change the sign.
        if message.payload.is_empty() {
            return;
        }
        let topic = &message.topic;
        let history = self.histories.entry(topic.clone()).or_default();
        if !history.is_new(MessageHash::of(&message.payload), message.retain, Instant::now()) {
            return;
        }
        let outcome = self.apply(message);
        if !matches!(outcome, Err(Failure::Failed(_))) {
            self.histories.entry(topic.clone()).or_default().dealt_with();
        }
        match outcome {
            Ok(()) => {
                self.refusals.remove(topic);
            }
            Err(cause) => {
                let cause = format!("{:.500}", cause.to_string());
                if self.refusals.get(topic) != Some(&cause) {
                    log::warn!("MQTT: refused a message on {topic}: {cause}");
                    self.refusals.insert(topic.clone(), cause);
                }
            }
        }
    }

    /// Lists the topics whose retained messages the broker should now be asked for. [`TopicHistory`] says why.
    pub fn topics_to_ask_about(&mut self) -> Vec<String> {
        let histories = self.histories.iter_mut();
        histories.filter_map(|(topic, history)| history.should_ask(Instant::now()).then(|| topic.clone())).collect()
    }

    fn apply(&self, Publish { topic, payload, retain, .. }: &Publish) -> Result<()> {
        let mut changes = if *topic == self.own_topic { values::from_object(payload, None)? } else { Vec::new() };
        for (name, _) in self.flags.mqtt_value.iter().filter(|(_, followed)| followed == topic) {
            changes.push(values::from_message(name, payload, None)?);
        }
        for change in &mut changes {
            change.lifetime = self.flags.lifetime_of(&change.name);
        }
        if *retain {
            // The last words of a dead sensor must not get a new lifetime whenever `serve` starts.
            let known = self.store.read().unwrap_or_default().values;
            let is_known = |change: &ValueChange| {
                let same_json = known.get(&change.name).filter(|value| Some(&value.json) == change.json.as_ref());
                same_json.is_some_and(|value| value.lifetime() == change.lifetime)
            };
            changes.retain(|change| !is_known(change));
        }
        if changes.is_empty() { Ok(()) } else { Ok(self.store.change(&changes)?) }
    }
}
