//! The targets of `fuzz/run`: each parser, together with the code that trusts its result. Any panic is a bug.
//!
//! Where a target takes several packets, files or properties, `\n==` separates them.

use std::fs;
use std::net::Ipv4Addr;
use std::num::NonZeroU32;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::driver::compose::Compositor;
use crate::driver::compose::saved_state::Saver;
use crate::driver::config::{Settings, device_tree};
use crate::driver::units::Nanos;
use crate::framebuffer::location::Location;
use crate::framebuffer::sample::info;
use crate::framebuffer::values_file::ValuesFile;
use crate::sign::content::clock::Language;
use crate::sign::content::picture;
use crate::sign::content::placement::Placement;
use crate::sign::content::renderer::PictureFile;
use crate::sign::content::request::{Request, RequestKind};
use crate::sign::content::surface::Surface;
use crate::sign::content::template::{self, TemplateClock, TemplateInput};
use crate::sign::content::text::{self, Font};
use crate::sign::net::udp::universes::{WHOLE_PIXELS, WHOLE_UNIVERSE};
use crate::sign::net::udp::{ArtNet, Ddp, FlaschenTaschen, OwnAddress, Protocol, Sacn, artnet, sacn};
use crate::sign::playlist::Playlist;
use crate::sign::values;

/// A fuzz target. It takes one input, and returns whether the input was accepted.
pub type Target = Box<dyn FnMut(&[u8]) -> bool>;

const SEPARATOR: &[u8] = b"\n==";
/// The panel's size, which fills one universe of sACN or Art-Net and part of a second.
const SIZE: (usize, usize) = (17, 11);

/// Makes the target whose seeds are in `fuzz/seeds/NAME`. The target may write in the empty folder `scratch`.
pub fn target(name: &str, scratch: &Path) -> Option<Target> {
    let scratch = scratch.to_owned();
    Some(match name {
        "bdf" => Box::new(bdf),
        "layer" => {
            let mut compositor = Compositor::open_in(&scratch.join("run"), info(SIZE.0, SIZE.1)).ok()?;
            Box::new(move |input| layers(input, &mut compositor))
        }
        "device-tree" => device_tree_target(&scratch),
        "ddp" => Box::new(|input| {
            let start_channel = NonZeroU32::new([1, 100, u32::MAX][input.len() % 3]).unwrap();
            packets(input, Ddp::new(SIZE, NonZeroU32::MIN)) | packets(input, Ddp::new(SIZE, start_channel))
        }),
        "sacn" => Box::new(|input| {
            packets(input, Sacn::new(SIZE, 1, WHOLE_PIXELS))
                | packets(input, Sacn::new(SIZE, *sacn::UNIVERSES.end(), WHOLE_UNIVERSE))
        }),
        "artnet" => Box::new(|input| {
            packets(input, ArtNet::new(SIZE, 0, WHOLE_PIXELS))
                | packets(input, ArtNet::new(SIZE, *artnet::UNIVERSES.end(), WHOLE_UNIVERSE))
        }),
        "flaschen-taschen" => Box::new(|input| packets(input, FlaschenTaschen::new(SIZE, Duration::from_secs(1)))),
        "json" => Box::new(json),
        "mappers" => Box::new(mappers),
        "picture" => Box::new(picture),
        "template" => Box::new(template),
        "values" => Box::new(|input| values::from_object(input, None).is_ok() | ValuesFile::decode(input).is_ok()),
        "record" => Box::new(move |input| record(input, &scratch)),
        "playlist" => Box::new(move |input| Playlist::parse(input, &scratch, &Placement::default()).is_ok()),
        _ => return None,
    })
}

/// Checks the input as a template, and runs it with a few values.
fn template(input: &[u8]) -> bool {
    let source = String::from_utf8_lossy(input);
    let values = [("t", "21.50"), ("buses", r#"[{"line": "7"}]"#)].map(|(name, json)| (name.into(), json.into()));
    let now = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let clock = TemplateClock::new(&now, Language::read(&"el".into()).unwrap());
    template::check(&source).is_ok()
        && template::evaluate(&source, &TemplateInput { values: values.into(), clock }).is_ok()
}

fn parts(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(input);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = text.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
        rest = end.map(|end| &text[end + SEPARATOR.len()..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

fn bdf(input: &[u8]) -> bool {
    let Ok(font) = Font::from_bytes(input.into()) else { return false };
    let rendered = text::render("AB A\nB", &[font], Default::default(), &Placement::default(), &info(32, 16));
    rendered.is_ok_and(|rendered| {
        assert_eq!(rendered.layer.pixels.len(), rendered.layer.header.frame_bytes());
        true
    })
}

/// Takes the input as the body of each kind of request.
fn json(input: &[u8]) -> bool {
    use RequestKind::{Brightness, Clear, Pattern, Picture, Text};
    let accepts = |kind| match Request::from_json(kind, input.into(), &[]) {
        Ok(Request::Picture { file: PictureFile::JsonString(string), .. }) => {
            assert!(string.len() >= 2 && string.starts_with(b"\"") && string.ends_with(b"\""));
            true
        }
        other => other.is_ok(),
    };
    [Text, Picture, Pattern, Brightness, Clear].map(accepts).contains(&true)
}

/// Takes the input as a GIF, JPEG or PNG file, which are the formats whose parts this project finds by itself.
fn picture(input: &[u8]) -> bool {
    let is_ours = [&b"GIF8"[..], b"\xff\xd8", b"\x89PNG"].iter().any(|start| input.starts_with(start));
    let surface = Surface::new(&Placement::default(), &info(SIZE.0, SIZE.1)).unwrap();
    is_ours && picture::fit(input, Default::default(), &surface).is_ok()
}

/// Takes the input as the content of a saved layer and of the saved brightness, and also as a whole record.
fn record(input: &[u8], scratch: &Path) -> bool {
    let [shared, state] = ["run", "state"].map(|name| scratch.join(name));
    for folder in [&shared, &state] {
        let _ = fs::remove_dir_all(folder);
        fs::create_dir(folder).unwrap();
    }
    // The fuzzer cannot guess checksums, so the first two records get right ones.
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    let order: Vec<u8> = input.iter().rev().copied().chain([0; 16]).take(16).collect();
    let length = (input.len() as u64).to_le_bytes();
    let header = [&b"LEDSTATE\x01\0\0\0"[..], &crc(input), &length, &order, &[0; 20]].concat();
    let sealed = [&header[..], &crc(&header), input].concat();
    for (name, bytes) in [("a.layer", &sealed[..]), ("brightness", &sealed), ("b.layer", input)] {
        fs::write(state.join(format!("{name}.saved")), bytes).unwrap();
    }
    for _ in 0..2 {
        Saver::open(Location::named(&shared), state.clone(), 0).finish(Duration::ZERO);
        fs::write(shared.join("restored.list"), input).unwrap();
    }
    assert!(state.join("b.layer.saved").exists(), "a record went although its layer was never cleared");
    shared.join("a.layer").exists() || shared.join("b.layer").exists()
}

/// Takes each part of the input as a layer file, which replaces the last one and is composed for a while.
fn layers(input: &[u8], compositor: &mut Compositor) -> bool {
    let (file, draft) = (compositor.directory().join("a.layer"), compositor.directory().with_file_name("draft"));
    let is_black = |compositor: &Compositor| compositor.frame().rgb.iter().all(|&value| value == 0);
    let (mut now, mut has_shown) = (Nanos::SECOND * 1000, false);
    for content in parts(input).take(2) {
        fs::write(&draft, content).and_then(|()| fs::rename(&draft, &file)).unwrap();
        for ms in [1, 30, 400, u64::from(u32::MAX)] {
            now += Nanos::micros(ms * 1000);
            compositor.update(now);
            has_shown |= !is_black(compositor);
        }
    }
    // The compositor may have removed the file already.
    let _ = fs::remove_file(file);
    compositor.update(now + Nanos::SECOND);
    assert!(is_black(compositor), "a layer outlives its file");
    has_shown
}

/// Takes each part of the input as a property of the panel's node: its name, `=` and its bytes.
fn device_tree_target(root: &Path) -> Target {
    let write = |node: &Path, name: &str, bytes: &[u8]| fs::write(node.join(name), bytes).unwrap();
    let (root, header, panel) = (root.to_owned(), root.join("gpio"), root.join("ledscan"));
    fs::create_dir(&header).and_then(|()| fs::create_dir(&panel)).unwrap();
    write(&header, "compatible", b"brcm,bcm2835-gpio\0");
    write(&header, "gpio-controller", b"");
    write(&header, "phandle", &7_u32.to_be_bytes());
    write(&header, "#gpio-cells", &2_u32.to_be_bytes());
    Box::new(move |input| {
        write(&panel, "compatible", b"ledscan,panel\0");
        for part in parts(input).take(12) {
            let length = part.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"#,-".contains(byte)).count();
            if let (name @ [_, ..], [b'=', bytes @ ..]) = part.split_at(length.min(40)) {
                write(&panel, &String::from_utf8_lossy(name), bytes);
            }
        }
        let entries = device_tree::read(&root);
        for property in fs::read_dir(&panel).unwrap() {
            fs::remove_file(property.unwrap().path()).unwrap();
        }
        // The chip is a path, which reading the settings would open.
        let entries = entries.map(|entries| entries.into_iter().filter(|entry| entry.key != "output.chip"));
        entries.is_ok_and(|entries| check_settings(entries.map(|entry| format!("{}={}", entry.key, entry.value))))
    })
}

/// Takes one byte as the length of the chain, one as the number of parallel chains, and the rest as pixel mappers.
fn mappers(input: &[u8]) -> bool {
    let [chain, parallel, mappers @ ..] = input else { return false };
    let shape = [format!("--led-chain={}", chain % 8 + 1), format!("--led-parallel={}", parallel % 3 + 1)];
    check_settings(shape.into_iter().chain([format!("--led-pixel-mapper={}", String::from_utf8_lossy(mappers))]))
}

/// Returns whether the words are valid settings. If so, each module's corners must be in the picture or be left dark.
fn check_settings(words: impl Iterator<Item = String>) -> bool {
    let words: Vec<String> = words.map(|word| word.split_whitespace().collect()).collect();
    let Ok(Settings { layout, .. }) = Settings::from_words(&words.join(" ")) else { return false };
    for module in 0..layout.placements.len() {
        for (x, y) in [(0, 0), (layout.module.width - 1, layout.module.height - 1)] {
            assert!(layout.pixel(module, x, y).is_none_or(|pixel| pixel < layout.size.area()));
        }
    }
    true
}

/// Takes each part of the input as one packet, after a byte that picks its sender and the wait before it.
fn packets(input: &[u8], mut protocol: impl Protocol) -> bool {
    let (mut now, mut has_shown) = (Instant::now(), false);
    for (&lead, packet) in parts(input).filter_map(<[u8]>::split_first) {
        now += Duration::from_millis(u64::from(lead >> 4).pow(3));
        let _ = protocol.receive(packet, Ipv4Addr::new(127, 0, 0, lead & 15).into(), now);
        assert!(protocol.shared_addresses().iter().all(|address| address.is_broadcast() || address.is_multicast()));
        protocol.delayed_replies(now, |_| Some(OwnAddress { ip: Ipv4Addr::LOCALHOST, port: 1, mac: [0; 6] }));
        for sheet in protocol.layers(now) {
            assert_eq!((sheet.header.check_limits(), sheet.pixels.len()), (Ok(()), sheet.header.frame_bytes()));
            has_shown = true;
        }
    }
    has_shown
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;
    use crate::common::testing::noise;

    /// How many randomly damaged copies of each seed are tried.
    const MUTATIONS: u64 = 40;

    /// The seeds whose names start with `found-` once made a target panic. The others are good inputs.
    #[test]
    fn good_seeds_are_accepted_and_no_mutation_of_a_seed_panics() {
        let list = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let name_of = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
        for folder in list(&Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds")) {
            let scratch = tempfile::tempdir().unwrap();
            let mut run = target(&name_of(&folder), scratch.path()).unwrap();
            for path in list(&folder) {
                let seed = fs::read(&path).unwrap();
                assert!(run(&seed) || name_of(&path).starts_with("found-"), "{path:?} is refused");
                for round in 0..MUTATIONS {
                    let (mut input, random) = (seed.clone(), |index| noise(round, index) as usize);
                    for at in 0..=round as usize % 3 {
                        input[random(at) % seed.len()] = random(at + 3) as u8;
                    }
                    assert!(catch_unwind(AssertUnwindSafe(|| run(&input))).is_ok(), "{path:?} as {input:?}");
                }
            }
        }
    }
}
