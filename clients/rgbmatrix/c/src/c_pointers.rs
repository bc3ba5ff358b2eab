//! The pointers that a C program passes: strings, arrays and streams.
//!
//! No other module can make these types out of an address. They arrive from C, whose side of the contract is that a
//! pointer is null or points to what the header says.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ffi::{CStr, CString, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Mutex;
use std::{ptr, slice};

use rgbmatrix_core::lock;

/// A `const char *`, which may be null.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct StringPtr(*const c_char);

impl StringPtr {
    pub const NULL: Self = Self(ptr::null());

    /// Makes a copy that is never freed, since the program has no call to give it back. Equal texts share one copy.
    pub fn interned(text: &str) -> Self {
        static ALL: Mutex<BTreeSet<CString>> = Mutex::new(BTreeSet::new());
        let (text, mut all) = (CString::new(text).unwrap_or_default(), lock(&ALL));
        all.insert(text.clone());
        all.get(&text).map_or(Self::NULL, |kept| Self(kept.as_ptr()))
    }

    fn bytes(&self) -> Option<&[u8]> {
        // SAFETY: the pointer is not null, so it points to a string that ends with a NUL.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    pub fn get(&self) -> Option<Cow<'_, str>> {
        self.bytes().map(String::from_utf8_lossy)
    }

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// Whether this is null or leads to a short text. It may be asked of any bits, which an older struct can hold.
    pub fn is_plausible(&self) -> bool {
        /// The text is read a byte at a time, and so only this far.
        const MAX_BYTES: usize = 64;
        let bytes = (0..MAX_BYTES).map(|at| try_copy::<1>(self.0.cast::<u8>().wrapping_add(at)).map(|[byte]| byte));
        let is_text = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
        self.0.is_null() || bytes.take_while(|&byte| byte != Some(0)).all(is_text)
    }

    pub fn path(&self) -> &Path {
        Path::new(OsStr::from_bytes(self.bytes().unwrap_or_default()))
    }
}

/// A pointer to an array, which may be null. Its length is in another argument.
#[repr(transparent)]
pub struct ArrayPtr<T>(*mut T);

/// Copies bytes that may not be there, through a pipe: the kernel then gives an error where a read would crash.
fn try_copy<const N: usize>(from: *const u8) -> Option<[u8; N]> {
    let (mut pipe, mut bytes) = ([0; 2], [0; N]);
    // SAFETY: the kernel checks `from`, and writes only to the two arrays, within their lengths.
    unsafe {
        if libc::pipe2(pipe.as_mut_ptr(), libc::O_CLOEXEC) != 0 {
            return None;
        }
        let is_whole = libc::write(pipe[1], from.cast(), N) == N as isize
            && libc::read(pipe[0], bytes.as_mut_ptr().cast(), N) == N as isize;
        libc::close(pipe[0]);
        libc::close(pipe[1]);
        is_whole.then_some(bytes)
    }
}

impl<T> ArrayPtr<T> {
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// The bytes at this offset, or `None` if there is no memory there.
    pub fn try_bytes<const N: usize>(&self, offset: usize) -> Option<[u8; N]> {
        try_copy(self.0.cast::<u8>().wrapping_add(offset))
    }

    /// The pointer to a string at this offset, if there is memory there and the string is plausible.
    pub fn try_string(&self, offset: usize) -> Option<StringPtr> {
        let address = usize::from_ne_bytes(self.try_bytes(offset)?);
        Some(StringPtr(ptr::with_exposed_provenance(address))).filter(StringPtr::is_plausible)
    }

    /// # Safety
    /// `length` must be the length that the program gave with the array.
    pub unsafe fn get(&self, length: usize) -> &[T] {
        // SAFETY: the pointer is not null, so it points to `length` elements.
        if self.0.is_null() { &[] } else { unsafe { slice::from_raw_parts(self.0, length) } }
    }
}

/// A program's `argc` and `argv`, from which the matrix's flags can be removed.
pub struct Arguments<'a> {
    count: &'a mut c_int,
    values: &'a ArrayPtr<StringPtr>,
}

impl<'a> Arguments<'a> {
    /// # Safety
    /// `count` is the length of `values`.
    pub unsafe fn new(count: Option<&'a mut c_int>, values: Option<&'a ArrayPtr<StringPtr>>) -> Option<Self> {
        Some(Self { count: count?, values: values? })
    }

    fn all(&self) -> &[StringPtr] {
        // SAFETY: `new` was given the length, and `keep` only lowers it.
        unsafe { self.values.get(usize::try_from(*self.count).unwrap_or(0)) }
    }

    pub fn words(&self) -> Vec<String> {
        self.all().iter().map(|word| word.get().unwrap_or_default().into()).collect()
    }

    /// Removes all arguments but those whose indices are in `indices`, and lowers `argc` to match.
    pub fn keep(self, indices: &[usize]) {
        let kept: Vec<StringPtr> = indices.iter().filter_map(|&index| self.all().get(index).copied()).collect();
        if kept.len() < self.all().len() {
            // SAFETY: the array is longer than `kept`, and the program has asked for it to be changed.
            unsafe { ptr::copy_nonoverlapping(kept.as_ptr(), self.values.0, kept.len()) };
            *self.count = kept.len() as c_int;
        }
    }
}

/// A `FILE *`, which may be null.
#[repr(transparent)]
pub struct FilePtr(*mut libc::FILE);

impl FilePtr {
    pub fn write(&self, text: &str) {
        if !self.0.is_null() {
            // SAFETY: the pointer is not null, so the stream is open, and `fwrite` reads only the bytes of `text`.
            unsafe { libc::fwrite(text.as_ptr().cast(), 1, text.len(), self.0) };
        }
    }
}
