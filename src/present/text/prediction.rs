//! What the models print.

use super::{Rows, dataset};
use crate::dataset::synth::Synthesised;
use crate::predict::{cues, field, localisation};

pub fn synthesised(rows: &mut Rows, synthesised: &Synthesised) {
    dataset::made(rows, &synthesised.made);
    rows.add_some(
        "Positions",
        Some(synthesised.datasets.len()).filter(|own| *own > 1),
    );
}

pub fn localised(rows: &mut Rows, predicted: &localisation::Predicted) {
    rows.table(predicted.table())
        .add_some(
            "Mean error",
            (predicted.positions.len() > 1).then(|| format!("{:.1}°", predicted.mean_error)),
        )
        .add_some("Map", predicted.page.as_ref().map(|own| own.display()));
    dataset::findings(rows, &predicted.findings);
}

pub fn cues(rows: &mut Rows, compared: &cues::Compared) {
    let errors = |[low, middle, high]: [f64; 3]| {
        format!("{low}°, {middle}° and {high}° in the low, middle and high band")
    };
    rows.table(compared.table())
        .add("Error by time", errors(compared.mean_error_by_time))
        .add("Error by level", errors(compared.mean_error_by_level))
        .add_some("Plots", compared.page.as_ref().map(|own| own.display()));
}

pub fn field(rows: &mut Rows, mapped: &field::Mapped) {
    rows.table(mapped.table())
        .add("Pictures", mapped.page.display());
}
