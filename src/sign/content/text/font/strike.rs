//! OpenType fonts that have bitmaps and no outlines, such as `.otb` files. Each size in such a font is a *strike*.

use std::rc::Rc;

use skrifa::bitmap::{BitmapData, BitmapFormat, BitmapGlyph, BitmapStrikes};
use skrifa::raw::TableProvider;

use super::glyph::{BitmapFont, Glyph};
use super::outline::Outline;

/// One size of a bitmap-only font.
pub struct Strike {
    file: Rc<Outline>,
    index: usize,
    /// The rows of a line above the baseline, and those below it.
    rows: (usize, usize),
}

impl Strike {
    /// Gives the font's strikes from the smallest up, or the font back if it has outlines or no strike.
    pub fn all_of(file: Outline) -> Result<Vec<Self>, Outline> {
        let sizes = file.font().eblc().map(|table| table.bitmap_sizes()).unwrap_or_default();
        if sizes.is_empty() || file.has_outlines() {
            return Err(file);
        }
        let mut all_rows = Vec::new();
        for size in sizes {
            // Fonts differ in the sign of the descender, and some give neither measure.
            let (above, below) = (size.hori().ascender().unsigned_abs(), size.hori().descender().unsigned_abs());
            all_rows.push(if above == 0 { (size.ppem_y().max(1).into(), 0) } else { (above.into(), below.into()) });
        }
        let file = Rc::new(file);
        let mut strikes: Vec<_> =
            all_rows.into_iter().enumerate().map(|(index, rows)| Self { file: file.clone(), index, rows }).collect();
        strikes.sort_by_key(Self::line_height);
        Ok(strikes)
    }

    fn bitmap(&self, character: char) -> Option<BitmapGlyph<'_>> {
        let strike = BitmapStrikes::with_format(&self.file.font(), BitmapFormat::Ebdt)?.get(self.index)?;
        strike.get(self.file.glyph_id(character).filter(|id| id.to_u32() != 0)?)
    }
}

impl BitmapFont for Strike {
    fn rows(&self) -> (usize, usize) {
        self.rows
    }

    fn advance(&self, character: char) -> Option<usize> {
        Some(self.bitmap(character)?.advance? as usize)
    }

    fn glyph(&self, character: char) -> Option<Glyph> {
        let bitmap = self.bitmap(character)?;
        let BitmapData::Mask(mask) = &bitmap.data else { return None };
        let mut ink = vec![0; bitmap.width as usize * bitmap.height as usize];
        mask.decode_to_slice(bitmap.width, bitmap.height, &mut ink).ok()?;
        let (left, top) = (bitmap.inner_bearing_x as i32, -bitmap.inner_bearing_y as i32);
        Some(Glyph { left, top, width: bitmap.width as usize, ink, colors: Vec::new() })
    }
}
