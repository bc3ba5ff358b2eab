//! Decides who may use the page and the API, by their token and by the `Host` and `Origin` headers.

use std::env;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;

use hyper::header::{AUTHORIZATION, HOST, ORIGIN};
use hyper::http::uri::Authority;
use hyper::{HeaderMap, StatusCode};
use subtle::ConstantTimeEq;

use super::reply::{self, HttpError};
use crate::common::failure::{Failure, Result};
use crate::common::text_file;
use crate::sign::content::read_file;

const TOKEN_VARIABLE: &str = "LEDSCAN_TOKEN";
/// Guesses are not slowed down, so a token must be too long to guess.
const TOKEN_LENGTHS: std::ops::RangeInclusive<usize> = 16..=512;
const MAX_TOKEN_FILE_BYTES: u64 = 4 << 10;
const MAKE_A_TOKEN: &str = "Make one with `head -c 18 /dev/urandom | base64`.";

/// The secret that clients send as a bearer token.
pub struct Token(pub String);

impl Token {
    /// Reads the token from the file if one is named, and else from the environment. It is never taken from the
    /// command line, which all users can see.
    pub fn find(file: Option<&Path>) -> Result<Option<Self>> {
        let (source, bytes) = match (file, env::var_os(TOKEN_VARIABLE).filter(|value| !value.is_empty())) {
            (Some(path), _) => (path.display().to_string(), read_file(path, MAX_TOKEN_FILE_BYTES)?),
            (None, Some(value)) => (TOKEN_VARIABLE.into(), value.into_encoded_bytes()),
            (None, None) => return Ok(None),
        };
        let text = text_file::decode(&bytes).unwrap_or_default();
        let text = text.trim();
        if !TOKEN_LENGTHS.contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            let (least, most) = TOKEN_LENGTHS.into_inner();
            return Err(Failure::Usage(format!(
                "the token in {source} is not {least} to {most} ASCII characters with no space. {MAKE_A_TOKEN}"
            )));
        }
        Ok(Some(Self(text.into())))
    }
}

/// The rules that every request must pass.
pub struct AccessRules {
    token: Option<Token>,
    /// The host names that the server answers to besides `localhost`, in lower case.
    host_names: Vec<String>,
}

impl AccessRules {
    pub fn new(address: SocketAddr, token: Option<Token>, more_names: &[String]) -> Result<Self> {
        if token.is_none() && !is_loopback(address.ip()) {
            return Err(Failure::Usage(format!(
                "other machines can reach --http {address}, so it needs a token. Set {TOKEN_VARIABLE}, or give \
                 `ledscan serve` a --token-file. {MAKE_A_TOKEN}"
            )));
        }
        let mut host_names = more_names.to_vec();
        // Anyone on the local network can claim the machine's own names, so they are only safe behind a token.
        if let (Some(_), Ok(name)) = (&token, std::fs::read_to_string("/proc/sys/kernel/hostname")) {
            host_names.extend([name.trim().into(), format!("{}.local", name.trim())]);
        }
        Ok(Self { token, host_names: host_names.iter().map(|name| normalize_host(name)).collect() })
    }

    /// Refuses requests that another site's page makes. Such a page gives itself away in `Origin`, or in `Host` if it
    /// has pointed its own name at this server (DNS rebinding).
    pub fn check_site(&self, headers: &HeaderMap) -> reply::Result<()> {
        let hosts: Vec<_> = headers.get_all(HOST).iter().map(|host| Authority::try_from(host.as_bytes())).collect();
        let [Ok(host)] = &hosts[..] else { return Err(HttpError::bad_request("the request needs one Host header")) };
        let name = normalize_host(host.host());
        if !self.is_own_host(&name) {
            return Err(forbidden(format!(
                "this server does not answer to the name {name:?}. Use its IP address, or start it with --allow-host."
            )));
        }
        // A proxy in front may add TLS.
        let own_origins = ["http", "https"].map(|scheme| format!("{scheme}://{host}"));
        let is_own = |origin: &[u8]| own_origins.iter().any(|own| own.as_bytes().eq_ignore_ascii_case(origin));
        if !headers.get_all(ORIGIN).iter().all(|origin| is_own(origin.as_bytes())) {
            return Err(forbidden("pages from other sites may not use this server".into()));
        }
        Ok(())
    }

    fn is_own_host(&self, name: &str) -> bool {
        match name.trim_matches(['[', ']']).parse() {
            Ok(address) if is_loopback(address) || self.token.is_some() => true,
            _ => name == "localhost" || self.host_names.iter().any(|ours| ours == name),
        }
    }

    pub fn check_token(&self, headers: &HeaderMap) -> reply::Result<()> {
        let Some(Token(token)) = &self.token else { return Ok(()) };
        let given = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let given = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let message = match given {
            Some((_, given)) if given.trim().as_bytes().ct_eq(token.as_bytes()).into() => return Ok(()),
            Some(_) => "the token is wrong",
            None => "a token is needed. Send the header `Authorization: Bearer TOKEN`.",
        };
        Err(HttpError::new(StatusCode::UNAUTHORIZED, message))
    }
}

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

/// Makes host names comparable: lower case, with no final dot.
fn normalize_host(name: &str) -> String {
    name.trim_end_matches('.').to_ascii_lowercase()
}

fn forbidden(message: String) -> HttpError {
    HttpError::new(StatusCode::FORBIDDEN, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn token() -> Option<Token> {
        Some(Token("0123456789abcdef".into()))
    }

    fn admits(access: &AccessRules, host: &str) -> bool {
        access.check_site(&HeaderMap::from_iter([(HOST, host.parse().unwrap())])).is_ok()
    }

    #[test]
    fn every_address_but_loopback_needs_a_token() {
        for address in ["127.0.0.1:80", "127.8.9.1:80", "[::1]:80", "[::ffff:127.0.0.1]:80"] {
            assert!(AccessRules::new(address.parse().unwrap(), None, &[]).is_ok(), "{address}");
        }
        for address in ["0.0.0.0:80", "[::]:80", "192.0.2.7:80", "[2001:db8::7]:80", "[::ffff:192.0.2.7]:80"] {
            assert!(AccessRules::new(address.parse().unwrap(), None, &[]).is_err(), "{address}");
            let access = AccessRules::new(address.parse().unwrap(), token(), &[]).unwrap();
            assert!(admits(&access, address));
            assert!(access.check_token(&HeaderMap::new()).is_err());
        }
    }

    #[test]
    fn the_machines_own_name_counts_only_behind_a_token() {
        let name = format!("{}.local:80", std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap().trim());
        let [open, locked] =
            [None, token()].map(|token| AccessRules::new(([127, 0, 0, 1], 80).into(), token, &[]).unwrap());
        assert!(admits(&locked, &name) && !admits(&open, &name));
        for access in [open, locked] {
            assert!(["localhost", "LOCALHOST.:80", "[::1]:80"].iter().all(|host| admits(&access, host)));
            for host in ["", "localhost.example", "127.0.0.1.example:80", "localhost@sign.example"] {
                assert!(!admits(&access, host), "{host}");
            }
        }
    }
}
