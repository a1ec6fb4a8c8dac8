//! Exports each dataset in a run's folder, under the name of its position.

use std::path::{Path, PathBuf};

use super::result::ExportedPosition;
use super::{Export, ExportFormat};
use crate::clock::JobControl;
use crate::error::Result;
use crate::files::FileAccess;
use crate::formats::sofa;
use crate::progress::{Notice, Progress};

/// Writes the positions from the centre outwards, and stops at the first that fails.
pub fn write(
    export: &Export,
    access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<ExportedPosition>> {
    let datasets = sofa::positions(export.dataset)?;
    let mut exported = Vec::new();
    for dataset in &datasets {
        let name = stem(dataset);
        let out = path_for(export, &name, datasets.len());
        access.check(dataset)?;
        access.check(&out)?;
        if out.parent() == Some(export.out) {
            export.create_folder(0)?;
        }

        let of_position = Export {
            dataset,
            out: &out,
            ..*export
        };
        let named_progress = PositionProgress {
            name: &name,
            progress,
        };
        let written = of_position
            .write_dataset(&named_progress)
            .map_err(|mut error| {
                error.message = format!("position {name}: {}", error.message);
                error
            })?;
        exported.push(ExportedPosition {
            name,
            dataset: dataset.clone(),
            out,
            written,
        });
    }
    Ok(exported)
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
