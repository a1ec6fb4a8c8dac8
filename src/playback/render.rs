//! Writes what the ears would hear to a file. The file has the whole tail of the reverberation, and
//! no gain, delay or limiter is added.

mod head;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use head::HeadOptions;

use self::head::HeadMotion;
use super::SourceOptions;
use super::chain::{BuiltChain, ChainBuilder, Routing};
use super::load::{Equaliser, PlaceCoverage, RendererFilters, RendererOptions, YawCoverage};
use super::mapped_sound::{SoundFile, SoundMapping};
use super::source_mapping::{LayoutReport, SoundInfo};
use crate::dsp::{SAMPLE_RATES, amplitude_db, peak};
use crate::error::{Error, Result};
use crate::files::{self, FileAccess};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, Sound};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::Feeds;
use crate::rig::Route;
use crate::stats::{self, rounded};

/// The frames in a block. The head's pose is taken once in each, as on a card with this period.
const PERIOD: usize = 128;

/// Progress is reported once in this many frames.
const FRAMES_PER_STEP: usize = 4096 * PERIOD;

pub struct RenderSettings<'a> {
    pub source: &'a SourceOptions,
    pub head: &'a HeadOptions,
    /// The sample rate to write, if it is not to be that of the sound.
    pub rate: Option<u32>,
    pub out: &'a Path,
}

#[derive(Debug, Serialize)]
pub struct Rendered {
    pub out: PathBuf,
    pub sample_rate: u32,
    pub samples: usize,
    pub peak_dbfs: f64,
    /// The yaw that was used, unless the head followed a track.
    pub yaw: Option<f64>,
    #[serde(flatten)]
    pub layout: Option<LayoutReport>,
}

pub fn run(
    settings: &RenderSettings,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Rendered> {
    let source = settings.source;
    files::refuse_overwriting(
        settings.out,
        source.files().iter().chain(&settings.head.track),
    )?;
    let mixing_time = source.checked_mixing_time()?;
    let head = HeadMotion::read(settings.head, source.position)?;
    let file = SoundFile::read(source.require_sound()?)?;
    let datasets = open_datasets(settings, &file.info(), file_access)?;
    let mapping = SoundMapping::new(&file.info(), source, &datasets[0], &[], progress)?;
    let rate = output_rate(settings.rate, file.info().rate)?;
    let equaliser_path = source.equaliser.as_deref();
    let equaliser = equaliser_path
        .map(|path| Equaliser::read(path, rate))
        .transpose()?;

    let speakers = mapping.mix.speakers.clone();
    let layout = mapping.report.clone();
    let feeds = mapping.into_feeds(file.into_source(rate, false, progress)?, rate, PERIOD)?;
    let frames = feeds.source.frames() + feeds.tail();
    let times = (0..frames)
        .step_by(PERIOD)
        .map(|frame| seconds(frame, rate));
    warn_of_stand_ins(&datasets, &head, times, source.interpolate, progress);
    head.warn_if_track_is_too_late(seconds(frames, rate), progress);

    let options = RendererOptions {
        rate,
        period: PERIOD,
        first_yaw: head.yaw_at(0.0),
        head_is_fixed: head.fixed_yaw().is_some(),
        exact: true,
        interpolate: source.interpolate,
    };
    let filters =
        RendererFilters::load_datasets(&datasets, &speakers, mixing_time, &options, progress)?;
    let built = ChainBuilder::new(feeds.count(), rate)
        .with_equaliser(equaliser)
        .build(Some(filters))?;
    let channels = render_ears(feeds, built, &head, rate, progress)?;

    let peak_dbfs = checked_peak_dbfs(&channels, progress);
    let ears = Sound { rate, channels };
    ears.write(settings.out)?;
    let used_yaw = |yaw| {
        if source.interpolate {
            yaw
        } else {
            YawCoverage::of(&datasets[0]).nearest(yaw)
        }
    };
    Ok(Rendered {
        out: settings.out.to_owned(),
        sample_rate: rate,
        samples: ears.frames(),
        peak_dbfs: rounded(peak_dbfs, 2),
        yaw: head.fixed_yaw().map(used_yaw),
        layout,
    })
}

/// Without interpolation, only the first position can be heard.
fn open_datasets(
    settings: &RenderSettings,
    signal: &SoundInfo,
    file_access: &FileAccess,
) -> Result<Vec<BrirSet>> {
    let source = settings.source;
    let wanted = source.wanted_speakers(signal, &[])?;
    let mut datasets = source.open_datasets(&[], &wanted, file_access)?;
    if !source.interpolate {
        datasets.truncate(1);
    }
    let paths: Vec<PathBuf> = datasets
        .iter()
        .map(|dataset| dataset.path().to_owned())
        .collect();
    files::refuse_overwriting(settings.out, &paths)?;
    Ok(datasets)
}

/// Warns if, at one of these `times` in seconds, the head has a pose that the `datasets` lack.
fn warn_of_stand_ins(
    datasets: &[BrirSet],
    head: &HeadMotion,
    times: impl Iterator<Item = f64>,
    interpolate: bool,
    progress: &dyn Progress,
) {
    let yaws_of = |dataset| {
        YawCoverage::of(dataset)
            .fixed_if(head.fixed_yaw().is_some())
            .interpolated_if(interpolate)
    };
    let mut yaw_coverages: Vec<YawCoverage> = datasets.iter().map(yaws_of).collect();
    let mut place_coverage = PlaceCoverage::of(datasets);
    for time in times {
        for coverage in &mut yaw_coverages {
            coverage.warn_if_uncovered(head.yaw_at(time), progress);
        }
        if let Some(place) = head.place_at(time) {
            place_coverage.warn_if_uncovered(place, progress);
        }
    }
}

fn output_rate(asked: Option<u32>, sound_rate: u32) -> Result<u32> {
    let [lowest, highest] = SAMPLE_RATES;
    let rate = asked.unwrap_or(sound_rate.clamp(lowest, highest));
    in_range("--rate", rate.into(), lowest.into()..=highest.into())?;
    Ok(rate)
}

/// Runs the chain until the sound has died away, and takes the chain's own delay off the start.
fn render_ears(
    mut feeds: Feeds,
    built: BuiltChain,
    head: &HeadMotion,
    rate: u32,
    progress: &dyn Progress,
) -> Result<Vec<Vec<f32>>> {
    let frames = feeds.source.frames() + feeds.tail() + built.taps - 1;
    sound::check_size(2 * frames)
        .map_err(|why| Error::input(format!("the result is too long: {why}")))?;

    let mut chain = built.chain;
    let mut block = vec![vec![0.0; PERIOD]; 2];
    let mut ears = vec![Vec::new(); 2];
    for frame in (0..frames).step_by(PERIOD) {
        progress.control().check()?;
        if frame.is_multiple_of(FRAMES_PER_STEP) {
            progress.step(
                "rendering",
                frame / FRAMES_PER_STEP,
                frames.div_ceil(FRAMES_PER_STEP),
            );
        }
        feeds.fill(chain.begin_block(PERIOD));
        let now = seconds(frame, rate);
        chain.face(head.yaw_at(now));
        if let Some(place) = head.place_at(now) {
            chain.stand_at(place);
        }
        chain.process(Routing::Only(Route::Headphones), &mut block);
        for (ear, samples) in ears.iter_mut().zip(&block) {
            ear.extend(samples);
        }
    }
    for ear in &mut ears {
        ear.truncate(frames);
        ear.drain(..built.lead);
    }
    Ok(ears)
}

/// The highest level in the `channels`, with a warning if it is above full scale.
fn checked_peak_dbfs(channels: &[Vec<f32>], progress: &dyn Progress) -> f64 {
    let peaks = channels.iter().map(|channel| f64::from(peak(channel)));
    let peak_dbfs = amplitude_db(stats::max(peaks));
    if peak_dbfs > 0.0 {
        let message = format!(
            "the result peaks at +{peak_dbfs:.1} dBFS: the file holds that, but a player will clip it, so lower --gain"
        );
        progress.warn(Code::AboveFullScale, message);
    }
    peak_dbfs
}

fn seconds(frame: usize, rate: u32) -> f64 {
    frame as f64 / f64::from(rate)
}
