//! `qr`: prints a QR code of the page's address.

use std::io::{IsTerminal, stdout};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use clap::Args;
use nix::ifaddrs::getifaddrs;
use nix::net::if_::InterfaceFlags;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use qrcode::render::unicode::Dense1x2;
use qrcode::{EcLevel, QrCode};

use super::stdout::print_line;
use crate::common::failure::{Failure, Result};
use crate::sign::net::address;
use crate::sign::net::http::Token;

/// The terminal codes for white on black, whatever the terminal's own colours, and for going back to those.
const WHITE_ON_BLACK: [&str; 2] = ["\x1b[97;40m", "\x1b[0m"];
/// An address that is set aside for examples, so that only the default route leads to it.
const FAR_AWAY: (Ipv4Addr, u16) = (Ipv4Addr::new(203, 0, 113, 1), 9);

#[derive(Args)]
pub struct Qr {
    /// What `serve` has for --http. With a bare port or 0.0.0.0, this machine's address on its network is looked up
    #[arg(long, value_name = "ADDR", value_parser = address::parse, default_value = "8080")]
    http: SocketAddr,
    /// The page's whole address instead, such as http://sign.local:8080
    #[arg(long, value_parser = parse_url, conflicts_with = "http")]
    url: Option<String>,
    /// A file that holds the token [default: $LEDSCAN_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
}

fn parse_url(text: &str) -> std::result::Result<String, &'static str> {
    let is_url = ["http://", "https://"].iter().any(|scheme| text.starts_with(scheme));
    let is_plain = !text.contains(['#', '?']) && !text.contains(char::is_whitespace);
    (is_url && is_plain).then(|| text.trim_end_matches('/').into()).ok_or("give one such as http://sign.local:8080")
}

impl Qr {
    pub fn run(self) -> Result<()> {
        let Some(Token(token)) = Token::find(self.token_file.as_deref())? else {
            return Err(Failure::Usage(
                "a phone needs the token that `serve` has. Give --token-file, or set LEDSCAN_TOKEN. For the service, \
                 run `sudo ledscan-phone`."
                    .into(),
            ));
        };
        let page = match self.url {
            Some(url) => url,
            None => format!("http://{}", SocketAddr::new(reachable(self.http.ip())?, self.http.port())),
        };
        // A browser sends what follows the # to no server, so it gets into no log and no `Referer`.
        let link = format!("{page}/#token={}", utf8_percent_encode(&token, NON_ALPHANUMERIC));
        let code = QrCode::with_error_correction_level(&link, EcLevel::L)
            .map_err(|_| Failure::Usage("the address is too long for a QR code. Give a shorter one.".into()))?;
        // The blocks are the light modules, as most terminals are dark.
        let drawn = code.render().dark_color(Dense1x2::Light).light_color(Dense1x2::Dark).build();

        let [start, end] = if stdout().is_terminal() { WHITE_ON_BLACK } else { ["", ""] };
        for line in drawn.lines() {
            print_line(&format!("{start}{line}{end}"))?;
        }
        print_line(&format!(
            "Point a phone's camera at the code, or open\n{link}\nWhoever has that can change the sign."
        ))
        .map(drop)
    }
}

/// Gives the address at which a phone reaches a server that listens on `ip`.
fn reachable(ip: IpAddr) -> Result<IpAddr> {
    if !ip.is_unspecified() && !ip.is_loopback() {
        return Ok(ip);
    }
    let by_default_route = address::source_towards(FAR_AWAY.into(), Ipv4Addr::UNSPECIFIED.into());
    let of_any_network = || {
        let running = getifaddrs().ok()?.filter(|entry| entry.flags.contains(InterfaceFlags::IFF_RUNNING));
        running
            .filter_map(|entry| Some(entry.address?.as_sockaddr_in()?.ip().into()))
            .find(|ip: &IpAddr| !ip.is_loopback())
    };
    let no_network = || Failure::Failed("this machine is on no network. Connect it, or give --url.".into());
    by_default_route.or_else(of_any_network).ok_or_else(no_network)
}
