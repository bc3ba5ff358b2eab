//! Little-endian fields at fixed offsets. Callers check the length of the whole record first.

/// A value that is stored in a fixed number of bytes of a record.
pub trait Field: Sized {
    fn read(record: &[u8], offset: usize) -> Self;
    fn write(self, record: &mut [u8], offset: usize);
}

impl<const N: usize> Field for [u8; N] {
    fn read(record: &[u8], offset: usize) -> Self {
        std::array::from_fn(|index| record[offset + index])
    }

    fn write(self, record: &mut [u8], offset: usize) {
        record[offset..offset + N].copy_from_slice(&self);
    }
}

macro_rules! number_fields {
    ($($number:ty),*) => {$(
        impl Field for $number {
            fn read(record: &[u8], offset: usize) -> Self {
                Self::from_le_bytes(Field::read(record, offset))
            }

            fn write(self, record: &mut [u8], offset: usize) {
                self.to_le_bytes().write(record, offset);
            }
        }
    )*};
}

number_fields!(u16, u32, i32, u64, f32, f64);
