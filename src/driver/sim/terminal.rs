//! A picture in the terminal: two LEDs to a character.

use std::fmt::Write;

use crate::common::frame::Frame;

/// The text that draws `frame`, made smaller by a whole factor if it must be, and how many lines it has.
pub fn draw(frame: &Frame, columns: usize, lines: usize) -> (String, usize) {
    let shrink = frame.width.div_ceil(columns.max(1)).max(frame.height.div_ceil(2 * lines.max(1)));
    let mean = |x: usize, y: usize| {
        let (xs, ys) =
            (x * shrink..((x + 1) * shrink).min(frame.width), y * shrink..((y + 1) * shrink).min(frame.height));
        let count = (xs.len() * ys.len()).max(1);
        let pixels = ys.flat_map(|y| xs.clone().map(move |x| frame.pixel(x, y)));
        pixels.fold([0; 3], |sum, pixel| [0, 1, 2].map(|at| sum[at] + usize::from(pixel[at]))).map(|sum| sum / count)
    };
    let lines = frame.height.div_ceil(2 * shrink);
    let mut text = String::new();
    for line in 0..lines {
        let mut colors = None;
        for x in 0..frame.width.div_ceil(shrink) {
            let pair @ ([r, g, b], [lower_r, lower_g, lower_b]) = (mean(x, 2 * line), mean(x, 2 * line + 1));
            if colors.replace(pair) != Some(pair) {
                // Writing to a string cannot fail.
                let _ = write!(text, "\x1b[38;2;{r};{g};{b};48;2;{lower_r};{lower_g};{lower_b}m");
            }
            text.push('▀');
        }
        text.push_str("\x1b[0m\x1b[K\n");
    }
    (text, lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_character_has_two_leds_and_large_pictures_shrink() {
        let frame = Frame::from_fn(2, 2, |x, y| [x as u8 * 200, y as u8 * 100, 0]);
        let both = "\x1b[38;2;0;0;0;48;2;0;100;0m▀\x1b[38;2;200;0;0;48;2;200;100;0m▀\x1b[0m\x1b[K\n";
        assert_eq!(draw(&frame, 80, 24), (both.into(), 1));
        assert_eq!(draw(&frame, 1, 24).0, "\x1b[38;2;100;50;0;48;2;0;0;0m▀\x1b[0m\x1b[K\n");
    }
}
