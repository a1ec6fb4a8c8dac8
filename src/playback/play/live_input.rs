//! Live sound on the job's thread: it names the feeds, and warns of what the audio thread has
//! refused or muted.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use super::desktop;
use super::live_source::{LOUDEST_FEED, LiveSource, RefusedSamples};
use super::{PlayEnvironment, PlaySettings};
use crate::audio::Channel;
use crate::audio::jack::{FeedPorts, FeedStatus};
use crate::audio::pipewire::Sink;
use crate::error::Result;
use crate::finding::Code;
use crate::progress::Progress;

/// What the result tells about live sound.
#[derive(Clone, Debug, Serialize)]
pub struct LiveReport {
    pub feeds: Vec<LiveFeed>,
    /// How often the feeds were muted because aurig's own sound could reach them.
    pub feedback_mutes: usize,
    /// The name of the desktop's output device, with `--desktop`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub desktop_device: Option<String>,
}

/// One channel of live sound.
#[derive(Clone, Debug, Serialize)]
pub struct LiveFeed {
    /// Counts from 1.
    pub channel: usize,
    /// What the channel is, such as `LFE` or the direction of its loudspeaker.
    pub label: String,
    /// The full name of the JACK port at which the channel comes in, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<String>,
    /// Otherwise, the card's input at which it comes in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<Channel>,
    /// The number of samples that were NaN or infinite.
    pub not_finite: u64,
    /// The number of samples that were far too loud.
    pub too_loud: u64,
}

impl LiveFeed {
    /// Where the channel comes in, and what it is.
    pub fn name(&self) -> String {
        let label = &self.label;
        match (&self.port, self.input) {
            (Some(port), _) => format!("{port} ({label})"),
            (None, Some(input)) => format!("input {input} ({label})"),
            (None, None) => label.clone(),
        }
    }
}

pub struct LiveInput {
    /// One for each channel.
    labels: Vec<String>,
    /// The card's inputs that carry the channels. There are none if the channels have ports.
    card_inputs: Vec<Channel>,
    /// The rig's microphones and loopbacks.
    hearing_inputs: Vec<Channel>,
    refused: Arc<[RefusedSamples]>,
    status: Arc<FeedStatus>,
    /// Each warning that is given only once, with its channel.
    warned: Vec<(Code, usize)>,
    is_muted: bool,
    wants_desktop: bool,
    /// The desktop's output device, once it has been made.
    desktop: Option<Sink>,
    feedback_mutes: usize,
}

impl LiveInput {
    pub fn new(
        labels: Vec<String>,
        settings: &PlaySettings,
        environment: &PlayEnvironment,
    ) -> Self {
        let rig_inputs = environment.rig.inputs();
        Self {
            card_inputs: settings.feed.card_inputs(),
            hearing_inputs: rig_inputs.into_iter().map(|(input, _)| input).collect(),
            refused: labels.iter().map(|_| RefusedSamples::default()).collect(),
            labels,
            status: Arc::default(),
            warned: Vec::new(),
            is_muted: false,
            wants_desktop: settings.feed.desktop,
            desktop: None,
            feedback_mutes: 0,
        }
    }

    /// What a JACK card is to offer and to watch. Other cards have no use for it.
    pub fn ports(&self) -> FeedPorts {
        FeedPorts {
            count: self.labels.len() - self.card_inputs.len(),
            card_inputs: self.card_inputs.clone(),
            hearing_inputs: self.hearing_inputs.clone(),
            status: Arc::clone(&self.status),
        }
    }

    /// The audio thread's half. In a block's inputs, the channels follow the `recorded_inputs`.
    pub fn source(&self, recorded_inputs: usize, rate: u32) -> LiveSource {
        let muted = Arc::clone(&self.status.muted);
        LiveSource::new(recorded_inputs, Arc::clone(&self.refused), muted, rate)
    }

    /// The ports have their names once the card has started.
    pub fn feeds(&self) -> Vec<LiveFeed> {
        let feed = |(index, label): (usize, &String)| LiveFeed {
            channel: index + 1,
            label: label.clone(),
            port: self.status.port_names().get(index).cloned(),
            input: self.card_inputs.get(index).copied(),
            not_finite: self.refused[index].not_finite.load(Relaxed),
            too_loud: self.refused[index].too_loud.load(Relaxed),
        };
        self.labels.iter().enumerate().map(feed).collect()
    }

    /// Tells the user where to send the sound, or else takes it from the desktop.
    pub fn invite_sound(&mut self, progress: &dyn Progress) -> Result<()> {
        if self.wants_desktop {
            let ports = self.status.port_names();
            self.desktop = Some(desktop::open(ports, &self.labels, progress)?);
            return Ok(());
        }
        progress.instruct(format!("Send live sound to {}", self.feed_names()));
        Ok(())
    }

    /// Fails if the desktop's output device is gone.
    pub fn check(&mut self) -> Result<()> {
        self.desktop.as_mut().map_or(Ok(()), Sink::check)
    }

    fn feed_names(&self) -> String {
        let names: Vec<String> = self.feeds().iter().map(LiveFeed::name).collect();
        names.join(", ")
    }

    /// Warns of what has happened since the last call.
    pub fn watch(&mut self, progress: &dyn Progress) {
        self.watch_feedback(progress);
        for index in 0..self.labels.len() {
            if self.refused[index].not_finite.load(Relaxed) > 0 {
                let what = "samples that are NaN or infinite: they are played as silence";
                self.warn_once(Code::FeedNotFinite, index, what, progress);
            }
            if self.refused[index].too_loud.load(Relaxed) > 0 {
                let what = format!(
                    "samples above +{} dBFS: the channel is silent for as long as that lasts",
                    LOUDEST_FEED.0
                );
                self.warn_once(Code::FeedTooLoud, index, &what, progress);
            }
        }
    }

    fn warn_once(&mut self, code: Code, index: usize, what: &str, progress: &dyn Progress) {
        if !self.warned.contains(&(code, index)) {
            self.warned.push((code, index));
            let name = self.feeds()[index].name();
            progress.warn(code, format!("{name} brings {what}"));
        }
    }

    fn watch_feedback(&mut self, progress: &dyn Progress) {
        let feedback = self.status.feedback();
        match &feedback {
            Some(way) if !self.is_muted => {
                self.feedback_mutes += 1;
                let message = format!(
                    "aurig would feed itself, since {way}: the live sound is muted until that is disconnected"
                );
                progress.warn(Code::Feedback, message);
            }
            None if self.is_muted => {
                let names = self.feed_names();
                progress.instruct(format!(
                    "The loop is gone, so live sound plays again from {names}"
                ));
            }
            _ => {}
        }
        self.is_muted = feedback.is_some();

        if let Some(way) = self.status.possible_feedback()
            && !self.warned.contains(&(Code::FeedbackPossible, 0))
        {
            self.warned.push((Code::FeedbackPossible, 0));
            let message = format!(
                "aurig may feed itself, since {way}: make sure that the other program does not pass aurig's sound on"
            );
            progress.warn(Code::FeedbackPossible, message);
        }
    }

    pub fn report(&self) -> LiveReport {
        LiveReport {
            feeds: self.feeds(),
            feedback_mutes: self.feedback_mutes,
            desktop_device: self
                .desktop
                .as_ref()
                .map(|sink| sink.description().to_owned()),
        }
    }
}
