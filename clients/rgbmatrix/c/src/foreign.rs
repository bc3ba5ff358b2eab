//! The program's strings, arrays and streams.
//!
//! No Rust code can make these types out of an address. They only arrive from C, whose side of the contract is that a
//! pointer is null or points to what the header says.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ffi::{CStr, CString, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Mutex;
use std::{ptr, slice};

use rgbmatrix_core::lock;

#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Text(*const c_char);

impl Text {
    pub const NULL: Self = Self(ptr::null());

    /// A copy that is never freed, since the program keeps it and has no call to give it back. Equal ones are shared.
    pub fn lasting(text: &str) -> Self {
        static ALL: Mutex<BTreeSet<CString>> = Mutex::new(BTreeSet::new());
        let (text, mut all) = (CString::new(text).unwrap_or_default(), lock(&ALL));
        all.insert(text.clone());
        all.get(&text).map_or(Self::NULL, |kept| Self(kept.as_ptr()))
    }

    fn bytes(&self) -> Option<&[u8]> {
        // SAFETY: it is not null, so it is a string that ends with a NUL.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    pub fn get(&self) -> Option<Cow<'_, str>> {
        self.bytes().map(String::from_utf8_lossy)
    }

    pub fn path(&self) -> &Path {
        Path::new(OsStr::from_bytes(self.bytes().unwrap_or_default()))
    }
}

#[repr(transparent)]
pub struct Array<T>(*mut T);

impl<T> Array<T> {
    /// # Safety
    /// `length` is the one that the program gave with the array.
    pub unsafe fn get(&self, length: usize) -> &[T] {
        // SAFETY: it is not null, so it has that many elements.
        if self.0.is_null() { &[] } else { unsafe { slice::from_raw_parts(self.0, length) } }
    }
}

/// `argc` and `argv`.
pub struct Arguments<'a> {
    count: &'a mut c_int,
    values: &'a Array<Text>,
}

impl<'a> Arguments<'a> {
    /// # Safety
    /// `count` is the length of `values`.
    pub unsafe fn new(count: Option<&'a mut c_int>, values: Option<&'a Array<Text>>) -> Option<Self> {
        Some(Self { count: count?, values: values? })
    }

    fn all(&self) -> &[Text] {
        // SAFETY: `new` was given the length, and `keep` only lowers it.
        unsafe { self.values.get(usize::try_from(*self.count).unwrap_or(0)) }
    }

    pub fn words(&self) -> Vec<String> {
        self.all().iter().map(|word| word.get().unwrap_or_default().into()).collect()
    }

    /// Packs those at `places` down to the start.
    pub fn keep(self, places: &[usize]) {
        let kept: Vec<Text> = places.iter().filter_map(|&place| self.all().get(place).copied()).collect();
        if kept.len() < self.all().len() {
            // SAFETY: the array is longer than `kept`, and the program has asked for it to be changed.
            unsafe { ptr::copy_nonoverlapping(kept.as_ptr(), self.values.0, kept.len()) };
            *self.count = kept.len() as c_int;
        }
    }
}

#[repr(transparent)]
pub struct Stream(*mut libc::FILE);

impl Stream {
    pub fn write(&self, text: &str) {
        if !self.0.is_null() {
            // SAFETY: it is an open stream, and `text` has that many bytes.
            unsafe { libc::fwrite(text.as_ptr().cast(), 1, text.len(), self.0) };
        }
    }
}
