//! The head that a user asks for, and the checks of its measures.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::ellipsoid::Ellipsoid;
use super::limits::{InvalidMeasure, within};
use super::snowman::{self, Snowman};
use super::{Head, RADIUS, Sphere};

/// The possible radii in metres, from an infant's to well beyond the largest adult's.
const RADII: RangeInclusive<f64> = 0.04..=0.15;

/// The model of the head.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum HeadModel {
    /// With a shadow and one pinna echo (Brown and Duda 1998)
    #[default]
    Sphere,
    /// Fitted to a listener's head, with a shadow and front/back colouring (Bekkos 2012)
    Ellipsoid,
    /// A head on a torso, with five pinna echoes (Molteni 2014)
    Snowman,
}

/// A head as it is asked for. Lengths are in metres, and one that is `None` gets its usual value.
#[derive(Clone, Debug, Default)]
pub struct HeadOptions {
    pub kind: HeadModel,
    pub radius: Option<f64>,
    /// The ellipsoid's width, depth and height.
    pub size: Option<[f64; 3]>,
    /// How far the ellipsoid's ears lie back and down from its centre.
    pub ears: Option<[f64; 2]>,
    pub torso_radius: Option<f64>,
    pub neck: Option<f64>,
    /// Whether the snowman has the second of the two published pinnae.
    pub other_pinna: bool,
}

impl HeadOptions {
    /// Makes the head, if all the measures that are given belong to its kind and are possible.
    pub fn build(&self, rate: u32) -> Result<Arc<dyn Head>, InvalidMeasure> {
        self.refuse_unused_measures()?;
        Ok(match self.kind {
            HeadModel::Sphere => Arc::new(Sphere {
                radius: self.radius_or(RADIUS)?,
            }),
            HeadModel::Ellipsoid => Arc::new(Ellipsoid::new(self.size, self.ears, rate)?),
            HeadModel::Snowman => Arc::new(Snowman::new(
                self.radius_or(snowman::RADIUS)?,
                self.torso_radius,
                self.neck,
                self.other_pinna,
            )?),
        })
    }

    fn refuse_unused_measures(&self) -> Result<(), InvalidMeasure> {
        let is_ellipsoid = self.kind == HeadModel::Ellipsoid;
        let is_snowman = self.kind == HeadModel::Snowman;
        for (key, is_unused) in [
            ("head_radius", self.radius.is_some() && is_ellipsoid),
            ("head_size", self.size.is_some() && !is_ellipsoid),
            ("ear_offset", self.ears.is_some() && !is_ellipsoid),
            ("torso_radius", self.torso_radius.is_some() && !is_snowman),
            ("neck", self.neck.is_some() && !is_snowman),
            ("other_pinna", self.other_pinna && !is_snowman),
        ] {
            if is_unused {
                let message = format!("the {:?} does not have this measure", self.kind);
                return Err((key, message.to_lowercase()));
            }
        }
        Ok(())
    }

    fn radius_or(&self, usual: f64) -> Result<f64, InvalidMeasure> {
        within(
            "head_radius",
            "a head's radius",
            self.radius.unwrap_or(usual),
            RADII,
        )
    }
}
