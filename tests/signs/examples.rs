//! The signs in examples/, each from one file and one command.

use std::fs;
use std::path::Path;

use crate::common::{Daemon, wait_until};
use crate::{BLACK, GREEN, RED, cut_power, has, log, play, restart_with_state};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
const AMBER: [u8; 3] = [255, 220, 0];
const CYAN: [u8; 3] = [0, 255, 255];

#[test]
fn the_shop_window_goes_round_and_is_the_same_after_a_power_cut() {
    let mut daemon = Daemon::hub75(64, 32);
    restart_with_state(&mut daemon);
    let shop = Path::new(EXAMPLES).join("shop");
    let shown_by = |arguments: &[&str]| {
        daemon.run(arguments);
        let picture = daemon.picture();
        daemon.run(&["clear"]);
        picture
    };
    let logo = shown_by(&["show", shop.join("logo.png").to_str().unwrap()]);
    let closed = shown_by(&["text", "Closed", "--color=red"]);
    let brightness = |daemon: &Daemon| daemon.panel.status().unwrap().brightness;

    let player = play(&daemon, &shop.join("playlist.toml"), 23);
    wait_until("the logo", || daemon.picture() == logo);
    wait_until("the night's slide", || daemon.picture() != logo);
    assert!(daemon.picture() == closed && brightness(&daemon) == 20.0);
    cut_power(&mut daemon);
    wait_until("the offer", || has(&daemon.picture(), AMBER));
    wait_until("the clock", || has(&daemon.picture(), CYAN));
    assert_eq!(brightness(&daemon), 20.0);
    assert!(!log(&daemon, "play.log").contains("line"));

    drop(player);
    cut_power(&mut daemon);
    assert!(daemon.picture() == daemon.flat(BLACK));
    let _player = play(&daemon, &shop.join("playlist.toml"), 12);
    wait_until("the logo by day", || daemon.picture() == logo && brightness(&daemon) == 100.0);
    wait_until("the day's slide", || [GREEN, RED].into_iter().any(|color| has(&daemon.picture(), color)));
}

#[test]
fn the_door_notice_goes_by_itself_and_only_the_name_plate_outlasts_a_power_cut() {
    let mut daemon = Daemon::hub75(64, 32);
    restart_with_state(&mut daemon);
    let manual = fs::read_to_string(format!("{EXAMPLES}/door/README.md")).unwrap();
    let commands: Vec<_> = manual.lines().filter_map(|line| line.strip_prefix("ledscan ")).collect();
    let type_in = |daemon: &Daemon, command: &str| {
        let mut shell = daemon.client("sh");
        shell
            .args(["-c", &format!("\"$0\" {command}"), crate::common::PROGRAM])
            .current_dir(env!("CARGO_MANIFEST_DIR"));
        assert!(shell.status().unwrap().success());
    };
    type_in(&daemon, commands[1]);
    let plate = daemon.picture();
    type_in(&daemon, commands[0]);
    assert!(has(&daemon.picture(), AMBER) && !has(&daemon.picture(), [255; 3]));
    wait_until("the plate to be saved", || daemon.scratch("state/main.layer.saved").exists());
    cut_power(&mut daemon);
    assert!(daemon.picture() == plate);

    type_in(&daemon, &commands[0].replace("--for 900", "--for 2"));
    assert!(has(&daemon.picture(), AMBER));
    wait_until("the notice to go", || daemon.picture() == plate);
}
