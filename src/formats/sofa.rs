//! Reads and writes SOFA (AES69) files, in their netCDF-4 container.
//!
//! Reading has three levels. A [`SofaReader`] gives a file's attributes, variables and samples. A
//! [`Catalogue`] lists every response with its geometry. A [`BrirSet`] sorts the responses by yaw
//! and loudspeaker. [`DatasetHeader`], [`FreeFieldHeader`] and [`HeadphoneFile`] each write one SOFA convention.
//!
//! SOFA names its dimensions by letter: `M` measurements, `R` receivers, `E` emitters, `N` samples,
//! `C` the three coordinates, and `I` a dimension of length 1.

mod arrangement;
mod array_centre;
mod brir_set;
mod catalogue;
mod container;
mod coordinates;
mod delays;
mod descriptions;
mod doubts;
mod entry;
mod extra_variable;
mod free_field;
mod head;
mod headphones;
mod horizon;
mod info;
mod mirror_check;
mod positions;
pub mod provenance;
mod raised;
mod read;
mod room;
mod room_shape;
mod samples;
mod series;
mod size_limit;
mod stored_point;
mod virtual_speakers;

pub use arrangement::LayoutHint;
pub use brir_set::BrirSet;
pub use catalogue::Catalogue;
pub use container::{Attributes, NO_LICENSE};
pub use doubts::{BAKED_EQUALISERS, already_equalised};
pub use entry::Label;
pub use extra_variable::ExtraVariable;
pub use free_field::FreeFieldHeader;
pub use head::read_head;
pub use headphones::HeadphoneFile;
pub use info::{Info, SpeakerInfo};
pub use positions::{open_positions, positions, positions_in};
pub use read::{SofaReader, is_sofa};
pub use room::DatasetHeader;
pub use room_shape::RoomShape;
pub use series::{Series, SeriesAxis, SeriesSet};

/// Keeps HDF5 from printing its internal errors. netCDF does so only for the first thread.
fn silence_hdf5() {
    use hdf5_metno_sys::h5e::{H5E_DEFAULT, H5Eset_auto2};

    let _lock = hdf5_metno_sys::LOCK.lock();
    // SAFETY: no handler and no data is the documented way to turn printing off.
    unsafe { H5Eset_auto2(H5E_DEFAULT, None, std::ptr::null_mut()) };
}
