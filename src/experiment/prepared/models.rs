//! Makes the datasets for each `[[model]]` of an experiment file.

use std::path::{Path, PathBuf};

use super::wording::options_as_keys;
use crate::dataset::synth::{self, SceneModel};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::files::FileAccess;
use crate::geometry::Position;
use crate::progress::Progress;

/// Writes each model's datasets into the experiment's folder `out`, and returns each model's
/// subfolder. The datasets come out the same each time. All models are checked before any is made.
pub fn synthesise(
    design: &Design,
    out: &Path,
    rate: u32,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<PathBuf>> {
    let mut requests = Vec::new();
    for (index, model) in design.file.models.iter().enumerate() {
        let hrir = model
            .hrir
            .as_ref()
            .map(|path| design.resolve(&path.to_string_lossy()));
        let request = synth::Synthesis {
            out: out.join("models").join((index + 1).to_string()),
            positions: positions_heard_in(design, model),
            rate,
            model: SceneModel {
                hrir,
                ..model.clone()
            },
        };
        if let Some(hrir) = &request.model.hrir {
            file_access.check(hrir)?;
        }
        file_access.check(&request.out)?;
        if let Err(error) = request.model.scene(&request.positions, rate) {
            return Err(design
                .source
                .locate(&format!("model.{index}"), options_as_keys(error)));
        }
        requests.push(request);
    }

    for request in &requests {
        synth::run(request, progress)?;
    }
    Ok(requests.into_iter().map(|request| request.out).collect())
}

/// The positions of the conditions that use this model, apart from walks.
fn positions_heard_in(design: &Design, model: &SceneModel) -> Vec<Position> {
    let mut positions = Vec::new();
    for condition in &design.conditions {
        let row = design.row_of(condition);
        if row.model.as_ref() == Some(&model.name) && row.walk.is_none() {
            positions.push(condition.position);
        }
    }
    positions
}
