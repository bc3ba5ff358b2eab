//! A running `ledscan serve`, and senders of pixels.

use std::fs::{self, File};
use std::net::{SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use ddp_rs::connection::DDPConnection;
use ddp_rs::protocol::{ID, PixelConfig};

use crate::common::{Daemon, Process, wait_until};

pub struct Server {
    pub process: Process,
    log: PathBuf,
}

impl Server {
    pub fn start(daemon: &Daemon, arguments: &[&str]) -> Self {
        Self::spawn(serve(daemon, arguments), daemon.scratch("serve.log"))
    }

    pub fn spawn(mut command: Command, log: PathBuf) -> Self {
        command.env("RUST_LOG", "info").stdout(Stdio::null()).stderr(File::create(&log).unwrap());
        Self { process: Process::spawn(&mut command), log }
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn http(&self) -> SocketAddr {
        self.address_after("http://")
    }

    pub fn ddp(&self) -> SocketAddr {
        self.address_after("DDP on udp://")
    }

    pub fn flaschen_taschen(&self) -> SocketAddr {
        self.address_after("Flaschen-Taschen on udp://")
    }

    /// Waits for the log to name an address after `prefix`. The tests give port 0, so only the log knows the port.
    fn address_after(&self, prefix: &str) -> SocketAddr {
        let address = || self.log().split_once(prefix)?.1.split_once('\n')?.0.parse().ok();
        wait_until(prefix, || address().is_some());
        address().unwrap()
    }

    pub fn resident_kib(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).unwrap();
        status.split("VmRSS:").nth(1).and_then(|rest| rest.split_whitespace().next()).unwrap().parse().unwrap()
    }
}

pub fn serve(daemon: &Daemon, arguments: &[&str]) -> Command {
    let mut command = daemon.command(&["serve"]);
    command.args(arguments).env_remove("LEDSCAN_TOKEN");
    command
}

pub fn udp_socket() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").unwrap()
}

pub fn ddp_client(address: SocketAddr) -> DDPConnection {
    DDPConnection::try_new(address, PixelConfig::default(), ID::Default, udp_socket()).unwrap()
}

pub fn ppm(width: usize, height: usize, rgb: &[u8], footer: &str) -> Vec<u8> {
    [format!("P6\n{width} {height}\n255\n").as_bytes(), rgb, footer.as_bytes()].concat()
}

/// Makes a picture in which a shift or a swap of bytes would show.
pub fn speckles(pixels: usize, seed: usize) -> Vec<u8> {
    (0..pixels * 3).map(|at| ((at * 7 + at / 251 + seed * 31) % 255) as u8 + 1).collect()
}
