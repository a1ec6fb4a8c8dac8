//! The dataset, the loudspeakers and the gains of one condition.

use super::datasets::DatasetFinder;
use super::wording::options_as_keys;
use crate::error::Result;
use crate::experiment::design::{Condition, Design};
use crate::experiment::file::Row;
use crate::experiment::stimulus::Stimulus;
use crate::finding::Code;
use crate::geometry::speakers::{self, Loudspeaker};
use crate::geometry::wrap;
use crate::playback::source_mapping::{
    ChannelLayout, FIRST_ORDER_CHANNELS, LayoutOrigin, Mix, named_after_rig,
};
use crate::progress::Progress;
use crate::rig::{Rig, Route};
use crate::stats::{self, rounded};

/// Stimuli and datasets are indices into those of the prepared experiment.
pub struct ConditionAudio {
    pub stimulus: usize,
    /// Real loudspeakers need no dataset. If they have one, it serves only to match their loudness.
    pub dataset: Option<usize>,
    /// For a walk: the datasets of all positions. It is empty for any other condition.
    pub walk_datasets: Vec<usize>,
    /// The loudspeakers that sound, in the order of the mix.
    pub loudspeakers: Vec<Loudspeaker>,
    pub mix: Mix,
    pub gain_db: f64,
}

impl ConditionAudio {
    /// The gain is still 0 dB.
    pub fn new(
        design: &Design,
        condition: &Condition,
        stimuli: &[Stimulus],
        rig: &Rig,
        finder: &mut DatasetFinder,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let row = design.row_of(condition);
        let mut walk_datasets = Vec::new();
        if row.walk.is_some() {
            walk_datasets = finder
                .for_walk(condition)
                .map_err(|error| design.locate(condition.row, "walk", error))?;
        }
        let dataset = find_dataset(design, condition, &walk_datasets, rig, finder)?;
        let brirs = dataset.map(|index| &finder.datasets[index]);
        let rig_speakers = rig.loudspeakers();
        let available = match brirs {
            Some(brirs) if condition.route == Route::Headphones => {
                named_after_rig(brirs.loudspeakers(), &rig_speakers)
            }
            _ => rig_speakers.clone(),
        };

        let stimulus = design.stimulus_index(condition);
        let name = format!("`{}`", condition.stimulus);
        let signal = stimuli[stimulus].info(&name);
        let mix_at = |azimuth| {
            let mapping = row
                .source_mapping(azimuth)
                .with_rig_names(&rig_speakers, &available);
            let mix = mapping.mix(&signal, &available, brirs, progress);
            mix.map_err(|error| design.locate(condition.row, "speakers", options_as_keys(error)))
        };
        let mix = source_and_echo_mix(design, condition, mix_at)?.without_silent_speakers();
        warn_if_layout_is_assumed(&mix, &name, progress);

        let loudspeakers: Vec<Loudspeaker> = mix
            .speakers
            .iter()
            .map(|index| available[*index].clone())
            .collect();
        let has_all_speakers =
            brirs.is_some_and(|brirs| speakers::find(&loudspeakers, &brirs.loudspeakers()).is_ok());
        Ok(Self {
            stimulus,
            dataset: dataset.filter(|_| has_all_speakers),
            walk_datasets,
            loudspeakers,
            mix,
            gain_db: 0.0,
        })
    }

    /// Fills in the fields of a condition that depend on its loudspeakers.
    pub fn describe(&self, condition: &mut Condition, row: &Row) {
        let has_ranges = self
            .mix
            .layout
            .is_some_and(|chosen| chosen.layout.has_ranges());
        let is_higher_order =
            row.layout == Some(ChannelLayout::Ambix) && self.mix.gains.len() > FIRST_ORDER_CHANNELS;
        let with_height = has_ranges || is_higher_order || row.can_tell_heights();
        let mut feeds: Vec<String> = (0..self.loudspeakers.len())
            .map(|feed| self.describe_feed(feed, with_height))
            .collect();
        feeds.sort();
        condition.feeds = feeds.join(" ");
        let distances = self
            .loudspeakers
            .iter()
            .map(|speaker| speaker.place.length());
        condition.radius = rounded(stats::mean(distances), 3);

        if condition.route == Route::Headphones {
            let mut compensation = 0.0;
            if row.keep_direction == Some(true) {
                let seen_from_position = condition.target(condition.position.point());
                compensation = wrap(seen_from_position - condition.azimuth.unwrap_or(0.0));
            }
            condition.yaw_offset = rounded(compensation + row.yaw_offset.unwrap_or(0.0), 3);
        }
    }

    /// A loudspeaker's azimuth, and its gain for each channel, such as `30°:0.707`. A dual-band
    /// decoder has two gains, with a slash between them. `with_height` adds an elevation other than
    /// 0, as in `30°@45°:1`. Stored experiments are compared by this text, and those that choose by
    /// azimuth alone have no elevations in it.
    fn describe_feed(&self, feed: usize, with_height: bool) -> String {
        let [azimuth, elevation, _] = self.loudspeakers[feed].place.spherical();
        let mut text = format!("{}°", rounded(azimuth, 0));
        if with_height && rounded(elevation, 0) != 0.0 {
            text += &format!("@{}°", rounded(elevation, 0));
        }
        for gains in &self.mix.gains {
            text += &format!(":{}", rounded(gains.low[feed], 3));
            if let Some(high) = &gains.high {
                text += &format!("/{}", rounded(high[feed], 3));
            }
        }
        text
    }
}

/// Fails if the rig cannot play the condition, or if a headphone condition has no dataset.
fn find_dataset(
    design: &Design,
    condition: &Condition,
    walk_datasets: &[usize],
    rig: &Rig,
    finder: &mut DatasetFinder,
) -> Result<Option<usize>> {
    let at = |key: &'static str| move |error| design.locate(condition.row, key, error);
    if condition.route == Route::Speakers {
        rig.require_speakers().map_err(at("route"))?;
        rig.check_position(condition.position)
            .map_err(at("position"))?;
        return finder.at_position(condition);
    }

    rig.require_headphones().map_err(at("route"))?;
    if let Some(first) = walk_datasets.first() {
        return Ok(Some(*first));
    }
    match finder.at_position(condition)? {
        Some(index) => Ok(Some(index)),
        None => Err(design.locate(condition.row, "position", finder.lacking(condition))),
    }
}

/// The experiment file should say how a stimulus is played, so a layout that it leaves out is told.
fn warn_if_layout_is_assumed(mix: &Mix, stimulus: &str, progress: &dyn Progress) {
    let Some(chosen) = mix.layout else {
        return;
    };
    let reason = match chosen.origin {
        LayoutOrigin::Option => return,
        LayoutOrigin::ChannelMask => "its channel mask says so",
        LayoutOrigin::TwoChannels => "it has two channels",
    };
    let layout = chosen.layout;
    let message = format!(
        "{stimulus} is played as {layout}, since {reason}: confirm that with `layout = \"{layout}\"`"
    );
    progress.warn(Code::LayoutAssumed, message);
}

/// The mix of the source. If the procedure pans an echo apart, the echo is a second channel of it.
/// `mix_at` gives the mix for a source at an azimuth.
fn source_and_echo_mix(
    design: &Design,
    condition: &Condition,
    mix_at: impl Fn(Option<f64>) -> Result<Mix>,
) -> Result<Mix> {
    let mut mix = mix_at(condition.azimuth)?;
    let Some(echo_azimuth) = design.echo_azimuth() else {
        return Ok(mix);
    };
    if design.row_of(condition).dipole == Some(true) {
        return Err(design.error_at(
            condition.row,
            "dipole",
            "an image shift needs panned sources",
        ));
    }
    mix.gains.extend(mix_at(Some(echo_azimuth))?.gains);
    if matches!(&mix.gains[..], [direct, echo] if direct.low == echo.low) {
        let message = format!(
            "an echo from {echo_azimuth}° would play on the same loudspeakers as the source"
        );
        return Err(design.error_at(condition.row, "speakers", message));
    }
    Ok(mix)
}
