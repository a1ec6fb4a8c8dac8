//! What the ears would hear, as a file: with the whole tail, and no gain or delay added.

use std::path::PathBuf;

use serde::Serialize;

use super::SourceOptions;
use super::chain::{BuiltChain, ChainBuilder, Routing};
use super::load::{Equaliser, RendererFilters, RendererOptions, YawCoverage};
use super::source::Source;
use crate::dsp::{SAMPLE_RATES, amplitude_db, peak};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sound::{self, Sound};
use crate::formats::track::Track;
use crate::job::Context;
use crate::progress::Progress;
use crate::range::in_range;
use crate::rig::Route;
use crate::stats::{self, rounded};

/// The head's yaw is taken once in so many frames, as on a card with this period.
const PERIOD: usize = 128;

/// Progress is told once in so many periods.
const PERIODS_PER_STEP: usize = 4096;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "render")]
pub struct Request {
    /// The WAV file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    /// Where the head points, in degrees to the left [default: 0]
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        conflicts_with = "track"
    )]
    pub yaw: Option<f64>,

    /// Turn the head as this CSV file says
    #[arg(long, value_name = "FILE")]
    pub track: Option<PathBuf>,

    /// Glide from each pose of the track to the next, in place of holding it
    #[arg(long, requires = "track")]
    pub smooth: bool,

    /// The sample rate to write [default: that of the sound]
    #[arg(long, value_name = "HZ")]
    pub rate: Option<u32>,

    #[command(flatten)]
    pub programme: SourceOptions,
}

#[derive(Debug, Serialize)]
pub struct Rendered {
    pub out: PathBuf,
    pub sample_rate: u32,
    pub samples: usize,
    pub peak_dbfs: f64,
    /// The measured yaw that was used, unless the head followed a track.
    pub yaw: Option<f64>,
}

pub fn run(request: &Request, context: &Context) -> Result<Rendered> {
    let programme = &request.programme;
    files::refuse_overwriting(&request.out, programme.files().iter().chain(&request.track))?;
    let (mixing_seconds, yaw) = (programme.mixing_seconds()?, request.yaw.unwrap_or(0.0));
    in_range("--yaw", yaw, -1e6..=1e6)?;
    let track = request.track.as_deref().map(Track::read).transpose()?;
    let sound = Sound::read(&programme.sound)?;
    let mut rings = programme.open(&[], sound.channels.len(), &[], context)?;
    rings.truncate(if programme.interpolate { usize::MAX } else { 1 });
    let paths: Vec<PathBuf> = rings.iter().map(|own| own.path().to_owned()).collect();
    files::refuse_overwriting(&request.out, &paths)?;
    let source = Source::new((&programme.sound, sound), programme, &rings[0], context)?;
    let [lowest, highest] = SAMPLE_RATES;
    let rate = request.rate.unwrap_or(source.rate().clamp(lowest, highest));
    in_range("--rate", rate.into(), lowest.into()..=highest.into())?;
    let equaliser = programme
        .equaliser
        .as_deref()
        .map(|own| Equaliser::read(own, rate))
        .transpose()?;

    let speakers = source.speakers.clone();
    let mut feeds = source.into_feeds(rate, false, context)?;
    let yaw_at = |frame: usize| match &track {
        Some(track) => track.yaw_at(frame as f64 / f64::from(rate), request.smooth),
        None => yaw,
    };
    let mut coverage = YawCoverage::of(&rings[0]);
    let nearest = coverage.nearest(yaw);
    (0..feeds.source.frames())
        .step_by(PERIOD)
        .for_each(|frame| coverage.warn_if_uncovered(yaw_at(frame), context));
    let seconds = feeds.source.frames() as f64 / f64::from(rate);
    if let Some((second, _)) = track
        .as_ref()
        .and_then(|own| own.poses().get(1))
        .filter(|own| own.0 > seconds)
    {
        let message = format!(
            "the head does not move: the track's second pose is at {second} s, and the sound ends at {seconds:.2} s"
        );
        context.warn(Code::TrackTooLate, message);
    }

    let wanted = RendererOptions {
        period: PERIOD,
        first_yaw: yaw_at(0),
        head_is_fixed: track.is_none(),
        exact: true,
        interpolate: programme.interpolate,
        rate,
    };
    let filters =
        RendererFilters::load_datasets(&rings, &speakers, mixing_seconds, &wanted, context)?;
    let BuiltChain {
        mut chain,
        taps,
        lead,
        ..
    } = ChainBuilder::new(feeds.count(), rate)
        .with_equaliser(equaliser)
        .build(Some(filters))?;
    let frames = feeds.source.frames() + taps - 1;
    sound::check_size(2 * frames)
        .map_err(|why| Error::input(format!("the result is too long: {why}")))?;

    let mut ears = vec![vec![0.0; PERIOD]; 2];
    let (mut channels, step) = (vec![Vec::new(); 2], PERIOD * PERIODS_PER_STEP);
    for frame in (0..frames).step_by(PERIOD) {
        context.control().check()?;
        if frame % step == 0 {
            context.step("rendering", frame / step, frames.div_ceil(step));
        }
        feeds.fill(chain.begin_block(PERIOD));
        chain.face(yaw_at(frame));
        let tracked = || {
            track
                .as_ref()?
                .place_at(frame as f64 / f64::from(rate), request.smooth)
        };
        programme
            .position
            .map(Into::into)
            .or_else(tracked)
            .inspect(|own| chain.stand_at(*own));
        chain.process(Routing::Only(Route::Headphones), &mut ears);
        channels
            .iter_mut()
            .zip(&ears)
            .for_each(|(all, ear)| all.extend(ear));
    }
    for channel in &mut channels {
        channel.truncate(frames);
        channel.drain(..lead);
    }

    let peak_dbfs = amplitude_db(stats::max(channels.iter().map(|own| peak(own).into())));
    if peak_dbfs > 0.0 {
        let message = format!(
            "the result peaks at +{peak_dbfs:.1} dBFS: the file holds that, but a player will clip it, so lower --gain"
        );
        context.warn(Code::AboveFullScale, message);
    }
    Sound { rate, channels }.write(&request.out)?;
    Ok(Rendered {
        out: request.out.clone(),
        sample_rate: rate,
        samples: frames - lead,
        peak_dbfs: rounded(peak_dbfs, 2),
        yaw: track
            .is_none()
            .then_some(if programme.interpolate { yaw } else { nearest }),
    })
}
