//! `/api/playlist` and `/api/files`.

use std::fs::{self, Permissions};
use std::io::Cursor;
use std::net::SocketAddr;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::thread;

use image::{ImageFormat, RgbImage};
use serde_json::{Value, json};

use crate::common::{Daemon, Process, wait_until};
use crate::request::{Reply, get, post, request};
use crate::server::{Server, serve};

const HELLO: &str = "[[slide]]\ntext = 'Hello'\n";
const RED: [u8; 3] = [255, 0, 0];

/// A daemon, and a server with the playlist `sign/playlist.toml`, which does not exist yet.
struct Shop {
    daemon: Daemon,
    _server: Server,
    http: SocketAddr,
    folder: PathBuf,
    playlist: PathBuf,
}

impl Shop {
    fn open() -> Self {
        let daemon = Daemon::hub75(32, 16);
        let (folder, playlist) = (daemon.scratch("sign"), daemon.scratch("sign/playlist.toml"));
        fs::create_dir(&folder).unwrap();
        let server = Server::start(&daemon, &["--http", "0", "--playlist", "sign/playlist.toml"]);
        Self { daemon, http: server.http(), _server: server, folder, playlist }
    }

    fn put(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        request(self.http, &format!("PUT {path}"), &[], body.as_ref())
    }

    fn save(&self, text: impl AsRef<[u8]>) -> Reply {
        self.put("/api/playlist", text)
    }

    fn delete(&self, path: &str) -> Reply {
        request(self.http, &format!("DELETE {path}"), &[], b"")
    }

    fn play(&self) -> Process {
        Process::spawn(self.daemon.command(&["play"]).arg(&self.playlist).env("RUST_LOG", "off"))
    }

    /// Waits until the page would give these reasons, each known by some of its words, and no others.
    fn says(&self, expected: &[&str]) {
        wait_until(&format!("the reasons {expected:?}"), || {
            let overview = get(self.http, "/api/page/overview").json();
            let reasons = overview["reasons"].as_array().unwrap();
            let has = |(reason, words): (&Value, &&str)| reason["text"].as_str().unwrap().contains(words);
            reasons.len() == expected.len() && reasons.iter().zip(expected).all(has)
        });
    }
}

fn png(color: [u8; 3]) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    RgbImage::from_pixel(32, 16, color.into()).write_to(&mut file, ImageFormat::Png).unwrap();
    file.into_inner()
}

fn etag(reply: &Reply) -> &str {
    reply.head.lines().find_map(|line| line.strip_prefix("etag: ")).unwrap()
}

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn the_text_comes_back_byte_for_byte_and_a_mistake_changes_nothing() {
    let shop = Shop::open();
    assert_eq!((get(shop.http, "/api/playlist").body, names_in(&shop.folder)), (vec![], vec![]));
    let windows = "\u{feff}# Cafe\u{301}\r\n[[slide]]\r\ntext = ' '\r\nbackground = 'red'";
    for text in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), Vec::from(windows)] {
        shop.save(&text).json();
        assert!(get(shop.http, "/api/playlist").body == text && fs::read(&shop.playlist).unwrap() == text);
    }
    let _player = shop.play();
    wait_until("the slide", || shop.daemon.picture() == shop.daemon.flat(RED));

    for (text, words) in [
        ("[[slide]]\n\ntext = Hi", "line 3: this is not valid TOML"),
        ("[[slide]]\ntext = 'a'\nhours = '9-5'", "line 3: hours"),
        ("[[slide]]\ntemplate = '{{ t | rund }}'", "line 2: a template has no filter rund"),
        ("[[slide]]\ntext = 'a'\nfont = 'gone.ttf'", "line 3"),
        ("at = '99,0'\n[[slide]]\ntext = 'a'", "panel"),
        ("", "no slide"),
    ] {
        shop.save(text).assert_refusal(400, words);
    }
    shop.save(vec![b'#'; (4 << 20) + 1]).assert_refusal(413, "4 MiB");
    assert_eq!(fs::read(&shop.playlist).unwrap(), windows.as_bytes());

    fs::set_permissions(&shop.playlist, Permissions::from_mode(0o640)).unwrap();
    assert_eq!(shop.save("[[slide]]\npicture = 'a.png'").json()["warnings"], json!(["line 2: there is no a.png yet"]));
    assert_eq!(shop.playlist.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    shop.put("/api/files/a.png", png([0, 0, 255])).json();
    wait_until("the new slide", || shop.daemon.picture() == shop.daemon.flat([0, 0, 255]));
}

#[test]
fn of_saves_that_start_from_one_revision_only_one_is_taken() {
    let shop = Shop::open();
    let save_if = |tag: &str, text: &str| {
        request(shop.http, "PUT /api/playlist", &[&format!("If-Match: {tag}")], text.as_bytes())
    };
    save_if("*", HELLO).assert_refusal(412, "changed");
    let first = save_if(etag(&get(shop.http, "/api/playlist")), HELLO);
    assert_eq!(etag(&first), etag(&get(shop.http, "/api/playlist")));
    let statuses = thread::scope(|scope| {
        let (first, save_if) = (&first, &save_if);
        let savers = [0, 1, 2, 3].map(|n| scope.spawn(move || save_if(etag(first), &format!("{HELLO}# {n}")).status));
        savers.map(|saver| saver.join().unwrap())
    });
    let winner = statuses.iter().position(|&status| status == 200).unwrap();
    assert_eq!(statuses.iter().filter(|&&status| status == 412).count(), 3);
    assert_eq!(fs::read_to_string(&shop.playlist).unwrap(), format!("{HELLO}# {winner}"));

    let before_the_owner = get(shop.http, "/api/playlist");
    fs::write(&shop.playlist, format!("{HELLO}# x")).unwrap();
    save_if(etag(&before_the_owner), HELLO).assert_refusal(412, "changed");
}

#[test]
fn the_last_fifty_versions_are_kept_and_can_be_brought_back() {
    let shop = Shop::open();
    let text = |number| format!("{HELLO}# {number}");
    fs::write(&shop.playlist, text(1)).unwrap();
    for number in [2, 2].into_iter().chain(3..=53) {
        shop.save(text(number)).json();
    }
    let versions = get(shop.http, "/api/playlist/versions").json();
    assert!(
        versions["versions"].as_array().unwrap().iter().map(|it| it["number"].as_u64().unwrap()).eq((3..=52).rev())
    );
    assert_eq!(get(shop.http, "/api/playlist/versions/3").body, text(3).as_bytes());
    assert_eq!(post(shop.http, "/api/playlist/versions/3", "").json()["previous"], 53);
    assert_eq!(fs::read_to_string(&shop.playlist).unwrap(), text(3));
    assert_eq!(get(shop.http, "/api/playlist/versions/53").body, text(53).as_bytes());
    for number in ["2", "../playlist.toml", "..%2Fplaylist.toml"] {
        post(shop.http, &format!("/api/playlist/versions/{number}"), "").assert_refusal(404, "not kept");
    }
}

#[test]
fn a_file_is_checked_stored_listed_and_never_served_as_a_page() {
    let shop = Shop::open();
    let script = b"<script>alert(1)</script>";
    shop.put("/api/files/Caf%C3%A9%2010.PNG", png(RED)).json();
    shop.put("/api/files/caf%C3%A9%202.txt", script).json();
    let cut_short = &png(RED)[..50];
    for (name, body, status, words) in [
        ("Caf%C3%A9%2010.PNG", cut_short, 400, "Café 10.PNG: the picture is damaged"),
        ("a.ttf", &png(RED), 400, "a.ttf: this is not a BDF"),
        ("a.txt", b"caf\xe9", 400, "UTF-8"),
        ("a.txt", &[b'a'; 65_537], 413, "64 KiB"),
        ("a.html", script, 400, "no picture"),
        ("a.svg", b"<svg/>", 400, "no picture"),
        ("playlist.toml", HELLO.as_bytes(), 400, "no picture"),
    ] {
        shop.put(&format!("/api/files/{name}"), body).assert_refusal(status, words);
    }
    request(shop.http, "PUT /api/files/caf%C3%A9%202.txt", &["If-None-Match: *"], b"a").assert_refusal(412, "already");
    assert_eq!(names_in(&shop.folder), ["Café 10.PNG", "café 2.txt"]);
    let files = get(shop.http, "/api/files").json()["files"].clone();
    assert_eq!([&files[0]["name"], &files[0]["kind"], &files[1]["kind"]], ["café 2.txt", "text", "picture"]);
    assert_eq!(get(shop.http, "/api/files/Caf%C3%A9%2010.PNG").body, png(RED));
    let text = get(shop.http, "/api/files/caf%C3%A9%202.txt");
    assert_eq!(text.body, script);
    assert!(["text/plain", "nosniff", "attachment", "sandbox"].iter().all(|word| text.head.contains(word)));
    get(shop.http, "/api/files/gone.png").assert_refusal(404, "no file");
}

#[test]
fn a_file_that_a_slide_may_use_is_deleted_only_by_force() {
    let shop = Shop::open();
    shop.put("/api/files/sun.png", png(RED)).json();
    let whole_path = format!("picture = '{}/sun.png'", shop.folder.display());
    for key in
        ["PICTURE = './sun.png'", &whole_path, "picture = '.'", "picture = '{{ sky }}.png'", "picture = 'sun.png'\n!"]
    {
        fs::write(&shop.playlist, format!("[[slide]]\npaused = true\n[[slide.part]]\n{key}")).unwrap();
        shop.delete("/api/files/sun.png").assert_refusal(409, "line 4");
    }
    shop.delete("/api/files/sun.png?force").json();
    shop.put("/api/files/sun.png", png(RED)).json();
    shop.save("[[slide]]\ntext = 'sun.png'\n[[slide]]\npicture = 'icons/{{ sky }}.png'").json();
    shop.delete("/api/files/sun.png").json();
    assert!(!shop.folder.join("sun.png").exists());
}

#[test]
fn nothing_outside_the_folder_is_read_written_or_shown() {
    let shop = Shop::open();
    let secret = shop.daemon.scratch("secret.png");
    fs::write(&secret, png(RED)).unwrap();
    fs::create_dir(shop.folder.join("photos")).unwrap();
    for (link, target) in [("link.png", "../secret.png"), ("up", ".."), ("photos/1.png", "../../secret.png")] {
        symlink(target, shop.folder.join(link)).unwrap();
    }
    symlink("../new.png", shop.folder.join("dangling.png")).unwrap();
    let whole = secret.to_str().unwrap();
    let names = ["../secret.png", "..%2Fsecret.png", "%2e%2e%5csecret.png", whole, "link.png", "up/secret.png"];
    for name in names.into_iter().chain(["dangling.png", ".hidden.png", "a%00.png", "%ff.png", ""]) {
        for line in ["GET /api/files", "PUT /api/files", "DELETE /api/files", "GET /api/page/file-preview"] {
            assert_eq!(request(shop.http, &format!("{line}/{name}"), &[], &png([1; 3])).status, 400, "{line} {name}");
        }
    }
    assert_eq!(get(shop.http, "/api/files").json()["files"], json!([]));
    assert!(fs::read(&secret).unwrap() == png(RED) && !shop.daemon.scratch("new.png").exists());

    let paths = ["../secret.png", "../none.png", "..\\secret.png", whole, "link.png", "dangling.png", "up/secret.png"];
    for path in paths.into_iter().chain(["photos", "photos/../../secret.png", "../{{ a }}"]) {
        for text in [
            format!("[[slide]]\npicture = '{path}'"),
            format!("[[Slide]]\nFILE = ['{path}']"),
            format!("slide = [{{part = [\n{{text = 'a', font = ['5x8', '{path}']}}]}}]"),
            format!("slide = []\nfont = '{path}'"),
        ] {
            shop.save(&text).assert_refusal(400, "leads outside");
        }
        let edit = json!({"add": {"keys": [["picture", path]], "parts": []}}).to_string();
        post(shop.http, "/api/page/edit", &edit).assert_refusal(400, "leads outside");
        assert!(post(shop.http, "/api/page/preview", &edit).json()["fault"].to_string().contains("leads outside"));
    }
    shop.save("[[slide]]\npicture = '{{ a | default(\"../secret.png\") }}'").assert_refusal(400, "leads outside");
    fs::write(shop.daemon.scratch("bare"), "in the server's working directory").unwrap();
    shop.save(format!("{HELLO}font = 'bare'")).assert_refusal(400, "leads outside");
    assert!(!shop.playlist.exists());
}

#[test]
fn a_path_that_the_owner_wrote_may_stay_but_allows_no_other() {
    let shop = Shop::open();
    let owners = "[[slide]]\npicture = '../logo.png'\n";
    fs::write(&shop.playlist, format!("{owners}seconds = oops")).unwrap();
    let disguised = "# picture = '../b.png'\n[[slide]]\ntext = '''\npicture = '../b.png'\n'''\n";
    shop.save(format!("{disguised}{owners}")).json();
    for key in ["picture = '../b.png'", "file = '../logo.png'", "picture = '../logo.png/../b.png'"] {
        shop.save(format!("{owners}[[slide]]\n{key}")).assert_refusal(400, "line 4");
    }
    let previous = shop.save(HELLO).json()["previous"].clone();
    shop.save(owners).assert_refusal(400, "leads outside");
    post(shop.http, &format!("/api/playlist/versions/{previous}"), "").json();
}

#[test]
fn the_token_the_origin_and_the_flag_guard_every_path() {
    let daemon = Daemon::hub75(32, 16);
    let mut command = serve(&daemon, &["--http", "0", "--playlist", "playlist.toml"]);
    command.env("LEDSCAN_TOKEN", "0123456789abcdef");
    let guarded = Server::spawn(command, daemon.scratch("guarded.log"));
    let plain = Server::start(&daemon, &["--http", "0"]);
    let (addresses, token) = ([guarded.http(), plain.http()], "Authorization: Bearer 0123456789abcdef");
    let before = names_in(&daemon.scratch(""));
    for line in [
        "GET /api/playlist",
        "PUT /api/playlist",
        "GET /api/playlist/versions",
        "POST /api/playlist/versions/1",
        "GET /api/files",
        "GET /api/files/a.txt",
        "PUT /api/files/a.txt",
        "DELETE /api/files/a.txt",
        "GET /api/page/slides",
        "POST /api/page/edit",
    ] {
        let send = |server: usize, headers: &[&str]| request(addresses[server], line, headers, HELLO.as_bytes());
        send(0, &[]).assert_refusal(401, "token");
        send(0, &[token, "Origin: http://other.example"]).assert_refusal(403, "sites");
        send(0, &[token, "Host: other.example"]).assert_refusal(403, "name");
        send(1, &[]).assert_refusal(404, "--playlist");
    }
    assert_eq!(names_in(&daemon.scratch("")), before);
}

#[test]
fn each_cause_of_a_dark_or_stuck_panel_is_named_and_goes_when_it_is_mended() {
    let mut shop = Shop::open();
    shop.save("slide = []").json();
    shop.says(&["player is not running"]);
    let mut player = shop.play();
    shop.says(&["no slide yet"]);
    for (keys, words) in [
        ("text = 'a'\npaused = true", "Every slide is paused"),
        ("text = 'a'\ndates = '2099-01-02'\nhours = '07:00-08:00'", "No slide is due until 2 January 2099, 07:00."),
        ("template = ' '", "nothing to show"),
        ("picture = 'logo.png'", "Slide 1 is left out. The file logo.png is missing"),
        ("template = '{{ price }}'", "The value price is missing"),
    ] {
        shop.save(format!("[[slide]]\n{keys}")).json();
        shop.says(&[words]);
    }
    shop.daemon.run(&["set", "price=3"]);
    shop.says(&[]);
    for (cause, words, cure) in [
        (&["brightness", "0"][..], "brightness is 0", &["brightness", "9"][..]),
        (&["text", "a"], "message is on top of the playlist, until it is removed", &["clear", "main"]),
        (&["text", "a", "--for", "99"], "until its time is up", &["clear", "notice"]),
        (&["pattern", "white", "--layer", "ddp"], "layer, ddp, is on top", &["clear", "ddp"]),
    ] {
        shop.daemon.run(cause);
        shop.says(&[words]);
        shop.daemon.run(cure);
        shop.says(&[]);
    }
    fs::write(&shop.playlist, "[[slide]]\ntext = 'a'\ncolor = 'bleu'").unwrap();
    shop.says(&["mistake on line 3"]);
    shop.save(HELLO).json();
    shop.daemon.process.kill();
    shop.says(&["No daemon is running"]);
    shop.daemon.restart();
    shop.says(&[]);
    player.kill();
    shop.says(&["player is not running"]);
}

#[test]
fn with_a_playlist_the_page_is_served_before_there_is_a_daemon() {
    let mut daemon = Daemon::hub75(32, 16);
    daemon.process.kill();
    let server = Server::start(&daemon, &["--http", "0", "--playlist", "playlist.toml", "--ddp", "0"]);
    assert!(get(server.http(), "/api/page/overview").json().to_string().contains("No daemon is running"));
    request(server.http(), "PUT /api/playlist", &[], HELLO.as_bytes()).json();
    daemon.restart();
    assert_ne!(server.ddp().port(), 0);
    assert_eq!(get(server.http(), "/api/status").json()["width"], 32);
}
