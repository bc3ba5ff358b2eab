//! Tests of `ledscan report`, and of the log that the daemon keeps for it.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::common::{Daemon, wait_until};
use super::*;

fn report(daemon: &Daemon) -> String {
    daemon.run(&["report", "--config=/dev/null"])
}

fn section<'a>(report: &'a str, title: &str) -> &'a str {
    let (_, rest) = report.split_once(&format!("\n## {title}")).unwrap_or_else(|| panic!("no {title} in {report}"));
    rest.split("\n## ").next().unwrap()
}

/// Makes the daemon warn of a damaged layer with each of these names, and waits until it has.
fn plant_layers(daemon: &Daemon, names: &[String]) {
    for name in names {
        fs::write(daemon.scratch("damaged"), "not a layer").unwrap();
        fs::rename(daemon.scratch("damaged"), daemon.directory().join(format!("{name}.layer"))).unwrap();
    }
    daemon.panel.wait_until_composed().unwrap();
    wait_until("the warnings", || section(&report(daemon), "Last warnings").contains("is ignored"));
}

#[test]
fn with_no_daemon_it_has_the_machine_the_configuration_and_the_doctor_and_makes_no_file() {
    let workdir = Workdir::new();
    let text = workdir.run("report --set=panel.kind=hub12 --set=timing.clock_ns=750");
    assert!(text.starts_with(&format!("# Report of ledscan {}", env!("CARGO_PKG_VERSION"))), "{text}");
    assert!(section(&text, "Machine").contains("\nkernel "), "{text}");
    for expected in ["hub12, 32 × 16", "latch       GPIO25", "clock_ns = 750"] {
        assert!(section(&text, "Configuration").contains(expected), "{text}");
    }
    assert!(section(&text, "Doctor").contains(" board: "), "{text}");
    assert!(section(&text, "Daemon").contains("No daemon has left a log"), "{text}");
    assert_eq!(fs::read_dir(workdir.path("")).unwrap().count(), 0);

    let text = workdir.run("report --set=panel.widht=3");
    assert!(section(&text, "Configuration").contains("Did you mean panel.width?"), "{text}");
    assert!(section(&text, "Doctor").contains(" board: "), "{text}");
}

#[test]
fn the_error_of_a_failed_start_outlives_the_daemon_and_the_next_one() {
    let workdir = Workdir::new();
    workdir.error(2, "run --set=panel.kind=hub12 --set=output.backend=gpiod --set=output.chip=/dev/null");
    let text = workdir.run("report");
    assert!(section(&text, "Daemon").contains("failed ") && text.contains("GPIO chip /dev/null"), "{text}");
    assert!(section(&text, "The daemon's configuration").contains("kind = \"hub12\""), "{text}");
    assert_eq!(fs::metadata(workdir.path("run/daemon.log")).unwrap().permissions().mode() & 0o777, 0o644);

    workdir.run("demo --sim --seconds=0.1");
    let text = workdir.run("report");
    let daemon = section(&text, "Daemon");
    assert!(daemon.contains("with no error") && daemon.contains("earlier ") && daemon.contains("/dev/null"), "{text}");
}

#[test]
fn a_running_daemon_gives_counters_and_its_last_warnings_and_a_second_one_does_not_disturb_them() {
    let mut daemon = Daemon::hub75(16, 16);
    plant_layers(&daemon, &(0..30).map(|number| format!("layer{number}")).collect::<Vec<_>>());
    assert!(!daemon.command(&["run", "--sim", "--config=/dev/null"]).output().unwrap().status.success());
    let text = report(&daemon);
    assert!(section(&text, "Daemon").contains("running") && !text.contains("another daemon"), "{text}");
    assert!(section(&text, "Port").contains("simulated"), "{text}");
    assert_eq!(section(&text, "Last warnings").matches("is ignored").count(), 20, "{text}");
    assert!(section(&text, "Counters").contains("30, of which 30 broken"), "{text}");

    daemon.process.kill();
    let text = report(&daemon);
    assert!(section(&text, "Daemon").contains("killed") && text.contains("is ignored"), "{text}");
}

#[test]
fn a_log_that_cannot_be_written_or_read_stops_nothing() {
    let workdir = Workdir::new();
    fs::create_dir(workdir.path("run")).unwrap();
    let log = workdir.path("run/daemon.log");
    for content in ["", "[1]", "{\"version\": 3", "\u{0}\u{1b}"] {
        fs::write(&log, content).unwrap();
        assert!(section(&workdir.run("report"), "Daemon").contains("cannot read"), "{content:?}");
    }
    fs::remove_file(&log).unwrap();
    nix::unistd::mkfifo(&log, nix::sys::stat::Mode::S_IRWXU).unwrap();
    assert!(section(&workdir.run("report"), "Daemon").contains("not a regular file"));
    workdir.run("run --sim --seconds=0.1");
    assert!(section(&workdir.run("report"), "Daemon").contains("with no error"));

    // The daemon's own error is the one that counts when there is nowhere to write.
    let output = workdir.command("run --sim").env("LEDSCAN_DIR", log.join("below-a-file")).output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot keep the framebuffer"));
}

#[test]
fn nothing_private_gets_in_by_way_of_a_warning_an_error_a_path_or_the_configuration() {
    let host = fs::read_to_string("/proc/sys/kernel/hostname").unwrap().trim().to_string();
    let secrets = "opensesame hunter2 10000000c0ffee12 b8:27:eb:12:34:56 192.168.77.20 fd00::77:20 sign.example.org";
    let mut secrets: Vec<_> = secrets.split(' ').map(String::from).collect();
    // A short name may well be a part of an ordinary word.
    secrets.extend((host.len() >= 6 && !["ledscan", "localhost"].contains(&&*host)).then_some(host));
    let variables = [("LEDSCAN_TOKEN", "opensesame"), ("LEDSCAN_MQTT_PASSWORD", "hunter2")];
    let assert_clean = |text: &str| {
        assert!(text.contains("<hidden>"), "{text}");
        assert_eq!(secrets.iter().find(|secret| text.contains(*secret)), None, "{text}");
    };

    // Here neither the daemon nor the report knows the token or the password.
    let daemon = Daemon::hub75(16, 16);
    plant_layers(&daemon, &secrets.iter().map(|secret| format!("for {secret} only")).collect::<Vec<_>>());
    assert_clean(&report(&daemon));

    for secret in &secrets {
        let workdir = Workdir::new();
        let flags = format!("--set=panel.kind=hub12 --set=output.backend=gpiod --set=output.chip=/dev/null/{secret}");
        let printed = |command: &mut Command| String::from_utf8(command.output().unwrap().stdout).unwrap();
        assert!(!workdir.command(&format!("run {flags}")).envs(variables).output().unwrap().status.success());
        assert_clean(&fs::read_to_string(workdir.path("run/daemon.log")).unwrap());
        assert_clean(&workdir.run("report"));
        assert_clean(&printed(workdir.command(&format!("report {flags}")).envs(variables)));
        assert_clean(&printed(workdir.command(&format!("report --set=panel.kind={secret}")).envs(variables)));

        fs::create_dir(workdir.path(secret)).unwrap();
        fs::write(workdir.path(&format!("{secret}/sign.toml")), format!("KEY={secret}!\n")).unwrap();
        let mut command = workdir.command(&format!("report --config={secret}/sign.toml"));
        assert_clean(&printed(command.env("LEDSCAN_DIR", workdir.path(secret))));
    }
}
