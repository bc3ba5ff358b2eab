//! Streams of frames: through a C++ program's `StreamIO`, and from files for C.

use std::ffi::c_void;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use rgbmatrix_core::{Canvas, notice, stream};

use crate::c_pointers::StringPtr;
use crate::canvas::report;

/// A C++ program's `StreamIO`, whose methods may throw. It is `rgb_matrix::native::Stream` in C++.
#[repr(C)]
struct ProgramStream {
    object: *mut c_void,
    read: extern "C-unwind" fn(*mut c_void, *mut u8, usize) -> isize,
    append: extern "C-unwind" fn(*mut c_void, *const u8, usize) -> isize,
}

impl Read for ProgramStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        transferred((self.read)(self.object, buffer.as_mut_ptr(), buffer.len()), buffer.len())
    }
}

impl Write for ProgramStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        transferred((self.append)(self.object, bytes.as_ptr(), bytes.len()), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn transferred(result: isize, asked: usize) -> io::Result<usize> {
    let count = usize::try_from(result).ok().filter(|&count| count <= asked);
    count.ok_or_else(|| io::Error::other("its StreamIO has failed. Is the disk full, or the file only for reading?"))
}

/// Reads the next frame, and before it the header unless `is_past_header`.
fn next_frame(input: &mut impl Read, is_past_header: &mut bool, canvas: &Canvas, hold_us: Option<&mut u32>) -> bool {
    *is_past_header = *is_past_header || is_compatible(input, canvas);
    let read = is_past_header.then(|| stream::read_frame(input, canvas).map_err(report).ok()?).flatten();
    if let (Some(hold_us), Some(read)) = (hold_us, read) {
        *hold_us = read;
    }
    read.is_some()
}

fn is_compatible(input: &mut impl Read, canvas: &Canvas) -> bool {
    stream::read_header(input, canvas).map_err(report) == Ok(true)
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_write_frame(
    mut out: ProgramStream,
    is_past_header: &mut bool,
    canvas: &Canvas,
    hold_us: u32,
) -> bool {
    *is_past_header = *is_past_header || stream::write_header(&mut out, canvas).map_err(report).is_ok();
    *is_past_header && stream::write_frame(&mut out, canvas, hold_us).map_err(report).is_ok()
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_read_frame(
    mut input: ProgramStream,
    is_past_header: &mut bool,
    canvas: &Canvas,
    hold_us: Option<&mut u32>,
) -> bool {
    next_frame(&mut input, is_past_header, canvas, hold_us)
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_read_header(mut input: ProgramStream, canvas: &Canvas) -> bool {
    is_compatible(&mut input, canvas)
}

/// What a `struct LedStreamReader *` points to. It shares its file, so the two may be deleted in any order.
struct Reader {
    file: Arc<File>,
    is_past_header: bool,
}

#[unsafe(no_mangle)]
#[expect(clippy::redundant_allocation, reason = "the box is the handle that C holds")]
extern "C" fn file_stream_io_create(path: StringPtr) -> Option<Box<Arc<File>>> {
    let file = File::open(path.path());
    let cannot_open = |error| notice(format_args!("cannot open {}: {error}", path.path().display()));
    file.map(|file| Box::new(Arc::new(file))).map_err(cannot_open).ok()
}

#[unsafe(no_mangle)]
#[expect(clippy::redundant_allocation, reason = "the box is the handle that C holds")]
extern "C" fn file_stream_io_delete(file: Option<Box<Arc<File>>>) {
    drop(file);
}

#[unsafe(no_mangle)]
extern "C" fn file_stream_io_is_compatible_with_canvas(file: Option<&Arc<File>>, canvas: Option<&Canvas>) -> bool {
    let (Some(mut file), Some(canvas)) = (file.cloned(), canvas) else { return false };
    let is_compatible = file.rewind().is_ok() && is_compatible(&mut file, canvas);
    file.rewind().is_ok() && is_compatible
}

#[unsafe(no_mangle)]
extern "C" fn content_stream_reader_create(file: Option<&Arc<File>>) -> Option<Box<Reader>> {
    let mut reader = Box::new(Reader { file: file?.clone(), is_past_header: false });
    content_stream_reader_rewind(Some(&mut reader));
    Some(reader)
}

#[unsafe(no_mangle)]
extern "C" fn content_stream_reader_destroy(reader: Option<Box<Reader>>) {
    drop(reader);
}

#[unsafe(no_mangle)]
extern "C" fn content_stream_reader_rewind(reader: Option<&mut Reader>) {
    if let Some(reader) = reader {
        let _ = reader.file.rewind();
        reader.is_past_header = false;
    }
}

#[unsafe(no_mangle)]
extern "C" fn content_stream_reader_get_next(
    reader: Option<&mut Reader>,
    canvas: Option<&Canvas>,
    hold_us: Option<&mut u32>,
) -> bool {
    let (Some(reader), Some(canvas)) = (reader, canvas) else { return false };
    next_frame(&mut reader.file, &mut reader.is_past_header, canvas, hold_us)
}
