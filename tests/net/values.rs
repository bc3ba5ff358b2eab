//! `/api/values`.

use serde_json::json;

use crate::common::{Daemon, wait_until};
use crate::request::{get, post, request};
use crate::server::Server;

#[test]
fn values_are_set_read_and_removed_even_while_the_daemon_is_away() {
    let mut daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    let http = server.http();
    assert_eq!(get(http, "/api/values").json(), json!({}));
    post(http, "/api/values", r#"{"t": 21.5, "buses": [{"line": "7"}], "old": 1}"#).json();
    daemon.process.kill();
    post(http, "/api/values", r#"{"old": null}"#).json();
    post(http, "/api/values?for=0.2", r#"{"door": "open"}"#).json();
    let expected = json!({"t": 21.5, "buses": [{"line": "7"}]});
    wait_until("the lifetime to end", || get(http, "/api/values").json() == expected);
    let ages = get(http, "/api/values?ages").json();
    assert!(ages["t"]["age"].as_f64() >= Some(0.2) && ages["door"]["expired"] == true, "{ages}");

    let too_many = format!("{{{}\"t\": 1}}", "\"a\":1,".repeat(500_000));
    for (body, cause) in [("[1]", "object"), (r#"{"t": 1, "../x": 2}"#, "name"), (&too_many, "1024"), ("", "object")] {
        post(http, "/api/values", body).assert_refusal(400, cause);
    }
    post(http, "/api/values", vec![b' '; (4 << 20) + 1]).assert_refusal(413, "4 MiB");
    request(http, "POST /api/values", &["Origin: http://other.example"], b"{\"t\": 1}").assert_refusal(403, "sites");
    request(http, "PUT /api/values", &[], b"{}").assert_refusal(405, "GET or POST");
    assert_eq!(get(http, "/api/values").json(), expected);
}
