//! The slicer in SSE2 and NEON, which every x86-64 and every 64-bit ARM processor has.
#![allow(unsafe_code)]

use super::{BLOCK, LANES};

pub fn slice(codes: &[u16], planes: usize, out: &mut [u8], stride: usize) {
    let columns = codes.len() / LANES;
    let lanes: [&[u16]; LANES] = std::array::from_fn(|lane| &codes[lane * columns..][..columns]);
    for column in (0..columns / BLOCK).map(|block| block * BLOCK) {
        let (mut low, mut high) = ([arch::zero(); LANES], [arch::zero(); LANES]);
        for lane in 0..LANES {
            (low[lane], high[lane]) = arch::split(lanes[lane][column..].first_chunk().expect("whole blocks"));
        }
        store(transpose(low), planes, &mut out[column..], stride);
        if planes > LANES {
            store(transpose(high), planes - LANES, &mut out[LANES * stride + column..], stride);
        }
    }
}

#[inline(always)]
fn store(vectors: [arch::Bytes; LANES], planes: usize, out: &mut [u8], stride: usize) {
    // A loop of fixed length is unrolled, which keeps the vectors in registers.
    for (plane, &vector) in vectors.iter().enumerate() {
        if plane < planes {
            arch::store(vector, out[plane * stride..].first_chunk_mut().expect("room for every plane"));
        }
    }
}

/// Transposes sixteen 8 × 8 bit matrices at once, by swapping ever larger squares across the diagonal.
#[inline(always)]
fn transpose(mut rows: [arch::Bytes; LANES]) -> [arch::Bytes; LANES] {
    for row in [0, 2, 4, 6] {
        (rows[row], rows[row + 1]) = arch::swap::<1>(rows[row], rows[row + 1], 0x55);
    }
    for row in [0, 1, 4, 5] {
        (rows[row], rows[row + 2]) = arch::swap::<2>(rows[row], rows[row + 2], 0x33);
    }
    for row in [0, 1, 2, 3] {
        (rows[row], rows[row + 4]) = arch::swap::<4>(rows[row], rows[row + 4], 0x0F);
    }
    rows
}

/// Transposes a square of bytes by interleaving its upper rows with its lower ones, four times over.
#[inline(always)]
pub fn transposed(mut square: [[u8; BLOCK]; BLOCK]) -> [[u8; BLOCK]; BLOCK] {
    let mut rows = [arch::zero(); BLOCK];
    for row in 0..BLOCK {
        rows[row] = arch::load(&square[row]);
    }
    rows = interleaved(interleaved(interleaved(interleaved(rows))));
    for row in 0..BLOCK {
        arch::store(rows[row], &mut square[row]);
    }
    square
}

#[inline(always)]
fn interleaved(rows: [arch::Bytes; BLOCK]) -> [arch::Bytes; BLOCK] {
    let mut out = rows;
    for row in 0..BLOCK / 2 {
        (out[2 * row], out[2 * row + 1]) = arch::zip(rows[row], rows[row + BLOCK / 2]);
    }
    out
}

#[cfg(target_arch = "x86_64")]
mod arch {
    use std::arch::x86_64::*;

    pub type Bytes = __m128i;

    #[inline(always)]
    pub fn zero() -> Bytes {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_setzero_si128() }
    }

    #[inline(always)]
    pub fn load(bytes: &[u8; 16]) -> Bytes {
        // SAFETY: SSE2 is always there, and the load covers exactly the array.
        unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
    }

    /// Takes a byte from each in turn.
    #[inline(always)]
    pub fn zip(first: Bytes, second: Bytes) -> (Bytes, Bytes) {
        // SAFETY: SSE2 is always there.
        unsafe { (_mm_unpacklo_epi8(first, second), _mm_unpackhi_epi8(first, second)) }
    }

    /// Splits sixteen codes into their low bytes and their high bytes.
    #[inline(always)]
    pub fn split(codes: &[u16; 16]) -> (Bytes, Bytes) {
        // SAFETY: SSE2 is always there, and the two unaligned loads cover exactly the array.
        unsafe {
            let (left, right) = (_mm_loadu_si128(codes.as_ptr().cast()), _mm_loadu_si128(codes[8..].as_ptr().cast()));
            let mask = _mm_set1_epi16(0xFF);
            let low = _mm_packus_epi16(_mm_and_si128(left, mask), _mm_and_si128(right, mask));
            (low, _mm_packus_epi16(_mm_srli_epi16::<8>(left), _mm_srli_epi16::<8>(right)))
        }
    }

    /// Swaps the bits of `lower` under `mask` with those `BY` places higher in `upper`.
    #[inline(always)]
    pub fn swap<const BY: i32>(upper: Bytes, lower: Bytes, mask: u8) -> (Bytes, Bytes) {
        // SAFETY: SSE2 is always there.
        unsafe {
            let differing = _mm_and_si128(_mm_xor_si128(_mm_srli_epi16::<BY>(upper), lower), _mm_set1_epi8(mask as i8));
            (_mm_xor_si128(upper, _mm_slli_epi16::<BY>(differing)), _mm_xor_si128(lower, differing))
        }
    }

    #[inline(always)]
    pub fn store(bytes: Bytes, out: &mut [u8; 16]) {
        // SAFETY: SSE2 is always there, and the unaligned store covers exactly the array.
        unsafe { _mm_storeu_si128(out.as_mut_ptr().cast(), bytes) }
    }
}

#[cfg(target_arch = "aarch64")]
mod arch {
    use std::arch::aarch64::*;

    pub type Bytes = uint8x16_t;

    #[inline(always)]
    pub fn zero() -> Bytes {
        // SAFETY: every 64-bit ARM processor that runs Linux has NEON.
        unsafe { vdupq_n_u8(0) }
    }

    #[inline(always)]
    pub fn load(bytes: &[u8; 16]) -> Bytes {
        // SAFETY: NEON is always there, and the load covers exactly the array.
        unsafe { vld1q_u8(bytes.as_ptr()) }
    }

    /// Takes a byte from each in turn.
    #[inline(always)]
    pub fn zip(first: Bytes, second: Bytes) -> (Bytes, Bytes) {
        // SAFETY: NEON is always there.
        unsafe { (vzip1q_u8(first, second), vzip2q_u8(first, second)) }
    }

    /// Splits sixteen codes into their low bytes and their high bytes.
    #[inline(always)]
    pub fn split(codes: &[u16; 16]) -> (Bytes, Bytes) {
        // SAFETY: NEON is always there, and the load covers exactly the array's 32 bytes.
        let bytes = unsafe { vld2q_u8(codes.as_ptr().cast()) };
        if cfg!(target_endian = "little") { (bytes.0, bytes.1) } else { (bytes.1, bytes.0) }
    }

    /// Swaps the bits of `lower` under `mask` with those `BY` places higher in `upper`.
    #[inline(always)]
    pub fn swap<const BY: i32>(upper: Bytes, lower: Bytes, mask: u8) -> (Bytes, Bytes) {
        // SAFETY: NEON is always there.
        unsafe {
            let mask = vdupq_n_u8(mask);
            (vbslq_u8(mask, upper, vshlq_n_u8::<BY>(lower)), vbslq_u8(mask, vshrq_n_u8::<BY>(upper), lower))
        }
    }

    #[inline(always)]
    pub fn store(bytes: Bytes, out: &mut [u8; 16]) {
        // SAFETY: NEON is always there, and the store covers exactly the array.
        unsafe { vst1q_u8(out.as_mut_ptr(), bytes) }
    }
}
