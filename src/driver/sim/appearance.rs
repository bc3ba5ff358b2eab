//! From on-times to the picture that they look like.

use super::LedTimes;
use crate::common::frame::Frame;
use crate::driver::config::tone::Curve;
use crate::driver::tone::curve;

/// An LED lit for `full_ns` has the value 255, and the rest lie on the curve. A one-colour panel comes out grey.
pub fn picture(on: &LedTimes, full_ns: f64, curve: &Curve) -> Frame {
    let table = curve::table(curve);
    let value = |&ns: &u64| if ns == 0 { 0 } else { curve::nearest(&table, (ns as f64 / full_ns) as f32) as u8 };
    let color = |leds: &[u64]| match leds {
        [only] => [value(only); 3],
        _ => [0, 1, 2].map(|channel| leds.get(channel).map_or(0, value)),
    };
    Frame { width: on.size.width, height: on.size.height, rgb: on.ns.chunks(on.channels).flat_map(color).collect() }
}
