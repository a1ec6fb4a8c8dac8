//! Writes a head track pose by pose, so that little of it is lost if the process is killed.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::{FORMAT, TITLE};
use crate::error::{Error, Result};
use crate::files;
use crate::geometry::Pose;
use crate::stats::rounded;

pub struct TrackWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl TrackWriter {
    /// Replaces any file at `path`, and writes the header.
    pub fn create(path: &Path) -> Result<Self> {
        files::require_ordinary(path)?;
        // The old file is removed rather than overwritten, so that links to it keep their content.
        let _ = fs::remove_file(path);
        let file = File::create(path).map_err(|why| Error::unwritable(path, &why))?;
        let mut recorder = Self {
            path: path.to_owned(),
            file: BufWriter::new(file),
        };
        recorder.write_line(&format!("{TITLE} {FORMAT}\nseconds,yaw,pitch,roll,x,y,z"))?;
        recorder.flush()?;
        Ok(recorder)
    }

    pub fn add(&mut self, seconds: f64, pose: &Pose) -> Result<()> {
        let cells = |values: [f64; 3]| values.map(|value| rounded(value, 4).to_string()).join(",");
        let angles = cells(pose.angles());
        let position = pose.place.map_or(",,".into(), |point| cells(point.0));
        self.write_line(&format!("{seconds:.6},{angles},{position}"))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file
            .flush()
            .map_err(|why| Error::unwritable(&self.path, &why))
    }

    fn write_line(&mut self, text: &str) -> Result<()> {
        writeln!(self.file, "{text}").map_err(|why| Error::unwritable(&self.path, &why))
    }
}
