//! Bit slicing: from eight lanes of 16-bit codes to up to sixteen planes of bytes.
//!
//! Bit `lane` of byte `column` of plane `bit` is bit `bit` of code `column` of lane `lane`.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use self::vector::{slice as fastest, transposed as fastest_transposed};
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use self::{plain as fastest, plain_transposed as fastest_transposed};

pub const LANES: usize = 8;
pub const MAX_PLANES: usize = 16;
/// Columns are sliced this many at a time.
pub const BLOCK: usize = 16;

/// `codes` holds [`LANES`] lanes of equal length, a multiple of [`BLOCK`]. Plane n starts at `n * stride` in `out`.
pub fn slice(codes: &[u16], planes: usize, out: &mut [u8], stride: usize) {
    fastest(codes, planes, out, stride);
}

/// Exchanges the rows and the columns of a square of bytes. It turns planes into each column's bits.
#[inline(always)]
pub fn transposed(rows: [[u8; BLOCK]; BLOCK]) -> [[u8; BLOCK]; BLOCK] {
    fastest_transposed(rows)
}

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
fn plain_transposed(rows: [[u8; BLOCK]; BLOCK]) -> [[u8; BLOCK]; BLOCK] {
    std::array::from_fn(|column| rows.map(|row| row[column]))
}

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
fn plain(codes: &[u16], planes: usize, out: &mut [u8], stride: usize) {
    let columns = codes.len() / LANES;
    for column in 0..columns {
        let lanes: [u16; LANES] = std::array::from_fn(|lane| codes[lane * columns + column]);
        for plane in 0..planes {
            out[plane * stride + column] =
                lanes.iter().rev().fold(0, |byte, code| byte << 1 | (code >> plane & 1) as u8);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::common::testing::seeded(200))]

        #[test]
        fn the_fast_slicer_matches_the_plain_one(
            codes in (1..5_usize).prop_flat_map(|blocks| vec(any::<u16>(), blocks * BLOCK * LANES)),
            planes in 1..=MAX_PLANES,
            spare in 0..20_usize,
        ) {
            let stride = codes.len() / LANES + spare;
            let (mut fast, mut expected) = (vec![0xAA; planes * stride], vec![0xAA; planes * stride]);
            slice(&codes, planes, &mut fast, stride);
            plain(&codes, planes, &mut expected, stride);
            prop_assert_eq!(fast, expected);
        }
    }

    #[test]
    fn the_fast_transposition_matches_the_plain_one() {
        let square = std::array::from_fn(|row| std::array::from_fn(|column| (row * BLOCK + column) as u8));
        assert_eq!(transposed(square), plain_transposed(square));
        assert_eq!(transposed(square)[1][2], square[2][1]);
    }

    #[test]
    fn a_bit_lands_in_its_plane_column_and_lane() {
        let mut codes = [0; LANES * BLOCK];
        codes[5 * BLOCK + 3] = 1 << 10;
        let mut out = [0; 11 * BLOCK];
        slice(&codes, 11, &mut out, BLOCK);
        let set: Vec<_> = out.iter().enumerate().filter(|(_, byte)| **byte != 0).collect();
        assert_eq!(set, [(10 * BLOCK + 3, &(1 << 5))]);
    }
}
