//! Tests of `ledscan identify`, with its questions answered through standard input.

use std::io::Write;
use std::process::Stdio;

use super::*;

fn answering(answers: &str) -> Output {
    answering_at(32, 16, answers)
}

fn answering_at(width: usize, height: usize, answers: &str) -> Output {
    let workdir = Workdir::new();
    let mut command =
        workdir.command(&format!("identify --sim --led-cols={width} --led-rows={height} --set tone.levels=16"));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(answers.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn it_prints_a_configuration_that_loads() {
    let output = answering("n\nwhat?\nNo\r\ns\nback\nn\nn\ns\ny\n");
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

#[test]
fn it_starts_at_a_size_that_only_some_drivers_serve_and_names_the_others() {
    for (width, height, first, left_out) in
        [(160, 80, "dp3364s", "icn2053 is tried only"), (100, 52, "plain", "fm6126a is left out")]
    {
        let message = String::from_utf8(answering_at(width, height, "q\n").stderr).unwrap();
        assert!(message.contains(&format!("Trying {first} with")) && message.contains(left_out), "{message}");
    }
}
