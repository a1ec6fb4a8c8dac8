//! ALSA, CoreAudio, WASAPI and ASIO, through cpal. Devices are opened by id, in their own format.

use std::sync::Arc;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, I24, SampleFormat, StreamConfig, U24};
use cpal::{SupportedBufferSize, SupportedStreamConfigRange};

use super::watchdog::{Heartbeat, Watchdog};
use super::{Capabilities, Card, Channel, ChannelMap, Host, Listing, Processor, Stream, bridge};
use crate::clock::GLANCE;
use crate::dsp::samples;
use crate::error::{Error, Result};

/// The input may run this late against the output, and at least by so many buffers.
const CUSHION_SECONDS: f64 = 0.06;
const CUSHION_BUFFERS: usize = 3;

const OPEN_TIMEOUT: Duration = Duration::from_secs(10);

/// Expands to `FORMATS`, the best first, and to `with_sample_type!`, which names a format's type.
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

/// One direction of a card.
struct Side {
    device: cpal::Device,
    configs: Vec<SupportedStreamConfigRange>,
}

pub struct CpalCard {
    name: String,
    /// None where nothing is recorded.
    input: Option<Side>,
    output: Side,
    rate: u32,
    buffer: u32,
}

fn id_of(host: Host) -> Option<cpal::HostId> {
    cpal::available_hosts()
        .into_iter()
        .find(|id| id.name().eq_ignore_ascii_case(&host.to_string()))
}

/// Those that this build has on this system.
pub fn hosts() -> Vec<Host> {
    let all = [Host::Alsa, Host::CoreAudio, Host::Wasapi, Host::Asio];
    all.into_iter()
        .filter(|host| id_of(*host).is_some())
        .collect()
}

/// Keeps ALSA from printing, on this thread, each device that it fails to open while it lists them.
pub fn hush() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

fn connect(host: Host) -> Result<cpal::Host> {
    hush();
    let Some(id) = id_of(host) else {
        let error = Error::audio(format!("this build of aurig has no {host} host"));
        return Err(match host {
            Host::Asio => error.help("on Windows, install it with `--features asio`"),
            _ => error.help("`aurig devices` lists the hosts"),
        });
    };
    cpal::host_from_id(id).map_err(|why| Error::audio(format!("cannot use {host}: {why}")))
}

/// The cards of a host.
pub fn list(host: Host) -> Result<Vec<Listing>> {
    let devices = connect(host)?.devices().map_err(Error::audio)?;
    let listing = |device: cpal::Device| {
        let (input, output) = (
            Side::input(device.clone()).ok(),
            Side::output(device.clone()).ok(),
        );
        let [inputs, outputs] =
            [input, output].map(|side| side.map(|side| side.configs).unwrap_or_default());
        Some(Listing {
            device: device.id().ok()?.id().to_owned(),
            description: device.description().ok()?.name().to_owned(),
            offer: offer(&inputs, &outputs),
        })
    };
    let usable = |card: &Listing| card.offer.inputs + card.offer.outputs > 0;
    Ok(devices.filter_map(listing).filter(usable).collect())
}

impl CpalCard {
    /// `input_device` is for hosts that list the two directions of a card apart. Unless it
    /// `records`, no input is touched.
    pub fn open(
        host: Host,
        device: &str,
        (records, input_device): (bool, Option<&str>),
        rate: u32,
        buffer: u32,
    ) -> Result<Self> {
        let connected = connect(host)?;
        let fail = |name: &str, why: &dyn std::fmt::Display| {
            Error::audio(format!("cannot open the {host} device `{name}`: {why}"))
                .help("check that it is plugged in and not in use; `aurig devices` lists the cards")
        };
        let find = |name: &str| {
            let found = connected.device_by_id(&cpal::DeviceId::new(connected.id(), name));
            found.ok_or_else(|| fail(name, &"there is none of that name"))
        };

        // ASIO needs both directions on one handle.
        let output = find(device)?;
        let input = || {
            let found = input_device.map_or_else(|| Ok(output.clone()), find)?;
            Side::input(found).map_err(|why| fail(input_device.unwrap_or(device), &why))
        };
        Ok(Self {
            name: format!("the {host} device `{device}`"),
            input: records.then(input).transpose()?,
            output: Side::output(output).map_err(|why| fail(device, &why))?,
            rate,
            buffer,
        })
    }

    /// The best format, and then the fewest channels, that cover `channels`.
    fn choose(&self, side: &Side, channels: &[Channel]) -> Result<(StreamConfig, SampleFormat)> {
        let highest = channels.iter().max().map_or(1, |channel| channel.0);
        let rank = |config: &SupportedStreamConfigRange| {
            FORMATS
                .iter()
                .position(|format| *format == config.sample_format())
        };
        let fits = |config: &&SupportedStreamConfigRange| {
            config.channels() >= highest
                && config.contains_rate(self.rate)
                && rank(config).is_some()
        };
        let best = side
            .configs
            .iter()
            .filter(fits)
            .min_by_key(|config| (rank(config), config.channels()));
        let best = best.ok_or_else(|| {
            Error::input(format!(
                "{} does not offer {highest} channels at {} Hz",
                self.name, self.rate
            ))
            .help("many cards have fewer channels at high sample rates")
        })?;

        let buffer_size = match *best.buffer_size() {
            SupportedBufferSize::Range { min, max } => {
                BufferSize::Fixed(self.buffer.min(max).max(min))
            }
            SupportedBufferSize::Unknown => BufferSize::Default,
        };
        let mut config = StreamConfig {
            channels: best.channels(),
            sample_rate: self.rate,
            buffer_size,
        };
        if !side.accepts(
            config,
            best.sample_format(),
            !std::ptr::eq(side, &self.output),
        ) {
            tracing::info!(
                "{} refuses a buffer of {}; using its own",
                self.name,
                self.buffer
            );
            config.buffer_size = BufferSize::Default;
        }
        Ok((config, best.sample_format()))
    }
}

impl Side {
    fn input(device: cpal::Device) -> std::result::Result<Self, cpal::Error> {
        let configs = device.supported_input_configs()?.collect();
        Ok(Self { device, configs })
    }

    fn output(device: cpal::Device) -> std::result::Result<Self, cpal::Error> {
        let configs = device.supported_output_configs()?.collect();
        Ok(Self { device, configs })
    }

    /// Some drivers take only certain sizes within the range that they state.
    fn accepts(&self, config: StreamConfig, format: SampleFormat, input: bool) -> bool {
        let timeout = Some(OPEN_TIMEOUT);
        let trial = if input {
            self.device
                .build_input_stream_raw(config, format, |_, _| (), |_| (), timeout)
        } else {
            self.device
                .build_output_stream_raw(config, format, |_, _| (), |_| (), timeout)
        };
        trial.is_ok()
    }
}

fn offer(
    inputs: &[SupportedStreamConfigRange],
    outputs: &[SupportedStreamConfigRange],
) -> Capabilities {
    let widest = |configs: &[SupportedStreamConfigRange]| {
        configs
            .iter()
            .map(|config| usize::from(config.channels()))
            .max()
            .unwrap_or(0)
    };
    let range =
        |config: &SupportedStreamConfigRange| [config.min_sample_rate(), config.max_sample_rate()];
    let mut sample_rates: Vec<[u32; 2]> = inputs.iter().chain(outputs).map(range).collect();
    sample_rates.sort_unstable();
    sample_rates.dedup();
    Capabilities {
        inputs: widest(inputs),
        outputs: widest(outputs),
        sample_rates,
    }
}

impl Card for CpalCard {
    fn offer(&self) -> Capabilities {
        let inputs = self.input.as_ref().map_or(&[][..], |side| &side.configs);
        offer(inputs, &self.output.configs)
    }

    fn period(&self) -> usize {
        self.buffer as usize
    }

    fn start(
        self: Box<Self>,
        patch: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let input = self
            .input
            .as_ref()
            .map(|side| self.choose(side, &patch.inputs));
        let input = input.transpose()?;
        let (output, output_format) = self.choose(&self.output, &patch.outputs)?;
        tracing::debug!(?input, ?output, %output_format, "starting {}", self.name);

        let watchdog = Watchdog::new(self.name.clone());
        let cushion =
            samples(CUSHION_SECONDS, self.rate).max(CUSHION_BUFFERS * self.buffer as usize);
        let widths = [input.map_or(1, |own| own.0.channels), output.channels].map(usize::from);
        let (mut capture, mut playback) = bridge::new(
            patch,
            widths,
            cushion,
            processor,
            Arc::clone(&watchdog.pulse),
        );

        let fail = |why: cpal::Error| Error::audio(format!("cannot start {}: {why}", self.name));
        let timeout = Some(OPEN_TIMEOUT);
        let recording = self
            .input
            .as_ref()
            .zip(input)
            .map(|(side, (config, format))| {
                with_sample_type!(format, T, {
                    let accept = move |samples: &[T], _: &_| capture.accept(samples);
                    side.device
                        .build_input_stream(config, accept, report(&watchdog.pulse), timeout)
                })
            });
        let playing = with_sample_type!(output_format, T, {
            let fill = move |samples: &mut [T], _: &_| playback.fill(samples);
            self.output
                .device
                .build_output_stream(output, fill, report(&watchdog.pulse), timeout)
        });

        let streams = [playing]
            .into_iter()
            .chain(recording)
            .map(|own| own.map_err(fail));
        let streams: Vec<cpal::Stream> = streams.collect::<Result<_>>()?;
        for stream in &streams {
            stream.play().map_err(fail)?;
        }
        Ok(Box::new(CpalStream { streams, watchdog }))
    }
}

fn report(pulse: &Arc<Heartbeat>) -> impl FnMut(cpal::Error) + Send + 'static {
    let pulse = Arc::clone(pulse);
    move |error| match error.kind() {
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated | ErrorKind::DeviceChanged => {
            pulse.gone()
        }
        ErrorKind::RealtimeDenied => {}
        _ => pulse.dropout(),
    }
}

struct CpalStream {
    streams: Vec<cpal::Stream>,
    watchdog: Watchdog,
}

impl Stream for CpalStream {
    fn wait(&mut self) -> Result<()> {
        std::thread::sleep(GLANCE);
        self.look()
    }

    fn look(&mut self) -> Result<()> {
        self.watchdog.look()
    }

    fn dropouts(&self) -> u64 {
        self.watchdog.pulse.dropouts()
    }
}

impl Drop for CpalStream {
    fn drop(&mut self) {
        self.watchdog.close(std::mem::take(&mut self.streams));
    }
}
