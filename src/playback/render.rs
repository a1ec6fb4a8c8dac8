//! Writes what the ears would hear to a file. The file has the whole tail of the reverberation, and
//! no gain, delay or limiter is added. The sound and the result are streamed, so both may have any
//! length.

mod fixed_head;
mod head;
mod moving_head;
mod pipeline;
mod segment;
mod sound_feeds;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use head::HeadOptions;

use self::head::HeadMotion;
use self::pipeline::Output;
use self::sound_feeds::FileSource;
use super::SourceOptions;
use super::chain::ChainBuilder;
use super::load::{
    Equaliser, FixedHeadResponses, PlaceCoverage, RendererFilters, RendererOptions, YawCoverage,
};
use super::mapped_sound::{SoundFile, SoundMapping};
use super::source_mapping::{LayoutReport, SoundInfo};
use crate::dsp::{SAMPLE_RATES, amplitude_db};
use crate::error::Result;
use crate::files::{self, FileAccess};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::rounded;

/// The frames in a block. The head's pose is taken once in each, as on a card with this period.
const PERIOD: usize = 128;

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
    let file = SoundFile::open(source.require_sound()?)?;
    let signal = file.info();
    let datasets = open_datasets(settings, &signal, file_access)?;
    let mut mapping = SoundMapping::new(&signal, source, &datasets[0], &[], progress)?;
    let rate = output_rate(settings.rate, signal.rate)?;
    let equaliser_path = source.equaliser.as_deref();
    let equaliser = equaliser_path
        .map(|path| Equaliser::read(path, rate))
        .transpose()?;

    let speakers = mapping.mix.speakers.clone();
    let layout = mapping.report.clone();
    let reader = file.into_reader(&mut mapping, rate)?;
    let feeds = mapping.into_feeds(FileSource::new(reader), rate, PERIOD)?;
    let frames = sound_feeds::length(&feeds);
    let times = head.times_of_poses(
        (0..frames)
            .step_by(PERIOD)
            .map(|frame| seconds(frame, rate)),
    );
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
    let builder = ChainBuilder::new(feeds.count(), rate).with_equaliser(equaliser);
    let output = Output {
        path: settings.out,
        rate,
    };
    let written = if options.head_is_fixed {
        let room = FixedHeadResponses::load_datasets(
            &datasets,
            &speakers,
            mixing_time,
            &options,
            progress,
        )?;
        fixed_head::render(feeds, builder, room, &head, output, progress)?
    } else {
        keep_freed_memory();
        let filters =
            RendererFilters::load_datasets(&datasets, &speakers, mixing_time, &options, progress)?;
        moving_head::render(feeds, builder, filters, &head, output, progress)?
    };

    let peak_dbfs = checked_peak_dbfs(written.peak, progress);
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
        samples: written.frames,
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

/// Loading frees a few megabytes after each yaw. glibc would return them to the system and take new
/// pages for the next yaw, which costs a tenth of a short rendering. It keeps up to twice the largest
/// block that has been freed (see mallopt(3)), so this frees a large block without ever using it.
fn keep_freed_memory() {
    const BYTES: usize = 16 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(BYTES)));
}

fn output_rate(asked: Option<u32>, sound_rate: u32) -> Result<u32> {
    let [lowest, highest] = SAMPLE_RATES;
    let rate = asked.unwrap_or(sound_rate.clamp(lowest, highest));
    in_range("--rate", rate.into(), lowest.into()..=highest.into())?;
    Ok(rate)
}

/// The level of the result's `peak`, with a warning if it is above full scale.
fn checked_peak_dbfs(peak: f32, progress: &dyn Progress) -> f64 {
    let peak_dbfs = amplitude_db(peak.into());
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
