//! The limits of the values in an experiment file.

use std::ops::RangeInclusive;

use super::Design;
use crate::error::Result;
use crate::experiment::file::listed;
use crate::geometry::Direction;
use crate::geometry::speakers::SpeakerChoice;
use crate::playback::source_mapping::LFE_GAINS;
use crate::render::panning::HIGHEST_ORDER;
use crate::rig::suggest_word;

const MOST_STIMULI: usize = 200;
const MOST_ATTRIBUTES: usize = 32;

/// A listener chooses an option with one of the keys 1 to 9.
pub const MOST_OPTIONS: usize = 9;

pub fn check(design: &Design) -> Result<()> {
    check_numbers(design)?;
    check_scales(design)?;
    check_counts(design)?;
    check_simulation(design)?;
    check_stimuli(design)?;
    check_model_names(design)?;
    for index in 0..design.rows.len() {
        check_row(design, index)?;
    }
    Ok(())
}

/// Checks the value of a key that may be left out.
fn within(
    design: &Design,
    key: &str,
    value: Option<impl Into<f64>>,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Result<()> {
    match value {
        Some(value) => design.source.within(key, value, range, unit),
        None => Ok(()),
    }
}

fn check_numbers(design: &Design) -> Result<()> {
    let file = &design.file;
    let threshold = &file.threshold;
    within(design, "repeats", file.repeats, 1.0..=1000.0, "")?;
    within(design, "training", Some(file.training), 0.0..=1000.0, "")?;
    within(design, "plays", file.plays, 1.0..=1000.0, "")?;
    within(design, "level", file.level, 0.0..=100.0, " dB SPL")?;
    within(design, "loudness", file.loudness, -100.0..=0.0, " LKFS")?;
    within(design, "mixing_time", file.mixing_time, 0.0..=1e5, " ms")?;
    within(design, "equivalence", file.equivalence, 0.01..=180.0, "")?;
    within(
        design,
        "threshold.delay",
        threshold.delay,
        0.02..=100.0,
        " ms",
    )?;
    within(
        design,
        "threshold.from",
        threshold.from,
        -360.0..=360.0,
        "°",
    )
}

fn check_scales(design: &Design) -> Result<()> {
    let source = &design.source;
    let marker = &design.file.marker;
    let [first, last] = marker.range;
    source.within("marker.range", first, -360.0..=360.0, "°")?;
    source.within("marker.range", last, first + 1.0..=first + 360.0, "°")?;
    source.within("marker.step", marker.step, 0.1..=last - first, "°")?;

    let rating = &design.file.rating;
    let [low, high] = rating.scale;
    source.within("rating.scale", low, -1e4..=1e4, "")?;
    source.within("rating.scale", high, low + 0.1..=1e4, "")?;
    source.within("rating.step", rating.step, 0.001..=high - low, "")?;
    within(
        design,
        "rating.reference_rating",
        rating.reference_rating,
        low..=high,
        "",
    )
}

fn check_counts(design: &Design) -> Result<()> {
    let at_most = |key: &str, count: usize, most: usize| {
        if count > most {
            let message = format!("these are {count}, and the limit is {most}");
            return Err(design.source.error_at(key, message));
        }
        Ok(())
    };
    let file = &design.file;
    at_most(
        "rating.attributes",
        file.rating.attributes.len(),
        MOST_ATTRIBUTES,
    )?;
    at_most("paired.grades", file.paired.grades.len(), MOST_OPTIONS)?;
    at_most("model", file.models.len(), MOST_STIMULI)?;
    at_most("stimulus", file.stimuli.len(), MOST_STIMULI)
}

fn check_simulation(design: &Design) -> Result<()> {
    let source = &design.source;
    let laws = &design.file.simulation;
    source.within("simulation.spread", laws.spread, 0.0..=180.0, "°")?;
    source.within("simulation.bias", laws.bias, -180.0..=180.0, "")?;
    source.within("simulation.confusions", laws.confusions, 0.0..=1.0, "")?;
    source.within("simulation.threshold", laws.threshold, -90.0..=40.0, " dB")?;
    source.within("simulation.slope", laws.slope, 0.01..=40.0, " dB")?;
    source.within("simulation.sensitivity", laws.sensitivity, 0.0..=20.0, "")
}

fn check_stimuli(design: &Design) -> Result<()> {
    let stimuli = &design.file.stimuli;
    for (index, stimulus) in stimuli.iter().enumerate() {
        stimulus.check(&design.source, &format!("stimulus.{index}"))?;
        let name = stimulus.name();
        if stimuli[..index]
            .iter()
            .any(|earlier| earlier.name() == name)
        {
            let key = format!("stimulus.{index}.name");
            return Err(design
                .source
                .error_at(&key, format!("two stimuli are called `{name}`")));
        }
    }
    Ok(())
}

fn model_names(design: &Design) -> Vec<&str> {
    design
        .file
        .models
        .iter()
        .map(|model| model.name.as_str())
        .collect()
}

fn check_model_names(design: &Design) -> Result<()> {
    let names = model_names(design);
    for (index, name) in names.iter().enumerate() {
        if name.is_empty() || names[..index].contains(name) {
            let key = format!("model.{index}.name");
            return Err(design
                .source
                .error_at(&key, "each model needs a `name` of its own"));
        }
    }
    Ok(())
}

fn check_row(design: &Design, index: usize) -> Result<()> {
    let row = &design.rows[index];
    let check = |key: &str, value: Option<f64>, range, unit| {
        within(design, &design.full_key(index, key), value, range, unit)
    };

    for azimuth in listed(&row.azimuth) {
        check("azimuth", Some(azimuth), -360.0..=360.0, "°")?;
    }
    check("elevation", row.elevation, -90.0..=90.0, "°")?;
    check("lfe_gain", row.lfe_gain, LFE_GAINS, " dB")?;
    for choice in listed(&row.speakers) {
        let direction = match choice {
            SpeakerChoice::Azimuth(azimuth) => Direction::level(azimuth),
            SpeakerChoice::Direction(direction) => direction,
            SpeakerChoice::Name(_) => continue,
        };
        check("speakers", Some(direction.azimuth), -360.0..=360.0, "°")?;
        check("speakers", Some(direction.elevation), -90.0..=90.0, "°")?;
    }
    let order = row.order.map(f64::from);
    check("order", order, 0.0..=HIGHEST_ORDER.into(), "")?;
    check_room_of_row(design, index)?;
    for [x, y, yaw] in listed(&row.walk) {
        check("walk", Some(x), -40.0..=40.0, " m")?;
        check("walk", Some(y), -40.0..=40.0, " m")?;
        check("walk", Some(yaw), -3600.0..=3600.0, "°")?;
    }
    check("yaw_offset", row.yaw_offset, -360.0..=360.0, "°")?;
    check("gain", row.gain, -100.0..=40.0, " dB")?;
    if let Some([delay, level]) = row.comb {
        check("comb", Some(delay), 0.02..=100.0, " ms")?;
        check("comb", Some(level), -100.0..=0.0, " dB")?;
    }
    check("low_pass", row.low_pass, 20.0..=20000.0, " Hz")?;
    check("high_pass", row.high_pass, 20.0..=20000.0, " Hz")
}

/// A row is heard in one room, and either at positions or on a walk.
fn check_room_of_row(design: &Design, index: usize) -> Result<()> {
    let row = &design.rows[index];
    if let Some(name) = &row.model {
        let models = model_names(design);
        if !models.contains(&name.as_str()) {
            let error = design.error_at(index, "model", format!("there is no [[model]] `{name}`"));
            return Err(error.help(suggest_word(name, models)));
        }
        if row.dataset.is_some() {
            return Err(design.error_at(index, "model", "give either `model` or `dataset`"));
        }
    }
    if row.walk.is_some() && row.position.is_some() {
        return Err(design.error_at(index, "walk", "give either `walk` or `position`"));
    }
    Ok(())
}
