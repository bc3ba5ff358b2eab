//! Tests of `ledscan identify`, with its questions answered through standard input.

use std::io::Write;
use std::process::Stdio;

use super::*;

fn answering(answers: &str) -> Output {
    let workdir = Workdir::new();
    let mut command = workdir.command("identify --sim --set panel.width=32 --set panel.height=16 --set tone.levels=16");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(answers.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn it_prints_a_configuration_that_loads() {
    let output = answering("n\nwhat?\nNo\r\nn\ns\ny\n");
    assert!(output.status.success());
    let workdir = Workdir::new();
    std::fs::write(workdir.path("found.toml"), output.stdout).unwrap();
    let checked = workdir.run("check --toml --config=found.toml");
    assert!(["dp3364s", "ac-shift", "width = 32"].iter().all(|word| checked.contains(word)), "{checked}");
}

#[test]
fn with_no_yes_it_prints_nothing_and_says_what_to_try() {
    for (answers, advice) in [("n\n".repeat(30), "check the power"), ("s\nq\n".into(), "dark"), (String::new(), "dark")]
    {
        let output = answering(&answers);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
        assert!(message.lines().last().unwrap().contains(advice), "{message}");
    }
}
