//! The head of a model: a shape that is computed, or a measured free-field set.

use std::sync::Arc;

use super::{SceneModel, exactly};
use crate::dataset::doubt_note;
use crate::error::{Error, Result};
use crate::formats::sofa::{Attributes, Catalogue, read_head};
use crate::model::head::{Head, HeadOptions};

/// The attributes of a measured head that the synthesised dataset inherits.
const CREDITS: [&str; 5] = [
    "AuthorContact",
    "Organization",
    "License",
    "References",
    "ListenerShortName",
];

pub fn build(model: &SceneModel, rate: u32) -> Result<Arc<dyn Head>> {
    let shape = HeadOptions {
        kind: model.head.unwrap_or_default(),
        radius: model.head_radius,
        size: exactly("--head-size", &model.head_size)?,
        ears: exactly("--ear-offset", &model.ear_offset)?,
        torso_radius: model.torso_radius,
        neck: model.neck,
        other_pinna: model.other_pinna,
    };
    let computed = shape
        .build(rate)
        .map_err(|(key, why)| Error::input(format!("--{}: {why}", key.replace('_', "-"))))?;

    let Some(measured) = &model.hrir else {
        return Ok(computed);
    };
    if model.head.is_some() || model.head_radius.is_some() {
        return Err(Error::input(
            "--hrir is the whole head, so it takes no --head and no measures",
        ));
    }
    Ok(Arc::new(read_head(measured, rate)?))
}

/// The credits of a measured head, and what is known against it. A computed head has neither.
pub fn attributes(model: &SceneModel) -> Result<Attributes> {
    let Some(measured) = &model.hrir else {
        return Ok(Attributes::new());
    };
    let catalogue = Catalogue::open(measured)?;
    let credits = CREDITS
        .into_iter()
        .filter_map(|name| Some((name, catalogue.reader.text(name)?)));
    Ok(credits.chain(doubt_note::attributes(&catalogue)).collect())
}
