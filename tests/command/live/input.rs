//! Live input, from a real client of a real JACK server and from the inputs of cards.

use std::process::Child;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::daemon::Daemon;
use crate::fixtures::jack_rig::{CONVERTER_GAIN, JackRig};
use crate::fixtures::jack_studio::{DESK_INPUTS, DESK_OUTPUTS, Desk, MICROPHONE_LEVEL, Sender};
use crate::fixtures::pulse_dataset::{TAPS, import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal, wait_until};

const SPEAKERS: [i32; 7] = [0, 5, 30, 110, 250, 330, 355];
const HEADPHONES: &str = "[headphones]\noutputs = [5, 6]\n";

/// The indices of the desk's outputs that are the earphones.
const EARS: std::ops::Range<usize> = 4..6;

/// The test sends a mark to this output of the desk, in the cycle in which it begins to send sound.
const MARK: usize = 6;

const PERIOD: usize = 1024;

/// Long enough for the responses, for a dipole's filters and for an equaliser to die away.
const TAIL: usize = 8 * PERIOD;

/// The two loudspeakers that the rig has, for the head facing ahead.
const STEREO: &str = "--speakers 30,-30 --yaw 0";

fn write_room(sandbox: &Sandbox) {
    import_responses(sandbox, "room", &SPEAKERS, &[0, 40], true_responses);
}

fn noise(channels: usize, frames: usize) -> Vec<Vec<f32>> {
    let mut random = fastrand::Rng::with_seed(16);
    let channel = |_| (0..frames).map(|_| 0.1 * (random.f32() - 0.5)).collect();
    (0..channels).map(channel).collect()
}

/// What the ears hear of these `feeds` from the `speakers`, by the sum that defines convolution.
fn convolved(feeds: &[Vec<f32>], speakers: &[i32]) -> Vec<Vec<f32>> {
    let mut ears = vec![vec![0.0; feeds[0].len() + TAPS]; 2];
    for (feed, speaker) in feeds.iter().zip(speakers) {
        for (ear, response) in ears.iter_mut().zip(true_responses(*speaker, 0)) {
            let taps = response.iter().enumerate();
            for (delay, tap) in taps.filter(|(_, tap)| tap.abs() > 1e-12) {
                for (sum, sample) in ear[delay..].iter_mut().zip(feed) {
                    *sum += tap * sample;
                }
            }
        }
    }
    ears
}

/// Asserts that `found` begins with `expected`, but for an error below -100 dB.
#[track_caller]
fn assert_begins_with(found: &[Vec<f32>], expected: &[Vec<f32>], what: &str) {
    let mut error = 0.0;
    let mut energy = 0.0;
    for (found, expected) in found.iter().zip(expected) {
        for (found, expected) in found[..expected.len()].iter().zip(expected) {
            error += f64::from(found - expected).powi(2);
            energy += f64::from(*expected).powi(2);
        }
    }
    let error_db = 10.0 * (error / energy).log10();
    assert!(error_db < -100.0, "{what}: {error_db} dB");
}

fn peak(channels: &[Vec<f32>]) -> f32 {
    let samples = channels.iter().flatten();
    assert!(samples.clone().all(|sample| sample.is_finite()));
    samples.fold(0.0, |peak, sample| sample.abs().max(peak))
}

fn field_of_each(list: &Value, key: &str) -> Value {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[key].clone()).collect()
}

fn count_warnings(played: &Value, code: &str) -> usize {
    let warnings = played["warnings"].as_array().unwrap().iter();
    warnings.filter(|warning| warning["code"] == code).count()
}

/// A server with the desk, a rig that plays on the desk, and a dataset.
struct Studio {
    desk: Desk,
    server: JackRig,
}

/// A running `aurig play --live`.
struct Player<'a> {
    process: Option<Child>,
    sandbox: &'a Sandbox,
    /// The file that takes its standard error.
    log: String,
}

impl Studio {
    fn new() -> Self {
        let server = JackRig::new();
        server.write_rig("jack", "desk", HEADPHONES);
        write_room(&server.sandbox);
        Self {
            desk: Desk::new(),
            server,
        }
    }

    fn play(&self, options: &str) -> Player<'_> {
        let sandbox = &self.server.sandbox;
        let log = format!("{}.log", fastrand::u64(..));
        sandbox.write(&log, "");
        let line = format!("play rig.toml room.sofa --live {options} --json 2>{log}");
        let mut player = Player {
            process: Some(sandbox.spawn(&line)),
            sandbox,
            log,
        };
        player.wait_for("Send live sound to", 1);
        player
    }

    /// Lets a new client send `feeds` to aurig's ports, and leave again. Returns the desk's outputs
    /// from the frame at which the client began.
    fn send(&self, feeds: &[Vec<f32>]) -> Vec<Vec<f32>> {
        let ports: Vec<String> = (1..=feeds.len())
            .map(|number| format!("aurig:feed_{number}"))
            .collect();
        self.send_to(&ports, feeds)
    }

    fn send_to(&self, ports: &[String], feeds: &[Vec<f32>]) -> Vec<Vec<f32>> {
        let sender = Sender::new(feeds.len() + 1);
        let mark_port = format!("desk:playback_{}", MARK + 1);
        for (number, port) in (1..).zip(ports.iter().chain([&mark_port])) {
            self.desk.connect(&format!("daw:out_{number}"), port);
        }
        self.desk.wait_for_frames(3 * PERIOD);
        self.desk.take_recording();
        sender.send(&[feeds, &[vec![1.0]]].concat());
        self.desk.wait_for_frames(TAIL);

        let recording = self.desk.take_recording();
        let start = recording[MARK].iter().position(|mark| *mark == 1.0);
        let from_start = |output: &Vec<f32>| output[start.unwrap()..].to_vec();
        recording.iter().map(from_start).collect()
    }

    /// Asserts that noise at the ports of [`STEREO`] comes out convolved, in the same cycle.
    #[track_caller]
    fn assert_plays_stereo(&self) {
        let feeds = noise(2, 3000);
        let expected = convolved(&feeds, &[30, 330]);
        assert_begins_with(&self.send(&feeds)[EARS], &expected, "stereo");
    }
}

impl Player<'_> {
    fn said(&self) -> String {
        self.sandbox.read(&self.log)
    }

    /// Waits until aurig has said these `words` this many `times`.
    #[track_caller]
    fn wait_for(&mut self, words: &str, times: usize) {
        wait_until(|| {
            let ending = self.process.as_mut().unwrap().try_wait().unwrap();
            assert!(ending.is_none(), "{}", self.said());
            self.said().matches(words).count() >= times
        });
    }

    fn stop(mut self) -> Value {
        let process = self.process.take().unwrap();
        signal(&process, Signal::SIGINT);
        finish(process).assert_success().json()
    }
}

impl Drop for Player<'_> {
    fn drop(&mut self) {
        if let Some(process) = self.process.take() {
            signal(&process, Signal::SIGTERM);
            finish(process);
        }
    }
}

#[test]
fn clients_come_and_go_and_are_convolved_in_the_same_cycle() {
    let studio = Studio::new();
    let player = studio.play(STEREO);
    let names = "aurig:feed_1 (Left at 30°), aurig:feed_2 (Right at -30°)";
    assert!(player.said().contains(names), "{}", player.said());
    studio.assert_plays_stereo();
    studio.assert_plays_stereo();

    let played = player.stop();
    let second = json!({
        "channel": 2, "label": "Right at -30°", "port": "aurig:feed_2", "not_finite": 0, "too_loud": 0
    });
    assert_eq!(played["live"]["feeds"][1], second);
    assert_eq!(played["live"]["feedback_mutes"], 0);
}

#[test]
fn the_loudspeakers_get_live_sound_in_the_same_cycle_and_within_their_limit() {
    let studio = Studio::new();
    let player = studio.play(&format!("{STEREO} --route speakers"));
    let feeds = noise(2, 3000);
    assert_begins_with(&studio.send(&feeds)[..2], &feeds, "loudspeakers");

    // The default limit is -3 dBFS.
    let outputs = studio.send(&vec![vec![4.0; 3000]; 2]);
    assert!((peak(&outputs[..2]) - 0.708).abs() < 1e-3);
    assert_eq!(count_warnings(&player.stop(), "limited"), 1);
}

#[test]
fn live_sound_is_mapped_as_a_file_is() {
    let studio = Studio::new();
    let sandbox = &studio.server.sandbox;
    sandbox.write_sound("eq.wav", &[&[0.5, 0.25], &[0.25, -0.5]]);
    for (options, live_options, channels, last_label) in [
        ("--yaw 40 --gain -6", "", 7, "loudspeaker at -5°"),
        ("--yaw 0 --layout 5.1 --equaliser eq.wav", "", 6, "Rs"),
        ("--yaw 0 --layout ambix", "--ambix-order 2", 9, "ACN 8"),
        ("--yaw 0 --azimuth 70", "", 1, "mono"),
        ("--yaw 0 --dipole --gain 20", "", 2, "right ear"),
    ] {
        let feeds = noise(channels, 2000);
        let slices: Vec<&[f32]> = feeds.iter().map(Vec::as_slice).collect();
        sandbox.write_sound("in.wav", &slices);
        sandbox.run_json(&format!("render room.sofa in.wav {options} --out out.wav"));

        let player = studio.play(&format!("{options} {live_options}"));
        let rendered = sandbox.read_sound("out.wav");
        assert_begins_with(&studio.send(&feeds)[EARS], &rendered, options);
        let labels = field_of_each(&player.stop()["live"]["feeds"], "label");
        assert_eq!(labels.as_array().unwrap()[channels - 1..], [last_label]);
    }
}

#[test]
fn samples_that_are_no_numbers_or_far_too_loud_are_counted_and_never_heard() {
    let studio = Studio::new();
    let player = studio.play(STEREO);
    let mut sent = noise(2, 3000);
    let mut heard = sent.clone();
    for (frame, sample) in [
        (7, f32::NAN),
        (1500, f32::INFINITY),
        (1501, f32::NEG_INFINITY),
    ] {
        sent[0][frame] = sample;
        heard[0][frame] = 0.0;
    }
    // This tone passes through zero, and its small samples must not be heard either.
    let loud_tone = |frame: usize| [0.0, 0.5, 1e4, 0.5, 0.0, -0.5, -1e30, -0.5][frame % 8];
    sent[1] = (0..3000).map(loud_tone).collect();
    heard[1].fill(0.0);
    let expected = convolved(&heard, &[30, 330]);
    assert_begins_with(&studio.send(&sent)[EARS], &expected, "faulty feeds");
    studio.assert_plays_stereo();

    let played = player.stop();
    let feeds = &played["live"]["feeds"];
    assert_eq!(field_of_each(feeds, "not_finite"), json!([3, 0]));
    assert_eq!(field_of_each(feeds, "too_loud"), json!([0, 750]));
    assert_eq!(count_warnings(&played, "feed-not-finite"), 1);
    assert_eq!(count_warnings(&played, "feed-too-loud"), 1);
    assert_eq!(played["limited_db"], 0.0);
}

#[test]
fn a_loop_that_is_closed_later_mutes_the_feeds_until_it_is_opened() {
    let studio = Studio::new();
    let mut player = studio.play(STEREO);
    let origins = [
        "aurig:out_5",
        "desk:monitor_6",
        "desk:capture_1",
        "desk:capture_3",
    ];
    for (number, origin) in (1..).zip(origins) {
        studio.desk.connect(origin, "aurig:feed_2");
        player.wait_for("would feed itself", number);
        assert!(player.said().contains(origin), "{}", player.said());
        studio.desk.wait_for_frames(TAIL);
        assert!(peak(&studio.send(&noise(2, 1000))[EARS]) < 1e-9, "{origin}");

        studio.desk.disconnect(origin, "aurig:feed_2");
        player.wait_for("The loop is gone", number);
    }
    // aurig plays nothing on this output, and this input is no microphone.
    studio.desk.connect("desk:monitor_4", "aurig:feed_2");
    studio.desk.connect("desk:capture_5", "aurig:feed_2");
    studio.desk.wait_for_frames(TAIL);
    let heard = studio.send(&noise(2, 1000));
    assert!(peak(&heard[EARS]) > 0.01);

    let played = player.stop();
    assert_eq!(played["live"]["feedback_mutes"], 4);
    assert_eq!(count_warnings(&played, "feedback"), 4);
}

#[test]
fn a_way_back_through_another_program_is_warned_of() {
    let studio = Studio::new();
    let mut player = studio.play(STEREO);
    studio.desk.connect("aurig:out_5", "card:playback_1");
    studio.desk.connect("card:capture_1", "aurig:feed_1");
    player.wait_for("aurig:out_5 reaches aurig:feed_1 through card:capture_1", 1);
    assert_eq!(count_warnings(&player.stop(), "feedback-possible"), 1);
}

#[test]
fn a_second_aurig_names_the_ports_that_it_really_has() {
    let studio = Studio::new();
    let _first = studio.play(STEREO);
    let second = studio.play("--speakers 110 --yaw 0");
    assert!(second.said().contains("aurig-01:feed_1"));
    let feed = noise(1, 2000);
    let heard = studio.send_to(&["aurig-01:feed_1".to_owned()], &feed);
    assert_begins_with(&heard[EARS], &convolved(&feed, &[110]), "the second");
    assert_eq!(second.stop()["live"]["feeds"][0]["port"], "aurig-01:feed_1");
}

#[test]
fn an_input_of_the_card_carries_live_sound_while_only_the_microphones_are_recorded() {
    let studio = Studio::new();
    let player = studio.play("--inputs 4 --speakers 110 --yaw 0 --record ears.wav");
    let feed = noise(1, 2000);
    let loopback_driver = format!("desk:playback_{DESK_OUTPUTS}");
    let heard = studio.send_to(&[loopback_driver], &feed);
    // The sound goes from the desk to aurig and back, and JACK closes that circle a period later.
    let later = |ear: Vec<f32>| [vec![0.0; PERIOD], ear].concat();
    let expected: Vec<_> = convolved(&feed, &[110]).into_iter().map(later).collect();
    assert_begins_with(&heard[EARS], &expected, "input 4");

    assert_eq!(player.stop()["live"]["feeds"][0]["input"], 4);
    let recorded = studio.server.sandbox.read_sound("ears.wav");
    let peaks: Vec<f32> = recorded.chunks(1).map(peak).collect();
    assert_eq!(peaks, [MICROPHONE_LEVEL, 0.0]);
}

/// The emulated card returns its output 3 at its input 3, as a loopback driver does.
#[test]
fn alsa_takes_live_sound_from_an_input() {
    let studio = Studio::new();
    let server = &studio.server;
    server.write_rig("alsa", "card", "");
    let rig = server.sandbox.read("rig.toml");
    let without_loopback = rig.replace("[[loopback]]\noutput = 3\ninput = 3\n", "");
    server.sandbox.write("rig.toml", without_loopback);
    let player = studio.play("--inputs 3 --speakers=-30 --route speakers");
    let sender = Sender::new(1);
    studio.desk.connect("daw:out_1", "card:playback_3");
    server.record_outputs();
    wait_until(|| {
        sender.send(&[vec![0.25; TAIL]]);
        server.recorded_outputs()[1].contains(&(0.25 * CONVERTER_GAIN))
    });
    assert_eq!(peak(&server.recorded_outputs()[..1]), 0.0);
    assert_eq!(player.stop()["live"]["feeds"][0]["input"], 3);
}

#[test]
fn the_microphones_are_recorded_beside_the_ports() {
    let studio = Studio::new();
    let player = studio.play(&format!("{STEREO} --record ears.wav"));
    studio.assert_plays_stereo();
    player.stop();
    let recorded = studio.server.sandbox.read_sound("ears.wav");
    let peaks: Vec<f32> = recorded.chunks(1).map(peak).collect();
    assert_eq!(peaks, [MICROPHONE_LEVEL, 0.0]);
}

#[test]
fn monitor_ports_are_not_inputs() {
    let studio = Studio::new();
    let found = studio.server.sandbox.run_json("devices");
    let mut hosts = found["hosts"].as_array().unwrap().iter();
    let jack = hosts.find(|listing| listing["host"] == "jack").unwrap();
    let mut cards = jack["cards"].as_array().unwrap().iter();
    let desk = cards.find(|card| card["device"] == "desk").unwrap();
    assert_eq!(desk["inputs"], DESK_INPUTS);
    assert_eq!(desk["outputs"], DESK_OUTPUTS);
}

#[test]
fn the_daemon_plays_live_sound_and_a_pause_drops_what_arrives_meanwhile() {
    let studio = Studio::new();
    let daemon = Daemon::start(&studio.server.sandbox, "rig.toml");
    let id = daemon.submit(json!({
        "job": "play", "dataset": "room.sofa", "live": true, "speakers": [30, -30], "yaw": 0
    }));
    let job = || daemon.get(&format!("jobs/{id}"));
    wait_until(|| job()["prompt"].to_string().contains("aurig:feed_2"));
    studio.assert_plays_stereo();

    daemon.act_on(id, "pause");
    daemon.wait_for(id, "paused");
    assert!(peak(&studio.send(&noise(2, 3000))[EARS]) < 1e-9);
    daemon.act_on(id, "resume");
    daemon.wait_for(id, "running");
    studio.assert_plays_stereo();

    // A synchronous server would wait long for a client that is killed with the daemon.
    daemon.act_on(id, "cancel");
    wait_until(|| !job()["ending"].is_null());
}

fn simulated_room() -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{HEADPHONES}"));
    write_room(&sandbox);
    sandbox
}

#[test]
fn the_simulator_takes_live_sound_from_its_inputs_and_switches_blind() {
    let options = "--inputs 7,8 --seconds 0.5 --blind --switch-every 0.2";
    let line = format!("play rig.toml room.sofa --live {STEREO} {options}");
    let played = simulated_room().run_json(&line);
    assert_eq!(played["seconds"], 0.5);
    assert_eq!(
        field_of_each(&played["live"]["feeds"], "input"),
        json!([7, 8])
    );
    let switches = &played["switches"];
    assert_eq!(field_of_each(switches, "seconds"), json!([0.0, 0.2, 0.4]));
    assert_eq!(played["blind_a"], switches[0]["route"]);
}

#[test]
fn what_has_no_meaning_live_is_refused() {
    let sandbox = simulated_room();
    for (options, words) in [
        ("", "<SOUND>"),
        ("in.wav --live", "--live takes no sound file"),
        ("--live --loop", "--loop does not go with --live"),
        ("--live --also-sound in.wav", "--also-sound does not go"),
        ("in.wav --inputs 7", "need --live"),
        ("--live", "only JACK has ports"),
        ("--live --inputs 7,2", "would feed itself: input 2"),
        ("--live --inputs 3,7", "would feed itself: input 3"),
        ("--live --inputs 7,7", "names input 7 twice"),
        ("--live --inputs 0", "--inputs"),
        ("--live --inputs 7,999", "the card has no input 999"),
        (
            "--live --inputs 7,8 --layout 5.1",
            "has 2 channels, and 5.1 has 6",
        ),
        ("--live --inputs 7 --ambix-order 2", "needs --layout ambix"),
        ("--live --layout ambix --ambix-order 0", "--ambix-order"),
        (
            "--live --inputs 7 --layout ambix --ambix-order 2",
            "has 9 channels",
        ),
    ] {
        let line = format!("play rig.toml room.sofa {options}");
        sandbox.run(&line).assert_exit(2, words);
    }
    let without_sound = sandbox.run("render room.sofa --out out.wav");
    without_sound.assert_exit(2, "<SOUND>");
}
