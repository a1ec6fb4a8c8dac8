//! A head track is a list of poses with their times. Its file is CSV, with the columns seconds,
//! yaw, pitch and roll in degrees, and x, y and z in metres.
//!
//! Reading finds the columns by their names, and needs only the time and the yaw. Lines above the
//! names are titles.

mod columns;
mod recorder;

use std::path::Path;

pub use recorder::TrackWriter;

use self::columns::{Header, count_numbers, is_remark, split};
use super::line_error::LineError;
use crate::error::Error;
use crate::finding::Code;
use crate::geometry::{Pose, wrap};
use crate::{files, input_warnings};

/// The first line of a track that aurig wrote is this title, followed by the format's number.
const TITLE: &str = "# aurig head track; format";
const FORMAT: u32 = 1;

/// This many bytes hold four hours at 250 poses a second.
const LARGEST_FILE: u64 = 256 << 20;
const LONGEST_SECONDS: f64 = 1e7;

/// A first time beyond this many seconds is a time of day or a date, and counts as 0.
const LATEST_START: f64 = 3600.0;

/// At least one pose, each with its time in seconds. Times start at 0 or later, and never fall.
pub struct Track(Vec<(f64, Pose)>);

/// A moment between two poses.
struct Between {
    earlier: Pose,
    later: Pose,
    /// How far the moment is from the earlier pose to the later one, from 0 to 1.
    share: f64,
}

impl Track {
    pub fn new(poses: Vec<(f64, Pose)>) -> Self {
        Self(poses)
    }

    pub fn poses(&self) -> &[(f64, Pose)] {
        &self.0
    }

    /// The yaw at a time. If `smooth`, it is interpolated between poses. Otherwise the latest pose
    /// holds until the next, as with a live tracker.
    pub fn yaw_at(&self, seconds: f64, smooth: bool) -> f64 {
        let between = self.between(seconds, smooth);
        let from = between.earlier.yaw();
        from + wrap(between.later.yaw() - from) * between.share
    }

    /// The head's x and y at a time, if the track has positions. `smooth` is as in
    /// [`Track::yaw_at`].
    pub fn place_at(&self, seconds: f64, smooth: bool) -> Option<[f64; 2]> {
        let between = self.between(seconds, smooth);
        let from = between.earlier.place?.0;
        let to = between.later.place?.0;
        Some([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * between.share))
    }

    fn between(&self, seconds: f64, smooth: bool) -> Between {
        let next = self.0.partition_point(|(time, _)| *time <= seconds);
        let (since, earlier) = self.0[next.saturating_sub(1)];
        match self.0.get(next) {
            Some(&(until, later)) if smooth && next > 0 => Between {
                earlier,
                later,
                share: (seconds - since) / (until - since),
            },
            _ => Between {
                earlier,
                later: earlier,
                share: 0.0,
            },
        }
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = files::read_text(path, LARGEST_FILE)?;
        let (track, cut_line) = Self::parse(&text.replace('\u{2212}', "-"))
            .map_err(|error| error.in_file(path, &text))?;
        if let Some(line) = cut_line {
            let message = format!(
                "{} ends within line {line}, which is left out",
                path.display()
            );
            input_warnings::warn(Code::RowSkipped, message);
        }
        Ok(track)
    }

    /// Also returns the last line, if it is unfinished and was left out.
    fn parse(text: &str) -> Result<(Self, Option<usize>), LineError> {
        check_format(text)?;
        let Some((header, header_lines)) = Header::find(text) else {
            let why = "no line names a time and a yaw: write `seconds,yaw` above the numbers";
            return Err(LineError::new(1, why));
        };
        let unfinished_line = (!text.ends_with('\n')).then(|| text.lines().count());

        let mut poses: Vec<(f64, Pose)> = Vec::new();
        let mut time_zero = 0.0;
        let mut cut_line = None;
        let mut usual_numbers = None;
        for (row, line) in text.lines().zip(1..).skip(header_lines) {
            let cells = split(row, header.separator);
            if is_remark(&cells) {
                continue;
            }
            // A recorder that was killed leaves half a line.
            let is_cut =
                Some(line) == unfinished_line && cells.len() < header.width && !poses.is_empty();
            if is_cut {
                cut_line = Some(line);
                continue;
            }

            let (time, pose) = header
                .read(&cells)
                .map_err(|why| LineError::new(line, why))?;
            // Between spaces an empty cell is invisible, and the next would be read in its place.
            if header.separator == ' ' {
                let numbers = count_numbers(row, ' ');
                if numbers != *usual_numbers.get_or_insert(numbers) && cells.len() != header.width {
                    let why =
                        "this row has not as many numbers as the first, so its columns are unsure";
                    return Err(LineError::new(line, why));
                }
            }
            if poses.is_empty() && !(0.0..=LATEST_START).contains(&time) {
                time_zero = time;
            }
            let seconds = time - time_zero;
            let previous = poses.last().map_or(0.0, |(seconds, _)| *seconds);
            if !(previous..LONGEST_SECONDS).contains(&seconds) {
                let why =
                    format!("the times must not fall, nor span more than {LONGEST_SECONDS} s");
                return Err(LineError::new(line, why));
            }
            poses.push((seconds, pose));
        }
        if poses.is_empty() {
            return Err(LineError::new(
                header_lines.max(1),
                "the track holds no pose",
            ));
        }
        Ok((Self(poses), cut_line))
    }
}

/// Refuses a track that aurig wrote in another format. Tracks from other programs state no format.
fn check_format(text: &str) -> Result<(), LineError> {
    let first_line = text.lines().next().unwrap_or_default();
    let Some(rest) = first_line.strip_prefix(TITLE) else {
        return Ok(());
    };
    let stated = rest.trim_matches(|c: char| !c.is_ascii_digit());
    if stated != FORMAT.to_string() {
        let why = format!("this aurig reads format {FORMAT}, not {stated:.20}");
        return Err(LineError::new(1, why));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::stats::rounded;

    #[test]
    fn a_track_reads_alike_however_it_was_saved() {
        for text in [
            "seconds,yaw\n0,170\n0.5,-170.5\n",
            "0,170\n0.5,-170.5",
            "time,yaw\nms,deg\n0,170\n500,-170.5\n",
            "targetAzimuth,timeNs,yaw\n5,0,170\n5,5e8,-170.5\n",
            "0;170\n0,5;189,5",
            "Time and yaw of listener 3\n\nYAW (°);Pitch;Time [ms];;\n170;0;0;;\n;;;;\n-170,5;0;500;;\n",
            "\"t\",\"yaw\",note\n\"0\",\"170\",\"a, b\"\n\"0,5\",\"-170,5\",\n",
            "# time   yaw_rad\n1800000000.0   2.96705973\n1800000000.5  -2.97578637\n",
            "n\tyaw rate (deg/s)\ttime\tazimuth\n1\t9\t0\t170\n# a remark\n2\t9\t5e-1\t-170.5\n",
            "# aurig head track; format 1\nseconds,yaw,pitch,roll,x,y,z\n0,170,0,0,,,\n0.5,-170.5,0,0,,,\n0.51,-1",
        ] {
            let (track, _) = Track::parse(text).unwrap_or_else(|why| panic!("{text}: {why:?}"));
            let yaws = [(0.25, false), (0.25, true), (9.0, true)]
                .map(|(seconds, smooth)| rounded(track.yaw_at(seconds, smooth), 3));
            assert_eq!(yaws, [170.0, 179.75, -170.5], "{text}");
        }
    }

    #[test]
    fn what_cannot_be_read_for_sure_names_its_line() {
        for (text, line, words) in [
            ("seconds,yaw\n0,10\n0,5,20,5\n", 3, "semicolons"),
            ("seconds,yaw\n1,10\n0.5,20\n", 3, "fall"),
            ("seconds,yaw\n0,10\n1,NaN\n", 3, "not a number"),
            ("seconds,yaw\n0,1\n#VALUE!,2\n", 3, "not a number"),
            ("seconds;yaw\n0;1\n#NV;2\n", 3, "not a number"),
            ("seconds,yaw\n0,1\n####,2\n", 3, "not a number"),
            ("seconds,yaw\n0,1\n#N/A\n", 3, "not a number"),
            ("seconds,yaw\nNaN,NaN\n1,2\n", 2, "not a number"),
            ("seconds,yaw\n#REF!,#REF!\n1,2\n", 2, "not a number"),
            ("t,yaw,x,y\n0,0,1,2\n1,0,,2\n", 3, "part of a position"),
            ("t pitch yaw roll\n0 1 2 3\n1   2 3\n", 3, "as many numbers"),
            ("seconds,yaw\n0,\n", 2, "a yaw"),
            ("seconds,yaw\n", 1, "no pose"),
            ("0,1,2,3\n", 1, "names"),
            ("frame,yaw\n0,1\n", 1, "names"),
            (
                "# aurig head track; format 2\nseconds,yaw\n0,0\n",
                1,
                "format",
            ),
        ] {
            let error = Track::parse(text).err().unwrap();
            assert_eq!(error.line, line, "{text}: {error:?}");
            assert!(error.why.contains(words), "{text}: {error:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn no_text_makes_it_panic(text in "(t,yaw,x\n)?[-0-9e.,;\"\n µ#]{0,200}") {
            if let Ok((track, _)) = Track::parse(&text) {
                prop_assert!(track.yaw_at(1.0, true).is_finite());
            }
        }
    }
}
