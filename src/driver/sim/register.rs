//! A shift register.

/// Each stage holds one bit for each data line.
#[derive(Debug, Clone)]
pub struct Register<W> {
    /// Twice over, so that the stages are always one slice.
    ring: Vec<W>,
    oldest: usize,
}

impl<W: Copy + Default> Register<W> {
    pub fn new(stages: usize) -> Self {
        Self { ring: vec![W::default(); 2 * stages], oldest: 0 }
    }

    #[inline]
    pub fn shift(&mut self, word: W) {
        let stages = self.ring.len() / 2;
        (self.ring[self.oldest], self.ring[self.oldest + stages]) = (word, word);
        self.oldest = if self.oldest + 1 == stages { 0 } else { self.oldest + 1 };
    }

    /// From the far end, which was clocked in first, to the input.
    #[inline]
    pub fn stages(&self) -> &[W] {
        &self.ring[self.oldest..self.oldest + self.ring.len() / 2]
    }
}
