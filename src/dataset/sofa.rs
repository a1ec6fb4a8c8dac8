//! SOFA (AES69) files, in their netCDF-4 container.

mod container;
mod headphones;
mod read;
mod ring;
mod room;

pub use container::Attributes;
pub use headphones::Headphones;
pub use read::{Info, Reader, is_sofa};
pub use ring::Ring;
pub use room::{Column, Dataset};

/// Keeps HDF5 from printing its inner errors, which netCDF does only for the first thread.
fn hush() {
    use hdf5_metno_sys::h5e::{H5E_DEFAULT, H5Eset_auto2};

    let _lock = hdf5_metno_sys::LOCK.lock();
    // SAFETY: no handler and no data is the documented way to turn printing off.
    unsafe { H5Eset_auto2(H5E_DEFAULT, None, std::ptr::null_mut()) };
}
