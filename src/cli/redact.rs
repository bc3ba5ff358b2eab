//! Takes out of a text whatever could identify its owner or let somebody in, so that it can be posted in public.
//!
//! Values that are known to be private, such as this machine's name, are looked for. Others are known by their shape.
//! A path or a name with a dot in it counts as private unless it is one of the system's or of ledscan's own.

use std::net::Ipv4Addr;
use std::path::Path;
use std::{env, fs};

use nix::unistd::{User, getuid};

use crate::driver::config::keys;
use crate::framebuffer::layer_file::layer_name;

const HIDDEN: &str = "<hidden>";
/// An environment variable with one of these in its name is a secret, and so is the rest of a line after one of them.
const SECRET_WORDS: [&str; 6] = ["token", "password", "passwd", "secret", "bearer", "credential"];
/// A user or a machine with one of these names could be anybody's, and the report needs the words.
const COMMON_NAMES: [&str; 4] = ["ledscan", "localhost", "pi", "root"];
/// A private value that is shorter than this is hidden only as a whole word, because other words may contain it.
const DISTINCT_LENGTH: usize = 6;
const SYSTEM_FOLDERS: &str = "/boot/ /dev/ /proc/ /sys/ /usr/share/ /etc/modprobe.d/ /etc/security/ /etc/sysctl.d/ \
                              /etc/systemd/ /etc/udev/ docs/ dts/";
/// These folders lie in the system's, but their files are named by users or after serial numbers.
const PRIVATE_FOLDERS: &str = "/dev/shm/ /dev/disk/ /dev/serial/";
const SYSTEM_EXTENSIONS: &str = "conf d dtbo gpio md pio pwm rules service spi txt";
const PUBLIC_WORDS: &str = "/ /etc/ledscan.toml /run/ledscan /run/ledscan.log /run/ledscan/daemon.log /var/lib/ledscan \
                            cmdline.txt config.txt ledscan.service section.key spidev.bufsiz GNU/Linux I/O \
                            Input/output MB/s";

pub struct Redactor {
    /// The values that are known to be private, in lower case and with the longest first.
    private_values: Vec<String>,
}

impl Redactor {
    /// Learns the private values of this process, and of the machine whose files are below `root`.
    pub fn new(root: &Path) -> Self {
        let read = |path| fs::read_to_string(root.join(path)).unwrap_or_default().trim_matches(['\0', '\n']).into();
        let files = ["proc/sys/kernel/hostname", "etc/hostname", "etc/machine-id", "proc/device-tree/serial-number"];
        let mut values: Vec<String> = files.map(read).into();
        // A Pi that boots from the network goes by the last eight digits of its serial number.
        values.extend(values[3].get(8..).map(String::from));
        values.extend(values[0].split('.').next().map(String::from));
        values.extend(User::from_uid(getuid()).ok().flatten().map(|user| user.name));
        for (name, value) in env::vars_os() {
            let name = name.to_string_lossy().to_lowercase();
            if name == "sudo_user" || SECRET_WORDS.iter().any(|word| name.contains(word)) {
                values.push(value.to_string_lossy().into());
            }
        }
        // Other programs' switches, such as USE_TOKEN=1, must not take every 1 out of the figures.
        let is_switch = |value: &String| value.len() < 4 && value.parse::<u32>().is_ok();
        let mut private_values: Vec<_> = values.iter().map(|value| value.trim().to_ascii_lowercase()).collect();
        private_values.retain(|value| !value.is_empty() && !is_switch(value) && !COMMON_NAMES.contains(&&**value));
        private_values.sort_by_key(|value| std::cmp::Reverse(value.len()));
        Self { private_values }
    }

    pub fn redact(&self, text: &str) -> String {
        let redact_line = |line: &str| {
            let line = self.hide_private_values(&line.replace(char::is_control, " "));
            hide_private_words(&hide_layer_names(&hide_urls(&hide_after_secret_word(&line))))
        };
        text.lines().filter(|line| !quotes_a_file(line)).map(redact_line).collect::<Vec<_>>().join("\n")
    }

    fn hide_private_values(&self, line: &str) -> String {
        let mut line = line.to_string();
        for value in &self.private_values {
            let lower = line.to_ascii_lowercase();
            for (start, _) in lower.rmatch_indices(value) {
                let end = start + value.len();
                let is_part_of_word =
                    lower[..start].ends_with(char::is_alphanumeric) || lower[end..].starts_with(char::is_alphanumeric);
                if value.len() >= DISTINCT_LENGTH || !is_part_of_word {
                    // No control character is left in the line, so this one can mark the place. The word around the
                    // mark is hidden later.
                    line.replace_range(start..end, "\0");
                }
            }
        }
        line
    }
}

/// Whether this is a line such as `3 | key = value`, with which the TOML parser quotes a file that may be any file.
fn quotes_a_file(line: &str) -> bool {
    line.trim_start_matches(|letter: char| letter == ' ' || letter.is_ascii_digit()).starts_with('|')
}

fn hide_after_secret_word(line: &str) -> String {
    let lower = line.to_ascii_lowercase();
    let ends = SECRET_WORDS.iter().flat_map(|word| lower.match_indices(word)).map(|(at, word)| at + word.len());
    // Within a longer name, as in a path, the word announces nothing.
    match ends.filter(|&end| lower[end..].starts_with([' ', '=', ':', '"', '\''])).min() {
        Some(end) => format!("{} {HIDDEN}", &line[..end]),
        None => line.into(),
    }
}

/// Hides each URL up to the next space, since the password in one may have any other character.
fn hide_urls(line: &str) -> String {
    line.split(' ').map(|part| if part.contains("://") { HIDDEN } else { part }).collect::<Vec<_>>().join(" ")
}

/// Hides the quoted file names of layers. Programs choose those names, and they may have spaces.
fn hide_layer_names(line: &str) -> String {
    let line = line.replace("\\\"", "'");
    let parts = line.split('"').map(|part| if layer_name(part).is_some() { HIDDEN } else { part });
    parts.collect::<Vec<_>>().join("\"")
}

fn hide_private_words(line: &str) -> String {
    let is_separator = |letter: char| letter.is_whitespace() || "\"'`()[]{}<>,;=|".contains(letter);
    // Each word comes with the punctuation and the separator that follow it.
    let words: Vec<(&str, &str)> = line
        .split_inclusive(is_separator)
        .map(|part| part.split_at(part.trim_end_matches(is_separator).trim_end_matches(['.', ':', '?']).len()))
        .collect();
    let (mut text, mut index) = (String::new(), 0);
    while let Some(&(word, ending)) = words.get(index) {
        if is_private(word) || ending.starts_with("::") {
            index += if word.contains('/') { rest_of_path(&words[index..]) } else { 0 };
            text += HIDDEN;
        } else {
            text += word;
        }
        text += words[index].1;
        index += 1;
    }
    text
}

/// Counts the words after the first that seem to belong to its path, as the last two do in `/home/My old sign.toml`.
fn rest_of_path(words: &[(&str, &str)]) -> usize {
    let mut pairs = words.windows(2).take_while(|pair| pair[0].1 == " " && !pair[1].0.starts_with('/')).enumerate();
    let mut count = 0;
    while let Some((index, _)) = pairs.find(|(_, pair)| pair[1].0.contains(['/', '.']) && is_private(pair[1].0)) {
        count = index + 1;
    }
    count
}

fn is_private(word: &str) -> bool {
    let is_in = |folders: &str| folders.split_whitespace().any(|folder| format!("{word}/").starts_with(folder));
    if PUBLIC_WORDS.split_whitespace().any(|public| public == word) {
        false
    } else if word.contains('\0') {
        true
    } else if word.contains('/') && is_in(SYSTEM_FOLDERS) && !is_in(PRIVATE_FOLDERS) {
        word.split('/').any(|name| name == ".." || is_private_name(without_system_extension(name)))
    } else if word.contains('/') {
        // What is left may be a fraction, such as 1/60.
        !word.split('/').all(|number| number.parse::<u16>().is_ok())
    } else {
        is_private_name(word) && !keys::all().any(|key| key == word)
    }
}

fn without_system_extension(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((stem, extension)) if SYSTEM_EXTENSIONS.split(' ').any(|known| known == extension) => stem,
        _ => name,
    }
}

fn is_private_name(word: &str) -> bool {
    match word.split_once('@') {
        // This is how limits.conf names a group.
        Some(("", group)) => is_private_name(group),
        // The device tree names a device after the place of its registers, as in spi@7e204000.
        Some((device, place)) => !is_hex(place) || place.len() > 10 || is_private_name(device),
        None => is_host_or_file(word) || has_ip_or_mac_address(word) || has_serial_number_or_key(word),
    }
}

/// Whether the word is like `sign.local`, `shop.toml` or `broker:1883`.
fn is_host_or_file(word: &str) -> bool {
    let has_port = word
        .rsplit_once(':')
        .is_some_and(|(host, port)| host.contains(char::is_alphabetic) && port.parse::<u16>().is_ok());
    let is_suffix = |label: &str| label.chars().take(2).filter(|letter| letter.is_alphabetic()).count() == 2;
    has_port || word.split('.').skip(1).any(is_suffix)
}

fn has_ip_or_mac_address(word: &str) -> bool {
    let runs = |mark: char| word.split(move |letter: char| !letter.is_ascii_hexdigit() && letter != mark);
    let has_ipv4 = word.split(|letter: char| !letter.is_ascii_digit() && letter != '.').any(|run| {
        run.split('.').collect::<Vec<_>>().windows(4).any(|four| four.join(".").parse::<Ipv4Addr>().is_ok())
    });
    has_ipv4
        || runs(':').any(|run| run.contains("::") || run.matches(':').count() >= 5)
        || runs('-').any(|run| run.matches('-').count() >= 5)
        || runs('.').any(|run| run.split('.').filter(|group| group.len() == 4).count() >= 3)
}

/// Whether the word has a long run of letters and digits. Counters and dates are shorter, or have no letter.
fn has_serial_number_or_key(word: &str) -> bool {
    word.split(|letter: char| !letter.is_ascii_alphanumeric()).any(|run| {
        let has_digit = run.contains(|letter: char| letter.is_ascii_digit());
        let has_letter = run.contains(char::is_alphabetic);
        run.len() >= 20 || has_digit && (run.len() >= 15 || has_letter && run.len() >= 8 && is_hex(run))
    })
}

fn is_hex(text: &str) -> bool {
    text.chars().all(|letter| letter.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn redactor() -> Redactor {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in
            [("sys/kernel/hostname", "Bakery.lan\n"), ("device-tree/serial-number", "1000000087654321\0")]
        {
            let path = root.path().join("proc").join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Redactor::new(root.path())
    }

    #[test]
    fn private_words_are_hidden_wherever_they_stand() {
        let redactor = redactor();
        let words = "bakery BAKERY-2 87654321 00000000c0ffee12 192.168.1.20 10.0.0.7:1883 chip-10.0.0.7 fe80::1%eth0 \
                     2001:db8:0:1:2:3:4:5 b8:27:eb:12:34:56 B8-27-EB-12-34-56 b827.eb12.3456 enxb827eb123456 \
                     sign.example.org panel.local broker:1883 ann@shop mqtt://ann:p,w(d@shop/x /home/ann/x ../ann \
                     /dev/shm/ann /dev/../home/ann /dev/serial/by-id/x /sys/class/net/enxb827eb123456 \
                     /boot/sign.example.org.txt Zm9vYmFyMTIzNDU2Nzg5 550e8400-e29b-41d4-a716-446655440000";
        for word in words.split(' ') {
            assert_eq!(redactor.redact(&format!("at {word} now")), "at <hidden> now");
            let quoted = redactor.redact(&format!("key=\"{word}\", ({word}): {word}."));
            assert!(quoted.replace(HIDDEN, "").chars().all(|letter| "key=\", ():.".contains(letter)), "{quoted}");
        }
        for (text, expected) in [
            ("MQTT_PASSWORD=open sesame", "MQTT_PASSWORD <hidden>"),
            ("\"ann's \\\"big\\\" day.layer\" is ignored", "\"<hidden>\" is ignored"),
            ("cannot read /home/My old sign.toml: gone", "cannot read <hidden>: gone"),
            ("error at line 1\n  |\n1 | hunter2\n  | ^\nno value\x1b[2J", "error at line 1\nno value [2J"),
        ] {
            assert_eq!(redactor.redact(text), expected);
        }
    }

    #[test]
    fn what_a_helper_needs_is_left_alone() {
        let text = "Raspberry Pi 5 Model B Rev 1.0, d04170, 6.12.47+rpt-rpi-2712 #1 SMP 1:6.12.47-1+rpt1 (2025-09-16)\n\
                    SPI (\"spi@7e204000\") also uses GPIO8 (data[3]). Remove dtparam=spi=on from config.txt.\n\
                    timing.clock_ns = 100 (from /etc/ledscan.toml, line 3): 812.5 Hz, 123456789012 so far, 1/60 s\n\
                    /dev/pio0: Input/output error at 17:30:24. See /boot/firmware/cmdline.txt, /dev/spidev0.0, @gpio,\n\
                    /dev/gpiochip* and /etc/udev/rules.d/61-ledscan.rules; gpio=18=op,dh; pinctrl-bcm2711; 0x00008100";
        assert_eq!(redactor().redact(text), text);
    }
}
