//! A `[[stimulus]]` of the experiment file.

use serde::Deserialize;

use crate::error::Result;
use crate::rig::TomlFile;

pub const LONGEST_SECONDS: f64 = 300.0;

/// The longest fade of a sound file, in seconds.
const LONGEST_FILE_FADE: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StimulusKind {
    File,
    Pink,
    White,
    /// White noise within `band`.
    Band,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Window {
    Hamming,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StimulusSettings {
    name: Option<String>,
    kind: Option<StimulusKind>,
    pub file: Option<String>,
    /// The length of one burst.
    seconds: Option<f64>,
    bursts: Option<u32>,
    /// The seconds of silence after each burst, or after the sound file.
    gap: Option<f64>,
    /// The seconds over which each burst, or the sound file, fades in and out.
    fade: Option<f64>,
    pub(super) window: Option<Window>,
    /// In Hz.
    pub(super) band: Option<[f64; 2]>,
}

impl StimulusSettings {
    /// One burst of noise, and the gap after it, both in seconds.
    pub fn noise(kind: StimulusKind, seconds: f64, gap: f64) -> Self {
        Self {
            kind: Some(kind),
            seconds: Some(seconds),
            gap: Some(gap),
            ..Self::default()
        }
    }

    pub(super) fn kind(&self) -> StimulusKind {
        match self.kind {
            Some(kind) => kind,
            None if self.file.is_some() => StimulusKind::File,
            None => StimulusKind::Pink,
        }
    }

    /// The name is stored with the answers, so the default names must stay as they are.
    pub fn name(&self) -> String {
        let default = match self.kind() {
            StimulusKind::File => "file noise",
            StimulusKind::Pink => "pink noise",
            StimulusKind::White => "white noise",
            StimulusKind::Band => "band noise",
        };
        self.name
            .as_deref()
            .or(self.file.as_deref())
            .unwrap_or(default)
            .to_owned()
    }

    pub(super) fn seconds(&self) -> f64 {
        self.seconds.unwrap_or(0.5)
    }

    pub(super) fn gap(&self) -> f64 {
        self.gap.unwrap_or(0.5)
    }

    pub(super) fn fade(&self) -> f64 {
        self.fade.unwrap_or(0.0)
    }

    pub(super) fn bursts(&self) -> u32 {
        self.bursts.unwrap_or(1)
    }

    /// `table` is the key of this stimulus in the experiment file.
    pub fn check(&self, source: &TomlFile, table: &str) -> Result<()> {
        self.check_keys(source, table)?;
        let key = |name: &str| format!("{table}.{name}");
        source.within(&key("seconds"), self.seconds(), 0.005..=60.0, " s")?;
        source.within(&key("gap"), self.gap(), 0.0..=30.0, " s")?;
        source.within(&key("bursts"), self.bursts(), 1.0..=100.0, "")?;
        let longest_fade = match self.file {
            Some(_) => LONGEST_FILE_FADE,
            None => self.seconds() / 2.0,
        };
        source.within(&key("fade"), self.fade(), 0.0..=longest_fade, " s")?;
        if let Some([low, high]) = self.band {
            source.within(&key("band"), low, 10.0..=19000.0, " Hz")?;
            source.within(&key("band"), high, 1.05 * low..=24000.0, " Hz")?;
        }
        if f64::from(self.bursts()) * (self.seconds() + self.gap()) > LONGEST_SECONDS {
            let message = format!("a stimulus may last {LONGEST_SECONDS} s");
            return Err(source.error_at(&key("bursts"), message));
        }
        Ok(())
    }

    /// Fails if a key that this kind of stimulus needs is missing, or one that it cannot use is there.
    fn check_keys(&self, source: &TomlFile, table: &str) -> Result<()> {
        let key = |name: &str| format!("{table}.{name}");
        let needed = match self.kind() {
            StimulusKind::File => Some("file"),
            StimulusKind::Band => Some("band"),
            StimulusKind::Pink | StimulusKind::White => None,
        };
        if let Some(name) = needed
            && !source.has(&key(name))
        {
            let message = format!("this kind of stimulus needs `{name}`");
            return Err(source.error_at(&key("kind"), message));
        }

        let unusable: &[&str] = match self.kind() {
            StimulusKind::File => &["seconds", "bursts", "window", "band"],
            StimulusKind::Band | StimulusKind::Pink => &["file"],
            StimulusKind::White => &["file", "band"],
        };
        if let Some(name) = unusable.iter().find(|name| source.has(&key(name))) {
            let message = format!("this kind of stimulus has no `{name}`");
            return Err(source.error_at(&key(name), message));
        }
        Ok(())
    }
}
