//! What a sitting really plays, as it arrives at a card on JACK.

use super::answering::{column, keep_answering};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::network::{free_port, osc_sender};
use crate::fixtures::pulse_dataset::{TAPS, import_responses, pulse_responses, true_responses};
use crate::fixtures::sandbox::wait_until;

const RIG: &str = "[audio]\nhost = 'jack'\ndevice = 'card'\nbuffer = 1024\n[receiver]\ninputs = [1, 2]\n\
                   [[speaker]]\nname = 'L'\noutput = 1\nazimuth = 30\ndistance = 2\n[headphones]\noutputs = [2, 3]";

/// The stimulus is one pulse in 0.1 s. The K-weighting gives it 3.83 dB, so it has −33.67 LKFS.
const PULSE: &str =
    "loudness = -45\n[[stimulus]]\nfile = 'pulse.wav'\ngap = 0.1\n[[condition]]\nazimuth = 30";

#[derive(Clone, Copy, Debug)]
struct Pulse {
    frame: usize,
    height: f32,
}

/// The samples of an output that are not silent.
fn pulses(output: &[f32]) -> Vec<Pulse> {
    let all = output
        .iter()
        .enumerate()
        .map(|(frame, &height)| Pulse { frame, height });
    all.filter(|pulse| pulse.height.abs() > 1e-3).collect()
}

#[test]
fn each_route_and_each_echo_reaches_the_card_as_the_journal_says() {
    let jack_rig = JackRig::new();
    let port = free_port();
    let sandbox = &jack_rig.sandbox;
    let send = osc_sender(port);
    sandbox.write("rig.toml", RIG);
    sandbox.write_sound("pulse.wav", &[&[vec![1.0], vec![0.0; 4799]].concat()]);
    import_responses(sandbox, "room", &[30], &[0], true_responses);
    let start = |file: String| {
        jack_rig.record_outputs();
        let _ = std::fs::remove_dir_all(sandbox.path("out"));
        sandbox.write("test.toml", file);
        sandbox.spawn(&format!("experiment run rig.toml test.toml --out out --dataset room.sofa --listener a --control {port}"))
    };
    let press = || {
        send("/aurig/next", &[]);
        send("/aurig/answer/1", &[]);
    };

    keep_answering(start(format!("procedure = 'yes-no'\n{PULSE}")), press);
    let outputs = jack_rig.recorded_outputs();
    let [on_speaker] = pulses(&outputs[0])[..] else {
        panic!("{:?}", pulses(&outputs[0]));
    };
    let gain = on_speaker.height;
    assert!((20.0 * gain.log10() + 45.0 - 33.67).abs() < 0.02, "{gain}");

    let expected =
        pulse_responses(30.0).map(|ear| ear.iter().map(|sample| gain * sample).collect::<Vec<_>>());
    let headphones_start = pulses(&outputs[1])[0].frame - pulses(&expected[0])[0].frame;
    let on_headphones = [1, 2].map(|output| outputs[output][headphones_start..][..TAPS].to_vec());
    assert_same(&on_headphones, &expected);
    assert_eq!(pulses(&outputs[1]).len(), pulses(&expected[0]).len());
    let is_speaker_first = on_speaker.frame < headphones_start;
    assert_eq!(column(sandbox, "route")[0] == "speakers", is_speaker_first);

    let mut child = start(format!(
        "procedure = 'threshold-2afc'\n{PULSE}\nroute = 'speakers'"
    ));
    wait_until(|| {
        press();
        std::thread::sleep(std::time::Duration::from_millis(20));
        sandbox
            .read("out/listeners/0001.jsonl")
            .contains("\"turn\"")
    });
    send("/aurig/stop", &[]);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let played = pulses(&jack_rig.recorded_outputs()[0]);
    // The coloured sound is a pulse and its echo 5 ms later, each with half of the energy.
    let coloured = 2 * column(sandbox, "coloured")[0].parse::<usize>().unwrap() - 1;
    assert_eq!(played[coloured + 1].frame - played[coloured].frame, 240);
    for (index, pulse) in played[..5].iter().enumerate() {
        let is_coloured = index == coloured || index == coloured + 1;
        let share = if is_coloured { 0.5f32.sqrt() } else { 1.0 };
        assert!((pulse.height - share * gain).abs() < 1e-5);
    }
}
