//! A microphone's frequency response, as its maker ships it: text, FRD or CSV.
//!
//! Lines before the first row of numbers are titles. The columns are frequency, level in dB and
//! perhaps phase, unless a header names them otherwise. The phase is not used.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::files;

const LARGEST_FILE: u64 = 16 << 20;

/// Points closer than this ratio, a 96th of an octave, add nothing.
const FINEST_STEP: f64 = 1.0072;

/// A curve that is this far from 0 dB at 1 kHz is in dB SPL or dBV, and is shifted to 0 dB there.
const ABSOLUTE_DB: f64 = 12.0;

/// A curve covers this band at least, in Hz, and its levels lie within so many dB of 1 kHz.
const LEAST_BAND: [f64; 2] = [1000.0, 2000.0];
const WIDEST_RANGE_DB: f64 = 80.0;

/// Pairs of Hz and dB, by rising frequency.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve(Vec<[f64; 2]>);

/// The line that is wrong, counted from 1, and why.
type Complaint = (usize, String);

struct Row<'a> {
    line: usize,
    cells: Vec<&'a str>,
}

impl Curve {
    pub fn read(path: &Path) -> Result<Self> {
        let text = files::read_text(path, LARGEST_FILE)?;
        Self::parse(&text).map_err(|(line, why)| Error::input(why).at_line(path, &text, line))
    }

    fn parse(text: &str) -> std::result::Result<Self, Complaint> {
        let text = text.replace('\u{2212}', "-");
        let rows: Vec<Row> = text
            .lines()
            .zip(1..)
            .map(|(text, line)| Row {
                line,
                cells: cells(text),
            })
            .collect();
        let is_data = |row: &Row| {
            row.cells.len() >= 2 && row.cells[..2].iter().all(|cell| number(cell).is_some())
        };
        let mut first = rows
            .iter()
            .position(is_data)
            .ok_or((1, "no line has a frequency and a level".to_owned()))?;

        // Some makers begin with the sensitivity at 1 kHz, as a row of its own.
        let next: Vec<usize> = (first..rows.len())
            .filter(|n| is_data(&rows[*n]))
            .take(3)
            .collect();
        let hertz: Vec<f64> = next
            .iter()
            .filter_map(|n| number(rows[*n].cells[0]))
            .collect();
        if matches!(hertz[..], [1000.0, second, third] if second < third.min(1000.0)) {
            first = next[1];
        }

        // Remarks may come between the rows and after them. Whatever else has a number is a row.
        let last = rows.iter().rposition(is_data).unwrap_or(first);
        let is_meant = |row: &&Row| match row.cells.first() {
            Some(cell)
                if cell
                    .trim_start_matches(['+', '-', '.'])
                    .starts_with(|c: char| c.is_ascii_digit()) =>
            {
                true
            }
            Some(cell) if !cell.starts_with(['*', '/', '%']) && row.line <= rows[last].line => {
                row.cells.iter().any(|cell| number(cell).is_some())
            }
            _ => false,
        };
        let data: Vec<&Row> = rows[first..].iter().filter(is_meant).collect();
        refuse_ambiguity(&data, &text)?;
        if let Some(row) = data
            .iter()
            .find(|row| row.cells.len() < rows[first].cells.len())
        {
            return Err((
                row.line,
                "expected a frequency and a level, in as many cells as the first row has".into(),
            ));
        }

        let Header {
            columns,
            hertz_per_unit,
            linear,
        } = Header::read(text.lines().take(first));
        if linear {
            return Err((
                rows[first].line,
                "the header says that these levels are linear, and they must be in dB".into(),
            ));
        }
        let mut points = Vec::new();
        for row in &data {
            let [Some(hertz), Some(db)] =
                columns.map(|column| row.cells.get(column).and_then(|cell| number(cell)))
            else {
                return Err((row.line, "expected a frequency and a level".into()));
            };
            points.push((row.line, [hertz * hertz_per_unit, db]));
        }
        Self::from_points(points)
    }

    fn from_points(mut points: Vec<(usize, [f64; 2])>) -> std::result::Result<Self, Complaint> {
        let first_line = points.first().map_or(1, |(line, _)| *line);
        if points.is_sorted_by(|a, b| a.1[0] > b.1[0]) {
            points.reverse();
        }
        if let Some(pair) = points
            .windows(2)
            .find(|pair| pair[1].1[0] < pair[0].1[0] || pair[0].1[0] < 0.0)
        {
            let why =
                "the frequencies must rise: keep one curve per file, and write no thousands marks";
            return Err((pair[1].0, why.into()));
        }
        points.retain(|(_, [hertz, _])| *hertz > 0.0);
        let covered = points
            .first()
            .zip(points.last())
            .map_or([0.0; 2], |(low, high)| [low.1[0], high.1[0]]);
        if covered[0] > LEAST_BAND[0] || covered[1] < LEAST_BAND[1] {
            let why = format!(
                "the curve runs from {} to {} Hz; if that is kHz, say so in a header",
                covered[0], covered[1]
            );
            return Err((first_line, why));
        }

        let mut curve = Self(points.iter().map(|(_, point)| *point).collect());
        let reference = curve.at(1000.0);
        if let Some((line, _)) = points
            .iter()
            .find(|(_, [_, db])| (db - reference).abs() > WIDEST_RANGE_DB)
        {
            return Err((
                *line,
                format!(
                    "this level is over {WIDEST_RANGE_DB} dB from that at 1 kHz; is the column a phase?"
                ),
            ));
        }
        curve
            .0
            .dedup_by(|next, kept| next[0] < FINEST_STEP * kept[0]);
        if reference.abs() > ABSOLUTE_DB {
            curve.0.iter_mut().for_each(|[_, db]| *db -= reference);
        }
        Ok(curve)
    }

    /// In dB: straight between points on a logarithmic axis, and level beyond the ends.
    pub fn at(&self, hertz: f64) -> f64 {
        let next = self.0.partition_point(|point| point[0] < hertz);
        match (self.0[..next].last(), self.0.get(next)) {
            (Some([f1, db1]), Some([f2, db2])) => {
                db1 + (db2 - db1) * (hertz / f1).ln() / (f2 / f1).ln()
            }
            (Some([_, db]), None) | (None, Some([_, db])) => *db,
            (None, None) => 0.0,
        }
    }
}

/// A comma separates cells unless something else does, and is then a decimal mark.
fn cells(line: &str) -> Vec<&str> {
    let line = line.split('#').next().unwrap_or_default().trim();
    let parts: Vec<&str> = if line.contains(['\t', ';', '|']) {
        line.split(['\t', ';', '|']).collect()
    } else if line.contains('"') {
        line.split('"')
            .enumerate()
            .flat_map(|(n, part)| {
                if n % 2 == 1 {
                    vec![part]
                } else {
                    part.split(',').collect()
                }
            })
            .collect()
    } else if line.contains(", ") || line.contains(" ,") || !line.contains(char::is_whitespace) {
        line.split(',').collect()
    } else {
        line.split_whitespace().collect()
    };
    let is_unit = |cell: &&str| ["hz", "db"].contains(&cell.to_lowercase().as_str());
    let trimmed = parts
        .into_iter()
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || "\"'".contains(c)));
    trimmed
        .filter(|cell| !cell.is_empty() && !is_unit(cell))
        .collect()
}

fn number(cell: &str) -> Option<f64> {
    let lower = cell.to_lowercase();
    let bare = lower.trim_end_matches("hz").trim_end_matches("db").trim();
    bare.replace(',', ".")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}

fn refuse_ambiguity(data: &[&Row], text: &str) -> std::result::Result<(), Complaint> {
    let with = |mark: char| {
        data.iter()
            .find(|row| row.cells.iter().any(|cell| cell.contains(mark)))
    };
    if let (Some(_), Some(row)) = (with('.'), with(',')) {
        return Err((
            row.line,
            "numbers here have both points and commas, so one may mark thousands: write none"
                .into(),
        ));
    }
    let only_commas = |row: &Row| {
        text.lines()
            .nth(row.line - 1)
            .is_some_and(|line| !line.contains(['\t', ';', '|', ' ', '"']))
    };
    match data.iter().find(|row| row.cells.len() > 2) {
        Some(row) if with('.').is_none() && only_commas(row) => {
            Err((row.line, "these commas may separate columns or decimals: use decimal points, or semicolons between columns".into()))
        }
        _ => Ok(()),
    }
}

/// What the last title says of the columns, if it is a header and not a remark.
struct Header {
    /// Of frequency and level.
    columns: [usize; 2],
    hertz_per_unit: f64,
    linear: bool,
}

impl Header {
    fn read<'a>(titles: impl Iterator<Item = &'a str>) -> Self {
        let last = titles
            .filter(|line| line.contains(char::is_alphabetic))
            .last()
            .unwrap_or_default()
            .to_lowercase();
        let separator = ['\t', ';', '|', ',']
            .into_iter()
            .find(|mark| last.contains(*mark))
            .unwrap_or(' ');
        let names: Vec<&str> = last
            .trim_start_matches(['*', '#', ' '])
            .split(separator)
            .filter(|name| !name.trim().is_empty())
            .collect();
        let says = |name: &str, words: &[&str]| {
            name.split(|c: char| !c.is_alphabetic())
                .any(|own| words.iter().any(|word| own.starts_with(word)))
        };
        // "Sensitivity at 1 kHz" is a remark, and "Frequency (kHz)" a name.
        let is_plain = |name: &str| !name.contains(|c: char| c.is_ascii_digit());
        let find = |words: &[&str]| {
            names
                .iter()
                .position(|name| is_plain(name) && says(name, words))
        };

        let (frequency, level) = (
            find(&["freq", "hz", "khz"]),
            find(&["db", "mag", "spl", "level", "gain", "amp"]),
        );
        let all_known = names.len() == 2 + usize::from(find(&["phase"]).is_some());
        let named = frequency
            .zip(level)
            .filter(|(frequency, level)| all_known && frequency != level);
        let in_kilohertz = if separator == ' ' {
            is_plain(&last) && says(&last, &["khz"])
        } else {
            find(&["khz"]).is_some()
        };
        Self {
            columns: named.map_or([0, 1], <[usize; 2]>::from),
            hertz_per_unit: if in_kilohertz { 1000.0 } else { 1.0 },
            linear: level.is_some()
                && says(&last, &["lin"])
                && !says(&last, &["db"])
                && frequency.is_some(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_reads_alike_in_the_forms_that_makers_ship() {
        let expected = Curve(vec![[20.0, -1.5], [1000.0, 0.0], [12500.0, 2.25]]);
        for text in [
            "20 -1.5\n1000 0\n12500 2.25",
            "\"Sens Factor =-1.2dB, SERNO: 7000001\"\n\"Auto-generated\"\n20.0\t-1.5\t10\n1000\t0\t0\n12500\t2.25\t-30\n",
            "*1000Hz\t-38.5\n\n20.00\t-1.5\n1000.00\t0.0\n12500.00\t2.25",
            "* Freq(Hz) SPL(dB) Phase(degrees)\n 0 92 0\n 20, 92.5, 170\n1000, 94, 0\n1.25e4, 96.25, -170\n* end",
            "2026 calibration at 1 kHz\nFrequency,Magnitude\n20,-1.5\n1000,0\n12500,2.25,\n,,",
            "Frequenz;Pegel\n20;\u{2212}1,5\n1000;0\n12500;+2,25",
            "Sens -38.2 dB, ref 1000 Hz\n20 -1.5\n1000 0\n12500 2.25\n-----",
            "Calibration, sample, Frequency response\n20 -1.5 0\n1000 0 0\n12500 2.25 0",
            "1000Hz\t-37.6\n20\t-1.5\t0\n1000\t0\t0\n12500\t2.25\t0",
            "Frequency (kHz)\tMic 1 (dB)\n0.02\t-1.5\n1\t0\n12.5\t2.25",
            "20 -1,5\n1000 0\n12500 2,25",
            "\"20\",\"-1,5\"\n1000,0\n12500,\"2,25\"",
            "Phase;Level (dB);Frequency (kHz)\n9;2.25;12.5\n0;0;1\n-9;-1.5;0.02",
            "20 Hz -1.5 dB\n1000Hz 0dB # reference\n12500 Hz 2.25 dB",
        ] {
            assert_eq!(Curve::parse(text), Ok(expected.clone()), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_or_wrong_is_refused_at_its_line() {
        for (text, line, words) in [
            ("20,-1,5\n1000,0\n12500,2,25", 1, "columns or decimals"),
            ("20;-1,5\n1.000;0\n12.500;2,25", 1, "thousands"),
            ("20 0\n5000 1\n20 0\n5000 2", 3, "must rise"),
            ("20 0\n1000 nan\n5000 1", 2, "expected a frequency"),
            ("20 0\n1000\n5000 1", 2, "expected a frequency"),
            ("20;0;5\n1000;;5\n5000;1;5", 2, "as many cells"),
            ("20 0\nn/a 3\n5000 1", 2, "expected a frequency"),
            (
                "Frequency,Magnitude (linear)\n20,0.9\n5000,1.3",
                2,
                "linear",
            ),
            ("0.02 -1\n1 0\n20 2", 1, "kHz"),
            ("20 170\n1000 0\n5000 1", 1, "a phase"),
            ("title only", 1, "no line"),
        ] {
            let (found, why) = Curve::parse(text).unwrap_err();
            assert!(
                found == line && why.contains(words),
                "{text}: {found} {why}"
            );
        }
    }

    #[test]
    fn a_curve_is_straight_on_a_logarithmic_axis_and_level_beyond() {
        let curve = Curve::parse("100 -2\n10000 4").unwrap();
        assert_eq!(
            [0.0, 1000.0, 20000.0].map(|hertz| (curve.at(hertz) * 1e9).round() / 1e9),
            [-2.0, 1.0, 4.0]
        );
    }
}
