//! Each condition's sound: its stimulus, its dataset, its loudspeakers and its level. All that can
//! be wrong with them is found here, before the first trial.

mod datasets;

use std::collections::BTreeMap;

use jiff::Timestamp;

use self::datasets::Datasets;
use super::design::{Condition, Design, listed};
use super::file::Row;
use super::folder::Start;
use super::procedure::Kind;
use super::stimulus::Stimulus;
use super::trial::{Interval, Task};
use super::{Request, levels, order};
use crate::dataset::sofa::Ring;
use crate::dataset::sound;
use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, samples, stimuli};
use crate::error::{Error, Result};
use crate::geometry::{Point, wrap};
use crate::job::Context;
use crate::job::pan::Panning;
use crate::job::placing::{Mix, Placing, Signal};
use crate::job::playback::{Route, routes};
use crate::job::speakers;
use crate::rig::Rig;
use crate::stats::{self, rounded};

/// Over all repeats. A sitting of so many takes more than ten hours.
const MOST_STEPS: usize = 20_000;

/// Where Satongar (2016) has the delayed part of an image shift.
const SHIFT_FROM: f64 = 45.0;

pub struct Voice {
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

pub struct Cast {
    pub design: Design,
    pub rate: u32,
    pub stimuli: Vec<Stimulus>,
    pub rings: Vec<Ring>,
    /// One for each condition.
    pub voices: Vec<Voice>,
    pub level_db_spl: Option<f64>,
    checksums: BTreeMap<String, String>,
}

impl Cast {
    pub fn of(mut design: Design, rig: &Rig, request: &Request, context: &Context) -> Result<Self> {
        let rate = rig.audio.sample_rate;
        let stimuli = read_stimuli(&design, rate, context)?;
        let mut datasets = Datasets::new(&design, rig, request, context)?;
        let mut voices = Vec::new();
        for condition in &design.conditions {
            context.cancel.check()?;
            voices.push(voice(
                &design,
                condition,
                (&stimuli, rig),
                &mut datasets,
                context,
            )?);
        }
        let rings = datasets.rings;
        for (condition, voice) in design.conditions.iter_mut().zip(&voices) {
            describe(condition, &design.rows[condition.row], voice);
        }

        let mark = |own: &Ring| {
            Ok((
                own.path().display().to_string(),
                routes::dataset_marks(own)?.0,
            ))
        };
        let mut cast = Self {
            checksums: rings.iter().map(mark).collect::<Result<_>>()?,
            level_db_spl: None,
            design,
            rate,
            stimuli,
            rings,
            voices,
        };
        levels::set(&mut cast, rig, context)?;
        Ok(cast)
    }

    /// Fails unless one listener at one seat can hear each block.
    pub fn check(&self, tasks: &[Task], rig: &Rig) -> Result<()> {
        let design = &self.design;
        if tasks.len() * design.file.repeats.unwrap_or(1) as usize > MOST_STEPS {
            return Err(design.source.blame(
                "repeats",
                format!("that makes more than {MOST_STEPS} trials"),
            ));
        }
        for block in order::blocks(tasks) {
            let members = members(block);
            let places = self.places(&members);
            if let Some(walker) = members
                .iter()
                .find(|own| !self.voices[**own].area.is_empty())
            {
                let is_alike = |own: &usize| {
                    self.voices[*own].area == self.voices[*walker].area
                        && design.conditions[*own].anechoic == design.conditions[*walker].anechoic
                };
                if !members.iter().all(is_alike) {
                    return Err(design.blame(
                        design.conditions[*walker].row,
                        "walk",
                        "a walk can be heard together only with walks in the same room",
                    ));
                }
            }
            let mut real = members
                .iter()
                .map(|own| &design.conditions[*own])
                .filter(|own| own.route == Route::Speakers);
            if let Some(first) = real.next() {
                routes::counterparts(rig, places.iter().copied())
                    .map_err(|own| design.point(first.row, "route", own))?;
                if let Some(other) = real.find(|own| own.position != first.position) {
                    let message = format!(
                        "`{}` and `{}` are heard together, and a listener sits at one position",
                        first.label, other.label
                    );
                    return Err(design.blame(other.row, "position", message));
                }
            }
            for (own, ring) in members
                .iter()
                .filter_map(|own| Some((own, self.rendered(*own)?)))
            {
                let row = design.conditions[*own].row;
                speakers::find(&places, &self.rings[ring].speakers)
                    .map_err(|own| design.point(row, "speakers", own))?;
            }
        }
        Ok(())
    }

    /// The dataset that a condition is heard through.
    pub fn rendered(&self, condition: usize) -> Option<usize> {
        self.voices[condition]
            .ring
            .filter(|_| self.design.conditions[condition].route == Route::Headphones)
    }

    /// Of all loudspeakers that these conditions use.
    pub fn places(&self, conditions: &[usize]) -> Vec<Point> {
        let mut all = Vec::new();
        for place in conditions.iter().flat_map(|own| &self.voices[*own].places) {
            if speakers::find(&[*place], &all).is_err() {
                all.push(*place);
            }
        }
        all
    }

    /// The channels that a voice's mix takes, at their level.
    pub fn signal(&self, interval: &Interval) -> Vec<Vec<f32>> {
        let voice = &self.voices[interval.condition];
        let row = &self.design.rows[self.design.conditions[interval.condition].row];
        let delay = |milliseconds: f64| samples(milliseconds / 1e3, self.rate).max(1);
        let mut channels = self.stimuli[voice.stimulus].signal(interval.seed);
        for channel in &mut channels {
            if let Some([milliseconds, level]) = row.comb {
                *channel = stimuli::comb(channel, delay(milliseconds), level);
            }
            let low = row
                .low_pass
                .map(|own| Biquad::steep_low_pass(own, self.rate));
            let high = row
                .high_pass
                .map(|own| Biquad::steep_high_pass(own, self.rate));
            low.into_iter()
                .chain(high)
                .flatten()
                .for_each(|mut own| own.filter(channel));
            let factor = gain(voice.gain_db) as f32;
            channel.iter_mut().for_each(|x| *x *= factor);
        }

        if self.design.file.procedure == Kind::ImageShift {
            let (milliseconds, level) = interval.echo.map_or((0.0, f64::NEG_INFINITY), |own| {
                (own.milliseconds, own.level_db)
            });
            return stimuli::comb_terms(&channels[0], delay(milliseconds), level).into();
        } else if let Some(echo) = interval.echo {
            for channel in &mut channels {
                let length = channel.len();
                *channel = stimuli::comb(channel, delay(echo.milliseconds), echo.level_db);
                channel.truncate(if echo.cut { length } else { usize::MAX });
            }
        }
        voice.mix.filter(channels)
    }

    pub fn start(&self) -> Start {
        Start {
            time: Timestamp::now(),
            datasets: self.checksums.clone(),
            gains_db: self
                .voices
                .iter()
                .map(|own| rounded(own.gain_db, 2))
                .collect(),
            level_db_spl: self.level_db_spl,
        }
    }
}

/// The conditions of these tasks, each once.
pub fn members<'a>(tasks: impl IntoIterator<Item = &'a Task>) -> Vec<usize> {
    let mut all: Vec<usize> = tasks
        .into_iter()
        .flat_map(|own| own.conditions.clone())
        .collect();
    all.sort_unstable();
    all.dedup();
    all
}

fn read_stimuli(design: &Design, rate: u32, context: &Context) -> Result<Vec<Stimulus>> {
    let (mut all, mut samples) = (Vec::new(), 0);
    for (n, settings) in design.file.stimuli.iter().enumerate() {
        context.cancel.check()?;
        let path = settings.file.as_ref().map(|own| design.resolve(own));
        let mut read = || {
            path.iter().try_for_each(|own| (context.permit)(own))?;
            let stimulus = Stimulus::load(settings, path.as_deref(), rate)?;
            samples += stimulus.example.iter().map(Vec::len).sum::<usize>();
            sound::check_size(samples)
                .map_err(|why| Error::input(format!("with the stimuli before it, {why}")))?;
            Ok(stimulus)
        };
        all.push(
            read().map_err(|error| design.source.point(&format!("stimulus.{n}.file"), error))?,
        );
    }
    Ok(all)
}

fn voice(
    design: &Design,
    condition: &Condition,
    (stimuli, rig): (&[Stimulus], &Rig),
    datasets: &mut Datasets,
    context: &Context,
) -> Result<Voice> {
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

    let placing = |azimuth| Placing {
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
        mixed
            .gains
            .extend(mix(Some(design.file.threshold.from.unwrap_or(SHIFT_FROM)))?.gains);
    }
    let mix = mixed.without_silent_speakers();
    let places: Vec<Point> = mix.speakers.iter().map(|own| offered[*own]).collect();
    ring.take_if(|own| speakers::find(&places, &datasets.rings[*own].speakers).is_err());
    Ok(Voice {
        stimulus,
        ring,
        area,
        places,
        mix,
        gain_db: 0.0,
    })
}

/// An error that names options, with the keys of the same names in their place.
fn as_keys(error: Error) -> Error {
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

fn describe(condition: &mut Condition, row: &Row, voice: &Voice) {
    let feed = |(n, place): (usize, &Point)| {
        let gains = voice
            .mix
            .gains
            .iter()
            .map(|own| format!(":{}", rounded(own.low[n], 3)));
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
