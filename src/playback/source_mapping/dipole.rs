//! A stereo dipole plays binaural sound on two loudspeakers, through filters that cancel the
//! crosstalk from each loudspeaker to the opposite ear.

use super::mix::{self, Mix};
use super::{SoundInfo, SourceMapping};
use crate::dataset::directions::Directions;
use crate::dataset::directions::KnownDirection;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::{
    self, Loudspeaker, SAME_DIRECTION, STEREO, SpeakerChoice, SpeakerGroup,
};
use crate::geometry::wrap;
use crate::playback::load::{self, YawCoverage};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::crosstalk;

/// The usual azimuths of a dipole's two loudspeakers.
pub const AZIMUTHS: [f64; 2] = [5.0, -5.0];

/// The canceller is designed for the head of the `dataset`, facing ahead.
pub fn mix(
    mapping: &SourceMapping,
    signal: &SoundInfo,
    loudspeakers: &[Loudspeaker],
    dataset: Option<&BrirSet>,
    progress: &dyn Progress,
) -> Result<Mix> {
    let dataset = dataset
        .ok_or_else(|| Error::input("a dipole needs a dataset, for whose head it is designed"))?;
    let pair = choose_pair(&mapping.panning.speakers, loudspeakers, progress)?;
    if signal.channels != 2 && mapping.panning.azimuth.is_none() {
        return Err(Error::input(format!("{} is not binaural", signal.name))
            .help("a dipole plays two channels, or one with --azimuth"));
    }
    let regularisation = mapping.regularisation.unwrap_or(crosstalk::REGULARISATION);
    in_range("--regularisation", regularisation, 1e-8..=1.0)?;

    let rate = signal.rate;
    let directions = Directions::of(&dataset.catalogue);
    let pair_speakers: Vec<Loudspeaker> = pair
        .iter()
        .map(|index| loudspeakers[*index].clone())
        .collect();
    YawCoverage::of(dataset)
        .fixed_if(true)
        .warn_if_uncovered(0.0, progress);
    let entries_ahead = &dataset.rows[load::yaw_grid(dataset).nearest(0.0)];
    let pair_in_dataset = speakers::find(&pair_speakers, &dataset.loudspeakers())?;
    let entries = pair_in_dataset
        .iter()
        .map(|speaker| entries_ahead[*speaker]);
    let paths_to_ears = Responses::from_speakers(&directions.ears(entries, rate)?, rate);
    let mut filters = crosstalk::canceller(&paths_to_ears, regularisation);

    if let Some(azimuth) = mapping.panning.azimuth {
        let ears = ears_for_source(&directions, azimuth, rate, progress)?;
        filters = Responses::from_speakers(&[mix::filtered(&ears, &filters)], rate);
    }
    Ok(Mix {
        filters: Some(filters),
        ..Mix::new(pair, Vec::new())
    })
}

/// The two loudspeakers that `--speakers` has `named`, or else the dipole's usual pair or a stereo pair.
fn choose_pair(
    named: &[SpeakerChoice],
    loudspeakers: &[Loudspeaker],
    progress: &dyn Progress,
) -> Result<Vec<usize>> {
    let choose = |pair: &[SpeakerChoice]| speakers::choose(pair, SpeakerGroup::Mains, loudspeakers);
    match named.len() {
        0 => {}
        2 => return choose(named),
        _ => return Err(Error::input("a dipole has two --speakers")),
    }
    if let Ok(pair) = choose(&AZIMUTHS.map(SpeakerChoice::Azimuth)) {
        return Ok(pair);
    }
    let message = "there are no loudspeakers at ±5°, so the dipole plays on those at ±30°";
    progress.warn(Code::StandIn, message.to_owned());
    choose(&STEREO.map(SpeakerChoice::Azimuth))
}

/// The responses of the two ears to a source in the measured direction that is nearest to `azimuth`.
fn ears_for_source(
    directions: &Directions,
    azimuth: f64,
    rate: u32,
    progress: &dyn Progress,
) -> Result<Vec<Vec<f32>>> {
    let KnownDirection {
        azimuth: found,
        entry,
    } = directions.nearest(azimuth);
    if wrap(found - azimuth).abs() > SAME_DIRECTION {
        let message =
            format!("the dataset has no direction near {azimuth}°: {found}° stands in for it");
        progress.warn(Code::StandIn, message);
    }
    Ok(directions.ears([entry], rate)?.remove(0))
}
