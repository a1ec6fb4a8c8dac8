//! The multichannel formats: their names, their channels, and how a file declares one of them.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::SoundInfo;
use super::standard_channels::{self, StandardChannel};
use crate::error::{Error, Result};
use crate::formats::sound::ChannelMask;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ChannelLayout {
    /// First-order B-format: W at −3 dB, X, Y and perhaps Z
    Fuma,
    /// Ambisonics of any order, in ACN order with SN3D levels: W, Y, Z, X and so on
    Ambix,
    /// L, R
    Stereo,
    /// L, R, C, Ls, Rs
    #[serde(rename = "5.0")]
    #[value(name = "5.0", alias = "5")]
    Five,
    /// L, R, C, LFE, Ls, Rs
    #[serde(rename = "5.1")]
    #[value(name = "5.1")]
    FiveOne,
    /// L, R, C, LFE, back pair, side pair
    #[serde(rename = "7.1")]
    #[value(name = "7.1")]
    SevenOne,
    /// 5.1, top front pair, top back pair
    #[serde(rename = "5.1.4")]
    #[value(name = "5.1.4")]
    FiveOneFour,
    /// 7.1, top front pair, top back pair
    #[serde(rename = "7.1.4")]
    #[value(name = "7.1.4")]
    SevenOneFour,
    /// 7.1, wide pair, top front pair, top middle pair, top back pair
    #[serde(rename = "9.1.6")]
    #[value(name = "9.1.6")]
    NineOneSix,
}

/// What chose a layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum LayoutOrigin {
    Option,
    ChannelMask,
    /// The sound has two channels, and no channel mask.
    TwoChannels,
}

#[derive(Clone, Copy, Debug)]
pub struct ChosenLayout {
    pub layout: ChannelLayout,
    pub origin: LayoutOrigin,
}

impl ChannelLayout {
    pub fn is_b_format(self) -> bool {
        matches!(self, Self::Fuma | Self::Ambix)
    }

    /// Whether a channel goes to one loudspeaker if that lies within the channel's range. The
    /// channels of 5.0 and 5.1 are always panned to their nominal azimuths.
    pub fn has_ranges(self) -> bool {
        !self.is_b_format() && !matches!(self, Self::Five | Self::FiveOne)
    }

    /// The channels in the order of a WAV file. B-format has none that belong to a loudspeaker.
    pub(super) fn channels(self) -> Vec<StandardChannel> {
        match self {
            Self::Fuma | Self::Ambix => Vec::new(),
            Self::Stereo => standard_channels::stereo(),
            Self::Five => standard_channels::five(),
            Self::FiveOne => standard_channels::five_one(),
            Self::SevenOne => standard_channels::seven_one(),
            Self::FiveOneFour => standard_channels::five_one_four(),
            Self::SevenOneFour => standard_channels::seven_one_four(),
            Self::NineOneSix => standard_channels::nine_one_six(),
        }
    }

    /// The number of channels in a layout that is not B-format.
    pub fn channel_count(self) -> usize {
        self.channels().len()
    }

    /// The layout that a sound's channel mask states. Two channels without a mask are stereo.
    pub fn declared_by(signal: &SoundInfo) -> Option<Self> {
        let Some(ChannelMask(bits)) = signal.mask else {
            return (signal.channels == 2).then_some(Self::Stereo);
        };
        Self::fitting(signal.channels).find(|layout| layout.masks().contains(&bits))
    }

    /// Writers disagree on whether the surround pair of 5.1 is the back pair or the side pair. A
    /// mask has no bits for the wide and the top middle pair of 9.1.6.
    fn masks(self) -> Vec<u32> {
        let front = ChannelMask::FRONT_PAIR | ChannelMask::CENTRE;
        let five = [ChannelMask::BACK_PAIR, ChannelMask::SIDE_PAIR].map(|pair| front | pair);
        let five_one = five.map(|bits| bits | ChannelMask::LFE);
        let seven_one = five_one[0] | five_one[1];
        let top = ChannelMask::TOP_FRONT_PAIR | ChannelMask::TOP_BACK_PAIR;
        match self {
            Self::Fuma | Self::Ambix | Self::NineOneSix => Vec::new(),
            Self::Stereo => vec![ChannelMask::FRONT_PAIR],
            Self::Five => five.into(),
            Self::FiveOne => five_one.into(),
            Self::SevenOne => vec![seven_one],
            Self::FiveOneFour => five_one.map(|bits| bits | top).into(),
            Self::SevenOneFour => vec![seven_one | top],
        }
    }

    /// The layouts that may have this many channels.
    pub(super) fn fitting(channels: usize) -> impl Iterator<Item = Self> {
        let all = Self::value_variants().iter().copied();
        all.filter(move |layout| layout.fits(channels))
    }

    fn fits(self, channels: usize) -> bool {
        match self {
            Self::Fuma => matches!(channels, 3 | 4),
            Self::Ambix => channels >= 4 && channels.isqrt().pow(2) == channels,
            _ => channels == self.channels().len(),
        }
    }

    pub(super) fn require_channels(self, signal: &SoundInfo) -> Result<()> {
        let SoundInfo { name, channels, .. } = *signal;
        if self.fits(channels) {
            return Ok(());
        }
        let explanation = match self {
            Self::Fuma => "first-order FuMa has 3 or 4".into(),
            Self::Ambix => "AmbiX has 4, 9, 16 or a larger square number".into(),
            _ => format!("{self} has {}", self.channels().len()),
        };
        let help = match Self::list(Self::fitting(channels)) {
            Some(fitting) => format!("that many channels fit --layout {fitting}"),
            None => format!("no layout has {channels}: {}", Self::channel_counts()),
        };
        let message = format!("{name} has {channels} channels, and {explanation}");
        Err(Error::input(message).help(help))
    }

    /// The names of these layouts as alternatives, unless there are none.
    pub(super) fn list(layouts: impl Iterator<Item = Self>) -> Option<String> {
        let names: Vec<String> = layouts.map(|layout| layout.to_string()).collect();
        (!names.is_empty()).then(|| names.join(" or "))
    }

    fn channel_counts() -> String {
        let count = |layout: &Self| match layout {
            Self::Fuma => "fuma has 3 or 4".into(),
            Self::Ambix => "ambix has 4, 9, 16 and so on".into(),
            _ => format!("{layout} has {}", layout.channels().len()),
        };
        let counts: Vec<String> = Self::value_variants().iter().map(count).collect();
        counts.join("; ")
    }
}

/// Writes the layout as `--layout` takes it.
impl fmt::Display for ChannelLayout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value = self.to_possible_value().ok_or(fmt::Error)?;
        f.write_str(value.get_name())
    }
}
