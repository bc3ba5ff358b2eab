//! The few things that both `sign` and `driver` use.

#[cfg(test)]
pub mod ascii_art;
pub mod failure;
pub mod file_stamp;
pub mod frame;
#[cfg(test)]
pub mod testing;
pub mod text_file;
