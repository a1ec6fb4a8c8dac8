//! SOFA (AES69) files, in their netCDF-4 container.

mod brir_set;
mod catalogue;
mod container;
mod free_field;
mod head;
mod headphones;
mod info;
mod positions;
pub mod provenance;
mod read;
mod room;
mod samples;
mod series;

pub use brir_set::{BrirSet, LayoutHint};
pub use catalogue::{Catalogue, Label};
pub use container::{Attributes, NO_LICENSE};
pub use free_field::FreeField;
pub use head::read_head;
pub use headphones::Headphones;
pub use info::Info;
pub use positions::{open_positions, positions};
pub use read::{Reader, is_sofa};
pub use room::{Column, Dataset};
pub use series::{Along, Arranged, Series};

/// Keeps HDF5 from printing its inner errors, which netCDF does only for the first thread.
fn hush() {
    use hdf5_metno_sys::h5e::{H5E_DEFAULT, H5Eset_auto2};

    let _lock = hdf5_metno_sys::LOCK.lock();
    // SAFETY: no handler and no data is the documented way to turn printing off.
    unsafe { H5Eset_auto2(H5E_DEFAULT, None, std::ptr::null_mut()) };
}
