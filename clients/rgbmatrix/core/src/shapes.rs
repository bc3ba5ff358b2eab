//! Lines and circles, pixel for pixel as rpi-rgb-led-matrix draws them. Their cost is bounded by the target's size.

use crate::surface::{DrawTarget, Rgb};

/// A slope is a whole number of 1/65536.
const FRACTION_BITS: u32 = 16;

/// Draws one pixel for each coordinate on the line's longer axis, starting at the end where that coordinate is least.
pub fn line(target: &mut impl DrawTarget, from: [i32; 2], to: [i32; 2], color: Rgb) {
    let (from, to) = (from.map(i64::from), to.map(i64::from));
    let is_wide = (to[0] - from[0]).abs() > (to[1] - from[1]).abs();
    let (long, short) = if is_wide { (0, 1) } else { (1, 0) };
    let (from, to) = if from[long] <= to[long] { (from, to) } else { (to, from) };
    let slope = ((to[short] - from[short]) << FRACTION_BITS) / (to[long] - from[long]).max(1);
    let visible = target.area()[long].clone();
    for along in from[long].max(visible.start)..visible.end.min(to[long] + 1) {
        let across = from[short] + (((along - from[long]) * slope + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS);
        let (x, y) = if is_wide { (along, across) } else { (across, along) };
        target.plot(x, y, color);
    }
}

/// Draws a circle's outline. One eighth is worked out, as a far and a near offset from the centre, and reflected.
pub fn circle(target: &mut impl DrawTarget, centre: [i32; 2], radius: i32, color: Rgb) {
    let (centre, radius, area) = (centre.map(i64::from), i64::from(radius), target.area());
    // The near offsets that reach a visible column, and those that reach a visible row.
    let [columns, rows] = [0, 1].map(|axis| {
        let (first, last) = (area[axis].start - centre[axis], area[axis].end - 1 - centre[axis]);
        first.max(-last).max(0)..=last.max(-first).min(radius)
    });
    for near in columns.clone().chain(rows.filter(|near| !columns.contains(near))) {
        let root = (radius * (radius - 1) - near * near).checked_isqrt();
        let far = if near == 0 { Some(radius) } else { root.map(|root| root + 1) };
        let Some(far) = far.filter(|&far| far >= near) else { continue };
        for (x, y) in [(far, near), (-far, near), (far, -near), (-far, -near)] {
            target.plot(centre[0] + x, centre[1] + y, color);
            target.plot(centre[0] + y, centre[1] + x, color);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::tests::art;

    #[test]
    fn a_half_goes_to_the_greater_coordinate_unless_the_slope_was_cut_short() {
        assert_eq!(art(9, 2, |on| line(on, [8, 1], [0, 0], [1; 3])), "####..... ....#####");
        assert_eq!(art(7, 2, |on| line(on, [0, 0], [6, 1], [1; 3])), "####... ....###");
    }

    #[test]
    fn small_circles() {
        assert_eq!(art(3, 3, |on| circle(on, [1, 1], -1, [1; 3])), "... ... ...");
        assert_eq!(art(3, 3, |on| circle(on, [1, 1], 0, [1; 3])), "... .#. ...");
        assert_eq!(art(3, 3, |on| circle(on, [1, 1], 1, [1; 3])), ".#. #.# .#.");
        assert_eq!(art(5, 5, |on| circle(on, [2, 2], 2, [1; 3])), ".###. #...# #...# #...# .###.");
    }

    #[test]
    fn the_largest_shapes_are_clipped_and_not_walked() {
        assert_eq!(art(3, 3, |on| line(on, [i32::MIN; 2], [i32::MAX; 2], [1; 3])), "#.. .#. ..#");
        assert_eq!(art(3, 3, |on| circle(on, [1 - i32::MAX, 1], i32::MAX, [1; 3])), ".#. .#. .#.");
        assert_eq!(art(3, 3, |on| circle(on, [i32::MIN; 2], i32::MIN, [1; 3])), "... ... ...");
    }
}
