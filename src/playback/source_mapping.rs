//! Decides how a sound's channels reach some of the loudspeakers: as they are, panned, decoded from
//! a layout, or through a crosstalk canceller.

mod b_format;
mod dipole;
mod direct;
mod labels;
mod layout;
mod mix;
mod report;
mod rig_names;
mod stand_ins;
mod standard_channels;
mod surround;
mod wanted_speakers;

use std::ops::RangeInclusive;

pub use b_format::{FIRST_ORDER_CHANNELS, OCTAGON};
pub use layout::{ChannelLayout, LayoutOrigin};
pub use mix::{Mix, filtered, panned_responses};
pub use report::{ChannelReport, LayoutReport, SpeakerShare};
pub use rig_names::named_after_rig;
pub use stand_ins::warn_of_elevated_speakers;
pub use surround::layout_directions;
pub use wanted_speakers::{IfLacking, WantedSpeakers};

use self::layout::ChosenLayout;
use super::panning::{Panning, PanningMethod, chosen_directions};
use crate::dsp::gain;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::formats::sound::ChannelMask;
use crate::geometry::Direction;
use crate::geometry::speakers::{self, Loudspeaker};
use crate::progress::Progress;
use crate::range::in_range;

/// The limits of `--lfe-gain` in dB. The highest leaves room above the usual +10 dB.
pub const LFE_GAINS: RangeInclusive<f64> = -120.0..=20.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "placing")]
pub struct SourceMapping {
    #[command(flatten)]
    pub panning: Panning,

    /// What the sound's channels are [default: one for each loudspeaker, or else what the file says]
    #[arg(long, value_enum, ignore_case = true)]
    pub layout: Option<ChannelLayout>,

    /// Change the level of the LFE channel [default: 0]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub lfe_gain: Option<f64>,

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
    pub mask: Option<ChannelMask>,
}

impl SourceMapping {
    /// The loudspeakers that a free-field set is to have for a sound with this many `channels`. It is
    /// `None` if the options leave that to the sound.
    pub fn wanted_speakers(&self, channels: usize) -> Result<Option<WantedSpeakers>> {
        let panning = &self.panning;
        let source = panning
            .azimuth
            .map(|_| panning.require_direction())
            .transpose()?;
        let required =
            |directions: Vec<Direction>| WantedSpeakers::new(directions, IfLacking::Refuse);
        Ok(if !panning.speakers.is_empty() {
            Some(required(speakers::directions_of(&panning.speakers)?))
        } else if self.dipole {
            Some(required(dipole::AZIMUTHS.map(Direction::level).into()))
        } else if let Some(layout) = self.layout {
            Some(self.usual_speakers(layout, channels))
        } else {
            source.map(|source| required(vec![source]))
        })
    }

    /// The loudspeakers of the layout that a sound declares, if it declares one.
    pub fn declared_speakers(&self, signal: &SoundInfo) -> Option<WantedSpeakers> {
        let layout = ChannelLayout::declared_by(signal)?;
        Some(self.usual_speakers(layout, signal.channels))
    }

    /// Where to put the loudspeakers for a `layout`, if there is a free choice.
    pub fn usual_speakers(&self, layout: ChannelLayout, channels: usize) -> WantedSpeakers {
        let directions = if layout.is_b_format() {
            b_format::usual_directions(layout, &self.panning, channels)
        } else {
            layout_directions(layout)
        };
        WantedSpeakers::new(directions, IfLacking::LeaveOut)
    }

    /// The mix of a sound for these `loudspeakers`, which are those of the `dataset` if there is
    /// one. A dipole needs the dataset, since its canceller is designed for that dataset's head.
    pub fn mix(
        &self,
        signal: &SoundInfo,
        loudspeakers: &[Loudspeaker],
        dataset: Option<&BrirSet>,
        progress: &dyn Progress,
    ) -> Result<Mix> {
        self.check(signal)?;
        let mix = if self.dipole {
            dipole::mix(self, signal, loudspeakers, dataset, progress)?
        } else if self.panning.azimuth.is_some() {
            self.panned_mix(loudspeakers, progress)?
        } else if let Some(chosen) = self.choose_layout(signal, loudspeakers, dataset) {
            self.layout_mix(chosen, signal, loudspeakers, progress)?
        } else {
            direct::mix(self, signal, loudspeakers, progress)?
        };
        if self.lfe_gain.is_some() && !mix.has_lfe(loudspeakers) {
            let message = format!("{} has no LFE channel for --lfe-gain", signal.name);
            progress.warn(Code::OptionUnused, message);
        }
        Ok(mix)
    }

    fn panned_mix(&self, loudspeakers: &[Loudspeaker], progress: &dyn Progress) -> Result<Mix> {
        let panning = &self.panning;
        let chosen = speakers::choose(&panning.speakers, panning.speaker_group(), loudspeakers)?;
        let directions = chosen_directions(&chosen, loudspeakers);
        let gains = vec![panning.pan(&directions, progress)?.gains];
        if !panning.uses_height(&directions) {
            stand_ins::warn_of_elevated_speakers(&chosen, &gains, loudspeakers, progress);
        }
        Ok(Mix::new(chosen, gains))
    }

    /// The layout of `--layout`. Without that option, it is the layout that the sound declares,
    /// unless the sound has one channel for each loudspeaker.
    fn choose_layout(
        &self,
        signal: &SoundInfo,
        loudspeakers: &[Loudspeaker],
        dataset: Option<&BrirSet>,
    ) -> Option<ChosenLayout> {
        if let Some(layout) = self.layout {
            let origin = LayoutOrigin::Option;
            return Some(ChosenLayout { layout, origin });
        }
        let layout = ChannelLayout::declared_by(signal)?;
        let speaker_count = match self.panning.speakers.len() {
            0 => loudspeakers.len(),
            named => named,
        };
        // A free-field set has five loudspeakers for a 5.0 file only because of the file's mask.
        let is_made_for_mask = layout == ChannelLayout::Five
            && self.panning.speakers.is_empty()
            && dataset.is_some_and(|set| set.catalogue.has_circling_source(Some(signal.channels)))
            && direct::is_in_order_of(layout, loudspeakers);
        if signal.channels == speaker_count && !is_made_for_mask {
            return None;
        }
        let origin = match signal.mask {
            Some(_) => LayoutOrigin::ChannelMask,
            None => LayoutOrigin::TwoChannels,
        };
        Some(ChosenLayout { layout, origin })
    }

    fn layout_mix(
        &self,
        chosen: ChosenLayout,
        signal: &SoundInfo,
        loudspeakers: &[Loudspeaker],
        progress: &dyn Progress,
    ) -> Result<Mix> {
        let layout = chosen.layout;
        layout.require_channels(signal)?;
        let mut mix = if layout.is_b_format() {
            b_format::mix(layout, &self.panning, signal, loudspeakers, progress)?
        } else {
            surround::mix(layout, self, loudspeakers, progress)?
        };
        mix.layout = Some(chosen);
        Ok(mix)
    }

    fn lfe_factor(&self) -> f64 {
        self.lfe_gain.map_or(1.0, gain)
    }

    /// Refuses options that contradict each other or the sound.
    fn check(&self, signal: &SoundInfo) -> Result<()> {
        let panning = &self.panning;
        let SoundInfo { name, channels, .. } = *signal;
        let is_b_format = self.layout.is_some_and(ChannelLayout::is_b_format);
        if let Some(decibels) = self.lfe_gain {
            in_range("--lfe-gain", decibels, LFE_GAINS)?;
        }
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
        if panning.elevation.is_some() && (self.dipole || panning.azimuth.is_none()) {
            return Err(Error::input(
                "--elevation needs --azimuth, and does not go with --dipole",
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
