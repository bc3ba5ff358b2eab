//! From a pixel's value to the light it stands for.

use crate::driver::config::tone::Curve;

/// The share of full light that a pixel's value stands for. The value and the result both run from 0 to 1.
pub fn light(curve: &Curve, value: f64) -> f64 {
    match curve {
        Curve::Linear => value,
        Curve::Gamma(gamma) => value.powf(*gamma),
        // The inverse of CIE lightness, which is a straight line below L* = 8.
        Curve::Cie1931 if value <= 0.08 => value * 100.0 / 903.3,
        Curve::Cie1931 => ((value * 100.0 + 16.0) / 116.0).powi(3),
        Curve::Points(points) => {
            let end = points.partition_point(|point| point.0 < value).clamp(1, points.len() - 1);
            let ((x0, y0), (x1, y1)) = (points[end - 1], points[end]);
            y0 + (y1 - y0) * (value - x0) / (x1 - x0)
        }
    }
}

/// The light of each 8-bit value.
pub fn table(curve: &Curve) -> [f32; 256] {
    std::array::from_fn(|value| light(curve, value as f64 / 255.0) as f32)
}

/// The index of the entry nearest to `light` in a rising table.
pub fn nearest(table: &[f32], light: f32) -> usize {
    let above = table.partition_point(|&entry| entry < light).min(table.len() - 1);
    if above > 0 && light - table[above - 1] < table[above] - light { above - 1 } else { above }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cie_gives_the_known_eleven_bit_levels() {
        let table = table(&Curve::Cie1931);
        assert_eq!(
            [1, 16, 64, 128, 255].map(|value| (table[value] * 2047.0).round()),
            [1.0, 14.0, 91.0, 380.0, 2047.0]
        );
    }

    #[test]
    fn nearest_undoes_each_curve() {
        for curve in
            [Curve::Linear, Curve::Cie1931, Curve::Gamma(2.2), Curve::Points(vec![(0.0, 0.0), (0.5, 0.2), (1.0, 1.0)])]
        {
            let table = table(&curve);
            assert!((0..256).all(|value| nearest(&table, table[value]) == value), "{curve:?}");
        }
    }
}
