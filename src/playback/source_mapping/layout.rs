//! Multichannel formats, and the gains that play each of their channels on any horizontal loudspeakers.

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use super::SoundInfo;
use crate::dsp::amplitude_db;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Direction;
use crate::playback::panning::pan_by_vbap;
use crate::progress::Progress;
use crate::render::panning::{self, Gains, Weights};
use crate::stats;

/// The azimuths of ITU-R BS.775, in the order of a WAV file: L, R, C, Ls, Rs.
const SURROUND: [f64; 5] = [30.0, -30.0, 0.0, 110.0, -110.0];

/// The index of the LFE channel in a 5.1 file.
const LFE_CHANNEL: usize = 3;

/// The azimuths of a regular ring of eight loudspeakers.
pub const OCTAGON: [f64; 8] = [0.0, 45.0, 90.0, 135.0, 180.0, 225.0, 270.0, 315.0];

/// Horizontal B-format has the three channels W, X and Y, and needs as many loudspeakers.
const FEWEST_B_FORMAT_SPEAKERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ChannelLayout {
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

impl ChannelLayout {
    pub(super) fn is_b_format(self) -> bool {
        matches!(self, Self::Fuma | Self::Ambix)
    }

    /// Where to put the loudspeakers for this layout, if there is a free choice.
    pub(super) fn usual_azimuths(self) -> Vec<f64> {
        if self.is_b_format() {
            OCTAGON.into()
        } else {
            SURROUND.into()
        }
    }

    /// Each channel's gains for loudspeakers at these `azimuths`. Only B-format uses the `weights`.
    pub(super) fn gains(
        self,
        signal: &SoundInfo,
        azimuths: &[f64],
        weights: Weights,
        progress: &dyn Progress,
    ) -> Result<Vec<Gains>> {
        self.require_channels(signal)?;
        if self.is_b_format() {
            self.b_format_gains(signal.channels, azimuths, weights, progress)
        } else {
            self.surround_gains(azimuths, progress)
        }
    }

    fn require_channels(self, signal: &SoundInfo) -> Result<()> {
        let SoundInfo { name, channels, .. } = *signal;
        let (allowed, explanation) = match self {
            Self::Fuma => (3..=4, "first-order FuMa has 3 or 4"),
            Self::Ambix => (4..=4, "first-order AmbiX has 4"),
            Self::Five => (5..=5, "5.0 has 5"),
            Self::FiveOne => (6..=6, "5.1 has 6"),
        };
        if !allowed.contains(&channels) {
            return Err(Error::input(format!(
                "{name} has {channels} channels, and {explanation}"
            )));
        }
        Ok(())
    }

    /// Each channel is panned by VBAP to its standard azimuth.
    fn surround_gains(self, azimuths: &[f64], progress: &dyn Progress) -> Result<Vec<Gains>> {
        let mut channel_gains = Vec::new();
        let speakers: Vec<Direction> = azimuths.iter().copied().map(Direction::level).collect();
        for azimuth in SURROUND {
            channel_gains.push(pan_by_vbap(&speakers, Direction::level(azimuth), progress)?);
        }
        if self == Self::FiveOne {
            // There is no subwoofer, so left and right share the LFE channel. The channel does not
            // get its usual +10 dB, which would endanger those loudspeakers.
            let front_pairs = channel_gains[0].low.iter().zip(&channel_gains[1].low);
            let lfe = Gains {
                low: front_pairs
                    .map(|(left, right)| (left + right) / 2.0)
                    .collect(),
                high: None,
            };
            channel_gains.insert(LFE_CHANNEL, lfe);
        }
        Ok(channel_gains)
    }

    fn b_format_gains(
        self,
        channels: usize,
        azimuths: &[f64],
        weights: Weights,
        progress: &dyn Progress,
    ) -> Result<Vec<Gains>> {
        if azimuths.len() < FEWEST_B_FORMAT_SPEAKERS {
            let message = "B-format needs 3 loudspeakers, so these cannot reproduce all of it";
            progress.warn(Code::OrderTooHigh, message.to_owned());
        }
        let decoder = panning::b_format(azimuths, weights)?;
        let all_gains = decoder.iter().flat_map(|gains| &gains.low);
        let largest = stats::max(all_gains.map(|gain| gain.abs()));
        if largest > panning::LOUD {
            let message = format!(
                "these loudspeakers do not surround the listener: B-format gives them up to {:.0} dB of gain",
                amplitude_db(largest)
            );
            progress.warn(Code::LargeGains, message);
        }

        let w = decoder[0].clone();
        let x = decoder[1].clone();
        let y = decoder[2].clone();
        // The decoder is horizontal, so it drops the height.
        let z = w.times(0.0);
        let mut channel_gains = match self {
            Self::Fuma => vec![w.times(SQRT_2), x, y, z],
            _ => vec![w, y, z, x],
        };
        channel_gains.truncate(channels);
        Ok(channel_gains)
    }
}
