//! The trims and the ceilings that follow from a rig's stored calibrations.
//!
//! A dataset includes the loudspeakers' trims, and is free of the differences between converters.
//! To match the dataset, playback applies the trims to the real loudspeakers and cancels the
//! converters' offsets.

use super::ceilings::Ceilings;
use super::identity::{equaliser_checksum, match_holds_for};
use crate::audio::Channel;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::playback::equaliser::Equaliser;
use crate::progress::Progress;
use crate::render::Trim;
use crate::rig::calibration::{self, Corrections, Latency, Routes, SpeakerCorrection, TimeMatch};
use crate::rig::{Rig, Route};
use crate::units::{Dbfs, Seconds};

/// Playback makes up for no more than this difference in gain between converters, so that a faulty
/// loopback cannot make a loudspeaker much too loud.
const LARGEST_CONVERTER_GAIN_DB: f64 = 24.0;

/// What the calibrations say about playing certain datasets through a certain equaliser.
pub struct RouteCalibration {
    /// The trim of each of the rig's loudspeakers, with its converter's offset cancelled.
    speaker_trims: Vec<Trim>,
    /// Cancels the offset of the left earphone's converter.
    headphone_trim: Trim,
    /// Cancels the difference between the earphones' converters, if they have two.
    pub(super) right_earphone_trim: Option<Trim>,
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
        let headphone_trim = match rig.earphones_on_main_card().first() {
            Some(left) => converter(*left),
            None => Trim::default(),
        };

        let has_other_card = stored_routes
            .as_ref()
            .is_some_and(|stored| !stored.has_headphone_card_of(rig));
        let routes = stored_routes.map(|stored| stored.result);
        let right_earphone_trim = right_earphone_trim(rig, routes.as_ref(), latency.as_ref());
        let routes = match routes {
            None => Err("`aurig calibrate routes` has not been run".into()),
            Some(_) if has_other_card => {
                Err("`calibrate routes` was run with the headphones on another card".into())
            }
            Some(routes) => match why_inapplicable(&routes, datasets, equaliser)? {
                Some(reason) => Err(reason),
                None => Ok(routes),
            },
        };
        Ok(Self {
            speaker_trims,
            headphone_trim,
            right_earphone_trim,
            routes,
            ceilings: Ceilings::of(rig)?,
        })
    }

    /// Why no result of `calibrate routes` holds for these datasets and this equaliser, if none does.
    pub fn unmatched_reason(&self) -> Option<&String> {
        self.routes.as_ref().err()
    }

    /// How well the routes are matched in time, if they are matched across two cards.
    pub(super) fn time_match(&self) -> Option<&TimeMatch> {
        self.routes.as_ref().ok()?.second_card.as_ref()
    }

    pub fn ceiling(&self, route: Route) -> Dbfs {
        match route {
            Route::Speakers => self.ceilings.speakers.level,
            Route::Headphones => self.ceilings.headphones.level,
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
            if let Some((gain_db, delay)) = routes.gain_and_delay(output) {
                let difference = Trim {
                    gain_db,
                    delay: Seconds::from(delay).0 * f64::from(rig.audio.sample_rate),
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

/// The trim that makes the right earphone's converter equal to that of the left one. The calibration
/// of the `routes` has measured it if it can, and otherwise it follows from the `latency`.
fn right_earphone_trim(
    rig: &Rig,
    routes: Option<&Routes>,
    latency: Option<&Latency>,
) -> Option<Trim> {
    let outputs = rig.earphones_on_main_card();
    if outputs.is_empty() || rig.converter(outputs[0]) == rig.converter(outputs[1]) {
        return None;
    }
    if let Some(offset) = routes.and_then(|routes| routes.right_earphone) {
        return Some(Trim {
            gain_db: offset.gain_db,
            delay: Seconds::from(offset.delay_ms).0 * f64::from(rig.audio.sample_rate),
        });
    }
    let left = converter_trim(rig, latency, outputs[0])?;
    let right = converter_trim(rig, latency, outputs[1])?;
    Some(Trim {
        gain_db: right.gain_db - left.gain_db,
        delay: right.delay - left.delay,
    })
}

/// Why `routes` does not hold for these datasets and this equaliser, if it does not.
fn why_inapplicable(
    routes: &Routes,
    datasets: &[BrirSet],
    equaliser: Option<&Equaliser>,
) -> Result<Option<String>> {
    for dataset in datasets {
        if !match_holds_for(routes, dataset)? {
            return Ok(Some(format!(
                "`calibrate routes` was run with {} as it was then, and {} is neither that dataset nor of the same run",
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
