//! The bounding box of each kind of glyph in a TrueType or OpenType font, in the font's units, with y upwards.

use skrifa::bitmap::{BitmapGlyph, Origin};
use skrifa::color::{Brush, ColorGlyph, ColorPainter, CompositeMode, Transform};
use skrifa::outline::pen::ControlBoundsPen;
use skrifa::prelude::{LocationRef, Size};
use skrifa::{GlyphId, OutlineGlyphCollection};

use super::path;

type Bounds = skrifa::raw::types::BoundingBox<f32>;

const EVERYWHERE: Bounds = Bounds { x_min: f32::MIN, y_min: f32::MIN, x_max: f32::MAX, y_max: f32::MAX };
const NOWHERE: Bounds = Bounds { x_min: f32::MAX, y_min: f32::MAX, x_max: f32::MIN, y_max: f32::MIN };

/// The box around all the points of an outline, or `None` if the outline is empty or damaged.
pub fn of_outline(outlines: &OutlineGlyphCollection, id: GlyphId) -> Option<Bounds> {
    let mut pen = ControlBoundsPen::new();
    path::draw(outlines, id, &mut pen)?;
    pen.bounding_box()
}

/// The box that an embedded picture fills, in a font with `em` units in an em.
pub fn of_picture(picture: &BitmapGlyph, em: f32) -> Bounds {
    let (width, height) = (picture.width as f32, picture.height as f32);
    let top = match picture.placement_origin {
        Origin::TopLeft => picture.inner_bearing_y,
        Origin::BottomLeft => picture.inner_bearing_y + height,
    };
    let [x_min, width] = [picture.inner_bearing_x, width].map(|pixels| (pixels * em / picture.ppem_x).round());
    let [y_max, height] = [top, height].map(|pixels| (pixels * em / picture.ppem_y).round());
    Bounds { x_min, y_min: y_max - height, x_max: x_min + width, y_max }
}

/// The clip box of a glyph that is made of coloured layers, or else the box around all that the glyph paints.
pub fn of_layers(outlines: &OutlineGlyphCollection, layers: &ColorGlyph) -> Option<Bounds> {
    if let Some(clip_box) = layers.bounding_box(LocationRef::default(), Size::unscaled()) {
        return Some(clip_box);
    }
    let mut painter = BoundsPainter { outlines, transforms: Vec::new(), clips: Vec::new(), painted: NOWHERE };
    layers.paint(LocationRef::default(), &mut painter).ok()?;
    Some(painter.painted)
}

fn union(a: Bounds, b: Bounds) -> Bounds {
    let (x_min, y_min) = (a.x_min.min(b.x_min), a.y_min.min(b.y_min));
    Bounds { x_min, y_min, x_max: a.x_max.max(b.x_max), y_max: a.y_max.max(b.y_max) }
}

fn intersection(a: Bounds, b: Bounds) -> Bounds {
    let (x_min, y_min) = (a.x_min.max(b.x_min), a.y_min.max(b.y_min));
    let (x_max, y_max) = (a.x_max.min(b.x_max), a.y_max.min(b.y_max));
    if x_min < x_max && y_min < y_max { Bounds { x_min, y_min, x_max, y_max } } else { NOWHERE }
}

/// Follows a colour glyph's painting commands, and notes only where they would paint.
struct BoundsPainter<'a> {
    outlines: &'a OutlineGlyphCollection<'a>,
    /// The stack of transforms, each combined with those under it.
    transforms: Vec<Transform>,
    /// The stack of clipping boxes, each within those under it.
    clips: Vec<Bounds>,
    painted: Bounds,
}

impl BoundsPainter<'_> {
    fn transform(&self) -> Transform {
        self.transforms.last().copied().unwrap_or(Transform::IDENTITY)
    }

    fn clip(&self) -> Bounds {
        self.clips.last().copied().unwrap_or(EVERYWHERE)
    }
}

impl ColorPainter for BoundsPainter<'_> {
    fn push_transform(&mut self, transform: Transform) {
        self.transforms.push(self.transform() * transform);
    }

    fn pop_transform(&mut self) {
        self.transforms.pop();
    }

    fn push_clip_glyph(&mut self, id: GlyphId) {
        match of_outline(self.outlines, id) {
            Some(bounds) => self.push_clip_box(bounds),
            None => self.clips.push(NOWHERE),
        }
    }

    fn push_clip_box(&mut self, Bounds { x_min, y_min, x_max, y_max }: Bounds) {
        let mut transformed = NOWHERE;
        for (x, y) in [(x_min, y_min), (x_max, y_min), (x_min, y_max), (x_max, y_max)] {
            let (x, y) = self.transform().transform(x, y);
            transformed = union(transformed, Bounds { x_min: x, y_min: y, x_max: x, y_max: y });
        }
        self.clips.push(intersection(self.clip(), transformed));
    }

    fn pop_clip(&mut self) {
        self.clips.pop();
    }

    fn fill(&mut self, _: Brush<'_>) {
        self.painted = union(self.painted, self.clip());
    }

    fn push_layer(&mut self, _: CompositeMode) {}
}
