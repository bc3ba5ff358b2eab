//! How the daemon animates and colours a layer.

/// The way in which a layer's content moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    Left,
    Right,
    Up,
    Down,
}

/// What the daemon does to a layer, still or scrolling.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    #[default]
    None,
    /// The inverse picture.
    Reverse,
    /// The picture and darkness in turn.
    Blink,
    /// The picture and its inverse in turn. While the layer scrolls, it changes at every step.
    Flash,
}

/// A rectangle of a layer's window that colours whatever is in it or scrolls through it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Zone {
    pub(crate) area: Area,
    pub(crate) color: [u8; 3],
}

impl Zone {
    /// White pixels in the zone take `color` (red, green, blue); others are multiplied by it.
    pub fn new(x: i32, y: i32, width: u32, height: u32, color: [u8; 3]) -> Self {
        Self { area: Area { x, y, width, height }, color }
    }
}

/// A rectangle, by its top left corner and its size in dots.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Area {
    pub x: i32,
    pub y: i32,
    pub width: u32,
    pub height: u32,
}

/// A scroll's speed in thousandths of a dot a second. It is a whole number, so that positions are exact after any time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Speed(pub u32);

impl Speed {
    pub const MAX_DOTS_PER_SECOND: f64 = 10_000.0;

    pub fn from_dots_per_second(dots: f64) -> Result<Self, String> {
        if !(0.0..=Self::MAX_DOTS_PER_SECOND).contains(&dots) {
            return Err(format!("a speed of {dots} is not within 0 to {} dots a second", Self::MAX_DOTS_PER_SECOND));
        }
        Ok(Self((dots * 1000.0).round() as u32))
    }
}

impl Area {
    pub fn overlaps(self, other: Self) -> bool {
        let end = |start: i32, length: u32| i64::from(start) + i64::from(length);
        let across = i64::from(self.x.max(other.x)) < end(self.x, self.width).min(end(other.x, other.width));
        across && i64::from(self.y.max(other.y)) < end(self.y, self.height).min(end(other.y, other.height))
    }
}
