//! Decides how a sound's channels reach some of the loudspeakers: as they are, panned, decoded from
//! a layout, or through a crosstalk canceller.

mod dipole;
mod layout;
mod mix;

pub use layout::{ChannelLayout, OCTAGON};
pub use mix::{Mix, panned_responses};

use super::panning::{Panning, PanningMethod, chosen_directions};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::{self, Loudspeaker, SpeakerGroup};
use crate::geometry::{Direction, Point};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::panning::Gains;
use crate::stats::rounded;

/// A loudspeaker within this many degrees of the horizontal plane counts as lying in it.
const HORIZONTAL_DEGREES: f64 = 3.0;

/// A panning gain below this is only a rounding error.
const SILENT_GAIN: f64 = 1e-6;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "placing")]
pub struct SourceMapping {
    #[command(flatten)]
    pub panning: Panning,

    /// What the sound's channels are [default: one for each loudspeaker]
    #[arg(long, value_enum, ignore_case = true)]
    pub layout: Option<ChannelLayout>,

    /// Play a binaural sound, or one at --azimuth, on two loudspeakers with their crosstalk cancelled
    #[arg(long)]
    pub dipole: bool,

    /// The canceller's regularisation: less cancels more, and plays more quietly [default: 0.0001]
    #[arg(
        long,
        value_name = "BETA",
        requires = "dipole",
        alias = "regularization",
        allow_hyphen_values = true
    )]
    pub regularisation: Option<f64>,
}

/// What the mapping needs to know of a sound.
pub struct SoundInfo<'a> {
    /// What error messages call the sound.
    pub name: &'a str,
    pub channels: usize,
    pub rate: u32,
}

impl SourceMapping {
    /// The directions in which a free-field set is to have its loudspeakers. It is `None` if the
    /// options leave that to the number of the sound's channels.
    pub fn directions(&self) -> Result<Option<Vec<Direction>>> {
        let panning = &self.panning;
        if let Some(azimuth) = panning.azimuth {
            in_range("--azimuth", azimuth, -1e6..=1e6)?;
        }
        Ok(if !panning.speakers.is_empty() {
            Some(speakers::directions_of(&panning.speakers)?)
        } else if self.dipole {
            Some(dipole::AZIMUTHS.map(Direction::level).into())
        } else if let Some(layout) = self.layout {
            Some(
                layout
                    .usual_azimuths()
                    .into_iter()
                    .map(Direction::level)
                    .collect(),
            )
        } else {
            panning
                .azimuth
                .map(|azimuth| vec![Direction::level(azimuth)])
        })
    }

    /// The mix of a sound for these `loudspeakers`. Only a dipole needs the `dataset`,
    /// since its canceller is designed for that dataset's head.
    pub fn mix(
        &self,
        signal: &SoundInfo,
        loudspeakers: &[Loudspeaker],
        dataset: Option<&BrirSet>,
        progress: &dyn Progress,
    ) -> Result<Mix> {
        self.check(signal)?;
        if self.dipole {
            return dipole::mix(self, signal, loudspeakers, dataset, progress);
        }

        let panning = &self.panning;
        let is_panned = panning.azimuth.is_some() || self.layout.is_some();
        let is_allrad = match self.layout {
            Some(ChannelLayout::Ambix) => panning.decodes_by_allrad(signal.channels),
            Some(ChannelLayout::Fuma) => signal.channels <= 4 && panning.decodes_by_allrad(4),
            _ => false,
        };
        let group = if is_allrad {
            SpeakerGroup::Mains
        } else if is_panned {
            panning.speaker_group()
        } else {
            SpeakerGroup::All
        };
        let chosen = speakers::choose(&panning.speakers, group, loudspeakers)?;
        let places: Vec<Point> = loudspeakers.iter().map(|speaker| speaker.place).collect();
        let azimuths: Vec<f64> = chosen
            .iter()
            .map(|index| places[*index].azimuth())
            .collect();
        let directions = chosen_directions(&chosen, loudspeakers);
        let gains = if is_allrad && self.layout == Some(ChannelLayout::Fuma) {
            panning.decode_fuma(signal.name, signal.channels, &directions, progress)?
        } else if is_allrad {
            panning.decode_ambix(signal.name, signal.channels, &directions, progress)?
        } else if let Some(layout) = self.layout {
            layout.gains(
                signal,
                &azimuths,
                panning.weights.unwrap_or_default(),
                progress,
            )?
        } else if panning.azimuth.is_some() {
            vec![panning.pan(&directions, progress)?.gains]
        } else if signal.channels == chosen.len() {
            Vec::new()
        } else {
            return Err(channel_mismatch(signal, chosen.len(), loudspeakers));
        };
        let has_height = is_allrad || (self.layout.is_none() && panning.uses_height(&directions));
        if is_panned && !has_height {
            warn_of_elevated_speakers(&chosen, &gains, &places, progress);
        }
        Ok(Mix {
            speakers: chosen,
            filters: None,
            gains,
        })
    }

    /// Refuses options that contradict each other or the sound.
    fn check(&self, signal: &SoundInfo) -> Result<()> {
        let panning = &self.panning;
        let SoundInfo { name, channels, .. } = *signal;
        let is_b_format = self.layout.is_some_and(ChannelLayout::is_b_format);
        if self.layout.is_some() && (self.dipole || panning.azimuth.is_some()) {
            return Err(Error::input(
                "--layout goes with neither --azimuth nor --dipole",
            ));
        }
        if panning.weights.is_some() && panning.azimuth.is_none() && !is_b_format {
            return Err(Error::input(
                "--weights needs --azimuth, or a --layout of B-format",
            ));
        }
        let asks_for_allrad = panning.method == Some(PanningMethod::Allrad);
        if asks_for_allrad && panning.azimuth.is_none() && !is_b_format {
            return Err(Error::input(
                "--method allrad needs --azimuth, or a --layout of B-format",
            ));
        }
        if panning.azimuth.is_some() && channels != 1 {
            return Err(Error::input(format!(
                "{name} has {channels} channels, and --azimuth places only one"
            )));
        }
        if self.dipole && panning.names_a_method() {
            return Err(Error::input(
                "--dipole pans nothing, so it takes no --method, --order or --weights",
            ));
        }
        Ok(())
    }
}

/// Panning places sources in the horizontal plane. This warns if one of the `chosen` loudspeakers
/// plays and lies outside that plane.
fn warn_of_elevated_speakers(
    chosen: &[usize],
    gains: &[Gains],
    places: &[Point],
    progress: &dyn Progress,
) {
    let mut elevated = Vec::new();
    for (feed, speaker) in chosen.iter().enumerate() {
        let elevation = rounded(places[*speaker].elevation(), 1);
        let plays = gains
            .iter()
            .any(|channel| channel.low[feed].abs() > SILENT_GAIN);
        if plays && elevation.abs() > HORIZONTAL_DEGREES {
            let azimuth = rounded(places[*speaker].azimuth(), 1);
            elevated.push(format!("azimuth {azimuth} at elevation {elevation}"));
        }
    }
    if !elevated.is_empty() {
        let message = format!(
            "loudspeakers outside the horizontal plane stand in for ones in it: {}",
            elevated.join(", ")
        );
        progress.warn(Code::SpeakerStandsIn, message);
    }
}

/// The error for a sound that does not have one channel for each of `speaker_count` loudspeakers.
fn channel_mismatch(
    signal: &SoundInfo,
    speaker_count: usize,
    loudspeakers: &[Loudspeaker],
) -> Error {
    let SoundInfo { name, channels, .. } = *signal;
    let offered = speakers::choice_list(loudspeakers);
    let advice = match channels {
        1 => "place it with --azimuth".into(),
        3..=6 => format!(
            "say what they are with --layout, or name {channels} with --speakers, from {offered}"
        ),
        _ => format!("name {channels} with --speakers, from {offered}"),
    };
    let noun = if channels == 1 { "channel" } else { "channels" };
    let message =
        format!("{name} has {channels} {noun}, and the loudspeakers number {speaker_count}");
    Error::input(message).help(advice)
}
