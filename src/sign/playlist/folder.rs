//! Gives the pictures of a folder their turns. The folder is listed afresh for each, so files may come and go.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use crate::common::file_stamp::FileStamp;
use crate::sign::content::picture;

/// A listing stops after this many files.
const MAX_FILES: usize = 50_000;
/// How many orders are tried to keep a shuffled round from starting with the picture that ended the last.
const MAX_SHUFFLES: u64 = 32;

/// Where one slide has got to in its folder.
pub struct FolderTurns {
    folder: PathBuf,
    /// What shuffles the pictures, or `None` for their natural order.
    shuffler: Option<RandomState>,
    /// The picture that shows now, or will when the slide is next up.
    turn: Option<Turn>,
    /// The files that are no pictures or are damaged, as they were when that was found.
    passed_over: HashMap<OsString, FileStamp>,
}

#[derive(Clone)]
struct Turn {
    /// Each picture has one turn in a round.
    round: u64,
    name: OsString,
}

/// A file's place in a round: its shuffled number, or else its name in natural order, and then its name as it is.
type Place = (u64, String, OsString);

impl FolderTurns {
    pub fn new(folder: &Path, shuffles: bool) -> Self {
        let shuffler = shuffles.then(RandomState::new);
        Self { folder: folder.into(), shuffler, turn: None, passed_over: HashMap::new() }
    }

    /// Gives the picture whose turn it is, and moves on first if that one has gone. An empty folder gives `None`.
    pub fn current(&mut self) -> Option<PathBuf> {
        if !self.turn.as_ref().is_some_and(|turn| self.may_be_picture(&turn.name)) {
            self.advance();
        }
        Some(self.folder.join(&self.turn.as_ref()?.name))
    }

    /// A number that changes each time that all the pictures have had their turn.
    pub fn round(&self) -> u64 {
        self.turn.as_ref().map_or(0, |turn| turn.round)
    }

    pub fn advance(&mut self) {
        self.turn = self.next_turn();
    }

    /// Gives the picture that would be next. It must be in this round, unless `in_any_round` is set.
    pub fn upcoming(&mut self, in_any_round: bool) -> Option<PathBuf> {
        let turn = self.next_turn().filter(|turn| in_any_round || turn.round == self.round())?;
        Some(self.folder.join(turn.name))
    }

    /// Leaves the current picture out, until its file changes.
    pub fn pass_over_current(&mut self) {
        if let Some(Turn { name, .. }) = &self.turn {
            self.passed_over.extend(FileStamp::at(&self.folder.join(name)).map(|stamp| (name.clone(), stamp)));
        }
    }

    fn next_turn(&mut self) -> Option<Turn> {
        let entries = fs::read_dir(&self.folder).ok()?.take(MAX_FILES).map_while(Result::ok);
        let mut names: Vec<_> = entries.map(|entry| entry.file_name()).collect();
        // Names with a dot first are hidden, or are a Mac's notes about the real files.
        names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
        names.sort();
        self.passed_over.retain(|name, _| names.binary_search(name).is_ok());

        let Some(Turn { round, name: last }) = self.turn.clone() else { return self.first_after(None, 0, &names) };
        if let Some(turn) = self.first_after(Some(&last), round, &names) {
            return Some(turn);
        }
        let mut turn = None;
        for round in round + 1..=round + if self.shuffler.is_some() { MAX_SHUFFLES } else { 1 } {
            turn = self.first_after(None, round, &names);
            if turn.as_ref().is_none_or(|turn| turn.name != last) {
                break;
            }
        }
        turn
    }

    /// Finds the first picture of a round, or the first that comes after the file `last`.
    fn first_after(&mut self, last: Option<&OsStr>, round: u64, names: &[OsString]) -> Option<Turn> {
        let last = last.map(|name| self.place(name, round));
        let mut places: Vec<_> = names.iter().map(|name| self.place(name, round)).collect();
        places.retain(|place| Some(place) > last.as_ref());
        places.sort();
        places.into_iter().map(|(.., name)| Turn { round, name }).find(|turn| self.check(&turn.name))
    }

    fn place(&self, name: &OsStr, round: u64) -> Place {
        match &self.shuffler {
            Some(shuffler) => (shuffler.hash_one((round, name)), String::new(), name.into()),
            None => (0, natural_key(&Path::new(name).file_stem().unwrap_or(name).to_string_lossy()), name.into()),
        }
    }

    fn may_be_picture(&self, name: &OsStr) -> bool {
        FileStamp::at(&self.folder.join(name)).is_some_and(|stamp| self.passed_over.get(name) != Some(&stamp))
    }

    /// Returns whether a file starts as a picture does, and remembers it if not.
    fn check(&mut self, name: &OsStr) -> bool {
        let path = self.folder.join(name);
        let Some(stamp) = FileStamp::at(&path).filter(|_| self.may_be_picture(name)) else { return false };
        let is_picture = picture::is_picture_file(&path);
        if !is_picture {
            self.passed_over.insert(name.into(), stamp);
        }
        is_picture
    }
}

/// Makes a key that sorts `2` before `10`, and `a` before `B`: each number is written after the count of its digits.
pub fn natural_key(name: &str) -> String {
    let (mut key, lower_case) = (String::new(), name.to_lowercase());
    let mut rest = lower_case.as_str();
    while let Some(start) = rest.find(|letter: char| letter.is_ascii_digit()) {
        let after = rest[start..].trim_start_matches(|letter: char| letter.is_ascii_digit());
        let digits = rest[start..rest.len() - after.len()].trim_start_matches('0');
        key += &format!("{}{:03}{digits}", &rest[..start], digits.len());
        rest = after;
    }
    key + rest
}
