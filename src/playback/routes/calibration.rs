//! The trims and the ceilings that follow from a rig's stored calibrations.
//!
//! A dataset includes the loudspeakers' trims, and is free of the differences between converters.
//! To match the dataset, playback applies the trims to the real loudspeakers and cancels the
//! converters' offsets.

use super::identity::{DatasetIdentity, equaliser_checksum};
use crate::audio::Channel;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::playback::equaliser::Equaliser;
use crate::progress::Progress;
use crate::render::Trim;
use crate::rig::calibration::{self, Corrections, Latency, Routes, SpeakerCorrection};
use crate::rig::{Rig, Route};
use crate::units::{DbSpl, Dbfs, Seconds};

/// Playback makes up for no more than this difference in gain between converters, so that a faulty
/// loopback cannot make a loudspeaker much too loud.
const LARGEST_CONVERTER_GAIN_DB: f64 = 24.0;

/// The level that each route's limiter allows.
#[derive(Clone, Copy)]
pub struct Ceilings {
    pub speakers: Dbfs,
    pub headphones: Dbfs,
}

impl Ceilings {
    /// The rig's limits in dBFS. Once the `routes` are calibrated, `max_spl` may lower them.
    pub fn of(rig: &Rig, routes: Option<&Routes>) -> Self {
        let limits = &rig.playback;
        let lowered = |limit: Dbfs, full_scale: Option<DbSpl>| match full_scale {
            Some(full_scale) => limit.min(limits.max_spl.to_dbfs(full_scale)),
            None => limit,
        };
        let speakers_full_scale = routes.and_then(|routes| routes.speakers_full_scale_db_spl);
        let headphones_full_scale = routes.and_then(|routes| routes.headphones_full_scale_db_spl);
        Self {
            speakers: lowered(limits.speaker_limit, speakers_full_scale),
            headphones: lowered(limits.headphone_limit, headphones_full_scale),
        }
    }
}

/// What the calibrations say about playing certain datasets through a certain equaliser.
pub struct RouteCalibration {
    /// The trim of each of the rig's loudspeakers, with its converter's offset cancelled.
    speaker_trims: Vec<Trim>,
    /// Cancels the offset of the headphones' converter.
    headphone_trim: Trim,
    /// The result of `calibrate routes`, or why there is none that holds.
    routes: std::result::Result<Routes, String>,
    pub(super) ceilings: Ceilings,
}

impl RouteCalibration {
    /// Warns of calibrations that are stale or missing.
    pub fn load(
        rig: &Rig,
        datasets: &[BrirSet],
        equaliser: Option<&Equaliser>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let corrections = Corrections::of(rig)?;
        let latency = calibration::load::<Latency>(rig)?.map(|stored| stored.result);
        let stored_routes = calibration::load::<Routes>(rig)?;
        let stale_routes = stored_routes
            .as_ref()
            .and_then(|stored| stored.staleness(rig));
        for message in corrections.stale.iter().chain(&stale_routes) {
            progress.warn(Code::CalibrationStale, message.to_owned());
        }
        if rig.loopbacks.len() > 1 && latency.is_none() {
            let message = "the converters may differ in delay and gain: `aurig calibrate latency` lets playback make up for that";
            progress.warn(Code::ConvertersUnmatched, message.to_owned());
        }

        let converter = |output| converter_trim(rig, latency.as_ref(), output).unwrap_or_default();
        let mut speaker_trims = Vec::new();
        for (correction, speaker) in corrections.speakers.iter().zip(&rig.speakers) {
            speaker_trims.push(converter(speaker.output) + correction_trim(correction));
        }
        let headphone_trim = match &rig.headphones {
            Some(headphones) => converter(headphones.outputs[0]),
            None => Trim::default(),
        };

        let routes = stored_routes.map(|stored| stored.result);
        let ceilings = Ceilings::of(rig, routes.as_ref());
        let routes = match routes {
            None => Err("`aurig calibrate routes` has not been run".into()),
            Some(routes) => match why_inapplicable(&routes, datasets, equaliser)? {
                Some(reason) => Err(reason),
                None => Ok(routes),
            },
        };
        Ok(Self {
            speaker_trims,
            headphone_trim,
            routes,
            ceilings,
        })
    }

    /// Why no result of `calibrate routes` holds for these datasets and this equaliser, if none does.
    pub fn unmatched_reason(&self) -> Option<&String> {
        self.routes.as_ref().err()
    }

    pub fn ceiling(&self, route: Route) -> Dbfs {
        match route {
            Route::Speakers => self.ceilings.speakers,
            Route::Headphones => self.ceilings.headphones,
        }
    }

    /// The trims of these loudspeakers of the rig.
    pub(super) fn speaker_trims(&self, speakers: &[usize]) -> Vec<Trim> {
        let trim = |speaker: &usize| self.speaker_trims[*speaker];
        speakers.iter().map(trim).collect()
    }

    /// The headphones' trims that make each feed as loud and as late as on its real loudspeaker, or
    /// why those trims are unknown. `speakers` is empty if the rig lacks one of the loudspeakers.
    pub(super) fn matched_trims(
        &self,
        rig: &Rig,
        speakers: &[usize],
        feed_count: usize,
    ) -> std::result::Result<Vec<Trim>, String> {
        let routes = self.routes.as_ref().map_err(String::clone)?;
        let mut trims = Vec::new();
        for &speaker in speakers {
            let output = rig.speakers[speaker].output;
            if let Some(measured) = routes.speakers.iter().find(|route| route.output == output) {
                let difference = Trim {
                    gain_db: measured.gain_db,
                    delay: Seconds::from(measured.delay_ms).0 * f64::from(rig.audio.sample_rate),
                };
                trims.push(self.speaker_trims[speaker] + difference);
            }
        }
        if trims.len() < feed_count {
            return Err("`calibrate routes` has not measured all of these loudspeakers".into());
        }
        Ok(trims)
    }

    /// The headphones' trims while the routes are not matched.
    pub(super) fn unmatched_trims(&self, feed_count: usize) -> Vec<Trim> {
        vec![self.headphone_trim; feed_count]
    }
}

fn correction_trim(correction: &SpeakerCorrection) -> Trim {
    Trim {
        gain_db: correction.gain_db,
        delay: correction.delay_samples as f64,
    }
}

/// The trim that makes the converter of `output` equal to the first converter, if the loopbacks of
/// both have been measured.
fn converter_trim(rig: &Rig, latency: Option<&Latency>, output: Channel) -> Option<Trim> {
    let measured = |converter: usize| {
        let wire = rig.loopbacks.get(converter)?;
        let mut loopbacks = latency?.loopbacks.iter();
        loopbacks.find(|loopback| loopback.output == wire.output)
    };
    let first = measured(0)?;
    let this = measured(rig.converter(output))?;
    let gain_db = first.gain_db - this.gain_db;
    Some(Trim {
        gain_db: gain_db.clamp(-LARGEST_CONVERTER_GAIN_DB, LARGEST_CONVERTER_GAIN_DB),
        delay: first.round_trip_samples - this.round_trip_samples,
    })
}

/// Why `routes` does not hold for these datasets and this equaliser, if it does not. The datasets
/// of one run share their scale, so a calibration with one of them holds for them all.
fn why_inapplicable(
    routes: &Routes,
    datasets: &[BrirSet],
    equaliser: Option<&Equaliser>,
) -> Result<Option<String>> {
    for dataset in datasets {
        let DatasetIdentity { checksum, run } = DatasetIdentity::of(dataset)?;
        let is_same_run = run.is_some() && run == routes.run;
        if checksum != routes.dataset_checksum && !is_same_run {
            return Ok(Some(format!(
                "`calibrate routes` was run with {}, and {} is not of that run",
                routes.dataset,
                dataset.path().display()
            )));
        }
    }
    if equaliser_checksum(equaliser) != routes.equaliser_checksum {
        return Ok(Some(
            "`calibrate routes` was run with another equaliser".into(),
        ));
    }
    Ok(None)
}
