//! `[[sim.speaker]]`, which says how a loudspeaker truly differs from its `[[speaker]]`.

use serde::{Deserialize, Serialize};

use crate::model::loudspeaker::LoudspeakerModel;

/// Whatever is `None` is as the `[[speaker]]` states it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TrueSpeaker {
    /// The loudspeaker, counted from 1.
    pub which: u16,
    pub subwoofer: Option<bool>,
    pub band: Option<[f64; 2]>,
    /// The whole delay of the loudspeaker's DSP, in milliseconds.
    pub delay: Option<f64>,
    #[serde(default)]
    pub inverted: bool,
}

impl TrueSpeaker {
    /// The `stated` model with the truth in its place. A loudspeaker whose true role is not the
    /// stated one does not keep the stated band.
    pub fn correct(&self, stated: LoudspeakerModel) -> LoudspeakerModel {
        let is_subwoofer = self.subwoofer.unwrap_or(stated.is_subwoofer);
        let stated_band = stated.band.filter(|_| is_subwoofer == stated.is_subwoofer);
        LoudspeakerModel {
            is_subwoofer,
            band: self.band.or(stated_band),
            delay: self.delay.unwrap_or(stated.delay),
            is_inverted: self.inverted,
        }
    }
}
