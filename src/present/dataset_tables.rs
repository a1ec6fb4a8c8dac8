//! The tables about datasets, for both the terminal and the pages. The first row of each table holds
//! the headings of its columns.

use super::labels::{band_range, described};
use crate::dataset::analyse::{self, AnalysedResponse, band_name};
use crate::dataset::compare::Comparison;
use crate::formats::sofa::{Info, SpeakerInfo};
use crate::geometry::speakers::SpeakerDescription;
use crate::stats::{fixed, rounded};
use crate::units::Milliseconds;

/// The headings of the columns that hold words, which are aligned to the left.
pub const WORDY_COLUMNS: [&str; 6] = ["Loudspeaker", "Name", "Role", "Band", "Yaws", "State"];

/// Adds a last column that describes each row's loudspeaker, if anything is known of one.
fn add_speakers<'a>(
    table: &mut [Vec<String>],
    speakers: impl Iterator<Item = &'a SpeakerDescription>,
) {
    let cells: Vec<String> = speakers.map(described).collect();
    if cells.iter().all(String::is_empty) {
        return;
    }
    let column = ["Loudspeaker".to_owned()].into_iter().chain(cells);
    for (row, cell) in table.iter_mut().zip(column) {
        row.push(cell);
    }
}

pub fn loudspeakers(speakers: &[SpeakerInfo]) -> Vec<Vec<String>> {
    let headings = [
        "No.",
        "Name",
        "Azimuth",
        "Elevation",
        "Distance (m)",
        "Role",
        "Band",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for (number, speaker) in (1..).zip(speakers) {
        let role = if speaker.subwoofer {
            "subwoofer"
        } else {
            "main"
        };
        table.push(vec![
            format!("{number}"),
            speaker.name.clone(),
            rounded(speaker.azimuth, 1).to_string(),
            rounded(speaker.elevation, 1).to_string(),
            fixed(speaker.distance, 2),
            role.to_owned(),
            speaker.band.map_or("-".into(), band_range),
        ]);
    }
    table
}

/// Where each microphone is, from the receiver's centre.
pub fn microphones(places: &[[f64; 3]]) -> Vec<Vec<String>> {
    let headings = ["Microphone", "x (m)", "y (m)", "z (m)"];
    let mut table = vec![headings.map(String::from).to_vec()];
    for (number, place) in (1..).zip(places) {
        let mut row = vec![format!("{number}")];
        row.extend(place.map(|metres| fixed(metres, 4)));
        table.push(row);
    }
    table
}

/// The room's size and the ears' height, where the dataset states them.
pub fn room_facts(info: &Info) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    if let Some([length, width, height]) = info.room_size {
        facts.push(("Room size", format!("{length} × {width} × {height} m")));
    }
    if let Some(metres) = info.ear_height {
        facts.push(("Ear height", format!("{metres} m")));
    }
    facts
}

/// The main figures of each response.
pub fn responses(responses: &[AnalysedResponse]) -> Vec<Vec<String>> {
    let headings = [
        "Yaw",
        "Azimuth",
        "Elevation",
        "Onset (ms)",
        "ITD (µs)",
        "ILD (dB)",
        "IACC",
        "SNR (dB)",
        "T30 (s)",
        "C50 (dB)",
        "DRR (dB)",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for response in responses {
        let onset_ms = response.onset().map(|onset| Milliseconds::from(onset).0);
        let mut row = response.label.cells().to_vec();
        row.extend([
            fixed(onset_ms, 2),
            fixed(response.itd_us(), 0),
            fixed(response.ild_db(), 1),
            fixed(response.iacc(), 2),
            fixed(response.snr_db(), 0),
            fixed(response.mean_over_receivers(|room| room.t30), 2),
            fixed(response.mean_over_receivers(|room| room.c50_db), 1),
            fixed(response.mean_over_receivers(|room| room.drr_db), 1),
        ]);
        table.push(row);
    }
    add_speakers(
        &mut table,
        responses.iter().map(|response| &response.speaker),
    );
    table
}

/// The median of each quantity in each band, with one decimal less than a single response has. A
/// quantity that has no median in any band is left out.
pub fn octaves(responses: &[AnalysedResponse]) -> Vec<Vec<String>> {
    let quantities = analyse::band_medians(responses);
    let bands = quantities
        .first()
        .map_or(0, |quantity| quantity.medians.len());
    let mut headings = vec!["Octave (Hz)".to_owned()];
    headings.extend((0..bands).map(band_name));

    let mut table = vec![headings];
    for quantity in quantities {
        if quantity.medians.iter().any(Option::is_some) {
            let decimals = quantity.decimals as usize - 1;
            let mut row = vec![quantity.heading.to_owned()];
            row.extend(
                quantity
                    .medians
                    .iter()
                    .map(|median| fixed(*median, decimals)),
            );
            table.push(row);
        }
    }
    table
}

/// How two datasets differ over all directions.
pub fn comparison_summary(comparison: &Comparison) -> Vec<Vec<String>> {
    let mut table = vec![["B less A", "RMS", "Largest"].map(String::from).to_vec()];
    for (name, spread) in [
        ("Spectral ratio (dB)", comparison.ratio_db),
        ("Change of ILD (dB)", comparison.ild_change_db),
        ("Change of ITD (µs)", comparison.itd_change_us),
    ] {
        if let Some(spread) = spread {
            table.push(vec![
                name.into(),
                fixed(spread.rms, 2),
                fixed(spread.max, 2),
            ]);
        }
    }
    table
}

/// How two datasets differ in each direction.
pub fn comparison_directions(comparison: &Comparison) -> Vec<Vec<String>> {
    let headings = [
        "Yaw",
        "Azimuth",
        "Elevation",
        "Ratio RMS",
        "largest (dB)",
        "ΔILD RMS",
        "largest (dB)",
        "ΔITD (µs)",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for direction in &comparison.directions {
        let mut row = direction.label.cells().to_vec();
        for spread in [direction.ratio_db, direction.ild_change_db] {
            row.push(fixed(spread.map(|spread| spread.rms), 2));
            row.push(fixed(spread.map(|spread| spread.max), 2));
        }
        row.push(fixed(direction.itd_change_us, 0));
        table.push(row);
    }
    let directions = comparison.directions.iter();
    add_speakers(&mut table, directions.map(|direction| &direction.speaker));
    table
}
