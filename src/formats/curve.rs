//! Reads a microphone's frequency response in the forms that makers ship: text, FRD or CSV.
//!
//! Lines before the first row of numbers are titles. The columns are frequency, level in dB and
//! perhaps phase, unless a header names them otherwise. The phase is not used. A file that could be
//! read in two ways is refused. So is a row that cannot be read, or else its loss is warned of.

mod header;
mod rows;

use std::path::Path;

use serde::{Deserialize, Serialize};

use self::rows::{CurvePoint, read_table};
use super::line_error::LineError;
use crate::error::Error;
use crate::finding::Code;
use crate::{files, input_warnings};

const LARGEST_FILE: u64 = 16 << 20;

/// Makers state a microphone's sensitivity at this frequency, and its curve relative to that.
const REFERENCE_HZ: f64 = 1000.0;

/// A curve must reach from the reference up to this frequency. One that ends lower is likely in
/// kHz.
const LOWEST_END_HZ: f64 = 2000.0;

/// Points whose frequencies are closer than this ratio, a 96th of an octave, add nothing.
const FINEST_STEP: f64 = 1.0072;

/// A curve that is farther than this from 0 dB at 1 kHz is in dB SPL or dBV. It is shifted so that
/// it has 0 dB there.
const LARGEST_RELATIVE_DB: f64 = 12.0;

/// No microphone differs by this much from its level at 1 kHz. Such numbers are likely phases.
const WIDEST_RANGE_DB: f64 = 80.0;

/// Pairs of a frequency in Hz and a level in dB, by rising frequency. Runs store curves in this
/// form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve(Vec<[f64; 2]>);

impl Curve {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = files::read_text(path, LARGEST_FILE)?;
        let (curve, skipped_lines) =
            Self::parse(&text).map_err(|error| error.in_file(path, &text))?;
        let lines: Vec<&str> = text.lines().collect();
        for line in skipped_lines {
            let message = format!(
                "{}, line {line}: `{:.60}` is not a frequency and a level, so the curve does without it",
                path.display(),
                lines[line - 1].trim()
            );
            input_warnings::warn(Code::RowSkipped, message);
        }
        Ok(curve)
    }

    /// Also returns the lines that seem to have been meant as points, and could not be read.
    fn parse(text: &str) -> Result<(Self, Vec<usize>), LineError> {
        let table = read_table(&text.replace('\u{2212}', "-"))?;
        let mut points = table.points;
        let first_line = points.first().map_or(1, |point| point.line);
        if points.is_sorted_by(|a, b| a.hertz > b.hertz) {
            points.reverse();
        }
        require_rising(&points)?;
        points.retain(|point| point.hertz > 0.0);
        require_band(&points, first_line)?;

        let mut curve = Self(points.iter().map(|point| [point.hertz, point.db]).collect());
        let reference_db = curve.at(REFERENCE_HZ);
        require_plausible_levels(&points, reference_db)?;

        curve
            .0
            .dedup_by(|[next, _], [kept, _]| *next < FINEST_STEP * *kept);
        if reference_db.abs() > LARGEST_RELATIVE_DB {
            for [_, db] in &mut curve.0 {
                *db -= reference_db;
            }
        }
        Ok((curve, table.skipped_lines))
    }

    /// The level in dB. It is interpolated linearly on a logarithmic frequency axis, and is
    /// constant beyond the ends of the curve.
    pub fn at(&self, hertz: f64) -> f64 {
        let next = self.0.partition_point(|[frequency, _]| *frequency < hertz);
        match (self.0[..next].last(), self.0.get(next)) {
            (Some([f1, db1]), Some([f2, db2])) => {
                db1 + (db2 - db1) * (hertz / f1).ln() / (f2 / f1).ln()
            }
            (Some([_, db]), None) | (None, Some([_, db])) => *db,
            (None, None) => 0.0,
        }
    }
}

fn require_rising(points: &[CurvePoint]) -> Result<(), LineError> {
    for (point, next) in points.iter().zip(points.iter().skip(1)) {
        if next.hertz < point.hertz || point.hertz < 0.0 {
            let why =
                "the frequencies must rise: keep one curve per file, and write no thousands marks";
            return Err(LineError::new(next.line, why));
        }
    }
    Ok(())
}

fn require_band(points: &[CurvePoint], first_line: usize) -> Result<(), LineError> {
    let lowest = points.first().map_or(0.0, |point| point.hertz);
    let highest = points.last().map_or(0.0, |point| point.hertz);
    if lowest > REFERENCE_HZ || highest < LOWEST_END_HZ {
        let why = format!(
            "the curve runs from {lowest} to {highest} Hz; if that is kHz, say so in a header"
        );
        return Err(LineError::new(first_line, why));
    }
    Ok(())
}

fn require_plausible_levels(points: &[CurvePoint], reference_db: f64) -> Result<(), LineError> {
    for point in points {
        if (point.db - reference_db).abs() > WIDEST_RANGE_DB {
            let why = format!(
                "this level is over {WIDEST_RANGE_DB} dB from that at 1 kHz; is the column a phase?"
            );
            return Err(LineError::new(point.line, why));
        }
    }
    Ok(())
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
            assert_eq!(Curve::parse(text), Ok((expected.clone(), vec![])), "{text}");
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
            ("20;;5\n1000;0;5\n5000;1;5", 1, "as many cells"),
            ("20,0\n1000,#N/A\n5000,1", 2, "expected a frequency"),
            ("20 0\n1000 -1.#IND\n5000 1", 2, "expected a frequency"),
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
            let error = Curve::parse(text).unwrap_err();
            assert_eq!(error.line, line, "{text}: {error:?}");
            assert!(error.why.contains(words), "{text}: {error:?}");
        }
    }

    #[test]
    fn a_row_that_is_lost_is_named_wherever_it_stands() {
        let expected = Curve(vec![[100.0, -2.0], [5000.0, 1.0]]);
        for (text, line) in [
            ("20,#N/A\n100,-2\n5000,1", 1),
            ("20,\n100,-2\n5000,1", 1),
            ("20 low\n100 -2\n5000 1", 1),
            ("2O -3\n100 -2\n5000 1", 1),
            ("dB;kHz\n#DIV/0!;0.02\n-2;0.1\n1;5", 2),
            ("100,-2\n#N/A,3\n5000,1", 2),
            ("100;-2\n#NV;#NV\n5000;1", 2),
            ("100\t-2\n####\t3\n5000\t1", 2),
            ("100 -2\nlost lost\n5000 1", 2),
            ("100 -2\n5000 1\nNaN NaN", 3),
            ("100,-2\n5000,1\n#VALUE!,3", 3),
        ] {
            assert_eq!(
                Curve::parse(text),
                Ok((expected.clone(), vec![line])),
                "{text}"
            );
        }
        let remarks = "####\n100 -2\n# 500 7\n* treble\n\n-----\n5000 1\nEnd of data";
        assert_eq!(Curve::parse(remarks), Ok((expected, vec![])));
    }

    #[test]
    fn a_curve_is_straight_on_a_logarithmic_axis_and_level_beyond() {
        let (curve, _) = Curve::parse("100 -2\n10000 4").unwrap();
        assert_eq!(
            [0.0, 1000.0, 20000.0].map(|hertz| (curve.at(hertz) * 1e9).round() / 1e9),
            [-2.0, 1.0, 4.0]
        );
    }
}
