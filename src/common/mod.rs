//! The few things that both `sign` and `driver` use.

#[cfg(test)]
pub mod art;
pub mod failure;
pub mod frame;
pub mod stamp;
#[cfg(test)]
pub mod testing;
pub mod text_file;
