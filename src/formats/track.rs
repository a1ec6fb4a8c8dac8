//! A head track as CSV: seconds, yaw, pitch and roll in degrees, and x, y and z in metres.
//!
//! Reading takes the columns by their names, and needs only the first two. Lines above the names
//! are titles.

mod columns;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use self::columns::{Header, is_remark, split};
use crate::error::{Error, Result};
use crate::files;
use crate::geometry::{Pose, wrap};
use crate::stats::rounded;

const TITLE: &str = "# aurig head track; format";
const FORMAT: u32 = 1;

/// Four hours at 250 poses a second.
const LARGEST_FILE: u64 = 256 << 20;
const LONGEST_SECONDS: f64 = 1e7;

/// A first time beyond this many seconds is a time of day or a date, and counts as 0.
const LATEST_START: f64 = 3600.0;

/// At least one pose, each with its time in seconds. Times start at 0 or later, and never fall.
pub struct Track(Vec<(f64, Pose)>);

/// The line that is wrong, counted from 1, and why.
type Complaint = (usize, String);

impl Track {
    pub fn new(poses: Vec<(f64, Pose)>) -> Self {
        Self(poses)
    }

    pub fn poses(&self) -> &[(f64, Pose)] {
        &self.0
    }

    /// The latest pose by then, as a live tracker gives it, the next one, and the share of the way
    /// there. Only if `smooth` does it glide.
    fn around(&self, seconds: f64, smooth: bool) -> (Pose, Pose, f64) {
        let next = self.0.partition_point(|(time, _)| *time <= seconds);
        let (since, pose) = self.0[next.saturating_sub(1)];
        match self.0.get(next).filter(|_| smooth && next > 0) {
            Some((until, later)) => (pose, *later, (seconds - since) / (until - since)),
            None => (pose, pose, 0.0),
        }
    }

    pub fn yaw_at(&self, seconds: f64, smooth: bool) -> f64 {
        let (pose, later, share) = self.around(seconds, smooth);
        pose.yaw() + wrap(later.yaw() - pose.yaw()) * share
    }

    /// On the floor plan, if the track has places.
    pub fn place_at(&self, seconds: f64, smooth: bool) -> Option<[f64; 2]> {
        let (pose, later, share) = self.around(seconds, smooth);
        let (from, to) = (pose.place?.0, later.place?.0);
        Some([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let text = files::read_text(path, LARGEST_FILE)?;
        Self::parse(&text.replace('\u{2212}', "-"))
            .map_err(|(line, why)| Error::input(why).at_line(path, &text, line))
    }

    fn parse(text: &str) -> std::result::Result<Self, Complaint> {
        let stated = text
            .lines()
            .next()
            .and_then(|line| line.strip_prefix(TITLE));
        let stated = stated.map(|rest| rest.trim_matches(|c: char| !c.is_ascii_digit()));
        if let Some(stated) = stated.filter(|stated| *stated != FORMAT.to_string()) {
            return Err((
                1,
                format!("this aurig reads format {FORMAT}, not {stated:.20}"),
            ));
        }

        let lines = || text.lines().zip(1..);
        let (header, first) = Header::find(lines()).ok_or((
            1,
            "no line names a time and a yaw: write `seconds,yaw` above the numbers".to_owned(),
        ))?;
        let cut_line = (!text.ends_with('\n')).then(|| lines().count());
        let mut poses: Vec<(f64, Pose)> = Vec::new();
        let mut start = None;
        for (line, number) in lines().skip(first) {
            let cells = split(line, header.separator);
            // A recorder that was killed leaves half a line.
            let is_cut =
                Some(number) == cut_line && cells.len() < header.width && !poses.is_empty();
            if is_cut || is_remark(&cells) {
                continue;
            }
            let (time, pose) = header.read(&cells).map_err(|why| (number, why))?;
            let is_date = !(0.0..=LATEST_START).contains(&time);
            let time = time - *start.get_or_insert(if is_date { time } else { 0.0 });
            if !(poses.last().map_or(0.0, |last| last.0)..LONGEST_SECONDS).contains(&time) {
                let why =
                    format!("the times must not fall, nor span more than {LONGEST_SECONDS} s");
                return Err((number, why));
            }
            poses.push((time, pose));
        }
        if poses.is_empty() {
            return Err((first.max(1), "the track holds no pose".into()));
        }
        Ok(Self(poses))
    }
}

/// Writes a track as it comes, so that a kill loses little of it.
pub struct Recorder {
    path: PathBuf,
    file: BufWriter<File>,
}

impl Recorder {
    pub fn create(path: &Path) -> Result<Self> {
        files::require_ordinary(path)?;
        // A new file, so that another name of the old one keeps its content.
        let _ = fs::remove_file(path);
        let file = File::create(path).map_err(|why| Error::unwritable(path, &why))?;
        let mut recorder = Self {
            path: path.to_owned(),
            file: BufWriter::new(file),
        };
        recorder.line(&format!("{TITLE} {FORMAT}\nseconds,yaw,pitch,roll,x,y,z"))?;
        recorder.flush().map(|()| recorder)
    }

    pub fn add(&mut self, seconds: f64, pose: &Pose) -> Result<()> {
        let list = |values: [f64; 3]| values.map(|own| rounded(own, 4).to_string()).join(",");
        let place = pose.place.map_or(",,".into(), |place| list(place.0));
        self.line(&format!("{seconds:.6},{},{place}", list(pose.angles())))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file
            .flush()
            .map_err(|why| Error::unwritable(&self.path, &why))
    }

    fn line(&mut self, text: &str) -> Result<()> {
        writeln!(self.file, "{text}").map_err(|why| Error::unwritable(&self.path, &why))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
            let track = Track::parse(text).unwrap_or_else(|why| panic!("{text}: {why:?}"));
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
            let (found, why) = Track::parse(text).err().unwrap();
            assert!(
                found == line && why.contains(words),
                "{text}: {found} {why}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn no_text_makes_it_panic(text in "(t,yaw,x\n)?[-0-9e.,;\"\n µ#]{0,200}") {
            if let Ok(track) = Track::parse(&text) {
                prop_assert!(track.yaw_at(1.0, true).is_finite());
            }
        }
    }
}
