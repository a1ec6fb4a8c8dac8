//! One condition's dataset, loudspeakers and gains.

use super::datasets::Datasets;
use crate::error::{Error, Result};
use crate::experiment::design::{Condition, Design, listed};
use crate::experiment::file::Row;
use crate::experiment::procedure::Kind;
use crate::experiment::stimulus::Stimulus;
use crate::geometry::{Point, speakers, wrap};
use crate::job::Context;
use crate::playback::panning::Panning;
use crate::playback::source_mapping::{Mix, Signal, SourceMapping};
use crate::rig::{Rig, Route};
use crate::stats::{self, rounded};

/// Where Satongar (2016) has the delayed part of an image shift.
const SHIFT_FROM: f64 = 45.0;

pub struct ConditionAudio {
    pub stimulus: usize,
    /// The dataset. Real loudspeakers have one only to be matched in loudness by.
    pub ring: Option<usize>,
    /// For a walk: the datasets of all positions.
    pub area: Vec<usize>,
    /// Of the loudspeakers that sound. The mix has them in this order.
    pub places: Vec<Point>,
    pub mix: Mix,
    pub gain_db: f64,
}

pub fn voice(
    design: &Design,
    condition: &Condition,
    (stimuli, rig): (&[Stimulus], &Rig),
    datasets: &mut Datasets,
    context: &Context,
) -> Result<ConditionAudio> {
    let (index, row) = (condition.row, &design.rows[condition.row]);
    let at = |key: &'static str| move |error| design.point(index, key, error);
    let stimulus = design
        .file
        .stimuli
        .iter()
        .position(|own| own.name() == condition.stimulus)
        .unwrap_or(0);
    let area = match row.walk {
        Some(_) => datasets.area(condition).map_err(at("walk"))?,
        None => Vec::new(),
    };
    let found = area
        .first()
        .map_or_else(|| datasets.find(condition), |own| Ok(Ok(*own)));
    let (mut ring, offered) = match condition.route {
        Route::Headphones => {
            rig.require_headphones().map_err(at("route"))?;
            let ring = found?.map_err(at("position"))?;
            (Some(ring), datasets.rings[ring].speakers.clone())
        }
        Route::Speakers => {
            rig.check_position(condition.position)
                .map_err(at("position"))?;
            (
                found?.ok(),
                rig.speakers.iter().map(|own| own.place()).collect(),
            )
        }
    };

    let placing = |azimuth| SourceMapping {
        panning: Panning {
            speakers: listed(&row.speakers),
            method: row.method,
            order: row.order,
            weights: row.weights,
            azimuth,
        },
        layout: row.layout,
        dipole: row.dipole == Some(true),
        regularisation: None,
    };
    let (name, channels) = (
        &format!("`{}`", condition.stimulus),
        stimuli[stimulus].example.len(),
    );
    let (signal, head) = (
        Signal {
            name,
            channels,
            rate: rig.audio.sample_rate,
        },
        ring.map(|own| &datasets.rings[own]),
    );
    let mix = |azimuth| {
        placing(azimuth)
            .mix(&signal, &offered, head, context)
            .map_err(|own| at("speakers")(as_keys(own)))
    };
    let mut mixed = mix(condition.azimuth)?;
    if design.file.procedure == Kind::ImageShift {
        if row.dipole == Some(true) {
            return Err(design.blame(index, "dipole", "an image shift needs panned sources"));
        }
        let from = design.file.threshold.from.unwrap_or(SHIFT_FROM);
        mixed.gains.extend(mix(Some(from))?.gains);
        if matches!(&mixed.gains[..], [direct, echo] if direct.low == echo.low) {
            return Err(design.blame(
                index,
                "speakers",
                format!("an echo from {from}° would play on the same loudspeakers as the source"),
            ));
        }
    }
    let mix = mixed.without_silent_speakers();
    let places: Vec<Point> = mix.speakers.iter().map(|own| offered[*own]).collect();
    ring.take_if(|own| speakers::find(&places, &datasets.rings[*own].speakers).is_err());
    Ok(ConditionAudio {
        stimulus,
        ring,
        area,
        places,
        mix,
        gain_db: 0.0,
    })
}

/// An error that names options, with the keys of the same names in their place.
pub fn as_keys(error: Error) -> Error {
    let reworded = |text: String| {
        let key = |word: &str| match word.strip_prefix("--") {
            Some(rest) => {
                let (name, sign) = rest.split_at(rest.find([',', ':']).unwrap_or(rest.len()));
                format!("`{}`{sign}", name.replace('-', "_"))
            }
            None => word.to_owned(),
        };
        text.split(' ').map(key).collect::<Vec<_>>().join(" ")
    };
    Error {
        message: reworded(error.message),
        help: error.help.map(reworded),
        ..error
    }
}

pub fn describe(condition: &mut Condition, row: &Row, voice: &ConditionAudio) {
    let feed = |(n, place): (usize, &Point)| {
        let gains = voice.mix.gains.iter().map(|own| {
            let high = own
                .high
                .as_ref()
                .map(|own| format!("/{}", rounded(own[n], 3)));
            format!(":{}{}", rounded(own.low[n], 3), high.unwrap_or_default())
        });
        format!(
            "{}°{}",
            rounded(place.spherical()[0], 0),
            gains.collect::<String>()
        )
    };
    let mut feeds: Vec<String> = voice.places.iter().enumerate().map(feed).collect();
    feeds.sort();
    condition.feeds = feeds.join(" ");
    condition.radius = rounded(stats::mean(voice.places.iter().map(|own| own.length())), 3);
    if condition.route == Route::Headphones {
        let moved = condition.target(condition.position.point()) - condition.azimuth.unwrap_or(0.0);
        let kept = if row.keep_direction == Some(true) {
            wrap(moved)
        } else {
            0.0
        };
        condition.yaw_offset = rounded(kept + row.yaw_offset.unwrap_or(0.0), 3);
    }
}
