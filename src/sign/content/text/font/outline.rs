//! TrueType and OpenType fonts. Measures are in the font's own units, and y counts upwards.

use std::cell::OnceCell;
use std::ops::RangeInclusive;

use harfrust::{BufferFlags, Direction, ShapeOptions, ShaperData, Tag, UnicodeBuffer};
use skrifa::bitmap::{BitmapData, BitmapGlyph};
use skrifa::prelude::{LocationRef, Size};
use skrifa::raw::TableProvider;
use skrifa::raw::tables::name::MacRomanMapping;
use skrifa::{FontRef, GlyphId, MetadataProvider};
use unicode_script::Script;

use super::glyph::{self, Glyph};
use super::pixel_grid::PixelGrid;
use super::raster::GlyphRect;
use super::{bounds, color};

/// A glyph that claims to be larger than this many ems is taken for damaged.
const MAX_EMS_IN_A_GLYPH: f32 = 12.0;
/// The units in an em that OpenType allows.
const VALID_EMS: RangeInclusive<u16> = 16..=16384;
/// The units in an em of a font that states no valid number, as in HarfBuzz.
const DEFAULT_EM: u16 = 1000;
/// A symbol font has the first 256 characters at this place in Unicode's private use area.
const SYMBOL_OFFSET: u32 = 0xF000;

/// A TrueType or OpenType font.
pub struct Outline {
    bytes: Vec<u8>,
    /// Which font of a collection this is.
    index: u32,
    shaper_data: Box<ShaperData>,
    units_per_em: u16,
    pub ascent: f32,
    descent: f32,
    pixel_grid: OnceCell<Option<PixelGrid>>,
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
        let font = FontRef::from_index(&bytes, index).ok()?;
        let metrics = font.metrics(Size::unscaled(), LocationRef::default());
        let units_per_em = if VALID_EMS.contains(&metrics.units_per_em) { metrics.units_per_em } else { DEFAULT_EM };
        let shaper_data = Box::new(ShaperData::new(&font));
        let (ascent, descent) = (metrics.ascent, metrics.descent);
        let outline = Self { bytes, index, shaper_data, units_per_em, ascent, descent, pixel_grid: OnceCell::new() };
        // A line is one or two ems. With far less, a glyph would be drawn many times the size asked for.
        (outline.line_height() * 4.0 >= outline.em()).then_some(outline)
    }

    pub(super) fn font(&self) -> FontRef<'_> {
        FontRef::from_index(&self.bytes, self.index).expect("`new` has read the same bytes")
    }

    pub fn em(&self) -> f32 {
        self.units_per_em.into()
    }

    pub fn line_height(&self) -> f32 {
        self.ascent - self.descent
    }

    pub fn has(&self, character: char) -> bool {
        self.glyph_id(character).is_some_and(|id| id != GlyphId::NOTDEF)
    }

    /// Looks a character up in the table that the shaper uses. skrifa's `Charmap` cannot read those of old fonts.
    pub(super) fn glyph_id(&self, character: char) -> Option<GlyphId> {
        let (_, encoding, table) = self.font().cmap().ok()?.best_subtable()?;
        let code =
            if encoding.is_mac_roman() { u32::from(MacRomanMapping.encode(character)?) } else { character.into() };
        match table.map_codepoint(code) {
            None if encoding.is_symbol() && code <= 0xFF => table.map_codepoint(SYMBOL_OFFSET + code),
            id => id,
        }
    }

    /// Some glyphs by which to judge the whole font: its Latin letters and digits, or else its first glyphs.
    fn sample(&self) -> Vec<GlyphId> {
        let latin = ('0'..='z').filter(char::is_ascii_alphanumeric).filter_map(|character| self.glyph_id(character));
        let latin: Vec<_> = latin.filter(|&id| id != GlyphId::NOTDEF).collect();
        let count = self.font().maxp().map_or(0, |table| table.num_glyphs());
        if latin.is_empty() { (1..count.min(64)).map(GlyphId::from).collect() } else { latin }
    }

    pub fn has_outlines(&self) -> bool {
        let outlines = self.font().outline_glyphs();
        self.sample().into_iter().any(|id| bounds::of_outline(&outlines, id).is_some())
    }

    /// The squares that the glyphs are made of, if this is a pixel font.
    pub fn pixel_grid(&self) -> Option<PixelGrid> {
        *self.pixel_grid.get_or_init(|| PixelGrid::find(&self.font().outline_glyphs(), &self.sample()))
    }

    pub fn has_color(&self) -> bool {
        self.font().colr().is_ok() || self.font().outline_glyphs().format().is_none()
    }

    pub fn is_colored(&self, id: u32) -> bool {
        self.font().color_glyphs().get(id.into()).is_some() || self.picture(id.into(), Size::unscaled()).is_some()
    }

    /// Shapes a run of characters, each with the index of its cluster. In the result the clusters stay in their order,
    /// and each cluster's glyphs go from left to right.
    pub fn shape(&self, characters: &[(char, usize)], right_to_left: bool, script: Script) -> Vec<ShapedGlyph> {
        let mut buffer = UnicodeBuffer::new();
        for &(character, cluster) in characters {
            buffer.add(character, cluster as u32);
        }
        buffer.set_direction(if right_to_left { Direction::RightToLeft } else { Direction::LeftToRight });
        if let Some(script) = harfrust::Script::from_iso15924_tag(Tag::from_u32(script.as_iso15924_tag())) {
            buffer.set_script(script);
        }
        buffer.set_flags(BufferFlags::REMOVE_DEFAULT_IGNORABLES);
        let shaped = self.shaper_data.shaper(&self.font()).build().shape(buffer, ShapeOptions::new());
        let mut glyphs: Vec<_> = std::iter::zip(shaped.glyph_infos(), shaped.glyph_positions())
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
        self.bounds(id.into(), Size::unscaled()).map(|[_, top, _, bottom]| [top, bottom])
    }

    /// A glyph's left, top, right and bottom edges, or `None` if it is empty or absurdly large.
    fn bounds(&self, id: GlyphId, em: Size) -> Option<[f32; 4]> {
        let font = self.font();
        let bounds = match (font.color_glyphs().get(id), self.picture(id, em)) {
            (Some(layers), _) => bounds::of_layers(&font.outline_glyphs(), &layers)?,
            (_, Some((picture, _))) => bounds::of_picture(&picture, self.em()),
            _ => bounds::of_outline(&font.outline_glyphs(), id)?,
        };
        let (left, top) = (bounds.x_min, bounds.y_max);
        let (width, height) = (bounds.x_max - left, top - bounds.y_min);
        let is_sane = [left, top, width, height].iter().all(|units| units.abs() <= self.em() * MAX_EMS_IN_A_GLYPH);
        (is_sane && width > 0.0 && height > 0.0).then_some([left, top, left + width, top - height])
    }

    /// A glyph's embedded picture and its PNG file, in the size that best suits an em of `em` dots.
    fn picture(&self, id: GlyphId, em: Size) -> Option<(BitmapGlyph<'_>, &[u8])> {
        let picture = self.font().bitmap_strikes().glyph_for_size(em, id)?;
        let BitmapData::Png(png) = picture.data else { return None };
        Some((picture, png))
    }

    /// Draws a glyph with `scale` dots in a font unit, moved right by `subpixel` dots.
    pub fn glyph(&self, id: u32, scale: f32, subpixel: f32) -> Option<Glyph> {
        let (font, id, em) = (self.font(), GlyphId::new(id), Size::new(self.em() * scale));
        let bounds = self.bounds(id, em)?;
        let rect = GlyphRect::around(bounds, scale, subpixel);
        match (font.color_glyphs().get(id), self.picture(id, em)) {
            (Some(layers), _) => color::paint(&font, &layers, rect),
            (_, Some((_, png))) => color::shrink(png, bounds, rect),
            _ if self.pixel_grid().is_some_and(|grid| grid.is_sharp_at(scale)) => {
                let rect = GlyphRect::on_whole_dots(bounds, scale);
                let mut glyph = rect.glyph(rect.coverage(&font.outline_glyphs(), id, rect.to_dots), Vec::new());
                glyph::sharpen(&mut glyph.ink);
                Some(glyph)
            }
            _ => Some(rect.glyph(rect.coverage(&font.outline_glyphs(), id, rect.to_dots), Vec::new())),
        }
    }
}
