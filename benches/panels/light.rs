//! The figures by which a HUB75 panel's light is judged.

use ledscan::internals::{Frame, Nanos, OfflinePipeline, Settings, SimulatedPipeline};

use crate::random_frame;

const TOP_LEVEL: f64 = 2047.0;

/// A random picture, with a white first pixel for the others to be compared with.
pub fn picture(settings: &Settings) -> Frame {
    let mut picture = random_frame(settings, 1);
    picture.rgb[..3].fill(255);
    picture
}

/// The light that a pixel value should give, in levels, by the CIE 1931 formula.
fn ideal_light(value: u8) -> f64 {
    let lightness = f64::from(value) / 2.55;
    TOP_LEVEL * if lightness <= 8.0 { lightness / 903.3 } else { ((lightness + 16.0) / 116.0).powi(3) }
}

pub fn report(name: &str, mut pipeline: OfflinePipeline<impl SimulatedPipeline>, picture: &Frame) {
    let prediction = pipeline.compiler.prediction;
    let (seen, gaps) = (pipeline.measure(prediction.dither).unwrap(), pipeline.longest_gaps(3).unwrap());
    assert_eq!(pipeline.port().simulator.violations(), []);

    let ideal = || picture.rgb.iter().map(|&value| ideal_light(value));
    let bright_gaps = ideal().zip(&gaps.ns).filter(|(light, _)| *light >= TOP_LEVEL / 8.0).map(|(_, &gap)| gap);
    let level_ns = seen.on.ns[0] as f64 / TOP_LEVEL;
    let errors = ideal().zip(&seen.on.ns).map(|(light, &ns)| (ns as f64 / level_ns - light).abs());
    println!(
        "  {name:<30} flicker {:4.0} Hz, lit {:.1} %, pictures {:5.1} Hz, error {:.2} of 2047; \
         predicted {:4.0} Hz, {:.1} %",
        Nanos(bright_gaps.max().unwrap()).hertz(),
        seen.enabled.share_of(seen.duration) * 100.0,
        seen.refresh_hz(),
        errors.fold(0.0, f64::max),
        prediction.longest_gap.hertz(),
        prediction.duty() * 100.0,
    );
}
