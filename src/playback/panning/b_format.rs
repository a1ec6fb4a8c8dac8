//! Decodes B-format sounds with their height, by AllRAD.

use std::f64::consts::SQRT_2;

use super::with_height::triangulate;
use super::{Panning, PanningMethod, lie_within};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Direction;
use crate::progress::Progress;
use crate::render::panning::{Allrad, Gains, HIGHEST_ALLRAD_ORDER, LEVEL_DEGREES, Triangulation};

const FIRST_ORDER_CHANNELS: usize = 4;

/// The AmbiX channel of each FuMa channel: W, X, Y and Z.
const FUMA_IN_AMBIX: [usize; FIRST_ORDER_CHANNELS] = [0, 3, 1, 2];

/// A layout surrounds the listener if it covers an elevation up to this one at every azimuth.
/// The rim of a dome often lies above the ears.
const HIGHEST_RIM_DEGREES: u8 = 30;

impl Panning {
    /// Whether an AmbiX sound with this many `channels` is decoded by AllRAD. First order is so
    /// only if `--method` asks for it.
    pub fn decodes_by_allrad(&self, channels: usize) -> bool {
        channels != FIRST_ORDER_CHANNELS || self.method == Some(PanningMethod::Allrad)
    }

    /// The gains among `speakers` of each channel of an AmbiX sound. Errors call the sound `name`.
    pub fn decode_ambix(
        &self,
        name: &str,
        channels: usize,
        speakers: &[Direction],
        progress: &dyn Progress,
    ) -> Result<Vec<Gains>> {
        let order = ambix_order(name, channels)?;
        let layout = triangulate(speakers)?;
        let decoder = Allrad::new(&layout, order, self.weights_for(PanningMethod::Allrad))?;
        if !surrounds(&layout) {
            let message = format!(
                "these loudspeakers do not surround the listener, so sounds in {name} that lie outside them play on those at the rim"
            );
            progress.warn(Code::OutsideSpeakers, message);
        } else if lie_within(speakers, LEVEL_DEGREES) {
            let message =
                format!("these loudspeakers are level, so {name} plays without its height");
            progress.warn(Code::OutsideSpeakers, message);
        }
        Ok(decoder.channel_gains())
    }

    /// Like [`Panning::decode_ambix`], for first-order FuMa with or without its Z channel.
    pub fn decode_fuma(
        &self,
        name: &str,
        channels: usize,
        speakers: &[Direction],
        progress: &dyn Progress,
    ) -> Result<Vec<Gains>> {
        let ambix = self.decode_ambix(name, FIRST_ORDER_CHANNELS, speakers, progress)?;
        let mut fuma = FUMA_IN_AMBIX.map(|channel| ambix[channel].clone());
        // FuMa records W at −3 dB.
        fuma[0] = fuma[0].times(SQRT_2);
        Ok(fuma.into_iter().take(channels).collect())
    }
}

/// The order of an AmbiX sound with this many `channels`.
fn ambix_order(name: &str, channels: usize) -> Result<u32> {
    let channels_of = |order: u32| (order as usize + 1).pow(2);
    (1..=HIGHEST_ALLRAD_ORDER)
        .find(|order| channels_of(*order) == channels)
        .ok_or_else(|| {
            let most = channels_of(HIGHEST_ALLRAD_ORDER);
            let message = format!(
                "{name} has {channels} channels, and AmbiX is decoded up to order {HIGHEST_ALLRAD_ORDER}"
            );
            Error::input(message).help(format!("order N has (N + 1)² channels, from 4 to {most}"))
        })
}

fn surrounds(layout: &Triangulation) -> bool {
    (0..360_u16).all(|azimuth| {
        (0..=HIGHEST_RIM_DEGREES)
            .any(|elevation| layout.covers(Direction::new(azimuth.into(), elevation.into()).unit()))
    })
}
