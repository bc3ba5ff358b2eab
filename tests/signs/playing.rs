//! `ledscan play` as a process.

use std::fs;

use crate::common::{Daemon, Process, wait_until};
use crate::{BLACK, BLUE, GREEN, RED, has, log, play};

fn flat(color: &str) -> String {
    format!("[[slide]]\ntext = ''\nbackground = '{color}'\nseconds = 0.03\n")
}

#[test]
fn two_playlists_share_the_panel_and_no_frame_is_black() {
    let daemon = Daemon::hub75(32, 16);
    for (folder, playlist) in
        [("left", format!("window = '16x16'\n{}{}", flat("red"), flat("green"))), ("right", flat("blue"))]
    {
        fs::create_dir(daemon.scratch(folder)).unwrap();
        fs::write(daemon.scratch(folder).join("playlist.toml"), playlist).unwrap();
    }
    let left = play(&daemon, "left/playlist.toml".as_ref(), 12);
    let _right = Process::spawn(&mut daemon.command(&["play", "right/playlist.toml", "--at=16,0"]));
    wait_until("both", || !has(&daemon.picture(), BLACK));
    let (mut changes, mut last) = (0, RED);
    wait_until("many changes", || {
        let picture = daemon.picture();
        let color = if has(&picture, RED) { RED } else { GREEN };
        assert!(picture == [color.repeat(16), BLUE.repeat(16)].concat().repeat(16));
        if color != last {
            changes += 1;
            last = color;
        }
        changes == 20
    });
    drop(left);
    wait_until("the layer to go with its player", || daemon.picture()[..3] == BLACK);
}

#[test]
fn mistakes_and_missing_pictures_are_logged_once_with_their_lines() {
    let daemon = Daemon::hub75(32, 16);
    let path = daemon.scratch("a.toml");
    fs::write(&path, format!("{}[[slide]]\npicture = 'gone.png'\n{}", flat("red"), flat("green"))).unwrap();
    let _player = play(&daemon, &path, 12);
    let see = |color| wait_until("a slide", || daemon.picture() == daemon.flat(color));
    for color in [RED, GREEN, RED, GREEN] {
        see(color);
    }
    fs::write(&path, flat("red") + &flat("bleu")).unwrap();
    wait_until("the report", || log(&daemon, "play.log").contains("a.toml, line 7: background"));
    see(RED);
    see(GREEN);
    fs::write(&path, flat("blue")).unwrap();
    see(BLUE);
    let log = log(&daemon, "play.log");
    assert!(log.contains("line 5: the slide is skipped") && log.matches("gone.png").count() == 1, "{log}");
}

#[test]
fn play_and_status_say_that_a_message_covers_the_playlist() {
    let daemon = Daemon::hub75(32, 16);
    fs::write(daemon.scratch("a.toml"), flat("red")).unwrap();
    daemon.run(&["text", "Hi"]);
    let message = daemon.picture();
    let _player = play(&daemon, "a.toml".as_ref(), 12);
    wait_until("the warning", || log(&daemon, "play.log").contains("`ledscan clear main`"));
    assert!(daemon.picture() == message && daemon.run(&["status"]).contains("covered by main"));
    daemon.run(&["clear", "main"]);
    wait_until("the playlist", || log(&daemon, "play.log").contains("shows again"));
    assert!(daemon.picture() == daemon.flat(RED) && !daemon.run(&["status"]).contains("covered"));
}

#[test]
fn check_needs_no_daemon() {
    let folder = tempfile::tempdir().unwrap();
    let check = |playlist: &str| {
        fs::write(folder.path().join("a.toml"), playlist).unwrap();
        let mut command = std::process::Command::new(crate::common::PROGRAM);
        command
            .args(["play", "--check", "a.toml"])
            .current_dir(&folder)
            .env("LEDSCAN_DIR", "none")
            .env("RUST_LOG", "warn");
        let output = command.output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    assert_eq!(check(&flat("red")), (Some(0), String::new()));
    let (status, words) = check("[[slide]]\npicture = 'a.toml'");
    assert!(status == Some(0) && words.contains("line 1") && words.contains("not a PNG"), "{words}");
    let (status, words) = check("[[slide]]\ntext = 'a'\nfont = '5x9'");
    assert!(status == Some(2) && words.contains("a.toml, line 3") && words.contains("5x8"), "{words}");
}
