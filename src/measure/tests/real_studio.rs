//! Takes in the BBC's listening room, with the noise of a real room, as the judge and the wiring
//! survey see them. `AURIG_DATA` names the folder of these recordings.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use crate::analysis::drift::{self, Verdict};
use crate::analysis::fault::Fault;
use crate::analysis::judge::{Judge, Judged, Recording};
use crate::analysis::passband::Shortfall;
use crate::analysis::wiring::Flaw;
use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::convolve;
use crate::dsp::fft::Fft;
use crate::dsp::{energy, energy_db, noise, rise, seeded};
use crate::formats::sound::Sound;
use crate::geometry::Position;
use crate::measure::take;
use crate::rig::Rig;
use crate::testing::lab::difference;

const RATE: u32 = 48000;
const LATENCY: usize = 700;

fn recorded(name: &str) -> Vec<Vec<f32>> {
    let folder = PathBuf::from(std::env::var_os("AURIG_DATA").unwrap());
    Sound::read(&folder.join(name)).unwrap().channels
}

/// A loudspeaker's keys in the rig file, and its true responses.
struct Source {
    keys: String,
    ears: Vec<Vec<f32>>,
}

impl Source {
    /// The loudspeaker with a label such as `U+045`.
    fn measured(label: &str) -> Self {
        let azimuth: i32 = label[1..].parse().unwrap();
        let elevation = if label.starts_with('U') { 40 } else { 0 };
        let mut ears = recorded(&format!("rooms/bbc/BBCRD_LR_{label}.wav"));
        for ear in &mut ears {
            for (from_end, sample) in ear.iter_mut().rev().enumerate() {
                *sample *= 0.25 * rise(from_end as f64 / 4096.0) as f32;
            }
            ear.resize(24000, 0.0);
        }
        let keys = format!("azimuth = {azimuth}\nelevation = {elevation}\ndistance = 2.04\n");
        Self { keys, ears }
    }

    fn filtered(mut self, sections: [Biquad; 2], gain: f32) -> Self {
        for ear in &mut self.ears {
            for mut section in sections {
                section.filter(ear);
            }
            for sample in ear {
                *sample *= gain;
            }
        }
        self
    }

    fn below(self, hertz: f64, gain: f32) -> Self {
        self.filtered(Biquad::steep_low_pass(hertz, RATE), gain)
    }

    fn above(self, hertz: f64) -> Self {
        self.filtered(Biquad::steep_high_pass(hertz, RATE), 1.0)
    }

    fn late(mut self, milliseconds: usize) -> Self {
        for ear in &mut self.ears {
            ear.rotate_right(48 * milliseconds);
        }
        self
    }

    fn stating(mut self, key: &str) -> Self {
        self.keys += &format!("{key}\n");
        self
    }
}

fn subwoofer() -> Source {
    let source = Source::measured("M+000").below(100.0, 3.0);
    source.stating("subwoofer = true")
}

/// What in-ear microphones hear in a quiet room, spliced at random from two recorded seconds.
fn room_noise(length: usize, seed: u64) -> Vec<Vec<f32>> {
    const PIECE: usize = 24000;
    let quiet = recorded("sweeps/FC.wav");
    let mut random = seeded(seed);
    let mut ears = vec![vec![0.0; length + 2 * PIECE]; 2];
    for start in (0..length + PIECE).step_by(PIECE / 2) {
        let from = random.usize(12000..110_000 - PIECE);
        for (ear, quiet) in ears.iter_mut().zip(&quiet) {
            for n in 0..PIECE {
                ear[start + n] += (PI * n as f64 / PIECE as f64).sin() as f32 * quiet[from + n];
            }
        }
    }
    let steady = ears.iter().map(|ear| ear[PIECE..][..length].to_vec());
    steady.collect()
}

struct Studio {
    rig: Rig,
    judge: Judge,
    /// A take without any noise.
    clean: Recording,
}

impl Studio {
    fn new(sources: &[Source], has_loopback: bool) -> Self {
        let mut text = "[audio]\nhost = 'sim'\n[receiver]\ninputs = [1, 2]\n\
                        [sweep]\nseconds = 2\nlevel = -12\n"
            .to_owned();
        if has_loopback {
            text += "[[loopback]]\noutput = 20\ninput = 3\n";
        }
        for (number, Source { keys, .. }) in (1..).zip(sources) {
            text += &format!("[[speaker]]\nname = 'S{number}'\noutput = {number}\n{keys}");
        }
        let rig = Rig::parse(Path::new("rig.toml"), &text).unwrap();

        let silence = vec![0.0; take::length(&rig)];
        let mut inputs = vec![silence; 2 + usize::from(has_loopback)];
        for (index, signal) in take::signals(&rig).iter().enumerate() {
            let mut add = |input: usize, sound: &[f32]| {
                for (sum, x) in inputs[input][signal.start + LATENCY..]
                    .iter_mut()
                    .zip(sound)
                {
                    *sum += x;
                }
            };
            match sources.get(index) {
                Some(source) => {
                    add(0, &convolve(&signal.samples, &source.ears[0]));
                    add(1, &convolve(&signal.samples, &source.ears[1]));
                }
                None => add(2, &signal.samples),
            }
        }
        Self {
            judge: take::judge(&rig, Position::default()),
            rig,
            clean: Recording {
                loopbacks: inputs.split_off(2),
                microphones: inputs,
                driver_dropout: false,
            },
        }
    }

    fn record(&self, seed: u64) -> Recording {
        let mut microphones = room_noise(self.clean.microphones[0].len(), seed);
        for (noisy, clean) in microphones.iter_mut().zip(&self.clean.microphones) {
            crate::dsp::add(noisy, clean);
        }
        Recording {
            microphones,
            loopbacks: self.clean.loopbacks.clone(),
            driver_dropout: false,
        }
    }

    /// A take, and the flaws of wiring that it shows.
    fn take(&mut self, seed: u64) -> (Judged, Vec<Flaw>) {
        let recording = self.record(seed);
        let take = self.judge.judge(&recording).unwrap();
        let mut survey = take::wiring_survey(&self.rig, Position::default());
        survey.add(0.0, &recording, &take, &mut self.judge.extractor);
        let diagnosis = survey.diagnosis();
        let mut flaws = [diagnosis.flaws, diagnosis.suspects].concat();
        // The recorded room does hum at 50 Hz, though too faintly to spoil a run.
        flaws.retain(|flaw| flaw.code() != "hum" || flaw.spoils());
        (take, flaws)
    }
}

/// A studio with one or two subwoofers, small raised loudspeakers, and a main with a DSP.
fn varied_sources(seed: u64) -> Vec<Source> {
    let mut random = seeded(seed);
    let mut sources = vec![Source::measured("M+030")];
    let delay = random.usize(..40);
    let delayed = Source::measured("M-030").late(delay);
    sources.push(delayed.stating(&format!("delay = {delay}")));
    for label in &["U+045", "U-135", "U-045"][..random.usize(..=3)] {
        let edge = random.u32(70..=300);
        let small = Source::measured(label).above(edge.into());
        sources.push(small.stating(&format!("band = [{edge}, 20000]")));
    }
    for _ in 0..random.u32(1..=2) {
        let label = ["M+000", "M+135", "M-135", "M-110", "M+090"][random.usize(..5)];
        let gain = [1.0, 2.0, -2.0, 2.5][random.usize(..4)];
        let source = Source::measured(label).below(random.u32(70..=160).into(), gain);
        sources.push(source.late(random.usize(..20)).stating("subwoofer = true"));
    }
    random.shuffle(&mut sources);
    sources
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn sound_studios_raise_no_alarm_and_stay_steady() {
    let mut alarms = Vec::new();
    for seed in 0..16 {
        let mut studio = Studio::new(&varied_sources(seed), seed % 2 == 0);
        let takes = [0, 100].map(|offset| studio.take(seed + offset));
        for (take, flaws) in &takes {
            if !take.faults.is_empty() || !flaws.is_empty() {
                alarms.push(format!("studio {seed}: {:?} {flaws:?}", take.faults));
            }
            // The stated distances are good to 10 cm.
            let latency = take.timings[0].latency;
            if (latency - LATENCY as f64).abs() > 14.0 {
                alarms.push(format!("studio {seed}: a latency of {latency}"));
            }
        }
        let [(first, _), (again, _)] = &takes;
        let schedule = studio.rig.schedule();
        let snr_db = &first.quality.snr_db;
        let drift = drift::compare(&first.responses, &again.responses, snr_db, &schedule);
        if drift.verdict(studio.rig.quality.max_drift) != Verdict::Steady {
            alarms.push(format!("studio {seed}: {drift:?}"));
        }
    }
    assert!(alarms.is_empty(), "{}", alarms.join("\n"));
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn each_response_is_true_in_its_band_and_its_snr_is_the_true_one() {
    let small = Source::measured("U+045").above(150.0).late(12);
    let sources = [
        Source::measured("M+030"),
        subwoofer(),
        small.stating("band = [150, 20000]\ndelay = 12"),
    ];
    let (take, _) = Studio::new(&sources, true).take(1);
    let mut fft = Fft::holding(48000);
    for (speaker, band) in [[100.0, 16000.0], [20.0, 200.0], [150.0, 16000.0]]
        .into_iter()
        .enumerate()
    {
        let truth = &sources[speaker].ears[0];
        let error = difference(take.responses.get(speaker, 0), truth);
        let ratio = fft.band_energy(truth, band, RATE) / fft.band_energy(&error, band, RATE);
        let accuracy_db = energy_db(ratio);
        let snr_db = take.quality.snr_db[speaker][0];
        assert!(accuracy_db > 40.0, "{speaker}: {accuracy_db}");
        assert!(
            (snr_db - accuracy_db).abs() < 6.0,
            "{speaker}: {snr_db} and {accuracy_db}"
        );
    }

    let bass = take.responses.get(1, 0);
    let treble = fft.band_energy(bass, [2000.0, 24000.0], RATE);
    assert!(energy_db(treble / energy(bass)) < -70.0);
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn dead_and_undeclared_loudspeakers_are_named() {
    let beside_mains = |source: Source| {
        let sources = [Source::measured("M+030"), source, Source::measured("M-030")];
        Studio::new(&sources, true).take(2)
    };
    let narrow_band = |shortfall| Flaw::NarrowBand {
        speaker: 1,
        shortfall,
    };

    for source in [subwoofer(), Source::measured("M+000")] {
        let (take, flaws) = beside_mains(source.below(100.0, 0.0));
        assert_eq!(take.faults, [Fault::SpeakerSilent { speaker: 1 }]);
        assert_eq!((take.shortfalls[1], flaws), (None, vec![]));
    }
    for (crossover, gain) in [(80.0, 1.0), (100.0, 3.0), (200.0, 3.0)] {
        let (take, _) = beside_mains(Source::measured("M+000").below(crossover, gain));
        assert_eq!(take.shortfalls, [None, Some(Shortfall::OnlyBass), None]);
    }

    let (_, flaws) = beside_mains(Source::measured("U+045").above(200.0));
    let near_200 =
        [160.0, 200.0, 250.0].map(|low| vec![narrow_band(Shortfall::Band([low, 20000.0]))]);
    assert!(near_200.contains(&flaws), "{flaws:?}");
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn a_passing_rumble_during_the_sweep_of_a_subwoofer_is_refused() {
    let sources = [
        Source::measured("M+030"),
        Source::measured("M-030"),
        subwoofer(),
    ];
    for has_good_take in [false, true] {
        let mut studio = Studio::new(&sources, true);
        if has_good_take {
            assert_eq!(studio.take(3).0.faults, []);
        }
        let mut random = seeded(4);
        let swell = |n: i32| (PI * f64::from(n) / 24000.0).sin().powi(2) as f32;
        let mut rumble: Vec<f32> = (0..24000).map(|n| swell(n) * noise(&mut random)).collect();
        for mut section in Biquad::steep_low_pass(90.0, RATE) {
            section.filter(&mut rumble);
        }

        let mut recording = studio.record(5);
        let start = studio.rig.schedule().start(2) + 19200;
        for microphone in &mut recording.microphones {
            for (sample, x) in microphone[start..].iter_mut().zip(&rumble) {
                *sample += 0.5 * x;
            }
        }
        let faults = studio.judge.judge(&recording).unwrap().faults;
        assert!(
            faults.len() == 1 && faults[0].code() == "disturbance",
            "{has_good_take}: {faults:?}"
        );
    }
}
