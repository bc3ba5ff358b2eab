//! A shift register.

/// A shift register, each stage of which holds one bit for each data line.
#[derive(Debug, Clone)]
pub struct Register<W> {
    /// A ring buffer that holds every stage twice, so that the stages can always be read as one slice.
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

    /// The stages from the far end, whose bit was clocked in first, to the input.
    #[inline]
    pub fn stages(&self) -> &[W] {
        &self.ring[self.oldest..self.oldest + self.ring.len() / 2]
    }
}
