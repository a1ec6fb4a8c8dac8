//! Checks before a job starts that none of its outputs would destroy something that cannot be made
//! again: one of its own inputs, a file of a run or of an experiment, a dataset or a rig file.

use std::path::{Path, PathBuf};

use super::{Job, calibrate, predict, verify};
use crate::error::{Error, Result};
use crate::formats::sofa;
use crate::geometry::Position;
use crate::rig::Rig;
use crate::{experiment, files, measure};

/// The files that a job's options name.
#[derive(Default)]
struct NamedFiles {
    /// Files, or folders of datasets.
    inputs: Vec<PathBuf>,
    /// The rig file, which names further inputs.
    rig: Option<PathBuf>,
    /// Outputs that are datasets, or folders for datasets.
    dataset_outputs: Vec<PathBuf>,
    /// Outputs of any other kind, such as sounds, tables and pages.
    other_outputs: Vec<PathBuf>,
}

pub fn check(job: &Job) -> Result<()> {
    let named = NamedFiles::of(job);
    let outputs = || named.dataset_outputs.iter().chain(&named.other_outputs);
    // Most outputs are new files, and then the rig file need not be read here.
    if outputs().any(|output| output.is_file()) {
        let inputs = named.input_files();
        for output in outputs() {
            files::refuse_overwriting(output, &inputs)?;
        }
    }
    for output in outputs() {
        refuse_kept_file(output)?;
    }
    for output in &named.other_outputs {
        refuse_other_kind(output, "sofa", "a dataset")?;
    }
    for output in outputs() {
        refuse_other_kind(output, "toml", "a rig file, a calibration or an experiment")?;
    }
    Ok(())
}

impl NamedFiles {
    /// Jobs that write only into their own folder, or beside the rig file, name no outputs here.
    fn of(job: &Job) -> Self {
        let mut named = Self::default();
        let Self {
            inputs,
            rig,
            dataset_outputs,
            other_outputs,
        } = &mut named;
        match job {
            Job::Analyse(request) => {
                inputs.push(request.file.clone());
                other_outputs.extend(request.csv.clone());
            }
            Job::Calibrate(calibrate::Request::Headphones {
                rig: rig_file, out, ..
            }) => {
                *rig = Some(rig_file.clone());
                dataset_outputs.extend(out.clone());
            }
            Job::Compare(request) => {
                inputs.extend([request.first.clone(), request.second.clone()]);
                other_outputs.push(request.out.clone());
                other_outputs.extend(request.csv.clone());
            }
            Job::Deconvolve(request) => {
                inputs.extend([request.sweep.clone(), request.recording.clone()]);
                other_outputs.push(request.out.clone());
            }
            Job::Derive(request) => {
                inputs.extend(request.equalisation.reference.clone());
                inputs.push(request.file.clone());
                dataset_outputs.push(request.out.clone());
            }
            Job::Export(request) => {
                inputs.push(request.file.clone());
                inputs.extend(request.equaliser.clone());
                dataset_outputs.push(request.out.clone());
            }
            Job::Hpeq(request) => {
                inputs.extend(request.files.clone());
                other_outputs.push(request.out.clone());
                other_outputs.extend(request.plot.clone());
            }
            Job::Import(request) => {
                inputs.extend(request.source.sweep.clone());
                inputs.extend(request.files.iter().filter(|path| path.is_file()).cloned());
                dataset_outputs.push(request.out.clone());
            }
            Job::Play(request) => {
                *rig = Some(request.rig.clone());
                inputs.extend(request.source.files());
                inputs.extend(request.sequence.also.clone());
                inputs.extend(request.sequence.also_sound.clone());
                other_outputs.extend(request.live.record.clone());
                other_outputs.extend(request.live.record_track.clone());
            }
            Job::Predict(predict::Request::Cues(request)) => {
                inputs.push(request.dataset.clone());
                other_outputs.extend(request.out.clone());
            }
            Job::Predict(predict::Request::Field(request)) => {
                inputs.extend(request.dataset.clone());
                other_outputs.push(request.out.clone());
            }
            Job::Predict(predict::Request::Localisation(request)) => {
                inputs.extend(request.dataset.clone());
                inputs.extend(request.templates.clone());
                other_outputs.extend(request.out.clone());
            }
            Job::Render(request) => {
                inputs.extend(request.source.files());
                inputs.extend(request.head.track.clone());
                other_outputs.push(request.out.clone());
            }
            Job::Report(request) => {
                inputs.push(request.file.clone());
                other_outputs.extend(request.out.clone());
            }
            Job::Synth(request) => {
                inputs.extend(request.model.hrir.clone());
                dataset_outputs.push(request.out.clone());
                // If `--out` is a folder, the datasets in it are named after their positions.
                dataset_outputs.push(request.out.join(format!("{}.sofa", Position::default())));
            }
            Job::Track(request) => {
                *rig = Some(request.rig.clone());
                other_outputs.extend(request.out.clone());
            }
            Job::Verify(verify::Request::Latency(request)) => {
                rig.clone_from(&request.rig);
                inputs.extend(request.recording.clone());
                other_outputs.push(request.plot.clone());
                other_outputs.extend(request.record.clone());
            }
            Job::Assemble { .. }
            | Job::Calibrate(_)
            | Job::Check(_)
            | Job::Demo { .. }
            | Job::Devices
            | Job::Experiment(_)
            | Job::Info { .. }
            | Job::Init(_)
            | Job::Measure(_)
            | Job::Pan(_)
            | Job::Turn(_) => {}
        }
        named
    }

    /// The inputs, with the datasets in their folders and the files that the rig names. An input that
    /// cannot be read is left for the job to report.
    fn input_files(&self) -> Vec<PathBuf> {
        let mut files = self.inputs.clone();
        for folder in self.inputs.iter().filter(|path| path.is_dir()) {
            files.extend(sofa::positions(folder).unwrap_or_default());
        }
        if let Some(Ok(rig)) = self.rig.as_deref().map(Rig::load) {
            files.extend(rig.files());
        }
        files
    }
}

/// A kind of folder whose files only its own command may write.
struct KeptFolder {
    /// Any of these files marks such a folder.
    markers: [&'static str; 2],
    /// Whether the folder keeps the file or subfolder of this name, which is in lower case.
    keeps: fn(&str) -> bool,
    owner: &'static str,
}

const KEPT_FOLDERS: [KeptFolder; 2] = [
    KeptFolder {
        markers: measure::FOLDER_MARKERS,
        keeps: measure::is_kept_in_folder,
        owner: "run",
    },
    KeptFolder {
        markers: experiment::FOLDER_MARKERS,
        keeps: experiment::is_kept_in_folder,
        owner: "experiment",
    },
];

/// Fails if `output` is, or lies inside, something that a run or an experiment keeps.
fn refuse_kept_file(output: &Path) -> Result<()> {
    let real = files::resolved(output);
    for path in real.ancestors() {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            continue;
        };
        // Some file systems ignore the case of names.
        let name = name.to_string_lossy().to_lowercase();
        for kind in &KEPT_FOLDERS {
            if (kind.keeps)(&name)
                && kind
                    .markers
                    .iter()
                    .any(|marker| folder.join(marker).exists())
            {
                let message = format!(
                    "{} belongs to the {} in {}",
                    output.display(),
                    kind.owner,
                    folder.display()
                );
                return Err(Error::input(message).help("write to another file"));
            }
        }
    }
    Ok(())
}

/// Fails if `output` is an existing file with this extension. `what` says what such a file is.
fn refuse_other_kind(output: &Path, extension: &str, what: &str) -> Result<()> {
    let real = files::resolved(output);
    if real.is_file()
        && real
            .extension()
            .is_some_and(|found| found.eq_ignore_ascii_case(extension))
    {
        let message = format!(
            "{} is {what}, and would be replaced by another kind of file",
            output.display()
        );
        return Err(Error::input(message).help("write to another file"));
    }
    Ok(())
}
