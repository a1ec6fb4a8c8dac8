//! Exports each dataset in a run's folder, under the name of its position.

use std::path::{Path, PathBuf};

use super::result::{ExportedPosition, WrittenFiles};
use super::{Export, ExportFormat};
use crate::clock::JobControl;
use crate::dataset::folder::FolderResult;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::formats::sofa::Info;
use crate::progress::{Notice, Progress};

/// Writes the usable positions of `folder` from the centre outwards, and stops at the first that
/// fails. The result is never empty.
pub fn write(
    export: &Export,
    folder: &FolderResult<Info>,
    access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<ExportedPosition>> {
    let mut exported = Vec::new();
    for found in &folder.positions {
        let (Some(dataset), Some(_)) = (&found.dataset, &found.result) else {
            continue;
        };
        let name = stem(dataset);
        let out = path_for(export, &name, folder.positions.len());
        access.check(&out)?;
        if out.parent() == Some(export.out) {
            export.create_folder(0)?;
        }
        let of_position = Export {
            dataset,
            out: &out,
            ..*export
        };
        exported.push(ExportedPosition {
            written: write_position(&of_position, &name, progress)?,
            position: found.position,
            name,
            dataset: dataset.clone(),
            out,
        });
    }
    if exported.is_empty() {
        let error = Error::unreadable(export.dataset, "its run has no dataset yet");
        return Err(error.help("`aurig assemble` writes the datasets from the takes so far"));
    }
    Ok(exported)
}

fn write_position(export: &Export, name: &str, progress: &dyn Progress) -> Result<WrittenFiles> {
    let written = export.write_dataset(&PositionProgress { name, progress });
    written.map_err(|mut error| {
        error.message = format!("position {name}: {}", error.message);
        error
    })
}

/// Where one of `count` positions goes. A file never has the position's name alone, which would make
/// it look like a run's dataset.
fn path_for(export: &Export, position: &str, count: usize) -> PathBuf {
    let out = export.out;
    let (kind, extension) = match export.format {
        ExportFormat::Hrir => ("hrir", "sofa"),
        ExportFormat::Hesuvi => ("hesuvi", "wav"),
        ExportFormat::Ssr | ExportFormat::Pybinsim | ExportFormat::Wav => {
            return out.join(position);
        }
    };
    let has_extension = out
        .extension()
        .is_some_and(|given| given.eq_ignore_ascii_case(extension));
    if !has_extension || out.is_dir() {
        out.join(format!("{position}_{kind}.{extension}"))
    } else if count > 1 {
        out.with_file_name(format!("{}_{position}.{extension}", stem(out)))
    } else {
        out.to_owned()
    }
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}

/// Names the position in every step and warning.
struct PositionProgress<'a> {
    name: &'a str,
    progress: &'a dyn Progress,
}

impl Progress for PositionProgress<'_> {
    fn notify(&self, mut notice: Notice) {
        let name = self.name;
        match &mut notice {
            Notice::Step { step, .. } => *step = format!("{step} {name}"),
            Notice::Warning(warning) => {
                warning.message = format!("position {name}: {}", warning.message);
            }
            _ => {}
        }
        self.progress.notify(notice);
    }

    fn control(&self) -> &JobControl {
        self.progress.control()
    }
}
