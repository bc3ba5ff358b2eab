//! What users stored.

use std::fs;

use crate::common::Daemon;
use crate::{fixture, printed, recorded};

#[test]
fn the_samples_give_the_same_panels_and_wiring() {
    let expected = recorded("panels.txt");
    let samples: Vec<_> = expected.split("== ").filter_map(|sample| sample.split_once('\n')).collect();
    assert_eq!(samples.len(), fs::read_dir(fixture("panels")).unwrap().count());
    for (name, expected) in samples {
        let report = printed(&["check", "--config", &format!("panels/{name}")]);
        assert_eq!(report.split("\npredicted").next(), Some(expected), "{name}");
    }
}

#[test]
fn its_shared_files_show_the_same_picture() {
    let mut daemon = Daemon::hub75(16, 8);
    daemon.process.kill();
    for file in fs::read_dir(fixture("shared")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), daemon.directory().join(file.file_name())).unwrap();
    }
    daemon.restart();
    assert_eq!(daemon.picture(), image::open(fixture("shared.png")).unwrap().into_rgb8().into_raw());
    let status = daemon.panel.status().unwrap();
    assert_eq!(status.brightness, 37.5);
    let names: Vec<_> = status.layers.iter().map(|layer| layer.name.as_str()).collect();
    assert_eq!(names, ["main", "reverse", "paused", "picture"]);
}

#[test]
fn its_description_of_the_panel_is_read() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("panel");
    fs::copy(fixture("shared/panel"), &path).unwrap();
    // As its daemon would.
    let _held = nix::fcntl::Flock::lock(fs::File::open(path).unwrap(), nix::fcntl::FlockArg::LockExclusive).unwrap();
    let panel = ledscan::Panel::open_in(directory.path()).unwrap();
    assert_eq!((panel.width(), panel.height(), panel.status().unwrap().brightness), (16, 8, 37.5));
}

#[test]
fn the_overlays_keep_their_parameters() {
    for (name, parameters) in recorded("overlays.txt").lines().map(|line| line.split_once(' ').unwrap()) {
        let source = fs::read_to_string(format!("{}/dts/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let (_, overrides) = source.split_once("__overrides__").unwrap();
        for parameter in parameters.split(' ') {
            assert!(overrides.contains(&format!("\t{parameter} = ")), "{name} has lost {parameter}");
        }
    }
}
