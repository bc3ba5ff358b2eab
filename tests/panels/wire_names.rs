//! Tests of `ledscan decode` on captures whose wires are named as people name them.

use std::fs;
use std::io::{Read, Write};

use super::*;

/// The pins of the regular HUB75 wiring, in the order of the names below.
const HUB75_PINS: [u8; 13] = [17, 4, 18, 22, 23, 24, 25, 11, 27, 7, 8, 9, 10];
const HUB75_NAMES: &str = "CLK,LATCH,#OE,A,B,C,D,R1,G1,B1,R2,G2,B2";

/// Renders a picture in which every colour and row differs, and returns the capture.
fn render(workdir: &Workdir, flags: &str) -> String {
    let check = workdir.json(&format!("check {flags}"));
    let [width, height] = ["width", "height"].map(|side| check[side].as_u64().unwrap() as u32);
    workdir.draw("in.png", width, height, |x, y| [0, 1, 2].map(|c| 255 * u8::from((x * x + y * y * 3 + c) % 7 < 3)));
    workdir.run(&format!("render in.png {flags} --vcd=pins.vcd"));
    workdir.run(&format!("decode pins.vcd {flags} --out=expected.png"));
    fs::read_to_string(workdir.path("pins.vcd")).unwrap()
}

/// Saves the capture as `named.vcd`, with these names for these pins, and with wires that no panel has.
fn save_renamed(workdir: &Workdir, capture: &str, pins: &[u8], names: &str) {
    let others = "$var wire 1 ~a NC $end\n$var wire 1 ~b NC $end\n$var wire 8 ~c bus [7:0] $end\n$upscope";
    let mut text = format!("META samplerate: 1000000000\n{}", capture.replacen("$upscope", others, 1));
    for (pin, name) in pins.iter().zip(names.split(',')) {
        assert!(text.contains(&format!(" GPIO{pin} ")), "GPIO{pin}");
        text = text.replacen(&format!(" GPIO{pin} "), &format!(" {name} "), 1);
    }
    fs::write(workdir.path("named.vcd"), text).unwrap();
}

fn assert_decodes_alike(workdir: &Workdir, flags: &str, what: &str) {
    workdir.run(&format!("decode named.vcd {flags} --out=seen.png"));
    let seen = workdir.picture("seen.png");
    assert!(seen == workdir.picture("expected.png") && seen.iter().any(|&value| value > 0), "{what}");
}

#[test]
fn wires_are_known_by_their_usual_names_in_any_case() {
    let hub75 = [
        HUB75_NAMES,
        "clk,lat,oe,a,b,c,d,r1,g1,b1,r2,g2,b2",
        "Clock,STB,nOE,A0,A1,A2,A3,R0,G0,B0,R1,G1,B1",
        "gpio17,Strobe,/OE,address[0],address [1],C,D,data0,G1,B1,R2,G2,B2",
    ];
    let panels: [(&str, &[u8], &[&str]); 4] = [
        ("--led-pwm-bits=1", &HUB75_PINS, &hub75),
        ("--set=panel.kind=max7219", &[10, 11, 8], &["MOSI,CLK,CS#", "DIN,SCK,LOAD", "din,sclk,ce0"]),
        ("--set=panel.kind=max7219 --set=output.spi=/dev/spidev0.0", &[10, 11, 8], &["MOSI,SCLK,CS"]),
        ("--set=panel.kind=hub12", &[10, 11, 25, 18, 22, 23], &["R,CLK,SCLK,OE,A,B", "DATA,SCLK,LAT,EN,A,B"]),
    ];
    for (flags, pins, namings) in panels {
        let workdir = Workdir::new();
        let capture = render(&workdir, flags);
        for names in namings {
            save_renamed(&workdir, &capture, pins, names);
            assert_decodes_alike(&workdir, flags, names);
        }
    }
}

#[test]
fn an_option_gives_any_wire_a_role() {
    let (workdir, flags) = (Workdir::new(), "--led-pwm-bits=1");
    // The wires that are called R1 and G1 have been swapped.
    save_renamed(&workdir, &render(&workdir, flags), &HUB75_PINS, "D0,Channel 1,D2,D3,B,C,D,G1,R1,B1,R2,G2,B2");
    let wires = "--wire=d0=clock,Channel_1=LAT --wire=D2=GPIO18 --wire=D3=address[0] --wire=G1=R1,R1=G1";
    assert_decodes_alike(&workdir, &format!("{flags} {wires}"), wires);

    let error = |status, wires: &str| workdir.error(status, &format!("decode named.vcd {flags} {wires}"));
    let missing = error(1, "");
    assert!(missing.contains("no wire for CLK, LAT, OE") && missing.contains("D0, D2, D3, B,"), "{missing}");
    assert!(missing.contains("--wire"), "{missing}");
    assert!(error(2, "--wire=D9=clock").contains("Channel 1, B1"));
    assert!(error(2, "--wire=D0=clokc").contains("CLK, LAT, OE"));
    assert!(error(2, "--wire=D0=clock,D2=CLK").contains("two wires"));
    assert!(error(2, "--wire=bus7:0=clock").contains("bits wide"));
    assert!(error(2, "--wire=D0").contains("NAME=ROLE"));
}

#[test]
fn an_analyser_with_few_channels_gets_a_warning_and_part_of_the_picture() {
    let (workdir, flags) = (Workdir::new(), "--led-pwm-bits=1");
    save_renamed(&workdir, &render(&workdir, flags), &HUB75_PINS, "CLK,LAT,OE,A,B,C,D,R1,x1,x2,x3,x4,x5");
    let output = workdir.output(&format!("decode named.vcd {flags} --out=seen.png"));
    let warning = String::from_utf8(output.stderr).unwrap();
    assert!(warning.contains("no wire for G1, B1, R2, G2, B2") && warning.contains("x5"), "{warning}");
    let expected = workdir.picture("expected.png");
    for (x, y, pixel) in workdir.picture("seen.png").enumerate_pixels() {
        assert_eq!(pixel.0, [if y < 16 { expected[(x, y)][0] } else { 0 }, 0, 0]);
    }
}

#[test]
fn outside_captures_decode_with_an_analysers_names() {
    let Some(folder) = std::env::var_os("LEDSCAN_CAPTURES").map(PathBuf::from) else {
        return writeln!(std::io::stderr(), "skipped some recordings: LEDSCAN_CAPTURES is not set").unwrap();
    };
    let workdir = Workdir::new();
    fs::copy(folder.join("real-pi3-hub75.vcd.gz"), workdir.path("real-pi3-hub75.vcd.gz")).unwrap();
    let figures = workdir.json("decode real-pi3-hub75.vcd.gz --led-rows=32");
    let kinds: Vec<_> = figures["violations"].as_array().unwrap().iter().map(|found| &found["kind"]).collect();
    assert_eq!(kinds, ["dead time"]);
    assert!(figures["lit_leds"].as_u64().unwrap() > 1000, "{figures}");

    let (file, mut capture) = (fs::File::open(folder.join("max7219-4x1-fc16.vcd.gz")).unwrap(), String::new());
    flate2::read::GzDecoder::new(file).read_to_string(&mut capture).unwrap();
    save_renamed(&workdir, &capture, &[10, 11, 8], "MOSI,CLK,CS#");
    workdir.run("decode named.vcd --set=panel.kind=max7219 --out=seen.png");
    let lit = |picture: image::RgbImage| picture.pixels().map(|pixel| pixel[0] > 127).collect::<Vec<_>>();
    let shown = image::open(folder.join("max7219-4x1-fc16.png")).unwrap().into_rgb8();
    assert_eq!(lit(workdir.picture("seen.png")), lit(shown));
}
