//! `check` raises no alarm in 100 seeded studios that have nothing wrong with them.

use std::ops::Range;

use fastrand::Rng;

use crate::fixtures::assertions::codes;
use crate::fixtures::sandbox::Sandbox;

/// The azimuths of the level loudspeakers of 7.1, and of the top loudspeakers of 7.1.4.
const LEVEL_AZIMUTHS: [i32; 7] = [30, -30, 0, 135, -135, 90, -90];
const TOP_AZIMUTHS: [i32; 4] = [45, -45, 135, -135];

/// One loudspeaker of a studio.
struct Speaker {
    azimuth: i32,
    elevation: i32,
    /// The further keys of its `[[speaker]]`.
    stated: String,
    /// The keys of its `[[sim.speaker]]`.
    truth: String,
}

/// A main, which may be small and may have a DSP.
fn main_at(azimuth: i32, elevation: i32, random: &mut Rng) -> Speaker {
    let mut stated = String::new();
    if random.u32(..3) == 0 {
        stated += &format!("band = [{}, 7000]\n", random.u32(60..=160));
    }
    if random.u32(..3) == 0 {
        stated += &format!("delay = {:.2}\n", 8.0 * random.f64());
    }
    Speaker {
        azimuth,
        elevation,
        stated,
        truth: String::new(),
    }
}

/// A subwoofer anywhere on the floor. Nobody states its polarity, nor the delay of its DSP.
fn subwoofer(random: &mut Rng) -> Speaker {
    let band = format!(
        "band = [{}, {}]\n",
        random.u32(20..=35),
        random.u32(80..=150)
    );
    let mut stated = "subwoofer = true\n".to_owned();
    let mut truth = format!(
        "inverted = {}\ndelay = {}\n",
        random.bool(),
        random.u32(0..=10)
    );
    if random.bool() {
        stated += &band;
    } else {
        truth += &band;
    }
    Speaker {
        azimuth: random.i32(-180..180),
        elevation: random.i32(-20..=0),
        stated,
        truth,
    }
}

/// From 2.1.1 to 7.2.5, in any order. One raised loudspeaker is right above a level one.
fn speakers(random: &mut Rng) -> Vec<Speaker> {
    let level = &LEVEL_AZIMUTHS[..[2, 3, 5, 7][random.usize(..4)]];
    let top = &TOP_AZIMUTHS[..2 * random.usize(0..=2)];
    let mut speakers = Vec::new();
    for azimuth in level {
        speakers.push(main_at(*azimuth, 0, random));
    }
    let top_elevation = random.i32(30..=55);
    for azimuth in top {
        speakers.push(main_at(*azimuth, top_elevation, random));
    }
    let below = level[random.usize(..level.len().min(3))];
    speakers.push(main_at(below, random.i32(20..=60), random));
    for _ in 0..random.u32(1..=2) {
        speakers.push(subwoofer(random));
    }
    random.shuffle(&mut speakers);
    speakers
}

/// The rig file of a studio. Its low sample rate and its short sweeps keep the test quick.
fn studio(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut rig = format!(
        "[audio]\nhost = 'sim'\nsample_rate = 16000\n[receiver]\ninputs = [1, 2]\n\
         [sweep]\nseconds = 0.5\nlevel = -12\nresponse = 0.3\n\
         [sim]\nseed = {seed}\nnoise = -100\nreverberation_time = {:.2}\n",
        0.1 + 0.15 * random.f64()
    );
    if seed % 2 == 1 {
        rig += "[turntable]\nkind = 'sim'\n";
    }
    if seed % 4 < 2 {
        rig += "[[loopback]]\noutput = 20\ninput = 3\n";
    }
    for (number, speaker) in (1..).zip(speakers(&mut random)) {
        let Speaker {
            azimuth,
            elevation,
            stated,
            truth,
        } = speaker;
        let distance = 1.5 + random.f64();
        rig += &format!(
            "[[speaker]]\nname = 'S{number}'\noutput = {number}\nazimuth = {azimuth}\n\
             elevation = {elevation}\ndistance = {distance:.2}\n{stated}\
             [[sim.speaker]]\nwhich = {number}\n{truth}"
        );
    }
    rig
}

/// A rig without a loopback is told so. Any other finding or warning is an alarm.
fn assert_no_alarm(seeds: Range<u64>) {
    let mut alarms = Vec::new();
    for seed in seeds {
        let rig = studio(seed);
        let finished = Sandbox::with_rig(&rig).run("check rig.toml --json");
        let report = finished.json();
        let expected = Vec::from_iter((!rig.contains("[[loopback]]")).then_some("no-loopback"));
        let is_quiet = finished.status == Some(0)
            && codes(&report) == expected
            && report["warnings"].as_array().unwrap().is_empty();
        if !is_quiet {
            alarms.push(format!("studio {seed}: {report}"));
        }
    }
    assert!(alarms.is_empty(), "{}", alarms.join("\n"));
}

#[test]
fn studios_1_to_25_raise_no_alarm() {
    assert_no_alarm(1..26);
}

#[test]
fn studios_26_to_50_raise_no_alarm() {
    assert_no_alarm(26..51);
}

#[test]
fn studios_51_to_75_raise_no_alarm() {
    assert_no_alarm(51..76);
}

#[test]
fn studios_76_to_100_raise_no_alarm() {
    assert_no_alarm(76..101);
}

#[test]
fn the_studio_template_raises_no_alarm() {
    let sandbox = Sandbox::new();
    sandbox.run_json("init rig.toml --template studio");
    let report = sandbox.run_json("check rig.toml");
    assert!(codes(&report).is_empty(), "{report}");
    assert_eq!(report["warnings"], serde_json::json!([]));
}
