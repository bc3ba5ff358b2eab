//! The layer's name, depth and window. A program that runs unchanged can be told them only by its environment.

use std::sync::atomic::{AtomicUsize, Ordering};

use ledscan::{Layer, Panel};

use crate::{Error, Result, env_variable};

/// Where the matrix's layer goes, from `LEDSCAN_LAYER`, `LEDSCAN_DEPTH` and `LEDSCAN_WINDOW`.
pub(crate) struct Placement {
    name: String,
    depth: i32,
    /// The x and y of the window's top left corner on the panel.
    corner: [i32; 2],
    /// The window's width and height, or `None` for the whole panel.
    pub size: Option<[usize; 2]>,
}

impl Placement {
    pub fn from_environment() -> Result<Self> {
        let depth = read("LEDSCAN_DEPTH", "a whole number", |text| text.parse().ok())?;
        let window = read("LEDSCAN_WINDOW", "X,Y,WIDTHxHEIGHT, such as 64,0,64x32", parse_window)?;
        Ok(Self {
            name: env_variable("LEDSCAN_LAYER").unwrap_or_else(unique_name),
            depth: depth.unwrap_or(0),
            corner: window.map_or([0, 0], |(corner, _)| corner),
            size: window.map(|(_, size)| size),
        })
    }

    pub fn open(&self, panel: &Panel, [width, height]: [usize; 2]) -> Result<Layer> {
        let [x, y] = self.corner;
        if x >= panel.width() as i32 || y >= panel.height() as i32 {
            let (width, height) = (panel.width(), panel.height());
            return Err(Error::Invalid(format!(
                "LEDSCAN_WINDOW starts at {x},{y}, off a panel of {width} x {height}."
            )));
        }
        let mut layer = panel.layer_with_size(&self.name, width as u32, height as u32)?;
        layer.set_position(x, y);
        layer.set_depth(self.depth);
        Ok(layer)
    }
}

/// Parses an environment variable if it is set. `form` tells the user what a valid value looks like.
fn read<T>(name: &str, form: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let refuse = |text: &str| Error::Invalid(format!("{name} is {text:?}. Give {form}."));
    env_variable(name).map(|text| parse(&text).ok_or_else(|| refuse(&text))).transpose()
}

fn parse_window(text: &str) -> Option<([i32; 2], [usize; 2])> {
    let numbers: Vec<i16> = text.split([',', 'x', 'X']).map(|part| part.trim().parse().ok()).collect::<Option<_>>()?;
    let [x, y, width @ (1..), height @ (1..)] = numbers[..] else { return None };
    Some(([x.into(), y.into()], [width as usize, height as usize]))
}

/// A layer name that no other matrix has. Two matrices with one name would replace each other's frames.
fn unique_name() -> String {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    match MADE.fetch_add(1, Ordering::Relaxed) {
        0 => format!("rgbmatrix-{}", std::process::id()),
        earlier => format!("rgbmatrix-{}-{}", std::process::id(), earlier + 1),
    }
}
