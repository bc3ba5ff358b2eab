//! What `pixel-mapper.h` needs: the built-in mappers, and applying any mapper's result to a matrix.

use std::ffi::c_int;

use rgbmatrix_core::{BuiltInMapper, notice};

use crate::c_pointers::{ArrayPtr, StringPtr};
use crate::canvas::report;
use crate::matrix::MatrixHandle;

/// Makes a built-in mapper. If the name or the parameters are wrong, it prints why and returns null.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_new_mapper(
    name: StringPtr,
    chain: c_int,
    parallel: c_int,
    parameter: StringPtr,
) -> Option<Box<BuiltInMapper>> {
    BuiltInMapper::new(&name.get()?, chain, parallel, &parameter.get().unwrap_or_default())
        .map(Box::new)
        .map_err(notice)
        .ok()
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_delete_mapper(mapper: Option<Box<BuiltInMapper>>) {
    drop(mapper);
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_mapped_size(
    mapper: Option<&BuiltInMapper>,
    width: c_int,
    height: c_int,
    visible_width: &mut c_int,
    visible_height: &mut c_int,
) -> bool {
    let size = mapper.and_then(|mapper| mapper.visible_size([width, height]));
    size.map(|size| [*visible_width, *visible_height] = size).is_some()
}

/// Gives −1 for a pixel that no module shows.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_map_pixel(
    mapper: Option<&BuiltInMapper>,
    width: c_int,
    height: c_int,
    x: c_int,
    y: c_int,
    matrix_x: &mut c_int,
    matrix_y: &mut c_int,
) {
    [*matrix_x, *matrix_y] = mapper.and_then(|mapper| mapper.to_matrix([width, height], [x, y])).unwrap_or([-1; 2]);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rgbmatrix_remap(
    handle: &MatrixHandle,
    width: c_int,
    height: c_int,
    sources: ArrayPtr<u32>,
    length: usize,
) -> bool {
    // SAFETY: the header gives `length` as the length of `sources`.
    let sources = unsafe { sources.get(length) };
    handle.matrix.remap([width, height].map(|side| side.max(0) as usize), sources).map_err(report).is_ok()
}
