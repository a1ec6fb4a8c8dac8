//! Moves a mono source while it plays. All of this runs on the job's thread.
//!
//! Among loudspeakers, a move changes the [`panned`] source's gains. On a [`free_field`] set, it
//! changes the responses of the source's one virtual loudspeaker.

mod free_field;
mod panned;
mod warnings;

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::free_field::FreeFieldSource;
use self::panned::PannedSource;
use self::warnings::FirstWarnings;
use super::material::Material;
use super::player::PlayerHandle;
use super::{PlayEnvironment, PlaySettings};
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::{Direction, wrap};
use crate::operator::{Angles, Control};
use crate::progress::Progress;
use crate::render::panning::LEVEL_DEGREES;
use crate::render::{AnySource, Feeds};

const NOT_PLACED: &str = "only a mono sound that was started with --azimuth can be moved";
const DIPOLE: &str = "the filters of --dipole are made for one direction";
const NOT_STEERED: &str = "playback was started without controls";
const ONE_SPEAKER: &str = "on a free-field set the source has one loudspeaker, and a real one cannot follow it: name several with --speakers";

/// Where a mono source is, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SourceDirection {
    /// From −180 to 180, and positive to the left.
    pub azimuth: f64,
    pub elevation: f64,
}

impl fmt::Display for SourceDirection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "azimuth {}, elevation {}", self.azimuth, self.elevation)
    }
}

enum MovableSource {
    Panned(Box<PannedSource>),
    FreeField(FreeFieldSource),
    /// The source cannot be moved, for this reason.
    Fixed(&'static str),
}

pub struct Mover<'a> {
    source: MovableSource,
    /// A sound that was not placed with `--azimuth` has no direction.
    direction: Option<Direction>,
    /// Whether the source can leave the horizontal plane.
    has_height: bool,
    /// Whether the player has yet to learn of the `direction`.
    is_pending: bool,
    /// The number of moves that have been accepted.
    pub moves: u64,
    warnings: FirstWarnings<'a>,
}

impl<'a> Mover<'a> {
    /// `has_speaker_route` says whether the rig can play the feeds on real loudspeakers.
    pub fn new(
        material: &Material,
        has_speaker_route: bool,
        settings: &PlaySettings,
        environment: &PlayEnvironment<'a>,
    ) -> Result<Self> {
        let panning = &settings.source.mapping.panning;
        let direction = panning
            .azimuth
            .map(|_| panning.require_direction())
            .transpose()?;
        let is_steered = settings.osc_address.is_some() || environment.operator.is_present();
        let has_virtual_speaker =
            panning.speakers.is_empty() && material.datasets[0].catalogue.has_circling_source(None);
        let source = match direction {
            None => MovableSource::Fixed(NOT_PLACED),
            Some(_) if settings.source.mapping.dipole => MovableSource::Fixed(DIPOLE),
            Some(_) if !is_steered => MovableSource::Fixed(NOT_STEERED),
            Some(start) if !has_virtual_speaker => {
                let source = PannedSource::new(panning, material.loudspeakers(), start)?;
                MovableSource::Panned(Box::new(source))
            }
            // A move that only the headphones follow would give the route away.
            Some(_) if settings.blind || environment.rig.headphones.is_none() => {
                MovableSource::Fixed(ONE_SPEAKER)
            }
            Some(start) => MovableSource::FreeField(FreeFieldSource::new(
                &material.datasets,
                start,
                settings.source,
                has_speaker_route,
            )?),
        };
        let pans_with_height =
            matches!(&source, MovableSource::Panned(source) if source.has_height());
        Ok(Self {
            source,
            direction,
            has_height: panning.elevation.is_some() || pans_with_height,
            is_pending: false,
            moves: 0,
            warnings: FirstWarnings::new(environment.progress),
        })
    }

    /// Makes the `sounds` follow the source's gains.
    pub fn connect(&self, sounds: &mut [Feeds<AnySource>], rate: u32) {
        if let MovableSource::Panned(source) = &self.source {
            for sound in sounds {
                sound.follow(source.sender.receiver(), rate);
            }
        }
    }

    /// A source that moves on a free-field set needs more filters than a still one.
    pub fn free_field_source(&self) -> Option<&FreeFieldSource> {
        match &self.source {
            MovableSource::FreeField(source) => Some(source),
            _ => None,
        }
    }

    /// The controls that move the source, each with the angles that may change.
    pub fn offered_controls(&self) -> Vec<Control> {
        if matches!(self.source, MovableSource::Fixed(_)) {
            return Vec::new();
        }
        let angles = Angles {
            azimuth: Some(0.0),
            elevation: self.has_height.then_some(0.0),
        };
        vec![Control::Move(angles), Control::MoveBy(angles)]
    }

    pub fn direction(&self) -> Option<SourceDirection> {
        // OSC's floats have about seven digits.
        let Direction { azimuth, elevation } = within_circle(self.direction?).rounded(4);
        Some(SourceDirection { azimuth, elevation })
    }

    /// Notes a move, or warns that it cannot be made. [`Self::send`] carries it out.
    pub fn apply(&mut self, control: Control) {
        if let MovableSource::Fixed(why) = self.source {
            self.warnings
                .refuse("fixed", format!("the source cannot be moved: {why}"));
            return;
        }
        if let Err(error) = control.check() {
            self.warnings.refuse("range", error.message);
            return;
        }
        let mut direction = moved(self.direction.unwrap_or_default(), control);
        if !self.has_height {
            if direction.elevation.abs() > LEVEL_DEGREES {
                let why = "the source stays in the horizontal plane: start it with --elevation 0 to move it up and down";
                self.warnings.refuse("height", why.to_owned());
            }
            direction.elevation = 0.0;
        }
        self.direction = Some(direction);
        self.is_pending = true;
        self.moves += 1;
    }

    /// Gives the player the newest direction. All moves since the last call cost only one update.
    pub fn send(&mut self, player: &PlayerHandle) {
        let Some(direction) = self.direction.filter(|_| self.is_pending) else {
            return;
        };
        self.is_pending = false;
        match &mut self.source {
            MovableSource::Panned(source) => {
                if let Err(error) = source.move_to(direction, &self.warnings) {
                    self.warnings.warn(Code::ControlRefused, error.message);
                }
            }
            MovableSource::FreeField(source) => {
                player.set_offset(source.offset_for(direction, &self.warnings));
            }
            MovableSource::Fixed(_) => {}
        }
    }
}

/// Where a `control` takes a source that is at `from`. A move by an angle ends at the poles.
fn moved(from: Direction, control: Control) -> Direction {
    within_circle(match control {
        Control::Move(to) => Direction::new(
            to.azimuth.unwrap_or(from.azimuth),
            to.elevation.unwrap_or(from.elevation),
        ),
        Control::MoveBy(by) => Direction::new(
            from.azimuth + by.azimuth.unwrap_or(0.0),
            (from.elevation + by.elevation.unwrap_or(0.0)).clamp(-90.0, 90.0),
        ),
        _ => from,
    })
}

/// The same direction, with an azimuth from −180 to 180.
fn within_circle(mut direction: Direction) -> Direction {
    if direction.azimuth.abs() > 180.0 {
        direction.azimuth = wrap(direction.azimuth);
    }
    direction
}
