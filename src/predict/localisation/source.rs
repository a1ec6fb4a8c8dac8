//! Places the source among a dataset's loudspeakers: panned between several, or as one real one.

use crate::analysis::localisation::RATE;
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::{self, SpeakerGroup};
use crate::geometry::{Point, Position, circular, wrap};
use crate::playback::source_mapping::{Mix, SoundInfo, SourceMapping};
use crate::progress::Progress;
use crate::stats;

pub struct PlacedSource {
    /// The source's direction from the centre, in degrees.
    azimuth: f64,
    /// The loudspeakers that play the source, and their gains.
    pub mix: Mix,
    /// By how many degrees the whole room is turned, to bring a loudspeaker to the source's azimuth.
    pub room_turn: f64,
}

impl PlacedSource {
    /// All `datasets` have the same loudspeakers.
    pub fn new(
        mapping: &SourceMapping,
        datasets: &[BrirSet],
        findings: &mut Vec<Finding>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let azimuth = mapping.panning.require_azimuth()?;
        if mapping.panning.is_panned() {
            Self::panned(azimuth, mapping, &datasets[0], progress)
        } else {
            Self::real(azimuth, datasets, findings)
        }
    }

    fn panned(
        azimuth: f64,
        mapping: &SourceMapping,
        brirs: &BrirSet,
        progress: &dyn Progress,
    ) -> Result<Self> {
        if mapping.panning.speakers.is_empty() && brirs.catalogue.has_circling_source(None) {
            let error = Error::input("a free-field set has no loudspeakers of its own");
            return Err(error.help("name them with --speakers"));
        }
        let mono = SoundInfo {
            name: "",
            channels: 1,
            rate: RATE,
            mask: None,
        };
        let mix = mapping.mix(&mono, &brirs.loudspeakers(), None, progress)?;
        Ok(Self {
            azimuth,
            mix: mix.without_silent_speakers(),
            room_turn: 0.0,
        })
    }

    /// The nearest loudspeaker is the source. For a listener at the centre it may stand anywhere,
    /// since the room can be turned until that loudspeaker is at `azimuth`.
    fn real(azimuth: f64, datasets: &[BrirSet], findings: &mut Vec<Finding>) -> Result<Self> {
        let places = &datasets[0].speakers;
        let offset_of = |speaker: &usize| wrap(azimuth - places[*speaker].azimuth());
        let nearest = speakers::choose(&[], SpeakerGroup::Horizontal, &datasets[0].loudspeakers())?
            .into_iter()
            .min_by(|a, b| offset_of(a).abs().total_cmp(&offset_of(b).abs()))
            .unwrap_or(0);
        let offset = offset_of(&nearest);

        let is_central = datasets
            .iter()
            .all(|brirs| brirs.seat() == Position::default());
        if offset.abs() > speakers::SAME_DIRECTION {
            if !is_central {
                let error = Error::input(format!("there is no loudspeaker at azimuth {azimuth}"));
                let help = format!(
                    "there are {}; --method pans between them",
                    speakers::azimuth_list(places)
                );
                return Err(error.help(help));
            }
            let message = format!(
                "there is no loudspeaker at {azimuth}°, so the room is turned until that at {}° is there",
                speakers::azimuth_list(&[places[nearest]])
            );
            findings.push(Finding::new(Code::StandIn, message));
        }

        Ok(Self {
            azimuth,
            mix: Mix::new(vec![nearest], vec![Mix::unity_gains(&[0], 1)]),
            room_turn: if is_central { offset } else { 0.0 },
        })
    }

    /// The source's azimuth from the position of `brirs`. The source is taken to be as far from the
    /// centre as its loudspeakers are on average.
    pub fn azimuth_from_listener(&self, brirs: &BrirSet) -> f64 {
        let distances = self
            .mix
            .speakers
            .iter()
            .map(|speaker| brirs.speakers[*speaker].length());
        let place = Point::from_spherical(self.azimuth, 0.0, stats::mean(distances));
        circular::near((place - brirs.seat().point()).azimuth(), self.azimuth)
    }

    /// Where the source's loudspeakers stand after the room has been turned.
    pub fn speaker_places(&self, brirs: &BrirSet) -> Vec<Point> {
        self.mix
            .speakers
            .iter()
            .map(|speaker| brirs.speakers[*speaker].seen_at(-self.room_turn))
            .collect()
    }
}
