//! Lists the slides and the brightness entries as the page's forms need them.

use serde_json::{Map, Value, json};

use super::playlist_file::or_empty_playlist;
use super::{Editor, Result};
use crate::common::file_stamp::FileStamp;
use crate::sign::content::text::Font;
use crate::sign::playlist::toml_tables::{Document, Table};
use crate::sign::playlist::{Content, Schedule, Slide, revision, slide_key_name, text_of};

impl Editor {
    pub fn list_slides(&self) -> Result<String> {
        let loaded = self.load();
        let playlist = loaded.playlist?;
        let document = Document::parse(&text_of(or_empty_playlist(&loaded.bytes))?)?;
        // Each slide becomes text at once, because a tree of 20,000 would take far more memory.
        let slides = playlist.slides.iter().zip(&document.slides).map(|(slide, table)| describe(slide, table));
        let slides: Vec<_> = slides.map(|slide| slide.to_string()).collect();
        let brightness = playlist.brightness_entries.iter().map(
            |entry| json!({ "from": entry.from.civil().to_string(), "percent": entry.percent, "days": entry.days.0 }),
        );
        let about = json!({
            "revision": loaded.revision,
            "shared": keys_of(&document.top),
            "schedule": describe_schedule(&playlist.shared_schedule),
            "brightness": brightness.collect::<Value>(),
            "fonts": Font::built_in_names().collect::<Value>(),
        });
        Ok(format!(r#"{{"about": {about}, "slides": [{}]}}"#, slides.join(",")))
    }
}

fn describe(slide: &Slide, table: &Table) -> Value {
    let (mut stamps, mut is_live) = (Vec::new(), false);
    for part in &slide.parts {
        let mut files: Vec<_> = part.fonts.iter().collect();
        match &part.content {
            Content::Picture { path, .. } => files.push(path),
            Content::Text(_) | Content::Background => {}
            _ => is_live = true,
        }
        stamps.extend(files.into_iter().map(|path| FileStamp::at(path).map(|stamp| stamp.to_string())));
    }
    json!({
        // The page finds a slide again by `id`, and fetches its picture again when `look` changes, or if it is `live`.
        "id": revision(&slide.listings),
        "look": revision((&slide.listings, stamps)),
        "live": is_live,
        "keys": keys_of(table),
        "parts": table.parts.iter().map(keys_of).collect::<Value>(),
        "paused": slide.schedule.is_paused,
        "schedule": describe_schedule(&slide.schedule),
    })
}

fn describe_schedule(schedule: &Schedule) -> Value {
    let hours: Value = schedule.hours.spans.iter().map(|span| json!([span.start, span.end])).collect();
    json!({ "days": schedule.days.0, "hours": hours, "dates": schedule.dates.ends() })
}

/// Gives a table's own keys by their main names. Each value is a string, or a list of them.
fn keys_of(table: &Table) -> Value {
    let mut keys = Map::new();
    for entry in &table.entries {
        let value = match entry.value.items() {
            [single] => single.to_string().into(),
            several => several.iter().map(ToString::to_string).collect(),
        };
        keys.insert(slide_key_name(&entry.name).unwrap_or(&entry.name).replace('-', "_"), value);
    }
    keys.into()
}
