//! Each route's outputs, trims and ceiling, from the rig file and its calibrations.
//!
//! A dataset holds the loudspeakers' trims, and not their converters' differences. The real
//! loudspeakers therefore get the first, and have the second taken out.

use std::path::PathBuf;

use super::load::Equaliser;
use super::output_stage::Path;
use crate::audio::Channel;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::formats::sound;
use crate::geometry::Point;
use crate::geometry::speakers::SAME_DIRECTION;
use crate::progress::Progress;
use crate::render::Trim;
use crate::rig::calibration::{self, Corrections, Latency, Routes};
use crate::rig::{Rig, Route};
use crate::stats::rounded;
use crate::units::{Dbfs, Seconds};

/// For each of these places: the index of the rig's loudspeaker in that direction.
pub fn counterparts(rig: &Rig, places: impl Iterator<Item = Point>) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for place in places {
        let own = |n: &usize| rig.speakers[*n].place();
        let free = (0..rig.speakers.len()).filter(|n| !found.contains(n));
        let near = free.filter(|n| own(n).degrees_from(place) <= SAME_DIRECTION);
        let distance = |n: &usize| (own(n) - place).length();
        let nearest = near.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        found.push(nearest.ok_or_else(|| {
            let [azimuth, elevation] = [place.azimuth(), place.elevation()].map(|own| rounded(own, 1));
            Error::input(format!("the dataset has a loudspeaker at azimuth {azimuth} and elevation {elevation}, and the rig has none there"))
                .help("choose those that both have with --speakers")
        })?);
    }
    Ok(found)
}

fn checksum(channels: &[Vec<f32>]) -> String {
    format!("{:08x}", sound::checksum(channels))
}

/// What tells this equaliser from another.
pub fn equaliser_mark(equaliser: Option<&Equaliser>) -> String {
    equaliser.map_or("none".into(), |own| checksum(&own.0))
}

/// What tells this dataset from another, and the folder of its run if aurig put it there.
pub fn dataset_marks(ring: &BrirSet) -> Result<(String, Option<String>)> {
    let real = ring.path().canonicalize().ok();
    let is_original = |own: &PathBuf| own.ends_with(format!("{}.sofa", ring.position));
    let run =
        real.filter(|own| is_original(own) && ring.catalogue.reader.text("RigFile").is_some());
    let folder = run.map(|own| files::folder_of(&own).display().to_string());
    Ok((
        checksum(&ring.responses(0, &[0], ring.catalogue.taps)?.to_channels(0)),
        folder,
    ))
}

/// Those of these loudspeakers of the rig, and then those of its headphones.
pub fn outputs(rig: &Rig, speakers: Option<&[usize]>) -> Vec<Channel> {
    let speakers = speakers
        .into_iter()
        .flatten()
        .map(|n| rig.speakers[*n].output);
    let earphones = rig.headphones.iter().flat_map(|own| own.outputs.clone());
    speakers.chain(earphones).collect()
}

pub struct Wiring {
    pub speakers: Option<Path>,
    pub headphones: Option<Path>,
    /// Why the routes' levels and times are not matched, unless they are.
    pub unmatched: Option<String>,
}

/// `speakers` are the rig's for each of `feeds`, if it has them all. `lead` is the renderer's.
pub fn wiring(
    rig: &Rig,
    (feeds, speakers): (usize, Option<&[usize]>),
    matching: Matching,
    lead: usize,
) -> Wiring {
    let outputs = outputs(rig, speakers);
    let real: Vec<Trim> = speakers
        .iter()
        .copied()
        .flatten()
        .map(|n| matching.trims[*n])
        .collect();

    let matched = |(output, trim): (&Channel, &Trim)| {
        let own = matching
            .routes
            .as_ref()
            .ok()?
            .speakers
            .iter()
            .find(|own| own.output == *output)?;
        let delay = Seconds::from(own.delay_ms).0 * f64::from(rig.audio.sample_rate);
        Some(
            *trim
                + Trim {
                    gain_db: own.gain_db,
                    delay,
                },
        )
    };
    let matched: Option<Vec<Trim>> = outputs.iter().zip(&real).map(matched).collect();
    let matched = matched.filter(|own| own.len() == feeds);
    let unmatched = match (&matched, &matching.routes) {
        (Some(_), _) => None,
        (None, Err(why)) => Some(why.clone()),
        (None, Ok(_)) => {
            Some("`calibrate routes` has not measured all of these loudspeakers".into())
        }
    };
    let early = Trim {
        gain_db: 0.0,
        delay: -(lead as f64),
    };
    let simulated = matched.unwrap_or(vec![matching.headphones; feeds]);
    let simulated: Vec<Trim> = simulated.into_iter().map(|own| own + early).collect();

    let common = Trim::common_delay(real.iter().chain(&simulated).copied());
    let path = |trims: &[Trim], ceiling| Path {
        trims: trims.iter().map(|own| *own + common).collect(),
        ceiling,
    };
    Wiring {
        speakers: speakers.map(|_| path(&real, matching.ceilings[0])),
        headphones: rig
            .headphones
            .as_ref()
            .map(|_| path(&simulated, matching.ceilings[1])),
        unmatched,
    }
}

/// What the calibrations say about playback.
pub struct Matching {
    /// For each of the rig's loudspeakers.
    trims: Vec<Trim>,
    /// What takes out the headphones' converter.
    headphones: Trim,
    /// Or why it does not hold for what is to be played.
    routes: std::result::Result<Routes, String>,
    /// Of the loudspeakers and the headphones.
    ceilings: [Dbfs; 2],
}

impl Matching {
    /// Why the routes are not matched, unless they are.
    pub fn objection(&self) -> Option<&String> {
        self.routes.as_ref().err()
    }

    pub fn ceiling(&self, route: Route) -> Dbfs {
        self.ceilings[usize::from(route == Route::Headphones)]
    }

    pub fn load(
        rig: &Rig,
        rings: &[BrirSet],
        equaliser: Option<&Equaliser>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let corrections = Corrections::of(rig)?;
        let latency = calibration::load::<Latency>(rig)?.map(|own| own.result);
        let stored = calibration::load::<Routes>(rig)?;
        let stale = stored.as_ref().and_then(|own| own.staleness(rig));
        for message in corrections.stale.iter().chain(&stale) {
            progress.warn(Code::CalibrationStale, message.to_owned());
        }
        if rig.loopbacks.len() > 1 && latency.is_none() {
            let message = "the converters may differ in delay and gain: `aurig calibrate latency` lets playback make up for that";
            progress.warn(Code::ConvertersUnmatched, message.to_owned());
        }

        let converter = |output: Channel| {
            let measured = |n: usize| {
                let wire = rig.loopbacks.get(n)?;
                latency
                    .as_ref()?
                    .loopbacks
                    .iter()
                    .find(|own| own.output == wire.output)
            };
            let pair = measured(0).zip(measured(rig.converter(output)));
            pair.map_or(Trim::default(), |(first, own)| Trim {
                gain_db: (first.gain_db - own.gain_db).clamp(-24.0, 24.0),
                delay: first.round_trip_samples - own.round_trip_samples,
            })
        };
        let trim = |(own, speaker): (&calibration::SpeakerCorrection, &crate::rig::Speaker)| {
            let delay = own.delay_samples as f64;
            converter(speaker.output)
                + Trim {
                    gain_db: own.gain_db,
                    delay,
                }
        };

        let routes = stored.map(|own| own.result);
        Ok(Self {
            trims: corrections
                .speakers
                .iter()
                .zip(&rig.speakers)
                .map(trim)
                .collect(),
            headphones: rig
                .headphones
                .as_ref()
                .map_or(Trim::default(), |own| converter(own.outputs[0])),
            ceilings: ceilings(rig, routes.as_ref()),
            routes: match routes {
                None => Err("`aurig calibrate routes` has not been run".into()),
                Some(routes) => objection(&routes, rings, equaliser)?.map_or(Ok(routes), Err),
            },
        })
    }
}

/// Of the loudspeakers and the headphones, in dBFS. `max_spl` lowers them once the routes are calibrated.
pub fn ceilings(rig: &Rig, routes: Option<&Routes>) -> [Dbfs; 2] {
    let loudest = routes.map_or([None; 2], |own| {
        [
            own.speakers_full_scale_db_spl,
            own.headphones_full_scale_db_spl,
        ]
    });
    let limits = [rig.playback.speaker_limit, rig.playback.headphone_limit];
    let ceiling = |n: usize| {
        loudest[n].map_or(limits[n], |own| {
            limits[n].min(rig.playback.max_spl.to_dbfs(own))
        })
    };
    [ceiling(0), ceiling(1)]
}

/// Datasets of one run share their scale, so one match holds for them all.
fn objection(
    routes: &Routes,
    rings: &[BrirSet],
    equaliser: Option<&Equaliser>,
) -> Result<Option<String>> {
    for ring in rings {
        let (checksum, run) = dataset_marks(ring)?;
        if checksum != routes.dataset_checksum && (run.is_none() || run != routes.run) {
            let (then, now) = (&routes.dataset, ring.path().display());
            return Ok(Some(format!(
                "`calibrate routes` was run with {then}, and {now} is not of that run"
            )));
        }
    }
    let is_other = equaliser_mark(equaliser) != routes.equaliser_checksum;
    Ok(is_other.then(|| "`calibrate routes` was run with another equaliser".into()))
}
