//! The light pen's probe: one lit bit visits every LED, and the pen is read at each.

use super::pages::{Pages, SelectedRows};
use crate::driver::layout::Layout;
use crate::driver::units::Nanos;
use crate::driver::waveform::{Step, Steps};

/// The tag for light that is not the probe's.
pub const STRAY_LIGHT: u32 = u32::MAX;
/// How long the picture may be away.
pub const ABSENCE: Nanos = Nanos(1_000_000_000 / 60);
/// How long the wall stays dark before the probe, so that a slow photodiode no longer reports the picture's light.
const DARKNESS: Nanos = Nanos::micros(200);

/// Writes the probe. `zeros` is the offset of a burst of zeros, and `one` that of a byte that lights every colour.
pub fn probe(pages: &Pages, layout: &Layout, zeros: usize, one: usize, dwell: Nanos) -> Steps {
    let mut steps = Steps::default();
    pages.clear(&mut steps, zeros);
    steps.push(Step::Pause(DARKNESS));
    steps.push(Step::Sense(STRAY_LIGHT));
    // What earlier bits leave lit does no harm: a pen over it has answered already.
    for module_row in 0..pages.down {
        pages.begin(&mut steps, SelectedRows::Row(module_row));
        for burst in 0..pages.height {
            for column in 0..pages.across {
                let clock = pages.column(&mut steps, column);
                for x in 0..pages.width {
                    steps.push(Step::Shift { clock, at: if x == 0 { one } else { zeros } as u32, len: 1 });
                    steps.push(Step::Pause(dwell));
                    // The row before stays selected until the burst's last clock.
                    let y = if x + 1 == pages.width { burst } else { (burst + pages.height - 1) % pages.height };
                    let pixel = layout.pixel(module_row * pages.across + column, x, y);
                    steps.push(Step::Sense(pixel.map_or(STRAY_LIGHT, |pixel| pixel as u32)));
                }
            }
            steps.push(Step::Pause(pages.pause()));
        }
    }
    steps
}
