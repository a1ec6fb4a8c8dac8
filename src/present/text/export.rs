//! What `export` prints.

use std::path::Path;

use super::Rows;
use crate::dataset::export::{Exported, ExportedSpeaker};
use crate::geometry::Direction;

pub fn exported(rows: &mut Rows, exported: &Exported) {
    let written = &exported.written;
    if exported.positions.is_empty() {
        rows.add("Written", with_count(&exported.out, written.files));
    }
    for position in &exported.positions {
        let files = with_count(&position.out, position.written.files);
        rows.add("Written", format!("position {} to {files}", position.name));
    }
    rows.add(
        "Responses",
        format!("{} samples at {} Hz", written.samples, written.sample_rate),
    );
    rows.add_some("Directions", written.directions);
    if !written.loudspeakers.is_empty() {
        let lines: Vec<String> = written.loudspeakers.iter().map(loudspeaker).collect();
        rows.add("Loudspeakers", lines.join("\n"));
    } else if !written.speakers.0.is_empty() {
        rows.add("Loudspeakers", &written.speakers);
    }
    rows.add_some(
        "Equaliser",
        exported.equaliser.as_deref().map(Path::display),
    );
}

fn with_count(out: &Path, files: usize) -> String {
    if files > 1 {
        format!("{}: {files} files", out.display())
    } else {
        out.display().to_string()
    }
}

fn loudspeaker(speaker: &ExportedSpeaker) -> String {
    let direction = Direction::new(speaker.azimuth.degrees(), speaker.elevation);
    let mut line = direction.to_string();
    if !speaker.name.is_empty() {
        line += &format!(" {}", speaker.name);
    }
    if speaker.subwoofer {
        line += " (a subwoofer)";
    }
    line
}
