//! What every kind of font gives for a character.

/// Without smoothing, this much ink lights a dot. It is under half, or thin strokes break up.
const INK_THRESHOLD: u8 = 100;

/// Makes every dot fully lit or dark.
pub fn sharpen(ink: &mut [u8]) {
    for dot in ink {
        *dot = if *dot >= INK_THRESHOLD { 255 } else { 0 };
    }
}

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
        let mut ink = Vec::with_capacity(self.ink.len() * times * times);
        for row in self.ink.chunks_exact(self.width.max(1)) {
            let start = ink.len();
            ink.extend(row.iter().flat_map(|&dot| std::iter::repeat_n(dot, times)));
            for _ in 1..times {
                ink.extend_from_within(start..start + row.len() * times);
            }
        }
        Self { left: self.left * times as i32, top: self.top * times as i32, width: self.width * times, ink, ..self }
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
