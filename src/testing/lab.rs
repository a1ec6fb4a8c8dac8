//! A small simulated rig in a temporary folder, for the jobs' tests.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tempfile::TempDir;

use crate::clock::JobControl;
use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::error::Result;
use crate::files::FileAccess;
use crate::formats::sofa::Reader;
use crate::job::Job;
use crate::job::{Context, Event};
use crate::measure;
use crate::operator::{Control, Operator};
use crate::rig::Rig;
use crate::sim::Acoustics;
use crate::turntable::Person;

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

/// The same rig without its loopback.
pub fn unwired() -> String {
    RIG.replace("[[loopback]]\noutput = 13\ninput = 3", "")
}

/// A rig with one `[[sim.fault]]` per item, whose keys are separated by semicolons.
pub fn with_faults(rig: &str, faults: &[&str]) -> String {
    faults.iter().fold(rig.to_owned(), |text, keys| {
        format!("{text}\n[[sim.fault]]\n{}\n", keys.replace(';', "\n"))
    })
}

pub fn faulty(faults: &[&str]) -> String {
    with_faults(RIG, faults)
}

/// Does at once whatever is asked, and remembers it.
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
        let outcome = job.run(&self.context()).unwrap();
        serde_json::from_str(outcome.json.get()).unwrap()
    }

    pub fn rig(&self, text: &str) -> Rig {
        Rig::parse(&self.path("rig.toml"), text).unwrap()
    }

    pub fn request(&self, yaws: &str) -> measure::Request {
        measure::Request {
            out: self.path("run"),
            yaw: Some(yaws.parse().unwrap()),
            ..measure::Request::default()
        }
    }

    pub fn run(&self, rig: &str, request: &measure::Request) -> Result<measure::Summary> {
        measure::run(&self.rig(rig), request, &self.context())
    }

    pub fn measure(&self, rig: &str, yaws: &str) -> measure::Summary {
        self.run(rig, &self.request(yaws)).unwrap()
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
    pub fn error_db(&self, rig: &str, summary: &measure::Summary) -> f64 {
        let rig = self.rig(rig);
        let truth = Acoustics::new(&rig.layout(summary.position), &rig.sim);
        let reader = open(summary.dataset.as_ref().unwrap());
        let rate = rig.audio.sample_rate;
        let band = [200.0, 16000f64.min(0.35 * f64::from(rate))];
        let mut fft = Fft::holding(reader.length("N"));

        let mut worst = f64::MIN;
        for (index, yaw) in reader.info().unwrap().yaws.0.iter().enumerate() {
            for (speaker, own) in reader.measurement(index).unwrap().by_speaker().enumerate() {
                for (microphone, measured) in own.into_iter().enumerate() {
                    let mut expected = truth.response(speaker, microphone, yaw.degrees(), 0.0);
                    expected.resize(measured.len(), 0.0);
                    let error: Vec<f32> =
                        measured.iter().zip(&expected).map(|(a, b)| a - b).collect();
                    worst = worst.max(energy_db(
                        fft.band_energy(&error, band, rate)
                            / fft.band_energy(&expected, band, rate),
                    ));
                }
            }
        }
        worst
    }

    pub fn assert_true_to_life(&self, rig: &str, summary: &measure::Summary) {
        let error = self.error_db(rig, summary);
        assert!(error < -50.0, "{error:.1} dB from the truth");
    }
}

pub fn open(path: &Path) -> Reader {
    Reader::open(path).unwrap()
}

pub fn codes(findings: &[crate::finding::Finding]) -> Vec<String> {
    findings
        .iter()
        .map(|finding| finding.code.to_string())
        .collect()
}
