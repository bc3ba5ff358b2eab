//! What every kind of font gives for a character.

/// A character's ink, placed from the pen's position on the baseline.
#[derive(Debug, Clone, Default)]
pub struct Glyph {
    pub left: i32,
    /// The first row, counted down from the baseline, so it is negative for ink above the baseline.
    pub top: i32,
    pub width: usize,
    /// How much of each dot is covered, from 0 to 255, row by row.
    pub ink: Vec<u8>,
    /// The colour of each dot. The list is empty unless the glyph has colours of its own.
    pub colors: Vec<[u8; 3]>,
}

impl Glyph {
    pub fn from_fn(left: i32, top: i32, width: usize, height: usize, is_lit: impl Fn(usize, usize) -> bool) -> Self {
        let ink = (0..width * height).map(|at| if is_lit(at % width, at / width) { 255 } else { 0 });
        Self { left, top, width, ink: ink.collect(), colors: Vec::new() }
    }

    /// The first and the last row that have ink, counted down from the baseline.
    pub fn inked_rows(&self) -> Option<[i64; 2]> {
        let dots = [self.ink.iter().position(|&ink| ink > 0)?, self.ink.iter().rposition(|&ink| ink > 0)?];
        Some(dots.map(|at| i64::from(self.top) + (at / self.width) as i64))
    }

    pub fn magnified(self, times: usize) -> Self {
        let height = self.ink.len() / self.width.max(1);
        let is_lit = |x, y| self.ink[y / times * self.width + x / times] != 0;
        Self::from_fn(self.left * times as i32, self.top * times as i32, self.width * times, height * times, is_lit)
    }
}

/// A font whose glyphs are dots of one size, each either lit or not.
pub trait BitmapFont {
    /// The rows of a line above the baseline, and those below it.
    fn rows(&self) -> (usize, usize);
    /// How many dots a character moves the pen, or `None` if the font lacks it.
    fn advance(&self, character: char) -> Option<usize>;
    fn glyph(&self, character: char) -> Option<Glyph>;

    fn line_height(&self) -> usize {
        self.rows().0 + self.rows().1
    }
}
