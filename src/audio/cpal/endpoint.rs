//! The input or the output of a cpal device, and the stream configurations that it supports.

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{SampleFormat, StreamConfig, SupportedStreamConfigRange};

use super::{FORMATS, OPEN_TIMEOUT};
use crate::audio::Capabilities;

#[derive(Clone, Copy)]
enum Direction {
    Input,
    Output,
}

/// One direction of a card.
pub struct Endpoint {
    pub device: cpal::Device,
    direction: Direction,
    configs: Vec<SupportedStreamConfigRange>,
}

impl Endpoint {
    pub fn input(device: cpal::Device) -> Result<Self, cpal::Error> {
        let configs = device.supported_input_configs()?.collect();
        Ok(Self {
            device,
            direction: Direction::Input,
            configs,
        })
    }

    pub fn output(device: cpal::Device) -> Result<Self, cpal::Error> {
        let configs = device.supported_output_configs()?.collect();
        Ok(Self {
            device,
            direction: Direction::Output,
            configs,
        })
    }

    /// Among the configurations with this rate and at least this many channels, finds the one with
    /// the best sample format, and then with the fewest channels.
    pub fn best_config(&self, channels: u16, rate: u32) -> Option<&SupportedStreamConfigRange> {
        self.configs
            .iter()
            .filter(|config| config.channels() >= channels && config.contains_rate(rate))
            .filter(|config| format_rank(config).is_some())
            .min_by_key(|config| (format_rank(config), config.channels()))
    }

    /// Opens a stream in this way without starting it, and returns its period if the driver tells
    /// that. Drivers round the buffer's size, and some refuse sizes within the range that they state.
    pub fn try_open(
        &self,
        config: StreamConfig,
        format: SampleFormat,
    ) -> Result<Option<usize>, cpal::Error> {
        let device = &self.device;
        let timeout = Some(OPEN_TIMEOUT);
        let stream = match self.direction {
            Direction::Input => {
                device.build_input_stream_raw(config, format, |_, _| (), |_| (), timeout)
            }
            Direction::Output => {
                device.build_output_stream_raw(config, format, |_, _| (), |_| (), timeout)
            }
        };
        Ok(period_of(&stream?))
    }

    fn most_channels(&self) -> usize {
        let counts = self.configs.iter().map(|config| config.channels());
        counts.max().unwrap_or(0).into()
    }
}

/// The frames that most callbacks of `stream` have.
pub fn period_of(stream: &cpal::Stream) -> Option<usize> {
    let frames = stream.buffer_size().ok()?;
    (frames > 0).then_some(frames as usize)
}

/// 0 for the best sample format, and `None` for a format that aurig cannot use.
fn format_rank(config: &SupportedStreamConfigRange) -> Option<usize> {
    FORMATS
        .iter()
        .position(|format| *format == config.sample_format())
}

/// The capabilities of a card, which may lack either direction.
pub fn capabilities(input: Option<&Endpoint>, output: Option<&Endpoint>) -> Capabilities {
    let mut sample_rates = Vec::new();
    for endpoint in [input, output].into_iter().flatten() {
        for config in &endpoint.configs {
            sample_rates.push([config.min_sample_rate(), config.max_sample_rate()]);
        }
    }
    sample_rates.sort_unstable();
    sample_rates.dedup();
    Capabilities {
        inputs: input.map_or(0, Endpoint::most_channels),
        outputs: output.map_or(0, Endpoint::most_channels),
        sample_rates,
    }
}
