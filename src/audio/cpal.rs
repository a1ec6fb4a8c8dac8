//! The driver for ALSA, CoreAudio, WASAPI and ASIO, through the cpal library.
//!
//! A device is opened by its id, in a sample format that it supports natively. cpal has separate
//! callbacks for input and output, which the [`bridge`] joins.

mod endpoint;

use std::sync::Arc;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, I24, SampleFormat, StreamConfig, SupportedBufferSize, U24};

use self::endpoint::{Endpoint, capabilities, period_of};
use super::bridge::{self, Capture, FrameWidths, Playback};
use super::priority::AudioThread;
use super::watchdog::{Heartbeat, Watchdog};
use super::{
    Capabilities, Card, CardListing, Channel, ChannelMap, DriverState, Host, Processor, Stream,
};
use crate::clock::POLL_INTERVAL;
use crate::dsp::samples;
use crate::error::{Error, Result};

/// The input callback may run late against the output callback by this time or by this number of
/// buffers, whichever is longer.
const CUSHION_SECONDS: f64 = 0.06;
const CUSHION_BUFFERS: usize = 3;

const OPEN_TIMEOUT: Duration = Duration::from_secs(10);

/// Takes a list of sample formats with their Rust types, the best first, and defines two things:
///
/// - `FORMATS`, the list of the formats.
/// - `with_sample_type!(format, T, body)`, which evaluates `body` with `T` as the type of `format`.
macro_rules! formats {
    ($($format:ident $type:ty),*) => {
        const FORMATS: &[SampleFormat] = &[$(SampleFormat::$format),*];

        macro_rules! with_sample_type {
            ($found:expr, $name:ident, $body:expr) => {
                match $found {
                    $(SampleFormat::$format => {
                        type $name = $type;
                        $body
                    })*
                    _ => Err(cpal::Error::new(ErrorKind::UnsupportedConfig)),
                }
            };
        }
    };
}

formats!(F32 f32, I32 i32, F64 f64, I24 I24, I64 i64, U32 u32, U24 U24, U64 u64, I16 i16, U16 u16, I8 i8, U8 u8);

pub struct CpalCard {
    name: String,
    /// This is `None` if nothing is recorded.
    input: Option<Endpoint>,
    output: Endpoint,
    rate: u32,
    /// The period that is asked for.
    buffer: u32,
    /// The period that the driver gives.
    period: usize,
}

fn host_id(host: Host) -> Option<cpal::HostId> {
    cpal::available_hosts()
        .into_iter()
        .find(|id| id.name().eq_ignore_ascii_case(&host.to_string()))
}

/// The hosts that this build of aurig has on this system.
pub fn hosts() -> Vec<Host> {
    let all = [Host::Alsa, Host::CoreAudio, Host::Wasapi, Host::Asio];
    all.into_iter()
        .filter(|host| host_id(*host).is_some())
        .collect()
}

/// While ALSA lists devices, it prints an error for each one that it fails to open. This function
/// turns that off for the calling thread.
pub fn silence_alsa_errors() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

fn connect(host: Host) -> Result<cpal::Host> {
    silence_alsa_errors();
    let Some(id) = host_id(host) else {
        let error = Error::audio(format!("this build of aurig has no {host} host"));
        return Err(match host {
            Host::Asio => error.help("on Windows, install it with `--features asio`"),
            _ => error.help("`aurig devices` lists the hosts"),
        });
    };
    cpal::host_from_id(id).map_err(|why| Error::audio(format!("cannot use {host}: {why}")))
}

/// Lists the cards of a host that have at least one channel.
pub fn list(host: Host) -> Result<Vec<CardListing>> {
    let devices = connect(host)?.devices().map_err(Error::audio)?;
    let has_channels =
        |card: &CardListing| card.capabilities.inputs + card.capabilities.outputs > 0;
    Ok(devices.filter_map(listing).filter(has_channels).collect())
}

fn listing(device: cpal::Device) -> Option<CardListing> {
    let input = Endpoint::input(device.clone()).ok();
    let output = Endpoint::output(device.clone()).ok();
    Some(CardListing {
        device: device.id().ok()?.id().to_owned(),
        description: device.description().ok()?.name().to_owned(),
        capabilities: capabilities(input.as_ref(), output.as_ref()),
    })
}

impl CpalCard {
    /// `input_device` is for hosts that list the two directions of a card as separate devices. If
    /// `records` is false, no input is opened.
    pub fn open(
        host: Host,
        device: &str,
        records: bool,
        input_device: Option<&str>,
        rate: u32,
        buffer: u32,
    ) -> Result<Self> {
        let cpal_host = connect(host)?;
        let fail = |name: &str, why: &dyn std::fmt::Display| {
            Error::audio(format!("cannot open the {host} device `{name}`: {why}"))
                .help("check that it is plugged in and not in use; `aurig devices` lists the cards")
        };
        let find = |name: &str| {
            let found = cpal_host.device_by_id(&cpal::DeviceId::new(cpal_host.id(), name));
            found.ok_or_else(|| fail(name, &"there is none of that name"))
        };

        let output_handle = find(device)?;
        let mut input = None;
        if records {
            let input_handle = match input_device {
                Some(name) => find(name)?,
                // ASIO needs both directions on one handle.
                None => output_handle.clone(),
            };
            let name = input_device.unwrap_or(device);
            input = Some(Endpoint::input(input_handle).map_err(|why| fail(name, &why))?);
        }
        Ok(Self {
            name: format!("the {host} device `{device}`"),
            input,
            output: Endpoint::output(output_handle).map_err(|why| fail(device, &why))?,
            rate,
            buffer,
            period: buffer as usize,
        })
    }

    /// Finds the period that the card will have when it plays on `outputs`. If it cannot play on
    /// them, the checks of its channels or its start say why.
    pub fn with_period_for(mut self, outputs: &[Channel]) -> Self {
        if let Ok(setup) = self.choose_setup(&self.output, outputs) {
            self.period = setup.period;
        }
        self
    }

    /// Chooses how to open `endpoint` so that the stream includes all of `channels`.
    fn choose_setup<'a>(
        &self,
        endpoint: &'a Endpoint,
        channels: &[Channel],
    ) -> Result<StreamSetup<'a>> {
        let highest = channels.iter().max().map_or(1, |channel| channel.0);
        let best = endpoint.best_config(highest, self.rate).ok_or_else(|| {
            Error::input(format!(
                "{} does not offer {highest} channels at {} Hz",
                self.name, self.rate
            ))
            .help("many cards have fewer channels at high sample rates")
        })?;

        let mut setup = StreamSetup {
            device: &endpoint.device,
            config: StreamConfig {
                channels: best.channels(),
                sample_rate: self.rate,
                buffer_size: BufferSize::Default,
            },
            format: best.sample_format(),
            period: self.buffer as usize,
        };
        for size in self.buffer_sizes(*best.buffer_size()) {
            setup.config.buffer_size = size;
            match endpoint.try_open(setup.config, setup.format) {
                Ok(period) => {
                    setup.period = period.unwrap_or(setup.period);
                    break;
                }
                Err(why) => tracing::info!("{} refuses the buffer {size:?}: {why}", self.name),
            }
        }
        Ok(setup)
    }

    /// The sizes to try, the best first. The driver's own comes last, since it can exceed a second.
    fn buffer_sizes(&self, supported: SupportedBufferSize) -> Vec<BufferSize> {
        let mut sizes = Vec::new();
        if let SupportedBufferSize::Range { min, max } = supported {
            for frames in [self.buffer, self.buffer.next_power_of_two()] {
                sizes.push(BufferSize::Fixed(frames.min(max).max(min)));
            }
        }
        sizes.push(BufferSize::Default);
        sizes.dedup();
        sizes
    }
}

impl Card for CpalCard {
    fn offer(&self) -> Capabilities {
        capabilities(self.input.as_ref(), Some(&self.output))
    }

    fn period(&self) -> usize {
        self.period
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let input = match &self.input {
            Some(endpoint) => Some(self.choose_setup(endpoint, &channel_map.inputs)?),
            None => None,
        };
        let output = self.choose_setup(&self.output, &channel_map.outputs)?;
        tracing::debug!(
            input = ?input.map(|input| (input.config, input.format)),
            output = ?output.config,
            output_format = %output.format,
            "starting {}",
            self.name
        );

        let watchdog = Watchdog::new(self.name.clone());
        let heartbeat = &watchdog.heartbeat;
        let longest_period = output.period.max(input.map_or(0, |input| input.period));
        let cushion = samples(CUSHION_SECONDS, self.rate).max(CUSHION_BUFFERS * longest_period);
        let widths = FrameWidths {
            input: input.map_or(1, |input| input.config.channels.into()),
            output: output.config.channels.into(),
        };
        let (capture, playback) = bridge::new(
            channel_map,
            widths,
            cushion,
            processor,
            Arc::clone(heartbeat),
        );

        let fail = |why: cpal::Error| Error::audio(format!("cannot start {}: {why}", self.name));
        let mut threads = Vec::new();
        let mut new_thread = || {
            let thread = Arc::new(AudioThread::promoted());
            threads.push(Arc::clone(&thread));
            thread
        };
        let input_stream = input.map(|input| input.build_input(capture, new_thread(), heartbeat));
        let output_stream = output.build_output(playback, new_thread(), heartbeat);
        let mut streams = vec![output_stream.map_err(fail)?];
        let period = period_of(&streams[0]).unwrap_or(output.period);
        if let Some(input_stream) = input_stream {
            streams.push(input_stream.map_err(fail)?);
        }
        for stream in &streams {
            stream.play().map_err(fail)?;
        }
        Ok(Box::new(CpalStream {
            streams,
            threads,
            period,
            watchdog,
        }))
    }
}

/// How one direction of a card is to be opened.
#[derive(Clone, Copy)]
struct StreamSetup<'a> {
    device: &'a cpal::Device,
    config: StreamConfig,
    format: SampleFormat,
    /// The period that a trial has given.
    period: usize,
}

type StreamResult = std::result::Result<cpal::Stream, cpal::Error>;

impl StreamSetup<'_> {
    fn build_input(
        self,
        mut capture: Capture,
        thread: Arc<AudioThread>,
        heartbeat: &Arc<Heartbeat>,
    ) -> StreamResult {
        let on_error = error_handler(heartbeat);
        with_sample_type!(self.format, T, {
            let on_data = move |samples: &[T], _: &_| {
                thread.enter();
                capture.accept(samples);
            };
            self.device
                .build_input_stream(self.config, on_data, on_error, Some(OPEN_TIMEOUT))
        })
    }

    fn build_output(
        self,
        mut playback: Playback,
        thread: Arc<AudioThread>,
        heartbeat: &Arc<Heartbeat>,
    ) -> StreamResult {
        let on_error = error_handler(heartbeat);
        with_sample_type!(self.format, T, {
            let on_data = move |samples: &mut [T], _: &_| {
                thread.enter();
                playback.fill(samples);
            };
            self.device
                .build_output_stream(self.config, on_data, on_error, Some(OPEN_TIMEOUT))
        })
    }
}

/// The callback that passes the errors of a running stream on to the watchdog.
fn error_handler(heartbeat: &Arc<Heartbeat>) -> impl FnMut(cpal::Error) + Send + 'static {
    let heartbeat = Arc::clone(heartbeat);
    move |error| match error.kind() {
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated | ErrorKind::DeviceChanged => {
            heartbeat.note_gone()
        }
        // The stream works without real-time priority too.
        ErrorKind::RealtimeDenied => {}
        _ => heartbeat.note_dropout(),
    }
}

struct CpalStream {
    streams: Vec<cpal::Stream>,
    threads: Vec<Arc<AudioThread>>,
    period: usize,
    watchdog: Watchdog,
}

impl Stream for CpalStream {
    fn wait(&mut self) -> Result<()> {
        std::thread::sleep(POLL_INTERVAL);
        self.look()
    }

    fn look(&mut self) -> Result<()> {
        self.watchdog.check()
    }

    fn dropouts(&self) -> u64 {
        self.watchdog.heartbeat.dropouts()
    }

    fn driver_state(&self) -> DriverState {
        let priorities = self.threads.iter().filter_map(|thread| thread.priority());
        DriverState {
            period: Some(self.period),
            priority: priorities.max(),
        }
    }
}

impl Drop for CpalStream {
    fn drop(&mut self) {
        self.watchdog.close(std::mem::take(&mut self.streams));
    }
}
