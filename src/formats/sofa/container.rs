//! Writes what all of aurig's SOFA files have in common.
//!
//! libmysofa has its own HDF5 parser, which dictates the layout. `Data.IR` is f64, contiguous and
//! the last variable. Attributes are text of at most 4000 bytes, or 64 bytes on a variable. Each
//! variable is defined and filled before the next.

pub mod checksums;

use std::path::Path;

use netcdf::{FileMut, VariableMut};

use self::checksums::Checksums;
use crate::error::{Error, Result};
use crate::files;
use crate::model::head::RADIUS;

/// The longest global attribute that libmysofa reads, and the longest of a variable, in bytes.
const LONGEST_ATTRIBUTE: usize = 4000;
const LONGEST_VARIABLE_ATTRIBUTE: usize = 64;

/// The attributes of a variable that holds positions.
pub const CARTESIAN: &[(&str, &str)] = &[("Type", "cartesian"), ("Units", "metre")];
pub const SPHERICAL: &[(&str, &str)] = &[("Type", "spherical"), ("Units", "degree, degree, metre")];

/// The nominal Cartesian positions of the left and the right ear.
pub const EARS: [f64; 6] = [0.0, RADIUS, 0.0, 0.0, -RADIUS, 0.0];

pub const NO_LICENSE: &str = "No license provided, ask the author for permission";

/// The attributes that every file gets, each with the text that is written if it is not known.
const MANDATORY: [(&str, &str); 8] = [
    ("Title", ""),
    ("AuthorContact", ""),
    ("Organization", ""),
    ("License", NO_LICENSE),
    ("DateCreated", ""),
    ("DateModified", ""),
    ("DatabaseName", ""),
    ("ListenerShortName", ""),
];

/// Global attributes as names and texts. A text that is too long for one attribute continues in
/// `Name2`, `Name3` and so on.
pub type Attributes = Vec<(&'static str, String)>;

/// One of the kinds of file that AES69 defines.
pub struct Convention {
    pub name: &'static str,
    pub data_type: &'static str,
    pub room_type: &'static str,
    /// The attributes that this convention demands besides those of every file.
    pub mandatory: &'static [&'static str],
}

/// The lengths of the dimensions `M`, `R`, `E` and `N`.
pub struct Dimensions {
    pub measurements: usize,
    pub receivers: usize,
    pub emitters: usize,
    pub samples: usize,
}

/// A function that turns netCDF's errors into errors about writing `path`.
pub fn write_error(path: &Path) -> impl Fn(netcdf::Error) -> Error + Copy {
    move |why| {
        Error::storage(format!("cannot write {}: {why}", path.display()))
            .help("check that the disk has space")
    }
}

/// Writes the attributes and lets `fill` add the variables, the last of them with [`add_samples`].
/// `fill` returns the checksums of each measurement. The file appears whole or not at all.
pub fn write(
    path: &Path,
    convention: &Convention,
    attributes: &Attributes,
    fill: impl FnOnce(&mut FileMut) -> Result<Vec<Checksums>>,
) -> Result<()> {
    let failed = write_error(path);
    files::replace_with(path, |temporary| {
        // netCDF takes some relative paths for URLs.
        let absolute =
            std::path::absolute(temporary).map_err(|why| Error::unwritable(path, &why))?;
        super::silence_hdf5();
        let mut file = netcdf::create(absolute).map_err(failed)?;
        put_attributes(&mut file, convention, attributes).map_err(failed)?;
        let measurements = fill(&mut file)?;
        checksums::store(&mut file, &measurements).map_err(failed)?;
        file.close().map_err(failed)
    })
}

fn put_attributes(
    file: &mut FileMut,
    convention: &Convention,
    attributes: &Attributes,
) -> netcdf::Result<()> {
    let fixed = [
        ("Conventions", "SOFA"),
        ("Version", "2.1"),
        ("SOFAConventions", convention.name),
        ("SOFAConventionsVersion", "1.0"),
        ("DataType", convention.data_type),
        ("RoomType", convention.room_type),
        ("APIName", "aurig"),
        ("APIVersion", env!("CARGO_PKG_VERSION")),
        ("AurigFormat", "1"),
    ];
    for (name, text) in fixed {
        put_text(file, name, text)?;
    }

    let of_convention = convention.mandatory.iter().map(|name| (*name, ""));
    for (name, default) in MANDATORY.into_iter().chain(of_convention) {
        let is_given = attributes.iter().any(|(given, _)| *given == name);
        if !is_given {
            put_text(file, name, default)?;
        }
    }

    for (name, text) in attributes {
        put_text(file, name, text)?;
    }
    Ok(())
}

/// Writes a global attribute, in several parts if its text is long.
fn put_text(file: &mut FileMut, name: &str, mut text: &str) -> netcdf::Result<()> {
    for part in 1.. {
        let (head, rest) = text.split_at(text.floor_char_boundary(LONGEST_ATTRIBUTE));
        let numbered = if part == 1 {
            name.to_owned()
        } else {
            format!("{name}{part}")
        };
        file.add_attribute(&numbered, head)?;
        if rest.is_empty() {
            break;
        }
        text = rest;
    }
    Ok(())
}

/// Defines and fills a variable. `dimensions` has one letter for each axis, such as `MRE`.
pub fn put(
    file: &mut FileMut,
    name: &str,
    dimensions: &str,
    attributes: &[(&str, &str)],
    values: &[f64],
) -> netcdf::Result<()> {
    let dimensions: Vec<&str> = dimensions.matches(char::is_alphabetic).collect();
    let mut variable = file.add_variable::<f64>(name, &dimensions)?;
    for (name, text) in attributes {
        let end = text.floor_char_boundary(LONGEST_VARIABLE_ATTRIBUTE);
        variable.put_attribute(name, &text[..end])?;
    }
    variable.put_values(values, ..)
}

/// Defines `Data.IR`. All other variables must have been written.
pub fn add_samples<'a>(
    file: &'a mut FileMut,
    dimensions: &[&str],
) -> netcdf::Result<VariableMut<'a>> {
    checksums::reserve(file)?;
    file.add_variable::<f64>("Data.IR", dimensions)
}

pub fn put_dimensions(file: &mut FileMut, dimensions: &Dimensions) -> netcdf::Result<()> {
    file.add_dimension("I", 1)?;
    file.add_dimension("C", 3)?;
    file.add_dimension("M", dimensions.measurements)?;
    file.add_dimension("R", dimensions.receivers)?;
    file.add_dimension("E", dimensions.emitters)?;
    file.add_dimension("N", dimensions.samples)?;
    Ok(())
}

pub fn put_sample_rate(file: &mut FileMut, rate: u32) -> netcdf::Result<()> {
    let units = [("Units", "hertz")];
    put(file, "Data.SamplingRate", "I", &units, &[rate.into()])
}
