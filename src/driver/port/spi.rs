//! Sends bytes through spidev.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};
use spidev::{SpiModeFlags, Spidev, SpidevOptions};

use super::{PortError, SpiRequest, calibrate};
use crate::common::failure::{Failure, Result};
use crate::driver::units::Nanos;

/// The file, relative to the root directory, that gives the size of spidev's largest transfer.
pub const BUFFER_SIZE_FILE: &str = "sys/module/spidev/parameters/bufsiz";
pub const DEFAULT_BUFFER_SIZE: usize = 4096;
/// On a Pi 5 this SPI device is the flash memory that the board boots from, so it must never be written.
const BOOT_EEPROM: &str = "spidev10.0";

pub struct Spi {
    device: Spidev,
    /// The kernel lets anybody share the device, so this lock keeps a second ledscan off it.
    _lock: Flock<File>,
    longest_piece: usize,
}

impl Spi {
    /// Opens and checks the device. Moves nothing.
    pub fn open(request: &SpiRequest) -> Result<Self> {
        let refuse = |problem: String| {
            Failure::Usage(format!("output.spi = \"{}\" ({}): {problem}", request.device.display(), request.origin))
        };
        let buffer_size = fs::read_to_string(Path::new("/").join(BUFFER_SIZE_FILE));
        let buffer_size = buffer_size.ok().and_then(|text| text.trim().parse().ok()).unwrap_or(DEFAULT_BUFFER_SIZE);
        let file = open_device(&request.device).map_err(refuse)?;
        let longest_piece = longest_piece(request, buffer_size).map_err(refuse)?;
        let lock = file.try_clone().map_err(|error| refuse(error.to_string()))?;
        let lock = Flock::lock(lock, FlockArg::LockExclusiveNonblock).map_err(|_| {
            refuse("another program has locked it. Stop the other ledscan (sudo systemctl stop ledscan).".into())
        })?;
        let device = Spidev::new(file);
        device.query_configuration().map_err(|_| refuse(NOT_SPI.into()))?;
        Ok(Self { device, _lock: lock, longest_piece })
    }

    /// Sets the mode and the speed, and gives what a transfer takes beyond its clock periods.
    pub fn start(&mut self, request: &SpiRequest) -> Result<Nanos> {
        // The speed is always set, because the default of 125 MHz is far too fast.
        let hertz = (Nanos::SECOND.0 / request.clock.0.max(1)).max(1) as u32;
        let options = SpidevOptions::new().mode(SpiModeFlags::SPI_MODE_0).bits_per_word(8).max_speed_hz(hertz).build();
        let device = request.device.display();
        self.device.configure(&options).map_err(|error| {
            Failure::Usage(format!("{device} refuses mode 0 at {hertz} Hz: {error}. Change timing.clock_ns."))
        })?;
        let cost = calibrate::measure(|| self.send(&request.dark_transfer)).map_err(|fault| {
            Failure::Failed(format!("{device} at {hertz} Hz: {fault}. Check timing.clock_ns and `ledscan doctor`."))
        })?;
        Ok(cost.with_room() - request.clock * (8 * request.dark_transfer.len()))
    }

    #[inline]
    pub fn send(&mut self, bytes: &[u8]) -> std::result::Result<(), PortError> {
        send_in_pieces(&mut self.device, bytes, self.longest_piece)
    }
}

/// Sends through a port's SPI device, and fails if the port was opened without one.
#[inline]
pub fn send(spi: &mut Option<Spi>, bytes: &[u8]) -> std::result::Result<(), PortError> {
    spi.as_mut().ok_or(PortError { call: CALL, errno: Errno::ENODEV })?.send(bytes)
}

const CALL: &str = "write to spidev";
const NOT_SPI: &str = "that is not an SPI device. SPI0 is /dev/spidev0.0.";

fn send_in_pieces(device: &mut impl Write, bytes: &[u8], longest: usize) -> std::result::Result<(), PortError> {
    // One write is one transfer, with chip select low throughout.
    bytes.chunks(longest).try_for_each(|piece| match device.write(piece) {
        Ok(sent) if sent == piece.len() => Ok(()),
        Ok(_) => Err(PortError { call: CALL, errno: Errno::EIO }),
        Err(error) => Err(PortError::of(CALL, &error)),
    })
}

fn open_device(path: &Path) -> std::result::Result<File, String> {
    let explain = |error: io::Error| match error.kind() {
        ErrorKind::NotFound => "there is no such device. Add dtparam=spi=on to config.txt and reboot.".into(),
        ErrorKind::PermissionDenied => {
            "permission denied. Join the group spi (sudo usermod -aG spi $USER) and log in again.".into()
        }
        _ => format!("{error}."),
    };
    let target = fs::canonicalize(path);
    if target.as_deref().unwrap_or(path).ends_with(BOOT_EEPROM) {
        return Err("that is the Pi 5's boot EEPROM. The header's SPI0 is /dev/spidev0.0 (dtparam=spi=on).".into());
    }
    let target = target.map_err(explain)?;
    if !fs::metadata(&target).map_err(explain)?.file_type().is_char_device() {
        return Err(NOT_SPI.into());
    }
    File::options().read(true).write(true).open(target).map_err(explain)
}

/// The most bytes to send in one write. Chip select rises after each write, and where it is the latch, that would show
/// half a row. So such transfers are never split.
fn longest_piece(request: &SpiRequest, buffer_size: usize) -> std::result::Result<usize, String> {
    let needed = request.dark_transfer.len();
    if !request.select_latches {
        Ok(buffer_size.max(1))
    } else if needed <= buffer_size {
        Ok(usize::MAX)
    } else {
        Err(format!(
            "a transfer is {needed} bytes and spidev takes {buffer_size}; it cannot be split, because chip select is \
             the latch. Add spidev.bufsiz={} to cmdline.txt and reboot, or give pins.latch a pin of its own.",
            needed.next_power_of_two()
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(device: &Path, bytes: usize, select_latches: bool) -> SpiRequest {
        let (device, origin) = (device.into(), "sign.toml, line 9".into());
        SpiRequest { device, origin, clock: Nanos(250), dark_transfer: vec![0; bytes], select_latches }
    }

    struct Transfers(Vec<Vec<u8>>);

    impl Write for Transfers {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.push(bytes.into());
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn long_transfers_are_split_only_where_that_cannot_latch() {
        let device = Path::new("/dev/spidev0.0");
        let mut transfers = Transfers(Vec::new());
        send_in_pieces(&mut transfers, &[1, 2, 3, 4, 5], longest_piece(&request(device, 5, false), 2).unwrap())
            .unwrap();
        assert_eq!(transfers.0, [vec![1, 2], vec![3, 4], vec![5]]);

        assert!(longest_piece(&request(device, 4096, true), 4096).unwrap() >= 4096);
        assert!(longest_piece(&request(device, 4097, true), 4096).unwrap_err().contains("spidev.bufsiz=8192"));
    }

    #[test]
    fn a_short_write_is_a_fault() {
        let mut room = [0; 2];
        assert_eq!(send_in_pieces(&mut &mut room[..], &[1, 2, 3], 8).unwrap_err().errno, Errno::EIO);
    }

    #[test]
    fn wrong_devices_are_refused_with_the_origin_and_the_fix() {
        let folder = tempfile::tempdir().unwrap();
        let (eeprom, link, file) =
            (folder.path().join(BOOT_EEPROM), folder.path().join("link"), folder.path().join("file"));
        fs::write(&eeprom, "").unwrap();
        fs::write(&file, "").unwrap();
        std::os::unix::fs::symlink(&eeprom, &link).unwrap();
        let missing = folder.path().join("spidev0.0");
        for (device, cause) in [(eeprom, "EEPROM"), (link, "EEPROM"), (file, "not an SPI"), (missing, "dtparam=spi=on")]
        {
            let Err(Failure::Usage(message)) = Spi::open(&request(&device, 1, false)) else { panic!("{device:?}") };
            assert!(message.contains(cause) && message.contains("sign.toml, line 9"), "{message}");
        }
    }
}
