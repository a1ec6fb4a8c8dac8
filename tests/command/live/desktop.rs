//! aurig as an output device of a real PipeWire server.
//!
//! The sounds are constant and the responses are single taps, so the ears' samples have a known
//! value however many blocks a busy machine drops.

use std::process::Child;

use nix::sys::signal::Signal;

use crate::fixtures::pipewire::PipeWire;
use crate::fixtures::pulse_dataset::import_responses;
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal, wait_until};

const HEADPHONES: &str =
    "[audio]\nhost = 'jack'\ndevice = 'card'\n\n[headphones]\noutputs = [1, 2]\n";

/// The azimuths of L, R, C, Ls and Rs.
const SPEAKERS: [i32; 5] = [30, -30, 0, 110, -110];

/// The gain from a loudspeaker to each ear. No two loudspeakers have the same.
fn gains(speaker: i32) -> [f32; 2] {
    let azimuth = speaker as f32;
    [0.5 + azimuth / 300.0, 0.3 + (azimuth / 200.0).powi(2)]
}

fn room() -> Sandbox {
    let sandbox = Sandbox::with_rig(HEADPHONES);
    let response = |speaker, _| {
        gains(speaker).map(|gain| {
            let mut taps = vec![0.0; 64];
            taps[8] = gain;
            taps
        })
    };
    import_responses(&sandbox, "room", &SPEAKERS, &[0], response);
    sandbox
}

/// Starts aurig as a 5.1 device, and waits until the desktop uses it.
fn start_device(server: &PipeWire) -> Child {
    let player = server.sandbox.spawn_script(
        "exec pw-jack \"$AURIG\" play rig.toml room.sofa --live --desktop --layout 5.1 --yaw 0 \
         --seconds 150 --json 2>log",
    );
    server.wait_for_default("aurig_room");
    player
}

/// The number of frames in the growing file `card.wav` that hold these two samples.
fn frames_at(sandbox: &Sandbox, ears: [f32; 2]) -> usize {
    let bytes = std::fs::read(sandbox.path("card.wav")).unwrap_or_default();
    let (words, _) = bytes.as_chunks::<4>();
    let is_near = |word: [u8; 4], value: f32| (f32::from_le_bytes(word) - value).abs() < 1e-5;
    let is_frame = |pair: &&[[u8; 4]]| is_near(pair[0], ears[0]) && is_near(pair[1], ears[1]);
    words.windows(2).filter(is_frame).count()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs PipeWire")]
fn a_program_that_knows_nothing_of_aurig_plays_through_the_room() {
    let mut server = PipeWire::new(room());
    let levels = [0.01, 0.02, 0.04, 0.08, 0.16];
    let [left, right, centre, left_surround, right_surround] =
        levels.map(|level| vec![level; 48000]);
    let lfe = vec![0.0; 48000];
    let film = [
        &left,
        &right,
        &centre,
        &lfe,
        &left_surround,
        &right_surround,
    ];
    server
        .sandbox
        .write_sound("film.wav", &film.map(Vec::as_slice));
    let expected = [0, 1].map(|ear| {
        let heard = |(speaker, level): (&i32, f32)| gains(*speaker)[ear] * level;
        SPEAKERS.iter().zip(levels).map(heard).sum()
    });

    let player = start_device(&server);
    server.start("pw-record --target card -P '{ stream.capture.sink=true }' --format f32 card.wav");
    wait_until(|| {
        server
            .sandbox
            .run_other("pw-play --channel-map FL,FR,FC,LFE,SL,SR film.wav");
        frames_at(&server.sandbox, expected) > 4800
    });

    signal(&player, Signal::SIGINT);
    let played = finish(player).assert_success().json();
    assert_eq!(played["live"]["desktop_device"], "aurig room");
    assert_eq!(played["live"]["feedback_mutes"], 0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs PipeWire")]
fn the_desktop_gets_its_own_device_back_however_aurig_ends() {
    let server = PipeWire::new(room());
    let choice = "pw-metadata 0 default.configured.audio.sink";
    server
        .sandbox
        .run_other(&format!("{choice} '{{\"name\":\"card\"}}' Spa:String:JSON"));

    let player = start_device(&server);
    signal(&player, Signal::SIGINT);
    finish(player).assert_success();
    assert!(server.sandbox.run_other(choice).contains("\"card\""));
    wait_until(|| !server.input_ports().contains("aurig"));

    let player = start_device(&server);
    signal(&player, Signal::SIGKILL);
    finish(player);
    wait_until(|| !server.input_ports().contains("aurig"));
    server.wait_for_default("card");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs PipeWire")]
fn the_cards_monitor_is_no_input_and_may_not_feed_the_device() {
    let server = PipeWire::new(room());
    let listed = server.sandbox.run_other("pw-jack \"$AURIG\" devices");
    assert!(listed.contains("\"card\": 0 in, 2 out"), "{listed}");

    let player = start_device(&server);
    server
        .sandbox
        .run_other("pw-link card:monitor_FL aurig_room:playback_FC");
    wait_until(|| server.sandbox.read("log").contains("would feed itself"));
    signal(&player, Signal::SIGINT);
    let played = finish(player).assert_success().json();
    assert_eq!(played["live"]["feedback_mutes"], 1);
}

#[test]
fn a_device_that_cannot_work_is_refused_with_the_remedy() {
    let sandbox = room();
    sandbox.write("simulated.toml", RIG);
    sandbox.write(
        "alsa.toml",
        format!("{HEADPHONES}host = 'alsa'\ndevice = 'default'\n"),
    );
    for (arguments, remedy) in [
        ("rig.toml room.sofa --live --desktop", "give --layout"),
        (
            "alsa.toml room.sofa --live --desktop --layout 5.1",
            "feed itself",
        ),
        ("rig.toml room.sofa any.wav --desktop", "need --live"),
        (
            "simulated.toml room.sofa --live --desktop --layout 5.1",
            "pw-jack",
        ),
    ] {
        sandbox
            .run(&format!("play {arguments}"))
            .assert_exit(2, remedy);
    }
}
