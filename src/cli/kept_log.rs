//! What the daemon leaves for `ledscan report`: its configuration, its choice of port, its last warnings and its end.
//!
//! The file is small, has nothing private in it, and is replaced as a whole by whichever thread has logged a line. The
//! daemon holds a lock on it while it lives. A daemon that cannot write it carries on without.

use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use nix::fcntl::{Flock, OFlag};
use nix::unistd::geteuid;
use serde_json::{Value, json};

use super::redact::Redactor;
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::framebuffer::directory::{Directory, is_held};
use crate::framebuffer::location::{Access, Location};

const FILE_NAME: &str = "daemon.log";
/// Anybody may read the file.
const FILE_MODE: u32 = 0o644;
const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_WARNINGS: usize = 20;
const MAX_PORT_LINES: usize = 32;
const MAX_LINE_LETTERS: usize = 1000;
const MAX_CONFIGURATION_LETTERS: usize = 8000;

/// The daemon's log. It is `None` in every other command.
static WRITER: Mutex<Option<Writer>> = Mutex::new(None);

/// The content of the file.
#[derive(Default)]
pub struct KeptLog {
    pub version: String,
    pub started: String,
    /// The configuration as TOML, if it was accepted.
    pub configuration: Option<String>,
    pub port: Vec<String>,
    pub warnings: Vec<String>,
    /// How many warnings there have been, with those that are no longer kept.
    pub warning_count: u64,
    /// When the daemon ended. One that was killed could not say.
    pub ended: Option<String>,
    pub error: Option<String>,
    /// The last error of an earlier daemon. A service is restarted within a second, which would otherwise lose it.
    pub earlier_error: Option<String>,
}

impl KeptLog {
    fn to_json(&self) -> Value {
        json!({
            "version": self.version,
            "started": self.started,
            "configuration": self.configuration,
            "port": self.port,
            "warnings": self.warnings,
            "warning_count": self.warning_count,
            "ended": self.ended,
            "error": self.error,
            "earlier_error": self.earlier_error,
        })
    }

    fn read(file: &File) -> io::Result<Self> {
        let json: Value = serde_json::from_reader(io::BufReader::new(file.take(MAX_FILE_BYTES)))?;
        let text = |value: &Value| value.as_str().map(String::from);
        let lines = |key: &str| json[key].as_array().into_iter().flatten().filter_map(text).collect();
        Ok(Self {
            version: text(&json["version"]).ok_or_else(|| io::Error::other("it is not a daemon's log"))?,
            started: text(&json["started"]).unwrap_or_default(),
            configuration: text(&json["configuration"]),
            port: lines("port"),
            warnings: lines("warnings"),
            warning_count: json["warning_count"].as_u64().unwrap_or_default(),
            ended: text(&json["ended"]),
            error: text(&json["error"]),
            earlier_error: text(&json["earlier_error"]),
        })
    }
}

/// A path at which the file may be.
struct Place {
    path: PathBuf,
    access: Access,
}

impl Place {
    /// The places, best first. One beside a shared directory can be written before that directory exists, and read by
    /// those who may not draw. The service may write only inside, and nothing is put beside the user's `LEDSCAN_DIR`.
    fn all() -> Vec<Self> {
        let is_named = std::env::var_os("LEDSCAN_DIR").is_some_and(|path| !path.is_empty());
        let places = |Location { path, access }| {
            let beside = (!is_named).then(|| path.with_extension("log"));
            let inside = (access == Access::Group).then(|| path.join(FILE_NAME));
            beside.into_iter().chain(inside).map(move |path| Self { path, access })
        };
        Location::candidates().into_iter().flat_map(places).collect()
    }

    /// Opens the folder in a way that needs no right to list it, and gives the file's name in it.
    fn folder_and_name(&self) -> io::Result<(Directory, &str)> {
        let name = self.path.file_name().and_then(|name| name.to_str()).unwrap_or(FILE_NAME);
        Ok((Directory::open(self.path.parent().unwrap_or(Path::new("/")), OFlag::O_PATH)?, name))
    }

    fn open(&self) -> io::Result<File> {
        let (folder, name) = self.folder_and_name()?;
        let file = folder.open_regular(name, OFlag::O_RDONLY)?;
        if self.access == Access::Private && file.metadata()?.uid() != geteuid().as_raw() {
            return Err(io::Error::other("it belongs to another user"));
        }
        Ok(file)
    }

    fn write(&self, log: &KeptLog) -> io::Result<Flock<File>> {
        let ((folder, name), text) = (self.folder_and_name()?, format!("{:#}\n", log.to_json()));
        folder.publish_with(name, text.len() as u64, |file| {
            file.set_permissions(Permissions::from_mode(FILE_MODE))?;
            file.write_all(text.as_bytes())
        })
    }
}

struct Writer {
    log: KeptLog,
    redactor: Redactor,
    /// Whether the daemon has its shared directory, so that no other can be running.
    has_started: bool,
    /// The file as it was last written. It is kept open for its lock.
    file: Option<Flock<File>>,
}

impl Writer {
    fn redact(&self, text: &str, max_letters: usize) -> String {
        self.redactor.redact(text).chars().take(max_letters).collect()
    }

    fn save(&mut self) {
        for place in Place::all() {
            // A second daemon, which is about to be turned away, leaves the first one's log alone.
            if !self.has_started && self.file.is_none() && place.open().is_ok_and(|file| is_held(&file)) {
                return;
            }
            if let Ok(file) = place.write(&self.log) {
                self.file = Some(file);
                return;
            }
        }
    }
}

/// Changes the log and saves it, if this process keeps one.
fn update(change: impl FnOnce(&mut Writer)) {
    if let Some(writer) = WRITER.lock().unwrap_or_else(PoisonError::into_inner).as_mut() {
        change(writer);
        writer.save();
    }
}

/// The time, as the log and the report give it.
pub fn now() -> String {
    Timestamp::now().strftime("%F %T UTC").to_string()
}

/// Keeps the log while `daemon` runs, and adds how it ended.
pub fn keep_during(daemon: impl FnOnce() -> Result<()>) -> Result<()> {
    let earlier_error = find().latest.and_then(|FoundLog { log, .. }| match log.error {
        Some(error) => Some(format!("{} {error}", log.ended.unwrap_or_default())),
        None => log.earlier_error,
    });
    let log =
        KeptLog { version: env!("CARGO_PKG_VERSION").into(), started: now(), earlier_error, ..KeptLog::default() };
    let writer = Writer { log, redactor: Redactor::new(Path::new("/")), has_started: false, file: None };
    *WRITER.lock().unwrap_or_else(PoisonError::into_inner) = Some(writer);
    let outcome = daemon();
    update(|writer| {
        writer.log.ended = Some(now());
        writer.log.error = outcome.as_ref().err().map(|error| writer.redact(&error.to_string(), MAX_LINE_LETTERS));
    });
    outcome
}

pub fn note_settings(settings: &Settings) {
    update(|writer| writer.log.configuration = Some(writer.redact(&settings.to_toml(), MAX_CONFIGURATION_LETTERS)));
}

pub fn note_started() {
    update(|writer| writer.has_started = true);
}

/// Keeps a fact about the choice of port. The first lines stay for good, since they tell how the daemon started.
pub fn note_port(text: &str) {
    update(|writer| {
        if writer.log.port.len() == MAX_PORT_LINES {
            writer.log.port.remove(MAX_PORT_LINES / 2);
        }
        writer.log.port.push(format!("{} {}", now(), writer.redact(text, MAX_LINE_LETTERS)));
    });
}

pub fn note_warning(text: &str) {
    update(|writer| {
        if writer.log.warnings.len() == MAX_WARNINGS {
            writer.log.warnings.remove(0);
        }
        writer.log.warnings.push(format!("{} {}", now(), writer.redact(text, MAX_LINE_LETTERS)));
        writer.log.warning_count += 1;
    });
}

pub struct FoundLog {
    pub log: KeptLog,
    pub is_running: bool,
}

/// The outcome of looking in every place.
pub struct Search {
    /// The log of the daemon that is running, or else of the last one.
    pub latest: Option<FoundLog>,
    pub unreadable: Vec<(PathBuf, io::Error)>,
}

pub fn find() -> Search {
    let (mut found, mut unreadable) = (Vec::new(), Vec::new());
    let read = |file: File| {
        Ok((FoundLog { log: KeptLog::read(&file)?, is_running: is_held(&file) }, file.metadata()?.modified()?))
    };
    for place in Place::all() {
        match place.open().and_then(read) {
            Ok(log_and_time) => found.push(log_and_time),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => unreadable.push((place.path, error)),
        }
    }
    let latest = found.into_iter().max_by_key(|(found, written)| (found.is_running, *written));
    Search { latest: latest.map(|(found, _)| found), unreadable }
}
