//! What the doctor has to say.

use std::fmt;

use serde_json::{Value, json};

use super::config_txt::{Kind, Setting};
use super::machine::Machine;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Fine,
    /// The panel works, and could work better.
    Advice,
    /// The panel does not work, or not reliably.
    Problem,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    pub verdict: Verdict,
    topic: &'static str,
    message: String,
    /// Each is an instruction and the exact text that it is about.
    steps: Vec<(String, String)>,
}

impl Finding {
    pub fn new(verdict: Verdict, topic: &'static str, message: impl Into<String>) -> Self {
        Self { verdict, topic, message: message.into(), steps: Vec::new() }
    }

    pub fn fine(topic: &'static str, message: impl Into<String>) -> Self {
        Self::new(Verdict::Fine, topic, message)
    }

    pub fn advice(topic: &'static str, message: impl Into<String>) -> Self {
        Self::new(Verdict::Advice, topic, message)
    }

    pub fn problem(topic: &'static str, message: impl Into<String>) -> Self {
        Self::new(Verdict::Problem, topic, message)
    }

    pub(super) fn step(mut self, instruction: impl Into<String>, text: impl Into<String>) -> Self {
        self.steps.push((instruction.into(), text.into()));
        self
    }

    pub(super) fn add(self, file: &str, lines: impl Into<String>) -> Self {
        self.step(format!("Add to the end of {file}, and reboot"), lines)
    }

    /// Adds to config.txt, where no filter or overlay that stands before can catch the lines.
    pub(super) fn configure(self, machine: &Machine, lines: &str) -> Self {
        let end_of_overlay = if lines.starts_with("dtparam=") { "dtoverlay=\n" } else { "" };
        self.add(&machine.config_txt, format!("[all]\n{end_of_overlay}{lines}"))
    }

    /// Takes out of config.txt, or out of the file that it includes, and spares the line's other parameters.
    pub(super) fn unconfigure(self, Setting { file, line, kind, text, .. }: &Setting) -> Self {
        if matches!(kind, Kind::Parameter { .. }) && line.contains(',') {
            self.remove(&format!("the line `{line}` of {file}"), text)
        } else {
            self.remove(file, line)
        }
    }

    /// For cmdline.txt, of which the kernel gets only the first line.
    pub(super) fn append(self, file: &str, word: impl Into<String>) -> Self {
        self.step(format!("Add to the one line of {file}, after a space, and reboot"), word)
    }

    pub(super) fn remove(self, file: &str, text: impl Into<String>) -> Self {
        self.step(format!("Remove from {file}, and reboot"), text)
    }

    pub fn to_json(&self) -> Value {
        let verdict = match self.verdict {
            Verdict::Fine => "ok",
            Verdict::Advice => "advice",
            Verdict::Problem => "problem",
        };
        let steps = self.steps.iter().map(|(instruction, text)| json!({"instruction": instruction, "text": text}));
        json!({"verdict": verdict, "topic": self.topic, "message": self.message, "steps": steps.collect::<Value>()})
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Fine => "ok",
            Verdict::Advice => "advice",
            Verdict::Problem => "PROBLEM",
        };
        write!(f, "{verdict:8} {}: {}", self.topic, self.message)?;
        for (instruction, text) in &self.steps {
            write!(f, "\n{:8} {instruction}:", "")?;
            text.lines().try_for_each(|line| write!(f, "\n{:12} {line}", ""))?;
        }
        Ok(())
    }
}
