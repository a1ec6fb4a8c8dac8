//! How a sound's channels reach some of the loudspeakers: as they are, panned, decoded, or through
//! a crosstalk canceller.

mod mix;

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Serialize};

pub use mix::{Mix, through};

use super::load;
use super::panning::Panning;
use crate::dataset::directions::Directions;
use crate::dsp::Responses;
use crate::dsp::amplitude_db;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::{self, STEREO, choose, list};
use crate::geometry::{Point, wrap};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::crosstalk;
use crate::render::panning::{self, Gains};
use crate::stats;

/// ITU-R BS.775, in the order of a WAV file: L, R, C, Ls, Rs.
const SURROUND: [f64; 5] = [30.0, -30.0, 0.0, 110.0, -110.0];
pub const OCTAGON: [f64; 8] = [0.0, 45.0, 90.0, 135.0, 180.0, 225.0, 270.0, 315.0];
const DIPOLE: [f64; 2] = [5.0, -5.0];

/// In degrees: how far the direction that stands in for a dipole's source may lie from it.
const FARTHEST_STAND_IN: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    /// First-order B-format: W at −3 dB, X, Y and perhaps Z
    Fuma,
    /// First-order B-format: W, Y, Z and X
    Ambix,
    /// L, R, C, Ls, Rs
    #[serde(rename = "5.0")]
    #[value(name = "5.0", alias = "5")]
    Five,
    /// L, R, C, LFE, Ls, Rs
    #[serde(rename = "5.1")]
    #[value(name = "5.1")]
    FiveOne,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "placing")]
pub struct SourceMapping {
    #[command(flatten)]
    pub panning: Panning,

    /// What the sound's channels are [default: one for each loudspeaker]
    #[arg(long, value_enum, ignore_case = true)]
    pub layout: Option<Layout>,

    /// Play a binaural sound, or one at --azimuth, on two loudspeakers with their crosstalk cancelled
    #[arg(long)]
    pub dipole: bool,

    /// Of that canceller: less cancels more, and plays more quietly [default: 0.0001]
    #[arg(
        long,
        value_name = "BETA",
        requires = "dipole",
        alias = "regularization",
        allow_hyphen_values = true
    )]
    pub regularisation: Option<f64>,
}

/// What is known of the sound.
pub struct Signal<'a> {
    pub name: &'a str,
    pub channels: usize,
    pub rate: u32,
}

impl SourceMapping {
    /// Where a free-field set is to have its loudspeakers, unless the sound's channels say that.
    pub fn azimuths(&self) -> Result<Option<Vec<f64>>> {
        let Panning {
            speakers, azimuth, ..
        } = &self.panning;
        in_range("--azimuth", azimuth.unwrap_or(0.0), -1e6..=1e6)?;
        Ok(match self.layout {
            _ if !speakers.is_empty() => Some(speakers::checked(speakers)?),
            _ if self.dipole => Some(DIPOLE.into()),
            Some(Layout::Fuma | Layout::Ambix) => Some(OCTAGON.into()),
            Some(_) => Some(SURROUND.into()),
            None => azimuth.map(|own| vec![own]),
        })
    }

    /// For loudspeakers at these `places`. A dipole is designed for the head of `ring`.
    pub fn mix(
        &self,
        signal: &Signal,
        places: &[Point],
        ring: Option<&BrirSet>,
        progress: &dyn Progress,
    ) -> Result<Mix> {
        let (panning, Signal { name, channels, .. }) = (&self.panning, signal);
        let is_decoded = matches!(self.layout, Some(Layout::Fuma | Layout::Ambix));
        if self.layout.is_some() && (self.dipole || panning.azimuth.is_some()) {
            return Err(Error::input(
                "--layout goes with neither --azimuth nor --dipole",
            ));
        } else if panning.weights.is_some() && panning.azimuth.is_none() && !is_decoded {
            return Err(Error::input(
                "--weights needs --azimuth, or a --layout of B-format",
            ));
        } else if panning.azimuth.is_some() && *channels != 1 {
            return Err(Error::input(format!(
                "{name} has {channels} channels, and --azimuth places only one"
            )));
        } else if self.dipole
            && (panning.method.is_some() || panning.order.is_some() || panning.weights.is_some())
        {
            return Err(Error::input(
                "--dipole pans nothing, so it takes no --method, --order or --weights",
            ));
        } else if self.dipole {
            return self.dipole(signal, places, ring, progress);
        }

        let speakers = choose(
            &panning.speakers,
            panning.azimuth.is_some() || self.layout.is_some(),
            places,
        )?;
        let azimuths: Vec<f64> = speakers.iter().map(|n| places[*n].azimuth()).collect();
        let gains = match (self.layout, panning.azimuth) {
            (Some(layout), _) => self.decoded(layout, signal, &azimuths, progress)?,
            (None, Some(azimuth)) => vec![panning.gains(&azimuths, azimuth, progress)?.0],
            (None, None) if *channels == speakers.len() => Vec::new(),
            (None, None) => {
                let advice = match channels {
                    1 => "place it with --azimuth".into(),
                    3..=6 => format!(
                        "say what they are with --layout, or name {channels} with --speakers, from {}",
                        list(places)
                    ),
                    _ => format!("name {channels} with --speakers, from {}", list(places)),
                };
                let noun = if *channels == 1 {
                    "channel"
                } else {
                    "channels"
                };
                let message = format!(
                    "{name} has {channels} {noun}, and the loudspeakers number {}",
                    speakers.len()
                );
                return Err(Error::input(message).help(advice));
            }
        };
        Ok(Mix {
            speakers,
            gains,
            filters: None,
        })
    }

    fn decoded(
        &self,
        layout: Layout,
        signal: &Signal,
        azimuths: &[f64],
        progress: &dyn Progress,
    ) -> Result<Vec<Gains>> {
        let (name, channels) = (signal.name, signal.channels);
        let (fits, wanted) = match layout {
            Layout::Fuma => ([3, 4].contains(&channels), "first-order FuMa has 3 or 4"),
            Layout::Ambix => (channels == 4, "first-order AmbiX has 4"),
            Layout::Five => (channels == 5, "5.0 has 5"),
            Layout::FiveOne => (channels == 6, "5.1 has 6"),
        };
        if !fits {
            return Err(Error::input(format!(
                "{name} has {channels} channels, and {wanted}"
            )));
        } else if matches!(layout, Layout::Five | Layout::FiveOne) {
            let place =
                |azimuth: &f64| Ok(Panning::default().gains(azimuths, *azimuth, progress)?.0);
            let mut gains: Vec<Gains> = SURROUND.iter().map(place).collect::<Result<_>>()?;
            // There is no subwoofer, and its 10 dB would endanger the loudspeakers that stand in.
            if layout == Layout::FiveOne {
                let low = gains[0]
                    .low
                    .iter()
                    .zip(&gains[1].low)
                    .map(|(left, right)| (left + right) / 2.0);
                gains.insert(
                    3,
                    Gains {
                        low: low.collect(),
                        high: None,
                    },
                );
            }
            return Ok(gains);
        }

        if azimuths.len() < 3 {
            progress.warn(
                Code::OrderTooHigh,
                "B-format needs 3 loudspeakers, so these cannot reproduce all of it".to_owned(),
            );
        }
        let all = panning::b_format(azimuths, self.panning.weights.unwrap_or_default())?;
        let largest = stats::max(all.iter().flat_map(|own| &own.low).map(|own| own.abs()));
        if largest > panning::LOUD {
            let message = format!(
                "these loudspeakers do not surround the listener: B-format gives them up to {:.0} dB of gain",
                amplitude_db(largest)
            );
            progress.warn(Code::LargeGains, message);
        }
        let order = match layout {
            Layout::Fuma => [(0, SQRT_2), (1, 1.0), (2, 1.0), (0, 0.0)],
            _ => [(0, 1.0), (2, 1.0), (0, 0.0), (1, 1.0)],
        };
        Ok(order[..channels]
            .iter()
            .map(|(own, factor)| all[*own].times(*factor))
            .collect())
    }

    fn dipole(
        &self,
        signal: &Signal,
        places: &[Point],
        ring: Option<&BrirSet>,
        progress: &dyn Progress,
    ) -> Result<Mix> {
        let Signal {
            name,
            channels,
            rate,
        } = signal;
        let ring = ring.ok_or_else(|| {
            Error::input("a dipole needs a dataset, for whose head it is designed")
        })?;
        let speakers = match &self.panning.speakers[..] {
            [] => choose(&DIPOLE, true, places).or_else(|_| {
                progress.warn(
                    Code::StandIn,
                    "there are no loudspeakers at ±5°, so the dipole plays on those at ±30°"
                        .to_owned(),
                );
                choose(&STEREO, true, places)
            })?,
            pair @ [_, _] => choose(pair, true, places)?,
            _ => return Err(Error::input("a dipole has two --speakers")),
        };
        if *channels != 2 && self.panning.azimuth.is_none() {
            return Err(Error::input(format!("{name} is not binaural"))
                .help("a dipole plays two channels, or one with --azimuth"));
        }

        let regularisation = in_range(
            "--regularisation",
            self.regularisation.unwrap_or(crosstalk::REGULARISATION),
            1e-8..=1.0,
        )?;
        let (head, pair) = (
            Directions::of(&ring.catalogue),
            speakers.iter().map(|own| places[*own]).collect::<Vec<_>>(),
        );
        let ahead = &ring.rows[load::grid(ring).nearest(0.0)];
        let paths = head.ears(
            speakers::find(&pair, &ring.speakers)?
                .iter()
                .map(|own| ahead[*own]),
            *rate,
        )?;
        let mut filters =
            crosstalk::canceller(&Responses::from_speakers(&paths, *rate), regularisation);
        if let Some(azimuth) = self.panning.azimuth {
            let (found, entry) = head.nearest(azimuth);
            if wrap(found - azimuth).abs() > FARTHEST_STAND_IN {
                progress.warn(
                    Code::StandIn,
                    format!(
                        "the dataset has no direction near {azimuth}°: {found}° stands in for it"
                    ),
                );
            }
            let ears = head.ears([entry], *rate)?.remove(0);
            filters = Responses::from_speakers(&[mix::filtered(&ears, &filters)], *rate);
        }
        Ok(Mix {
            speakers,
            gains: Vec::new(),
            filters: Some(filters),
        })
    }
}
