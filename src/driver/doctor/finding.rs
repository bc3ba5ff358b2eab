//! The result of one check, with the steps that fix it, as text and as JSON.

use std::fmt;

use serde_json::{Value, json};

use super::config_txt::{Setting, SettingKind};
use super::machine::Machine;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Fine,
    /// The panel works, and could work better.
    Advice,
    /// The panel does not work, or not reliably.
    Problem,
}

/// The result of one check.
#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    pub verdict: Verdict,
    /// The word or two that say what was checked, such as `pins`.
    topic: &'static str,
    message: String,
    /// The steps of the fix. Each is an instruction, and the exact text to add, remove or run.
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

    pub(super) fn add_to_file(self, file: &str, lines: impl Into<String>) -> Self {
        self.step(format!("Add to the end of {file}, and reboot"), lines)
    }

    /// Adds a step that appends lines to config.txt, in such a way that no earlier filter or overlay applies to them.
    pub(super) fn add_to_config_txt(self, machine: &Machine, lines: &str) -> Self {
        let end_of_overlay = if lines.starts_with("dtparam=") { "dtoverlay=\n" } else { "" };
        self.add_to_file(&machine.config_txt, format!("[all]\n{end_of_overlay}{lines}"))
    }

    /// Adds a step that removes a setting from the file that holds it, and keeps the other parameters on its line.
    pub(super) fn remove_from_config_txt(self, Setting { file, line, kind, text, .. }: &Setting) -> Self {
        if matches!(kind, SettingKind::Parameter { .. }) && line.contains(',') {
            self.remove_from(&format!("the line `{line}` of {file}"), text)
        } else {
            self.remove_from(file, line)
        }
    }

    /// Adds a step that appends a word to cmdline.txt. The kernel gets only the first line of that file.
    pub(super) fn add_to_cmdline(self, file: &str, word: impl Into<String>) -> Self {
        self.step(format!("Add to the one line of {file}, after a space, and reboot"), word)
    }

    pub(super) fn remove_from(self, file: &str, text: impl Into<String>) -> Self {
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
            for line in text.lines() {
                write!(f, "\n{:12} {line}", "")?;
            }
        }
        Ok(())
    }
}
