//! A glyph's outline as a list of lines and curves, in the font's units.

use skrifa::outline::pen::{OutlinePen, PathElement};
use skrifa::prelude::Size;
use skrifa::{GlyphId, OutlineGlyphCollection};

/// Draws a glyph's outline with `pen`, or returns `None` if the font lacks the glyph or the outline is damaged.
///
/// The outline passes through a list, because skrifa's large interpreters are compiled anew for each type of pen.
pub fn draw(outlines: &OutlineGlyphCollection, id: GlyphId, pen: &mut impl OutlinePen) -> Option<()> {
    let mut path = Vec::new();
    outlines.get(id)?.draw(Size::unscaled(), &mut path).ok()?;
    for element in path {
        match element {
            PathElement::MoveTo { x, y } => pen.move_to(x, y),
            PathElement::LineTo { x, y } => pen.line_to(x, y),
            PathElement::QuadTo { cx0, cy0, x, y } => pen.quad_to(cx0, cy0, x, y),
            PathElement::CurveTo { cx0, cy0, cx1, cy1, x, y } => pen.curve_to(cx0, cy0, cx1, cy1, x, y),
            PathElement::Close => pen.close(),
        }
    }
    Some(())
}
