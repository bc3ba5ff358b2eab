//! What every kind of font gives for a character.

/// A character's ink, placed from the pen's position on the baseline.
#[derive(Debug, Clone, Default)]
pub struct Glyph {
    pub left: i32,
    /// Negative above the baseline.
    pub top: i32,
    pub width: usize,
    pub ink: Vec<u8>,
    /// Of each dot, if it has colours of its own.
    pub colors: Vec<[u8; 3]>,
}

impl Glyph {
    pub fn from_fn(left: i32, top: i32, width: usize, height: usize, is_lit: impl Fn(usize, usize) -> bool) -> Self {
        let ink = (0..width * height).map(|at| if is_lit(at % width, at / width) { 255 } else { 0 });
        Self { left, top, width, ink: ink.collect(), colors: Vec::new() }
    }

    /// The first and the last, from the baseline.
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

pub trait BitmapFont {
    /// Rows above the baseline, and rows below.
    fn rows(&self) -> (usize, usize);
    fn advance(&self, character: char) -> Option<usize>;
    fn glyph(&self, character: char) -> Option<Glyph>;

    fn line_height(&self) -> usize {
        self.rows().0 + self.rows().1
    }
}
