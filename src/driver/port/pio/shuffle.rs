//! Turns one chain's data bytes into words of pins, sixteen at a time, with the processor's byte shuffle.
//!
//! A shuffle looks sixteen bytes up in a table of sixteen. Each bit of a data byte moves a pin of its own, so the pins
//! of a byte are those of its low four bits together with those of its high four. Eight shuffles thus give the four
//! bytes of sixteen words.
#![allow(unsafe_code)]

/// The number of clocks that are done at once.
const BLOCK: usize = 16;

/// For the low and the high half of a data byte, and for each byte of a word, what the half's 16 values give.
type Tables = [[[u8; BLOCK]; 4]; 2];

/// Sets each word to `levels ^ pins[byte]`, except for its `kept` bits. It does as many whole blocks as there are, or
/// none if the processor has no shuffle, and returns the number of words done.
pub fn spread(pins: &[u32; 256], words: &mut [u8], data: &[u8], levels: u32, kept: u32) -> usize {
    let word = |half: usize, value: usize| if half == 0 { pins[value] ^ (levels & !kept) } else { pins[value << 4] };
    let table = |half, byte: usize| std::array::from_fn(|value| word(half, value).to_le_bytes()[byte]);
    let tables: Tables = [0, 1].map(|half| [0, 1, 2, 3].map(|byte| table(half, byte)));
    let clocks = words.len() / 4 / BLOCK * BLOCK;
    if spread_blocks(&tables, &mut words[..clocks * 4], &data[..clocks], kept) { clocks } else { 0 }
}

#[cfg(target_arch = "aarch64")]
fn spread_blocks(tables: &Tables, words: &mut [u8], data: &[u8], kept: u32) -> bool {
    use std::arch::aarch64::*;

    // SAFETY: every 64-bit ARM processor that runs Linux has NEON. Each load and store covers exactly one table, or
    // one chunk of `data` or `words`.
    unsafe {
        let [low, high] = tables.map(|half| half.map(|table| vld1q_u8(table.as_ptr())));
        let kept = kept.to_le_bytes().map(|byte| vdupq_n_u8(byte));
        for (words, data) in words.chunks_exact_mut(4 * BLOCK).zip(data.chunks_exact(BLOCK)) {
            let (bytes, before) = (vld1q_u8(data.as_ptr()), vld4q_u8(words.as_ptr()));
            let (lows, highs) = (vandq_u8(bytes, vdupq_n_u8(15)), vshrq_n_u8::<4>(bytes));
            let byte = |at: usize, before| {
                vbslq_u8(kept[at], before, veorq_u8(vqtbl1q_u8(low[at], lows), vqtbl1q_u8(high[at], highs)))
            };
            let after = uint8x16x4_t(byte(0, before.0), byte(1, before.1), byte(2, before.2), byte(3, before.3));
            vst4q_u8(words.as_mut_ptr(), after);
        }
    }
    true
}

#[cfg(target_arch = "x86_64")]
fn spread_blocks(tables: &Tables, words: &mut [u8], data: &[u8], kept: u32) -> bool {
    let has_shuffle = is_x86_feature_detected!("ssse3");
    if has_shuffle {
        // SAFETY: the processor has SSSE3.
        unsafe { spread_with_ssse3(tables, words, data, kept) }
    }
    has_shuffle
}

/// # Safety
///
/// The processor must have SSSE3.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "ssse3")]
unsafe fn spread_with_ssse3(tables: &Tables, words: &mut [u8], data: &[u8], kept: u32) {
    use std::arch::x86_64::*;

    // SAFETY: the caller has checked for SSSE3. Each load and store covers exactly one table, one chunk of `data`, or a
    // quarter of a chunk of `words`.
    unsafe {
        let [low, high] = tables.map(|half| half.map(|table| _mm_loadu_si128(table.as_ptr().cast())));
        let (kept, mask) = (_mm_set1_epi32(kept as i32), _mm_set1_epi8(15));
        for (words, data) in words.chunks_exact_mut(4 * BLOCK).zip(data.chunks_exact(BLOCK)) {
            let mut bytes = [_mm_loadu_si128(data.as_ptr().cast()); 4];
            let (lows, highs) = (_mm_and_si128(bytes[0], mask), _mm_and_si128(_mm_srli_epi16::<4>(bytes[0]), mask));
            for at in 0..4 {
                bytes[at] = _mm_xor_si128(_mm_shuffle_epi8(low[at], lows), _mm_shuffle_epi8(high[at], highs));
            }
            let first = (_mm_unpacklo_epi8(bytes[0], bytes[1]), _mm_unpacklo_epi8(bytes[2], bytes[3]));
            let second = (_mm_unpackhi_epi8(bytes[0], bytes[1]), _mm_unpackhi_epi8(bytes[2], bytes[3]));
            let quarters = [
                _mm_unpacklo_epi16(first.0, first.1),
                _mm_unpackhi_epi16(first.0, first.1),
                _mm_unpacklo_epi16(second.0, second.1),
                _mm_unpackhi_epi16(second.0, second.1),
            ];
            for (words, quarter) in words.chunks_exact_mut(BLOCK).zip(quarters) {
                let place = words.as_mut_ptr().cast();
                _mm_storeu_si128(place, _mm_or_si128(_mm_and_si128(_mm_loadu_si128(place), kept), quarter));
            }
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn spread_blocks(_: &Tables, _: &mut [u8], _: &[u8], _: u32) -> bool {
    false
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::common::testing::seeded(200))]

        #[test]
        fn each_word_gets_the_pins_of_its_byte_and_keeps_the_others(
            lanes in Just(Vec::from_iter(0..32)).prop_shuffle(),
            clocks in vec(any::<(u8, u32)>(), 0..70),
            (levels, kept) in any::<(u32, u32)>(),
        ) {
            let pins_of = |byte: usize| (0..8).map(|bit| (byte as u32 >> bit & 1) << lanes[bit]).sum();
            let pins: [u32; 256] = std::array::from_fn(pins_of);
            let kept = kept & !pins[255];
            let data = Vec::from_iter(clocks.iter().map(|clock| clock.0));
            let mut words = Vec::from_iter(clocks.iter().flat_map(|clock| clock.1.to_le_bytes()));
            let done = spread(&pins, &mut words, &data, levels, kept);
            prop_assert_eq!(done, clocks.len() / BLOCK * BLOCK);
            for (index, (&(byte, before), word)) in clocks.iter().zip(words.chunks(4)).enumerate() {
                let after = before & kept | (levels & !kept) ^ pins[usize::from(byte)];
                prop_assert_eq!(word, if index < done { after } else { before }.to_le_bytes());
            }
        }
    }
}
