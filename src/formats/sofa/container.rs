//! What all SOFA files that aurig writes have in common.
//!
//! libmysofa has an HDF5 parser of its own, which dictates the layout: `Data.IR` is f64,
//! contiguous and last; attributes are text of at most 4000 bytes, and of 64 on a variable; and
//! each variable is defined and filled before the next.

use std::path::Path;

use netcdf::FileMut;

use crate::error::{Error, Result};
use crate::files;
use crate::model::head::RADIUS;

const LONGEST_ATTRIBUTE: usize = 4000;

pub const CARTESIAN: &[(&str, &str)] = &[("Type", "cartesian"), ("Units", "metre")];
pub const SPHERICAL: &[(&str, &str)] = &[("Type", "spherical"), ("Units", "degree, degree, metre")];

/// The left and the right one, at their nominal places.
pub const EARS: [f64; 6] = [0.0, RADIUS, 0.0, 0.0, -RADIUS, 0.0];

pub const NO_LICENSE: &str = "No license provided, ask the author for permission";

/// Those that a convention demands, with what stands for them when they are not known.
const DEMANDED: [(&str, &str); 8] = [
    ("Title", ""),
    ("AuthorContact", ""),
    ("Organization", ""),
    ("License", NO_LICENSE),
    ("DateCreated", ""),
    ("DateModified", ""),
    ("DatabaseName", ""),
    ("ListenerShortName", ""),
];

/// Text that is too long for one attribute goes on in `Name2`, `Name3` and so on.
pub type Attributes = Vec<(&'static str, String)>;

pub fn failure(path: &Path) -> impl Fn(netcdf::Error) -> Error + Copy {
    move |why| {
        Error::storage(format!("cannot write {}: {why}", path.display()))
            .help("check that the disk has space")
    }
}

/// Writes the attributes and lets `fill` add the rest. The file appears whole or not at all.
/// `kind` is its convention, data type and room type.
pub fn write(
    path: &Path,
    kind: [&str; 3],
    attributes: &Attributes,
    fill: impl FnOnce(&mut FileMut) -> Result<()>,
) -> Result<()> {
    let fixed = [
        ("Conventions", "SOFA"),
        ("Version", "2.1"),
        ("SOFAConventions", kind[0]),
        ("SOFAConventionsVersion", "1.0"),
        ("DataType", kind[1]),
        ("RoomType", kind[2]),
        ("APIName", "aurig"),
        ("APIVersion", env!("CARGO_PKG_VERSION")),
        ("AurigFormat", "1"),
    ];
    let described: &[&str] = match kind {
        ["SimpleHeadphoneIR", ..] => &["ReceiverDescription", "EmitterDescription"],
        [.., "reverberant"] => &["RoomDescription"],
        _ => &[],
    };
    let lacking = DEMANDED
        .into_iter()
        .chain(described.iter().map(|own| (*own, "")));
    let mut all = fixed
        .into_iter()
        .chain(lacking.filter(|(name, _)| attributes.iter().all(|own| own.0 != *name)))
        .chain(attributes.iter().map(|(name, text)| (*name, text.as_str())));

    files::replace_with(path, |temporary| {
        // netCDF takes some relative paths for URLs.
        let absolute =
            std::path::absolute(temporary).map_err(|why| Error::unwritable(path, &why))?;
        super::hush();
        let mut file = netcdf::create(absolute).map_err(failure(path))?;
        all.try_for_each(|(name, text)| put_text(&mut file, name, text))
            .map_err(failure(path))?;
        fill(&mut file)?;
        file.close().map_err(failure(path))
    })
}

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
        variable.put_attribute(name, *text)?;
    }
    variable.put_values(values, ..)
}

/// Adds `I` and `C`, and the measurements, receivers, emitters and samples.
pub fn dimensions(file: &mut FileMut, [m, r, e, n]: [usize; 4]) -> netcdf::Result<()> {
    let all = [("I", 1), ("C", 3), ("M", m), ("R", r), ("E", e), ("N", n)];
    all.into_iter()
        .try_for_each(|(name, length)| file.add_dimension(name, length).map(drop))
}

pub fn sample_rate(file: &mut FileMut, rate: u32) -> netcdf::Result<()> {
    put(
        file,
        "Data.SamplingRate",
        "I",
        &[("Units", "hertz")],
        &[rate.into()],
    )
}
