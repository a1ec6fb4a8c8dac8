//! SOFA (AES69) files, in their netCDF-4 container.

mod read;
mod write;

pub use read::{Info, Reader};
pub use write::{Column, Dataset};
