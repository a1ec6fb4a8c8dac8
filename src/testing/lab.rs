//! A small simulated rig in a temporary folder, for tests of whole procedures.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tempfile::TempDir;

use crate::clock::JobControl;
use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::error::Result;
use crate::files::FileAccess;
use crate::finding::Finding;
use crate::formats::sofa::SofaReader;
use crate::job::measure::{HtmlReporter, measure_and_report};
use crate::job::{Context, Event, Job};
use crate::measure::{self, RunOptions, RunSummary};
use crate::operator::{Control, Operator};
use crate::rig::Rig;
use crate::sim::Acoustics;
use crate::turntable::Person;

/// Three loudspeakers, two ears, a loopback and a turntable, with sweeps that are quick to simulate.
pub const RIG: &str = r#"
[audio]
host = "sim"

[[loopback]]
output = 13
input = 3

[[speaker]]
name = "Front"
output = 1
azimuth = 0
distance = 2.1

[[speaker]]
name = "Left"
output = 2
azimuth = 60
distance = 1.8

[[speaker]]
name = "Rear"
output = 7
azimuth = 225
distance = 2.4

[receiver]
inputs = [1, 2]

[turntable]
kind = "sim"

[sweep]
seconds = 0.5
band = [30, 20000]
level = -12
response = 0.15

[sim]
reverberation_time = 0.1
noise = -105
"#;

/// [`RIG`] without its loopback.
pub fn rig_without_loopback() -> String {
    RIG.replace("[[loopback]]\noutput = 13\ninput = 3", "")
}

/// A rig with one `[[sim.fault]]` per item, whose keys are separated by semicolons.
pub fn with_faults(rig: &str, faults: &[&str]) -> String {
    let mut text = rig.to_owned();
    for keys in faults {
        text += &format!("\n[[sim.fault]]\n{}\n", keys.replace(';', "\n"));
    }
    text
}

/// [`RIG`] with these faults. See [`with_faults`].
pub fn faulty(faults: &[&str]) -> String {
    with_faults(RIG, faults)
}

/// A person who confirms every request at once, and remembers the requests.
#[derive(Default)]
pub struct Assistant(pub RefCell<Vec<String>>);

impl Person for Assistant {
    fn confirm(&self, request: &str, _: &JobControl) -> Result<()> {
        self.0.borrow_mut().push(request.to_owned());
        Ok(())
    }
}

impl Operator for Assistant {
    fn attend(&self, _: &[Control]) -> bool {
        false
    }

    fn control(&self, _: std::time::Duration) -> Option<Control> {
        None
    }
}

pub struct Lab {
    folder: TempDir,
    /// Everything that the jobs of this lab have reported.
    pub events: Rc<RefCell<Vec<Event>>>,
    pub assistant: Rc<Assistant>,
}

impl Lab {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            events: Rc::default(),
            assistant: Rc::default(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn context(&self) -> Context {
        let events = Rc::clone(&self.events);
        Context {
            control: JobControl::default(),
            person: self.assistant.clone(),
            operator: self.assistant.clone(),
            on_event: Box::new(move |event| events.borrow_mut().push(event)),
            monitor: None,
            file_access: FileAccess::unrestricted(),
            real_time_log: None,
        }
    }

    /// Runs a command as its `words` say, and returns its JSON result.
    pub fn command(&self, words: &[&str]) -> serde_json::Value {
        #[derive(clap::Parser)]
        struct CommandLine {
            #[command(subcommand)]
            job: Job,
        }
        let CommandLine { job } = clap::Parser::parse_from([&["aurig"], words].concat());
        let outcome = job.run(self.context()).unwrap();
        serde_json::from_str(outcome.json.get()).unwrap()
    }

    pub fn rig(&self, text: &str) -> Rig {
        Rig::parse(&self.path("rig.toml"), text).unwrap()
    }

    /// The options for measuring `yaws` into the folder `run`.
    pub fn options(&self, yaws: &str) -> RunOptions {
        RunOptions {
            out: self.path("run"),
            yaws: Some(yaws.parse().unwrap()),
            ..RunOptions::default()
        }
    }

    /// Measures as `aurig measure` does. `rig` is the text of a rig file.
    pub fn run(&self, rig: &str, options: &RunOptions) -> Result<RunSummary> {
        measure_and_report(&self.rig(rig), options, &self.context())
    }

    /// Measures `yaws` into the folder `run`, which must not end in an error.
    pub fn measure(&self, rig: &str, yaws: &str) -> RunSummary {
        self.run(rig, &self.options(yaws)).unwrap()
    }

    /// Assembles the folder `run` as `aurig assemble` does.
    pub fn assemble(&self) -> Vec<RunSummary> {
        let context = self.context();
        measure::assemble(&self.path("run"), None, &HtmlReporter(&context), &context).unwrap()
    }

    /// Whether any event so far contains this text in its JSON form.
    pub fn has_reported(&self, text: &str) -> bool {
        let events = serde_json::to_string(&*self.events.borrow()).unwrap();
        events.contains(text)
    }

    /// The yaw and the code of every take that has been refused.
    pub fn refusals(&self) -> Vec<(f64, String)> {
        let refusal = |event: &Event| match event {
            Event::Refused { yaw, finding, .. } => Some((yaw.degrees(), finding.code.to_string())),
            _ => None,
        };
        self.events.borrow().iter().filter_map(refusal).collect()
    }

    /// The worst stored response's distance from the simulator's truth, from 200 Hz to 16 kHz.
    /// Neither a gain nor a delay is fitted.
    pub fn error_db(&self, rig: &str, summary: &RunSummary) -> f64 {
        let rig = self.rig(rig);
        let truth = Acoustics::new(&rig.simulated_layout(summary.position), &rig.sim);
        let reader = open_dataset(summary.dataset.as_ref().unwrap());
        let rate = rig.audio.sample_rate;
        let band = [200.0, 16000f64.min(0.35 * f64::from(rate))];
        let mut fft = Fft::holding(reader.length("N"));

        let mut worst_db = f64::MIN;
        for (index, yaw) in reader.info().unwrap().yaws.0.iter().enumerate() {
            let responses = reader.measurement(index).unwrap();
            for speaker in 0..responses.speakers() {
                for microphone in 0..responses.receivers() {
                    let measured = responses.get(speaker, microphone);
                    let mut expected = truth.response(speaker, microphone, yaw.degrees(), 0.0);
                    expected.resize(measured.len(), 0.0);
                    let error = difference(measured, &expected);
                    let error_energy = fft.band_energy(&error, band, rate);
                    let true_energy = fft.band_energy(&expected, band, rate);
                    worst_db = worst_db.max(energy_db(error_energy / true_energy));
                }
            }
        }
        worst_db
    }

    /// Asserts that every stored response is within −50 dB of the truth of `rig`.
    pub fn assert_true_to_life(&self, rig: &str, summary: &RunSummary) {
        let error = self.error_db(rig, summary);
        assert!(error < -50.0, "{error:.1} dB from the truth");
    }
}

/// The first signal less the second, sample by sample.
pub fn difference(first: &[f32], second: &[f32]) -> Vec<f32> {
    first.iter().zip(second).map(|(a, b)| a - b).collect()
}

pub fn open_dataset(path: &Path) -> SofaReader {
    SofaReader::open(path).unwrap()
}

/// The codes of these findings, as users see them.
pub fn codes(findings: &[Finding]) -> Vec<String> {
    findings
        .iter()
        .map(|finding| finding.code.to_string())
        .collect()
}
