//! TrueType and OpenType fonts. Measures are in the font's own units, and y counts upwards.

use harfrust::font::glyph::bitmap::Pixels;
use harfrust::{Buffer, BufferFlags, Direction, GlyphId, ShapeOptions, ShaperFont, Tag};
use unicode_script::Script;

use super::color;
use super::glyph::Glyph;
use super::raster::GlyphRect;

/// A glyph that claims to be larger than this many ems is taken for damaged.
const MAX_EMS_IN_A_GLYPH: f32 = 12.0;

/// A TrueType or OpenType font.
pub struct Outline {
    font: harfrust::Font,
    pub ascent: f32,
    descent: f32,
}

/// A glyph as the shaper placed it.
pub struct ShapedGlyph {
    pub id: u32,
    /// The index of the cluster that the glyph belongs to.
    pub cluster: usize,
    pub advance: i32,
    pub offset: [i32; 2],
}

impl Outline {
    /// Reads a font, or returns `None` if it is damaged. `index` picks one font of a collection.
    pub fn new(bytes: Vec<u8>, index: u32) -> Option<Self> {
        let font = harfrust::Font::new(bytes, index)?;
        let line = font.metrics().h_line()?;
        let outline = Self { ascent: line.ascender.to_f32(), descent: line.descender.to_f32(), font };
        // A line is one or two ems. With far less, a glyph would be drawn many times the size asked for.
        (outline.line_height() * 4.0 >= outline.em()).then_some(outline)
    }

    pub fn em(&self) -> f32 {
        self.font.units_per_em().into()
    }

    pub fn line_height(&self) -> f32 {
        self.ascent - self.descent
    }

    pub fn has(&self, character: char) -> bool {
        self.font.charmap().map_unicode(character).is_some_and(|id| id != GlyphId::NOTDEF)
    }

    pub fn has_color(&self) -> bool {
        !self.font.color_glyphs().is_empty() || self.font.outline_glyphs().is_empty()
    }

    pub fn is_colored(&self, id: u32) -> bool {
        self.font.color_glyphs().get(id.into()).is_some() || self.picture(id.into(), None).is_some()
    }

    /// Shapes a run of characters, each with the index of its cluster. In the result the clusters stay in their order,
    /// and each cluster's glyphs go from left to right.
    pub fn shape(&self, characters: &[(char, usize)], right_to_left: bool, script: Script) -> Vec<ShapedGlyph> {
        let mut buffer = Buffer::new();
        for &(character, cluster) in characters {
            buffer.push(character.into(), cluster as u32);
        }
        buffer.set_direction(if right_to_left { Direction::RightToLeft } else { Direction::LeftToRight });
        buffer.set_script(harfrust::Script::from_iso15924_tag(Tag::from_u32(script.as_iso15924_tag())));
        buffer.set_flags(BufferFlags::REMOVE_DEFAULT_IGNORABLES);
        if harfrust::shape(&ShaperFont::new(&self.font), &mut buffer, ShapeOptions::new()).is_err() {
            return Vec::new();
        }
        let mut glyphs: Vec<_> = std::iter::zip(buffer.glyph_infos(), buffer.glyph_positions())
            .map(|(info, place)| ShapedGlyph {
                id: info.glyph_id,
                cluster: info.cluster as usize,
                advance: place.x_advance,
                offset: [place.x_offset, place.y_offset],
            })
            .collect();
        glyphs.sort_by_key(|glyph| glyph.cluster);
        glyphs
    }

    /// The heights of a glyph's top and bottom above the baseline.
    pub fn vertical_extent(&self, id: u32) -> Option<[f32; 2]> {
        self.bounds(id.into(), None).map(|[_, top, _, bottom]| [top, bottom])
    }

    /// A glyph's left, top, right and bottom edges, or `None` if it is empty or absurdly large.
    fn bounds(&self, id: GlyphId, em: Option<f32>) -> Option<[f32; 4]> {
        let extents = match (self.font.color_glyphs().get(id), self.picture(id, em)) {
            (Some(layers), _) => layers.extents().ok()?,
            (_, Some((picture, _))) => picture.extents(),
            _ => self.font.outline_glyphs().get(id)?.extents().ok()?,
        };
        let (left, top, width, height) = (extents.x_bearing, extents.y_bearing, extents.width, extents.height.abs());
        let is_sane = [left, top, width, height].iter().all(|units| units.abs() <= self.em() * MAX_EMS_IN_A_GLYPH);
        (is_sane && width > 0.0 && height > 0.0).then_some([left, top, left + width, top - height])
    }

    /// A glyph's embedded picture and its PNG file, in the size that best suits an em of `em` dots.
    fn picture(&self, id: GlyphId, em: Option<f32>) -> Option<(harfrust::font::glyph::bitmap::BitmapGlyph<'_>, &[u8])> {
        let picture = self.font.bitmap_strikes().select_bitmap(id, em)?;
        let Pixels::Png(png) = picture.pixels() else { return None };
        Some((picture, png))
    }

    /// Draws a glyph with `scale` dots in a font unit, moved right by `subpixel` dots.
    pub fn glyph(&self, id: u32, scale: f32, subpixel: f32) -> Option<Glyph> {
        let (id, em) = (GlyphId::new(id), Some(self.em() * scale));
        let bounds = self.bounds(id, em)?;
        let rect = GlyphRect::around(bounds, scale, subpixel);
        match (self.font.color_glyphs().get(id), self.picture(id, em)) {
            (Some(layers), _) => color::paint(&self.font, &layers, rect),
            (_, Some((_, png))) => color::shrink(png, bounds, rect),
            _ => Some(rect.glyph(rect.coverage(&self.font, id, rect.to_dots), Vec::new())),
        }
    }
}
