//! Bad configuration ends with status 2, and other failures with 1. Each message names the cause.

use super::*;

#[test]
fn every_command_refuses_a_bad_configuration_before_it_does_anything() {
    let workdir = Workdir::new();
    workdir.draw("in.png", 8, 8, |_, _| [255; 3]);
    for (text, expected) in [
        ("[panel]\nwidht = 64", "sign.toml, line 2). Did you mean panel.width?"),
        ("[pins]\nlatch = 17", "GPIO17 is used twice"),
        ("[panel]\nacross = 100", "over the limit"),
        ("[timing]\nunit_ns = 1000000\nrefresh_hz = 100", "impossible timing"),
        ("[panel", "line 1"),
    ] {
        std::fs::write(workdir.path("sign.toml"), text).unwrap();
        for command in ["check", "run --sim", "demo --sim", "render in.png --vcd=pins.vcd"] {
            let message = workdir.error(2, &format!("{command} --config=sign.toml"));
            assert!(message.contains(expected) && message.contains("sign.toml"), "{command}: {message}");
        }
    }
    assert!(!workdir.path("run").exists() && !workdir.path("pins.vcd").exists());
}

#[test]
fn a_missing_file_is_named() {
    let workdir = Workdir::new();
    assert!(workdir.error(2, "check --config=lost.toml").contains("lost.toml"));
    assert!(workdir.error(1, "render lost.png").contains("lost.png"));
    assert!(workdir.error(1, "decode lost.vcd").contains("lost.vcd"));
}

#[test]
fn a_capture_that_is_not_of_this_panel_is_explained() {
    let workdir = Workdir::new();
    std::fs::write(workdir.path("words.vcd"), "time,D0,D1\n0,1,0\n").unwrap();
    assert!(workdir.error(1, "decode words.vcd").contains("not a readable VCD"));
    let other_names = "$timescale 1 ns $end\n$var wire 1 ! D0 $end\n$enddefinitions $end\n#0\n1!\n";
    std::fs::write(workdir.path("other.vcd"), other_names).unwrap();
    assert!(workdir.error(1, "decode other.vcd").contains("Its wires are D0."));
}
