//! Pictures as letters, for tests.

use super::frame::Frame;

pub const RED: [u8; 3] = [255, 0, 0];
pub const GREEN: [u8; 3] = [0, 255, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];
const LETTERS: [(char, [u8; 3]); 8] = [
    ('.', [0; 3]),
    ('#', [255; 3]),
    ('R', RED),
    ('G', GREEN),
    ('B', BLUE),
    ('Y', [255, 255, 0]),
    ('C', [0, 255, 255]),
    ('M', [255, 0, 255]),
];

/// A picture as letters, its rows separated by spaces.
pub fn art(frame: &Frame) -> String {
    let letter = |pixel: &[u8]| LETTERS.iter().find(|(_, color)| color == pixel).map_or('?', |(letter, _)| *letter);
    let rows: Vec<String> = frame.rgb.chunks(frame.width * 3).map(|row| row.chunks(3).map(letter).collect()).collect();
    rows.join(" ")
}

/// The RGB888 pixels that a picture of letters stands for.
pub fn rgb(art: &str) -> Vec<u8> {
    let color = |letter| LETTERS.iter().find(|(known, _)| *known == letter).unwrap().1;
    art.chars().filter(|&letter| letter != ' ').flat_map(color).collect()
}
