//! Tests of `ledscan check`, `render` and `decode`, which need no daemon.

use serde_json::json;

use super::*;

/// The colour of one pixel of a test picture in which no two neighbouring modules, rows or columns are alike.
fn speckle(x: u32, y: u32) -> [u8; 3] {
    [if (x * x * 31 + y * y * 17 + x * y * 7 + x + 3 * y) % 5 < 2 { 255 } else { 0 }; 3]
}

#[test]
fn every_sample_is_predicted_rendered_and_decoded_alike() {
    let workdir = Workdir::new();
    let names: Vec<_> = samples().read_dir().unwrap().map(|file| file.unwrap().file_name()).collect();
    assert!(names.len() >= 7, "one for each kind at least");
    for name in names.iter().map(|name| name.to_str().unwrap()) {
        let config = workdir.sample(name);
        let check = workdir.json(&format!("check {config} --set=output.backend=sim"));
        assert_eq!(check["warnings"], json!([]), "{name}");
        let [width, height] = ["width", "height"].map(|side| check[side].as_u64().unwrap() as u32);
        workdir.draw("in.png", width, height, speckle);

        let render = workdir.json(&format!("render in.png {config} --frames=2 --out=rendered.png --vcd=pins.vcd"));
        let decode = workdir.json(&format!("decode pins.vcd {config} --out=decoded.png"));
        let rate = |figures: &Value| figures["refresh_hz"].as_f64().unwrap();
        assert!((rate(&check) / rate(&render) - 1.0).abs() < 0.05, "{name}: {check} {render}");
        assert_eq!([&render["violations"], &decode["violations"]], [&json!([]); 2], "{name}");
        for seen in ["rendered.png", "decoded.png"] {
            // Colours and brightness differ from sample to sample, but lit is always well above dark.
            let red = |wanted: u8| {
                let picture = workdir.picture(seen);
                let pixels = picture.enumerate_pixels().filter(|&(x, y, _)| speckle(x, y)[0] == wanted);
                pixels.map(|(_, _, pixel)| u32::from(pixel[0])).collect::<Vec<_>>()
            };
            let (dimmest, brightest_dark) = (*red(255).iter().min().unwrap(), *red(0).iter().max().unwrap());
            assert!(dimmest > brightest_dark * 3, "{name}, {seen}: {dimmest} against {brightest_dark}");
        }
    }
}

#[test]
fn a_wall_shows_sixteen_levels_and_its_on_times_are_saved() {
    let workdir = Workdir::new();
    let config = workdir.sample("recirculating.toml");
    let level = |x: u32, y: u32| (x * 7 + y * 3) % 16;
    workdir.draw("in.png", 32, 32, |x, y| [level(x, y) as u8 * 17; 3]);
    let figures = workdir.json(&format!("render in.png {config} --on-times=times.csv --out=dots.png --scale=8"));
    assert!(figures["refresh_hz"].as_f64().unwrap() >= 100.0);
    assert_eq!(workdir.picture("dots.png").dimensions(), (256, 256));

    // Sixteen rows take turns, and a level is a fifteenth of a row's time.
    let level_ns = figures["duration_ns"].as_f64().unwrap() / 16.0 / 15.0;
    let csv = std::fs::read_to_string(workdir.path("times.csv")).unwrap();
    assert_eq!((csv.lines().next(), csv.lines().count()), (Some("x,y,on_ns"), 1 + 32 * 32));
    for line in csv.lines().skip(1) {
        let numbers: Vec<u32> = line.split(',').map(|number| number.parse().unwrap()).collect();
        let error = f64::from(numbers[2]) / level_ns - f64::from(level(numbers[0], numbers[1]));
        assert!(error.abs() <= 0.5, "{line}: {error}");
    }
}

#[test]
fn check_prints_the_wiring_and_warns_of_what_the_timing_cannot_deliver() {
    let workdir = Workdir::new();
    let check = |words: &str| workdir.run(&format!("check --set=output.backend=sim {words}"));
    let plain = check("--set=panel.kind=hub12");
    assert!(plain.lines().any(|line| line.split_whitespace().eq("latch GPIO25 header pin 22 active high".split(' '))));
    assert!(!plain.contains("warning") && !plain.contains("dither"), "{plain}");
    assert!(check("--set=panel.kind=recirculating --set=timing.clock_ns=1000").contains("warning: smear"));
    assert!(check("--set=timing.clock_ns=2000").contains("warning: the picture will flicker"));
    assert!(check("--set=tone.brightness=2").contains("shown on only some refreshes"));
}

#[test]
fn led_flags_and_the_toml_that_check_prints_give_the_same_pins() {
    let workdir = Workdir::new();
    let flags = "--led-cols 32 --led-rows=16 --led-chain=4 --led-pixel-mapper=U-mapper --led-pwm-bits=3";
    std::fs::write(workdir.path("same.toml"), workdir.run(&format!("check {flags} --toml"))).unwrap();
    workdir.draw("in.png", 64, 32, speckle);
    workdir.run(&format!("render in.png {flags} --vcd=flags.vcd"));
    workdir.run("render in.png --config=same.toml --vcd=file.vcd");
    assert!(std::fs::read(workdir.path("flags.vcd")).unwrap() == std::fs::read(workdir.path("file.vcd")).unwrap());
    workdir.run(&format!("decode file.vcd {flags} --out=out.png"));
    assert!(workdir.picture("out.png") == workdir.picture("in.png"));

    let notice = String::from_utf8(workdir.output("check --led-slowdown-gpio=61").stderr).unwrap();
    assert!(notice.contains("--led-slowdown-gpio") && notice.lines().count() == 1, "{notice}");
}

#[test]
fn decode_lists_violations() {
    let workdir = Workdir::new();
    workdir.draw("in.png", 64, 32, speckle);
    workdir.run("render in.png --set=timing.dead_time_ns=0 --vcd=pins.vcd");
    assert!(workdir.run("decode pins.vcd --set=timing.dead_time_ns=2000").contains("violation: dead time"));
}

#[test]
fn a_configuration_is_read_as_editors_save_it() {
    let workdir = Workdir::new();
    let clean = std::fs::read_to_string(samples().join("hub12.toml")).unwrap();
    let windows = format!("\u{feff}{}", clean.trim_end().replace('\n', "\r\n").replace("\"hub12\"", "\"HUB12\""));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let results = [clean.into_bytes(), windows.into_bytes(), utf16].map(|bytes| {
        std::fs::write(workdir.path("sign.toml"), bytes).unwrap();
        workdir.json("check --config=sign.toml")
    });
    assert_eq!(results[0]["kind"], "hub12");
    assert!(results.iter().all(|result| *result == results[0]));
}
