//! The broker's address, and the login and TLS settings for it.

use std::env;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use hyper::Uri;
use percent_encoding::percent_decode_str;
use rumqttc::{ConnectReturnCode, ConnectionError, MqttOptions, TlsConfiguration, Transport};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

use crate::common::failure::{Failure, Result};
use crate::common::text_file;
use crate::sign::content::read_file;

const PASSWORD_VARIABLE: &str = "LEDSCAN_MQTT_PASSWORD";
const MAX_PASSWORD_BYTES: u64 = 16 << 10;
const MAX_CA_FILE_BYTES: u64 = 4 << 20;

/// The parts of a broker's URL.
#[derive(Debug, PartialEq)]
pub struct Broker {
    has_tls: bool,
    user: Option<String>,
    host: String,
    port: u16,
}

impl Broker {
    /// Parses the value of `--mqtt`. No error repeats the URL, which may hold a password.
    pub fn parse(url: &str) -> Result<Self> {
        let usage_error = || Failure::Usage("--mqtt: give mqtt://[USER@]HOST[:PORT], or mqtts://... for TLS".into());
        let (scheme, rest) = url.trim().split_once("://").unwrap_or(("mqtt", url.trim()));
        let (has_tls, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" | "tcp" => (false, 1883),
            "mqtts" | "ssl" | "tls" => (true, 8883),
            _ => return Err(usage_error()),
        };
        let (user, place) = rest.rsplit_once('@').map_or((None, rest), |(user, place)| (Some(user), place));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(Failure::Usage(format!(
                "--mqtt: every user of this machine can read a password in the URL. Put it in {PASSWORD_VARIABLE}, \
                 or give --mqtt-password-file."
            )));
        }
        let user = user.map(|user| percent_decode_str(user).decode_utf8_lossy().into());
        let place = place.trim_end_matches('/');
        let host = place.parse::<Uri>().ok().and_then(|uri| uri.host().map(String::from));
        let host = host.filter(|host| !host.is_empty()).ok_or_else(usage_error)?;
        let port = match place.strip_prefix(&host) {
            Some("") => usual_port,
            rest => rest.and_then(|rest| rest.strip_prefix(':')?.parse().ok()).ok_or_else(usage_error)?,
        };
        Ok(Self { has_tls, user, host, port })
    }

    /// Makes the settings for a connection, with `client` as the MQTT client identifier.
    pub fn options(&self, client: String, password_file: Option<&Path>, ca_file: Option<&Path>) -> Result<MqttOptions> {
        let usage = |message: &str| Err(Failure::Usage(message.into()));
        let mut options = MqttOptions::new(client, &self.host, self.port);
        match (&self.user, password(password_file)?) {
            (Some(user), password) => _ = options.set_credentials(user, password.unwrap_or_default()),
            (None, Some(_)) => return usage("--mqtt: there is a password but no user. Give mqtt://USER@HOST."),
            (None, None) => {}
        }
        if self.has_tls {
            options.set_transport(Transport::Tls(tls(ca_file)?));
        } else if ca_file.is_some() {
            return usage("--mqtt-ca-file is for TLS, and mqtt:// has none. Give mqtts://HOST.");
        }
        Ok(options)
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.has_tls { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

fn password(file: Option<&Path>) -> Result<Option<String>> {
    let Some(path) = file else { return Ok(env::var(PASSWORD_VARIABLE).ok().filter(|text| !text.is_empty())) };
    let text = text_file::decode(&read_file(path, MAX_PASSWORD_BYTES)?).unwrap_or_default();
    // The line is not trimmed, because spaces may be part of the password.
    let password = text.lines().next().filter(|line| !line.is_empty());
    let missing = || Failure::Usage(format!("{}: put the password on its first line, in UTF-8", path.display()));
    password.map(|line| Some(line.into())).ok_or_else(missing)
}

fn tls(ca_file: Option<&Path>) -> Result<TlsConfiguration> {
    let certificates = match ca_file {
        Some(path) => CertificateDer::pem_slice_iter(&read_file(path, MAX_CA_FILE_BYTES)?).flatten().collect(),
        None => rustls_native_certs::load_native_certs().certs,
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    if roots.is_empty() {
        return Err(Failure::Usage(match ca_file {
            Some(path) => format!("{} holds no certificate. Give the authority's, as PEM.", path.display()),
            None => "this machine trusts no certificate. Install ca-certificates, or give --mqtt-ca-file.".into(),
        }));
    }
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but its successor is far slower to build on a Pi"
    )]
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| Failure::Failed(error.to_string()))?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth().into())
}

/// Says why a connection failed, and how to put it right.
pub fn explain(error: &ConnectionError) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => format!(
            "the broker refuses the login. Give the user as mqtt://USER@HOST, and the password in \
             {PASSWORD_VARIABLE} or --mqtt-password-file"
        ),
        ConnectionError::Tls(_) => format!(
            "{error}. The port must speak TLS, the broker's certificate must have this host as a subjectAltName, and \
             an authority of your own takes --mqtt-ca-file"
        ),
        _ => format!("{error}. Check that the broker runs, its host and port, and whether it wants mqtts://"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_read_as_people_write_them() {
        for (url, user, place) in [
            ("homeassistant.local", None, "mqtt://homeassistant.local:1883"),
            (" localhost:1884 ", None, "mqtt://localhost:1884"),
            ("MQTTS://sign@broker.example/", Some("sign"), "mqtts://broker.example:8883"),
            ("tcp://me%3A1@example.org@[::1]:99", Some("me:1@example.org"), "mqtt://[::1]:99"),
        ] {
            let broker = Broker::parse(url).unwrap();
            assert_eq!((broker.user.as_deref(), broker.to_string().as_str()), (user, place));
        }
        for url in ["", "mqtt://", "ws://host", "mqtt://host:65536", "mqtt://host/secret", "a b", "me:secret@host"] {
            assert!(!Broker::parse(url).unwrap_err().to_string().contains("secret"), "{url}");
        }
    }
}
