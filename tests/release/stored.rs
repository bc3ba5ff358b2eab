//! The files that users or their daemons stored: panels, overlays, the shared directory and the state directory.

use std::fs;

use crate::{RELEASES, Release, copy_files, shown, start_daemon, transcript};

/// The picture that the release's daemon showed when it wrote `shared/` and `state/`, as RGB888.
fn recorded_picture(release: Release) -> Vec<u8> {
    image::open(release.path("shared.png")).unwrap().into_rgb8().into_raw()
}

#[test]
fn the_samples_give_the_same_panels_and_wiring() {
    for release in RELEASES {
        let expected = release.read("panels.txt");
        let samples: Vec<_> = expected.split("== ").filter_map(|sample| sample.split_once('\n')).collect();
        assert_eq!(samples.len(), fs::read_dir(release.path("panels")).unwrap().count());
        for (name, expected) in samples {
            let report = release.run(&["check", "--config", &format!("panels/{name}")]);
            assert_eq!(report.split("\npredicted").next(), Some(expected), "{name}");
        }
    }
}

#[test]
fn the_shared_files_show_the_same_picture() {
    for release in RELEASES {
        let mut daemon = start_daemon(16, 8);
        daemon.process.kill();
        copy_files(&release.path("shared"), daemon.directory());
        daemon.restart();
        assert_eq!(daemon.picture(), recorded_picture(release), "{release:?}");
        let status = daemon.panel.status().unwrap();
        assert_eq!(status.brightness, 37.5);
        let names: Vec<_> = status.layers.iter().map(|layer| layer.name.as_str()).collect();
        assert_eq!(names, ["main", "reverse", "paused", "picture"]);
    }
}

#[test]
fn the_state_directory_restores_the_same_picture() {
    for release in Release::all_with("state") {
        let mut daemon = start_daemon(16, 8);
        let state = daemon.scratch("state");
        copy_files(&release.path("state"), &state);
        // A reboot empties the shared directory.
        daemon.process.kill();
        fs::remove_dir_all(daemon.directory()).unwrap();
        daemon.restart_with(|command| {
            command.env("LEDSCAN_STATE_DIR", &state);
        });
        assert_eq!(daemon.picture(), recorded_picture(release), "{release:?}");
        transcript::replay_cases(release, "state.txt", |_| vec![shown::describe(&daemon)]);
    }
}

#[test]
fn the_panel_file_is_read() {
    for release in RELEASES {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("panel");
        fs::copy(release.path("shared/panel"), &path).unwrap();
        // A client takes the lock on the panel file as the sign that a daemon is running.
        let file = fs::File::open(path).unwrap();
        let _lock = nix::fcntl::Flock::lock(file, nix::fcntl::FlockArg::LockExclusive).unwrap();
        let panel = ledscan::Panel::open_in(directory.path()).unwrap();
        assert_eq!((panel.width(), panel.height(), panel.status().unwrap().brightness), (16, 8, 37.5));
    }
}

#[test]
fn the_overlays_keep_their_parameters() {
    for release in RELEASES {
        for line in release.read("overlays.txt").lines() {
            let mut words = line.split(' ');
            let name = words.next().unwrap();
            let source = fs::read_to_string(format!("{}/dts/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
            let (_, overrides) = source.split_once("__overrides__").unwrap_or_default();
            for parameter in words {
                assert!(overrides.contains(&format!("\t{parameter} = ")), "{name} has lost {parameter}");
            }
        }
    }
}
