//! Maps each module's LEDs to pixels of the picture, in the same way for every panel family.

/// How a module is mounted, seen from the LED side: mirrored left to right first, then turned clockwise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Orientation {
    /// The number of clockwise quarter turns, from 0 to 3.
    pub quarter_turns: u8,
    pub mirrored: bool,
}

impl Orientation {
    pub const UPRIGHT: Self = Self::turned(0);
    pub const LEFT_RIGHT: Self = Self { quarter_turns: 0, mirrored: true };
    pub const TOP_BOTTOM: Self = Self { quarter_turns: 2, mirrored: true };

    pub const fn turned(quarter_turns: u8) -> Self {
        Self { quarter_turns: quarter_turns % 4, mirrored: false }
    }

    /// The orientation that results from applying this one first and `next` after it.
    pub fn then(self, next: Self) -> Self {
        // A mirror reverses the turns made before it.
        let first = if next.mirrored { 4 - self.quarter_turns } else { self.quarter_turns };
        Self { quarter_turns: (first + next.quarter_turns) % 4, mirrored: self.mirrored != next.mirrored }
    }

    /// The size that a box has once it is reoriented.
    pub fn size_of(self, size: Size) -> Size {
        if self.quarter_turns % 2 == 1 { Size { width: size.height, height: size.width } } else { size }
    }

    /// Returns where a point of a box ends up when the box is reoriented.
    fn point(self, size: Size, x: i32, y: i32) -> (i32, i32) {
        let (right, bottom) = (size.width as i32 - 1, size.height as i32 - 1);
        let x = if self.mirrored { right - x } else { x };
        match self.quarter_turns {
            0 => (x, y),
            1 => (bottom - y, x),
            2 => (right - x, bottom - y),
            _ => (y, right - x),
        }
    }
}

/// A size in pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub fn area(self) -> usize {
        self.width * self.height
    }
}

/// The position of a mounted module's top left corner, which may lie outside the picture, and its orientation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Placement {
    pub x: i32,
    pub y: i32,
    pub orientation: Orientation,
}

impl Placement {
    /// Returns where a module goes when the `region` that holds it is reoriented by `change`.
    pub fn within(self, module: Size, region: Size, change: Orientation) -> Self {
        let size = self.orientation.size_of(module);
        let near = change.point(region, self.x, self.y);
        let far = change.point(region, self.x + size.width as i32 - 1, self.y + size.height as i32 - 1);
        Self { x: near.0.min(far.0), y: near.1.min(far.1), orientation: self.orientation.then(change) }
    }
}

/// The arrangement of all the modules in the picture.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    /// The size of the picture that programs draw.
    pub size: Size,
    /// The size of one module before it is turned.
    pub module: Size,
    /// The modules' placements, in the order in which their data is sent. A module with none stays dark.
    pub placements: Vec<Option<Placement>>,
}

impl Layout {
    /// Lays modules out in rows from the top left. In a serpentine, every second row runs backwards and upside down.
    pub fn grid(module: Size, across: usize, down: usize, mounted: Orientation, serpentine: bool) -> Self {
        let cell = mounted.size_of(module);
        let place = |index: usize| {
            let (column, row) = (index % across, index / across);
            let (column, orientation) = if serpentine && row % 2 == 1 {
                (across - 1 - column, mounted.then(Orientation::turned(2)))
            } else {
                (column, mounted)
            };
            Some(Placement { x: (column * cell.width) as i32, y: (row * cell.height) as i32, orientation })
        };
        let size = Size { width: across * cell.width, height: down * cell.height };
        Self { size, module, placements: (0..across * down).map(place).collect() }
    }

    /// Turns the picture clockwise on the modules.
    pub fn rotate_picture(&mut self, quarter_turns: u8) {
        self.reorient(Orientation::turned(4 - quarter_turns % 4));
    }

    /// Reorients all the modules as one piece.
    pub fn reorient(&mut self, change: Orientation) {
        for placement in self.placements.iter_mut().flatten() {
            *placement = placement.within(self.module, self.size, change);
        }
        self.size = change.size_of(self.size);
    }

    /// Returns the index of the pixel that a module's LED shows, or `None` if the picture does not cover the LED.
    pub fn pixel(&self, module: usize, x: usize, y: usize) -> Option<usize> {
        let placement = self.placements[module]?;
        let (x, y) = placement.orientation.point(self.module, x as i32, y as i32);
        let (x, y) = (usize::try_from(placement.x + x).ok()?, usize::try_from(placement.y + y).ok()?);
        (x < self.size.width && y < self.size.height).then_some(y * self.size.width + x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Draws the layout as text, with a letter for each LED: `a` for the first LED of the first module, and so on.
    fn drawn(layout: &Layout) -> Vec<String> {
        let mut picture = vec![b'.'; layout.size.area()];
        let Size { width, height } = layout.module;
        for led in 0..layout.placements.len() * width * height {
            if let Some(at) = layout.pixel(led / (width * height), led % width, led / width % height) {
                picture[at] = b'a' + led as u8;
            }
        }
        picture.chunks(layout.size.width).map(|row| String::from_utf8_lossy(row).into()).collect()
    }

    const MODULE: Size = Size { width: 3, height: 2 };

    #[test]
    fn a_serpentine_turns_every_second_row() {
        assert_eq!(
            drawn(&Layout::grid(MODULE, 2, 2, Orientation::UPRIGHT, true)),
            ["abcghi", "defjkl", "xwvrqp", "utsonm"]
        );
    }

    #[test]
    fn modules_turn_clockwise_and_mirror() {
        assert_eq!(drawn(&Layout::grid(MODULE, 2, 1, Orientation::turned(1), false)), ["dajg", "ebkh", "fcli"]);
        assert_eq!(drawn(&Layout::grid(MODULE, 2, 1, Orientation::TOP_BOTTOM, false)), ["defjkl", "abcghi"]);
    }

    #[test]
    fn a_rotated_picture_starts_at_the_top_right_led() {
        let mut layout = Layout::grid(MODULE, 2, 1, Orientation::UPRIGHT, false);
        layout.rotate_picture(1);
        assert_eq!(drawn(&layout), ["il", "hk", "gj", "cf", "be", "ad"]);
        layout.reorient(Orientation::LEFT_RIGHT);
        assert_eq!(drawn(&layout), ["li", "kh", "jg", "fc", "eb", "da"]);
    }
}
