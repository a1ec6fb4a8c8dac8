//! The tables that show the positions of a folder side by side, for both the terminal and the page.
//! The first row of each table holds the headings of its columns.

use crate::dataset::analyse::KeyFigures;
use crate::dataset::folder::{FolderResult, PositionResult};
use crate::finding::Code;
use crate::geometry::{Position, Yaws};
use crate::stats::fixed;

/// A cell lists at most this many characters of yaws.
const LONGEST_YAW_LIST: usize = 32;

/// What each position has, with a word for each kind of remark.
pub fn positions<T>(folder: &FolderResult<T>) -> Vec<Vec<String>> {
    let headings = [
        "Position",
        "Forward (m)",
        "Left (m)",
        "Yaws",
        "Lowest SNR (dB)",
        "State",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for result in &folder.positions {
        let [forward, left]: [f64; 2] = result.position.into();
        let info = result.info.as_ref();
        table.push(vec![
            result.position.to_string(),
            forward.to_string(),
            left.to_string(),
            info.map_or("-".into(), |info| yaw_list(&info.yaws)),
            fixed(info.and_then(|info| info.lowest_snr_db), 0),
            state(result),
        ]);
    }
    table
}

fn yaw_list(yaws: &Yaws) -> String {
    let list = yaws.to_string();
    let cut = if list.len() > LONGEST_YAW_LIST {
        "…"
    } else {
        ""
    };
    format!("{} ({list:.LONGEST_YAW_LIST$}{cut})", yaws.0.len())
}

fn state<T>(result: &PositionResult<T>) -> String {
    let mut words = Vec::new();
    if result.dataset.is_none() {
        words.push("no dataset");
    }
    for remark in &result.remarks {
        words.push(match remark.code {
            Code::PositionUnusable => "left out",
            Code::DatasetOutdated => "not assembled",
            Code::NotMeasured => "yaws missing",
            Code::Unchecked => "no closing check",
            Code::DatasetOverruled => "faults overruled",
            Code::ArrivalUnconfirmed => "yaws unconfirmed",
            Code::Mirrored => "looks mirrored",
            Code::PositionsDiffer => "differs",
            Code::CreditsDiffer => "other credits",
            _ => "in doubt",
        });
    }
    if words.is_empty() {
        words.push("complete");
    }
    words.join(", ")
}

/// The warnings that the datasets store, each once and with the positions that have it.
pub fn stored_warnings<T>(folder: &FolderResult<T>) -> Vec<String> {
    let mut warnings: Vec<(&str, Vec<String>)> = Vec::new();
    for result in &folder.positions {
        let stored = result
            .info
            .as_ref()
            .and_then(|info| info.warnings.as_deref());
        for line in stored.unwrap_or_default().lines() {
            let position = result.position.to_string();
            match warnings.iter_mut().find(|(known, _)| *known == line) {
                Some((_, positions)) => positions.push(position),
                None => warnings.push((line, vec![position])),
            }
        }
    }
    let with_positions =
        |(line, positions): (&str, Vec<String>)| format!("{}: {line}", positions.join(", "));
    warnings.into_iter().map(with_positions).collect()
}

pub fn key_figures<'a>(
    positions: impl Iterator<Item = (Position, &'a KeyFigures)>,
) -> Vec<Vec<String>> {
    let headings = [
        "Position",
        "Level (dB)",
        "Level spread (dB)",
        "Arrival spread (ms)",
        "EDT (s)",
        "T30 (s)",
        "C50 (dB)",
        "DRR (dB)",
        "IACC",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for (position, figures) in positions {
        table.push(vec![
            position.to_string(),
            fixed(figures.level_db, 1),
            fixed(figures.level_spread_db, 1),
            fixed(figures.arrival_spread_ms, 2),
            fixed(figures.edt_s, 2),
            fixed(figures.t30_s, 2),
            fixed(figures.c50_db, 1),
            fixed(figures.drr_db, 1),
            fixed(figures.iacc, 2),
        ]);
    }
    table
}
