//! Tells the recordings in a folder of Impulcifer from its sweep and its other files.

use std::fs;
use std::path::{Path, PathBuf};

use crate::dataset::remarks::Remarks;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::surround;

/// Impulcifer writes these files itself, so nothing is lost when they are passed over.
const RESULTS: [&str; 5] = [
    "hrir.wav",
    "hesuvi.wav",
    "responses.wav",
    "headphone-responses.wav",
    "room-responses.wav",
];

pub struct RecordingFolder {
    folder: PathBuf,
    /// The recordings to import, sorted by name.
    pub recordings: Vec<PathBuf>,
    /// The folder's WAV files that are not named after loudspeakers.
    others: Vec<PathBuf>,
    /// Whether the user has named the folder, and not one recording in it.
    is_whole: bool,
}

impl RecordingFolder {
    /// Gives `None` unless `input` is a recording, or a folder that holds some.
    pub fn of(input: &Path) -> Result<Option<Self>> {
        let is_recording = |path: &Path| surround::recorded_speakers(path).is_some();
        let is_whole = input.is_dir();
        if !is_whole && !is_recording(input) {
            return Ok(None);
        }
        let folder = if is_whole {
            input
        } else {
            files::folder_of(input)
        };
        let (mut recordings, others): (Vec<_>, Vec<_>) = wav_files(folder)?
            .into_iter()
            .partition(|path| is_recording(path));
        if !is_whole {
            recordings = vec![input.to_owned()];
        }
        Ok((!recordings.is_empty()).then(|| Self {
            folder: folder.to_owned(),
            recordings,
            others,
            is_whole,
        }))
    }

    /// Whether `input` is a folder with recordings and a sweep, which no other import can read.
    pub fn is_complete(input: &Path) -> bool {
        let has_sweep = |folder: Self| folder.others.iter().any(|path| sweep_rank(path).is_some());
        input.is_dir() && Self::of(input).ok().flatten().is_some_and(has_sweep)
    }

    /// The sweep that the user has `given`, or else the one in the folder.
    pub fn sweep(&self, given: Option<&Path>) -> Result<PathBuf> {
        if let Some(given) = given {
            return Ok(given.to_owned());
        }
        let best_rank = self.others.iter().filter_map(|path| sweep_rank(path)).min();
        let is_best = |path: &&PathBuf| best_rank.is_some() && sweep_rank(path) == best_rank;
        let candidates: Vec<&PathBuf> = self.others.iter().filter(is_best).collect();
        let problem = match candidates.as_slice() {
            [only] => return Ok(only.to_path_buf()),
            [] => "no sweep, which would be test.wav or sweep*.wav".to_owned(),
            several => format!("several sweeps: {}", name_list(several)),
        };
        let error = Error::input(format!("{} holds {problem}", self.folder.display()));
        Err(error.help(
            "name the WAV file that was played with --sweep; Impulcifer has it beside the .pkl \
             file in its folder `data`",
        ))
    }

    pub fn warn_of_unused_files(&self, sweep: &Path, remarks: &Remarks) {
        let is_unused = |path: &&PathBuf| {
            let is_sweep = sweep_rank(path).is_some() || path.file_name() == sweep.file_name();
            !is_sweep && !RESULTS.contains(&lower_case_name(path).as_str())
        };
        let unused: Vec<&PathBuf> = self.others.iter().filter(is_unused).collect();
        if self.is_whole && !unused.is_empty() {
            let message = format!(
                "these files are not named after loudspeakers, and are left out: {}. The responses \
                 get none of Impulcifer's corrections for the headphones or the room",
                name_list(&unused)
            );
            remarks.warn(Code::LeftOut, message);
        }
    }
}

fn wav_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let unreadable = |why| Error::unreadable(folder, why);
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let name = lower_case_name(&path);
        if name.ends_with(".wav") && !name.starts_with('.') && !path.is_dir() {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}

/// If the file is named like a sweep, how good a choice it is. The lowest rank is the best.
/// Impulcifer itself looks for `test.wav`, and `sweep-seg` files hold a sweep with its silences.
fn sweep_rank(path: &Path) -> Option<u8> {
    match lower_case_name(path).as_str() {
        "test.wav" => Some(0),
        name if name.starts_with("sweep-seg") => Some(2),
        name if name.starts_with("sweep") => Some(1),
        _ => None,
    }
}

fn lower_case_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().to_lowercase()
}

fn name_list(paths: &[&PathBuf]) -> String {
    let names: Vec<_> = paths
        .iter()
        .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
        .collect();
    format!("{:.400}", names.join("; "))
}
