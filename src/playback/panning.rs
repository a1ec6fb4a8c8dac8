//! The options that place a source among loudspeakers, and the choice between the panning laws of
//! `render::panning`. The files below add the checks and the warnings around each law.

mod b_format;
mod horizontal;
mod panner;
mod table;
mod with_height;

use serde::{Deserialize, Serialize};

pub use panner::Panner;
pub use table::{Panned, run};

use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Direction;
use crate::geometry::speakers::{LAYER_DEGREES, Loudspeaker, SpeakerChoice, SpeakerGroup};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::panning::{Gains, HIGHEST_ORDER, LEVEL_DEGREES, Weights};
use crate::stats::rounded;

const MOST_SPEAKERS: usize = 256;

/// Takes the code and the message of a warning.
type Warn<'a> = &'a dyn Fn(Code, String);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum PanningMethod {
    /// On the pair or the triangle of loudspeakers around the source
    #[default]
    Vbap,
    /// Ambisonics, on all of them: horizontal, or AllRAD if they have height
    Ambisonics,
    /// Ambisonics by AllRAD, on any loudspeakers. It also decodes first-order B-format with its height
    Allrad,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "panning")]
pub struct Panning {
    /// The loudspeakers to use: azimuths (30), azimuths at elevations (30@45), or names
    #[arg(
        long,
        value_name = "SPEAKERS",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub speakers: Vec<SpeakerChoice>,

    /// Place a mono source at this azimuth, in degrees to the left
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub azimuth: Option<f64>,

    /// Place it at this elevation, in degrees above the horizontal plane [default: 0]
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        requires = "azimuth"
    )]
    pub elevation: Option<f64>,

    /// How to place it [default: vbap, or ambisonics with --order or --weights]
    #[arg(
        long,
        value_enum,
        ignore_case = true,
        requires_ifs = [("vbap", "azimuth"), ("ambisonics", "azimuth")]
    )]
    pub method: Option<PanningMethod>,

    /// The Ambisonic order [default: the highest that suits the loudspeakers]
    #[arg(long, requires = "azimuth", value_parser = clap::value_parser!(u32).range(..=i64::from(HIGHEST_ORDER)))]
    pub order: Option<u32>,

    /// The Ambisonic decoder's weights [default: basic, or max-re for AllRAD]
    #[arg(long, value_enum, ignore_case = true)]
    pub weights: Option<Weights>,
}

/// A source's gains, and the law that gave them.
pub struct PannedSource {
    pub gains: Gains,
    pub method: PanningMethod,
    /// The Ambisonic order. VBAP has none.
    pub order: Option<u32>,
}

impl Panning {
    /// Whether the options ask for panning, by giving more than a direction.
    pub fn is_panned(&self) -> bool {
        !self.speakers.is_empty() || self.names_a_method()
    }

    /// Whether the options name a method, or one of a method's settings.
    pub(super) fn names_a_method(&self) -> bool {
        self.method.is_some() || self.has_ambisonic_options()
    }

    fn has_ambisonic_options(&self) -> bool {
        self.order.is_some() || self.weights.is_some()
    }

    pub fn require_azimuth(&self) -> Result<f64> {
        let azimuth = self
            .azimuth
            .ok_or_else(|| Error::input("--azimuth is missing"))?;
        in_range("--azimuth", azimuth, -1e6..=1e6)
    }

    fn method(&self) -> PanningMethod {
        match self.method {
            Some(method) => method,
            None if self.has_ambisonic_options() => PanningMethod::Ambisonics,
            None => PanningMethod::default(),
        }
    }

    /// Where the source is.
    pub fn require_direction(&self) -> Result<Direction> {
        let azimuth = self.require_azimuth()?;
        let elevation = in_range("--elevation", self.elevation.unwrap_or(0.0), -90.0..=90.0)?;
        Ok(Direction::new(azimuth, elevation))
    }

    /// The decoder's weights for a `method` of Ambisonics.
    fn weights_for(&self, method: PanningMethod) -> Weights {
        match self.weights {
            Some(weights) => weights,
            None if method == PanningMethod::Allrad => Weights::MaxRe,
            None => Weights::Basic,
        }
    }

    /// The loudspeakers that a source is panned on, if `--speakers` chooses none.
    pub fn speaker_group(&self) -> SpeakerGroup {
        if self.elevation.is_some() || self.method == Some(PanningMethod::Allrad) {
            SpeakerGroup::Mains
        } else {
            SpeakerGroup::Horizontal
        }
    }

    /// Whether the elevations of these chosen `speakers` count. If the options give nothing but
    /// azimuths, all loudspeakers are taken to lie in the horizontal plane.
    pub fn uses_height(&self, speakers: &[Direction]) -> bool {
        let is_azimuth = |choice: &SpeakerChoice| matches!(choice, SpeakerChoice::Azimuth(_));
        if self.method == Some(PanningMethod::Allrad) {
            true
        } else if self.elevation.is_some() {
            !lie_within(speakers, LEVEL_DEGREES)
        } else {
            !self.speakers.iter().all(is_azimuth) && !lie_within(speakers, LAYER_DEGREES)
        }
    }

    /// Pans the source at `--azimuth` and `--elevation` among the chosen `speakers`.
    pub fn pan(&self, speakers: &[Direction], progress: &dyn Progress) -> Result<PannedSource> {
        let source = self.require_direction()?;
        self.pan_to(source, speakers, &|code, message| {
            progress.warn(code, message)
        })
    }

    /// Like [`Panning::pan`], for any `source`. The code and the message of each warning go to `warn`.
    pub fn pan_to(
        &self,
        source: Direction,
        speakers: &[Direction],
        warn: Warn,
    ) -> Result<PannedSource> {
        Panner::new(self, speakers)?.pan(source, warn)
    }
}

fn warn_of_ambisonic_options(warn: Warn) {
    let message = "VBAP has no --order and no --weights";
    warn(Code::OptionUnused, message.into());
}

/// The VBAP gains of a `source` among `speakers`, whatever the options. It pans on triangles, or on
/// pairs if the loudspeakers are level, and warns if they do not cover the source.
pub fn pan_by_vbap(
    speakers: &[Direction],
    source: Direction,
    progress: &dyn Progress,
) -> Result<Gains> {
    let options = Panning {
        azimuth: Some(source.azimuth),
        elevation: Some(source.elevation),
        ..Panning::default()
    };
    Ok(options.pan(speakers, progress)?.gains)
}

/// The directions of the `chosen` ones among `speakers`, as the panning functions take them.
pub fn chosen_directions(chosen: &[usize], speakers: &[Loudspeaker]) -> Vec<Direction> {
    let direction = |index: &usize| Direction::of(speakers[*index].place);
    chosen.iter().map(direction).collect()
}

/// Whether all `speakers` are within this many `degrees` of the horizontal plane.
fn lie_within(speakers: &[Direction], degrees: f64) -> bool {
    speakers
        .iter()
        .all(|speaker| rounded(speaker.elevation.abs(), 1) <= degrees)
}

fn check_speakers(speakers: &[Direction]) -> Result<()> {
    if !(1..=MOST_SPEAKERS).contains(&speakers.len()) {
        return Err(
            Error::input(format!("panning needs 1 to {MOST_SPEAKERS} loudspeakers"))
                .help("give their azimuths, as in --speakers=-30,30"),
        );
    }
    for speaker in speakers {
        in_range("--speakers", speaker.azimuth, -1e6..=1e6)?;
    }
    Ok(())
}
