//! The limits of an experiment file's values.

use std::ops::RangeInclusive;

use super::{Design, listed};
use crate::error::Result;
use crate::render::panning::HIGHEST_ORDER;
use crate::rig::nearest;

const MOST_STIMULI: usize = 200;

/// Of what a listener chooses among: as many as there are digits.
pub const MOST_OPTIONS: usize = 9;

pub fn check(design: &Design) -> Result<()> {
    let (file, source) = (&design.file, &design.source);
    let within = |key: &str, value: Option<f64>, range: RangeInclusive<f64>, unit: &str| {
        value.map_or(Ok(()), |own| source.within(key, own, range, unit))
    };
    within("repeats", file.repeats.map(f64::from), 1.0..=1000.0, "")?;
    within("training", Some(file.training.into()), 0.0..=1000.0, "")?;
    within("plays", file.plays.map(f64::from), 1.0..=1000.0, "")?;
    within("level", file.level, 0.0..=100.0, " dB SPL")?;
    within("loudness", file.loudness, -100.0..=0.0, " LKFS")?;
    within("mixing_time", file.mixing_time, 0.0..=1e5, " ms")?;
    within("equivalence", file.equivalence, 0.01..=180.0, "")?;
    within("threshold.delay", file.threshold.delay, 0.02..=100.0, " ms")?;
    within("threshold.from", file.threshold.from, -360.0..=360.0, "°")?;

    let ([first, last], [low, high]) = (file.marker.range, file.rating.scale);
    within("marker.range", Some(first), -360.0..=360.0, "°")?;
    within("marker.range", Some(last), first + 1.0..=first + 360.0, "°")?;
    within(
        "marker.step",
        Some(file.marker.step),
        0.1..=last - first,
        "°",
    )?;
    within("rating.scale", Some(low), -1e4..=1e4, "")?;
    within("rating.scale", Some(high), low + 0.1..=1e4, "")?;
    within(
        "rating.step",
        Some(file.rating.step),
        0.001..=high - low,
        "",
    )?;
    within(
        "rating.reference_rating",
        file.rating.reference_rating,
        low..=high,
        "",
    )?;
    for (key, count, most) in [
        ("rating.attributes", file.rating.attributes.len(), 32),
        ("paired.grades", file.paired.grades.len(), MOST_OPTIONS),
        ("model", file.models.len(), MOST_STIMULI),
        ("stimulus", file.stimuli.len(), MOST_STIMULI),
    ] {
        if count > most {
            return Err(source.blame(key, format!("these are {count}, and the limit is {most}")));
        }
    }
    file.simulation.check(source)?;

    for (n, stimulus) in file.stimuli.iter().enumerate() {
        stimulus.check(source, &format!("stimulus.{n}"))?;
        if file.stimuli[..n]
            .iter()
            .any(|own| own.name() == stimulus.name())
        {
            let message = format!("two stimuli are called `{}`", stimulus.name());
            return Err(source.blame(&format!("stimulus.{n}.name"), message));
        }
    }

    let models: Vec<&str> = file.models.iter().map(|own| own.name.as_str()).collect();
    if let Some(n) =
        (0..models.len()).find(|n| models[*n].is_empty() || models[..*n].contains(&models[*n]))
    {
        return Err(source.blame(
            &format!("model.{n}.name"),
            "each model needs a `name` of its own",
        ));
    }

    for (n, row) in design.rows.iter().enumerate() {
        let own = |key: &str, value, range, unit| within(&design.key(n, key), value, range, unit);
        for (key, angles) in [("azimuth", &row.azimuth), ("speakers", &row.speakers)] {
            listed(angles)
                .into_iter()
                .try_for_each(|angle| own(key, Some(angle), -360.0..=360.0, "°"))?;
        }
        own(
            "order",
            row.order.map(f64::from),
            0.0..=HIGHEST_ORDER.into(),
            "",
        )?;
        if let Some(name) = row
            .model
            .as_ref()
            .filter(|own| !models.contains(&own.as_str()))
        {
            return Err(design
                .blame(n, "model", format!("there is no [[model]] `{name}`"))
                .help(nearest(name, models)));
        } else if row.model.is_some() && row.dataset.is_some() {
            return Err(design.blame(n, "model", "give either `model` or `dataset`"));
        } else if row.walk.is_some() && row.position.is_some() {
            return Err(design.blame(n, "walk", "give either `walk` or `position`"));
        }
        for [x, y, yaw] in listed(&row.walk) {
            own("walk", Some(x), -40.0..=40.0, " m")?;
            own("walk", Some(y), -40.0..=40.0, " m")?;
            own("walk", Some(yaw), -3600.0..=3600.0, "°")?;
        }
        own("yaw_offset", row.yaw_offset, -360.0..=360.0, "°")?;
        own("gain", row.gain, -100.0..=40.0, " dB")?;
        own("comb", row.comb.map(|own| own[0]), 0.02..=100.0, " ms")?;
        own("comb", row.comb.map(|own| own[1]), -100.0..=0.0, " dB")?;
        own("low_pass", row.low_pass, 20.0..=20000.0, " Hz")?;
        own("high_pass", row.high_pass, 20.0..=20000.0, " Hz")?;
    }
    Ok(())
}
