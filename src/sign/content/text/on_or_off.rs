//! The colours of text on a panel whose LEDs are only on or off. Any other colour would be lost there, or would light
//! scattered dots.

use crate::sign::content::color::Color;

/// A colour whose strongest channel is below this value is dark.
const DARK: u8 = 32;

/// Gives the colour at full light, or black if it is dark. On a panel of one colour, full light is white.
pub fn full_or_black(color: [u8; 3], channels: u8) -> [u8; 3] {
    let strongest = color.into_iter().max().unwrap_or(0);
    match channels {
        _ if strongest < DARK => [0; 3],
        1 => [255; 3],
        _ => color.map(|value| (u16::from(value) * 255 / u16::from(strongest)) as u8),
    }
}

/// Gives an opacity as full, or as none if it is too faint to be meant as light.
pub fn opaque_or_clear(opacity: u8) -> u8 {
    if opacity < DARK { 0 } else { 255 }
}

/// Gives the colours in which to show the letters and their background.
pub fn ink_and_background(ink: Color, background: Color, channels: u8) -> (Color, Color) {
    let with_rgb = |color: Color, [red, green, blue]: [u8; 3]| Color([red, green, blue, opaque_or_clear(color.0[3])]);
    let at_full = |color: Color| with_rgb(color, full_or_black(color.rgb(), channels));
    if channels > 1 {
        return (at_full(ink), background);
    }
    // With one colour the two must differ, so the darker one is off.
    if luminance(ink) >= luminance(background) {
        (at_full(ink), with_rgb(background, [0; 3]))
    } else {
        (with_rgb(ink, [0; 3]), at_full(background))
    }
}

/// A measure by which to tell the lighter of two colours over black.
fn luminance(Color([red, green, blue, alpha]): Color) -> u32 {
    (21 * u32::from(red) + 72 * u32::from(green) + 7 * u32::from(blue)) * u32::from(alpha)
}
