//! Finds the entries of two datasets that have the same angles, to a tenth of a degree.

use std::collections::{HashMap, VecDeque};

use crate::dataset::selection::Selection;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::{Catalogue, Label};
use crate::progress::Progress;

/// Two lists of the same length: `a[n]` is compared with `b[n]`.
#[derive(Default)]
pub struct PairedEntries {
    pub a: Vec<usize>,
    pub b: Vec<usize>,
}

/// An entry's angles in tenths of a degree, from 0 to 3599.
#[derive(PartialEq, Eq, Hash)]
struct RoundedAngles {
    yaw: i64,
    azimuth: Option<i64>,
    elevation: Option<i64>,
}

impl From<Label> for RoundedAngles {
    fn from(label: Label) -> Self {
        let tenths = |degrees: f64| ((10.0 * degrees).round() as i64).rem_euclid(3600);
        Self {
            yaw: tenths(label.yaw),
            azimuth: label.azimuth.map(tenths),
            elevation: label.elevation.map(tenths),
        }
    }
}

/// Entries that repeat the same angles are paired in their order, but a subwoofer rather with a
/// subwoofer. Warns of entries that have no partner, and fails if none has one.
pub fn pair_entries(
    a: &Catalogue,
    b: &Catalogue,
    selection: &Selection,
    progress: &dyn Progress,
) -> Result<PairedEntries> {
    let mut unpaired_b: HashMap<RoundedAngles, VecDeque<usize>> = HashMap::new();
    for entry in 0..b.entries.len() {
        let same_angles = unpaired_b.entry(b.label(entry).into()).or_default();
        same_angles.push_back(entry);
    }

    let selected = selection.entries(a)?;
    let mut paired = PairedEntries::default();
    for entry in &selected {
        let candidates = unpaired_b.get_mut(&RoundedAngles::from(a.label(*entry)));
        let is_subwoofer = a.description(*entry).is_subwoofer;
        let take_partner = |candidates: &mut VecDeque<usize>| {
            let has_same_role = |other: &usize| b.description(*other).is_subwoofer == is_subwoofer;
            candidates.remove(candidates.iter().position(has_same_role).unwrap_or(0))
        };
        if let Some(partner) = candidates.and_then(take_partner) {
            paired.a.push(*entry);
            paired.b.push(partner);
        }
    }

    if paired.a.is_empty() {
        let error = Error::input(format!(
            "{} and {} have no direction in common",
            a.reader.path().display(),
            b.reader.path().display()
        ));
        let help = format!(
            "the first of each: {}; {}",
            a.label(selected[0]),
            b.label(0)
        );
        return Err(error.help(help));
    }
    warn_of_unpaired(a, selected.len() - paired.a.len(), progress);
    // With a selection, most entries of B are meant to stay without a partner.
    if selection.is_all() {
        warn_of_unpaired(b, b.entries.len() - paired.b.len(), progress);
    }
    Ok(paired)
}

fn warn_of_unpaired(catalogue: &Catalogue, count: usize, progress: &dyn Progress) {
    if count > 0 {
        let file = catalogue.reader.path().display();
        progress.warn(
            Code::LeftOut,
            format!("{count} responses of {file} have no partner"),
        );
    }
}
