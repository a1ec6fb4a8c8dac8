//! What a sitting really plays, as it arrives at a card on JACK.

use super::answering::{column, keep_answering, sender};
use crate::pulses::{TAPS, assert_same, dataset, ears, true_ears};
use crate::shell::{free_port, wait_until};
use crate::studio::Studio;

const RIG: &str = "[audio]\nhost = 'jack'\ndevice = 'card'\nbuffer = 1024\n[receiver]\ninputs = [1, 2]\n\
                   [[speaker]]\nname = 'L'\noutput = 1\nazimuth = 30\ndistance = 2\n[headphones]\noutputs = [2, 3]";

/// The stimulus is one pulse in 0.1 s. The K-weighting gives it 3.83 dB, so it has −33.67 LKFS.
const PULSE: &str =
    "loudness = -45\n[[stimulus]]\nfile = 'pulse.wav'\ngap = 0.1\n[[condition]]\nazimuth = 30";

/// Where its pulses are, and their heights.
fn pulses(output: &[f32]) -> Vec<(usize, f32)> {
    output
        .iter()
        .copied()
        .enumerate()
        .filter(|own| own.1.abs() > 1e-3)
        .collect()
}

#[test]
fn each_route_and_each_echo_reaches_the_card_as_the_journal_says() {
    let (studio, port) = (Studio::new(), free_port());
    let (shell, send) = (&studio.shell, sender(port));
    shell.write("rig.toml", RIG);
    shell.write_sound("pulse.wav", &[&[vec![1.0], vec![0.0; 4799]].concat()]);
    dataset(shell, "room", &[30], &[0], true_ears);
    let start = |file: String| {
        *studio.tape.lock().unwrap() = vec![Vec::new(); 3];
        let _ = std::fs::remove_dir_all(shell.path("out"));
        shell.write("test.toml", file);
        shell.spawn(&format!("experiment run rig.toml test.toml --out out --dataset room.sofa --listener a --control {port}"))
    };
    let press = || {
        ["/aurig/next", "/aurig/answer/1"]
            .iter()
            .for_each(|own| send(own, &[]))
    };

    keep_answering(start(format!("procedure = 'yes-no'\n{PULSE}")), press);
    let tape = studio.tape.lock().unwrap().clone();
    let [(at, gain)] = pulses(&tape[0])[..] else {
        panic!("{:?}", pulses(&tape[0]));
    };
    assert!((20.0 * gain.log10() + 45.0 - 33.67).abs() < 0.02, "{gain}");
    let expected = ears(30.0).map(|own| own.iter().map(|x| gain * x).collect::<Vec<_>>());
    let begins = pulses(&tape[1])[0].0 - pulses(&expected[0])[0].0;
    assert_same(
        &[1, 2].map(|n| tape[n][begins..][..TAPS].to_vec()),
        &expected,
    );
    assert_eq!(pulses(&tape[1]).len(), pulses(&expected[0]).len());
    assert_eq!(column(shell, "route")[0] == "speakers", at < begins);

    let mut child = start(format!(
        "procedure = 'threshold-2afc'\n{PULSE}\nroute = 'speakers'"
    ));
    wait_until(|| {
        press();
        std::thread::sleep(std::time::Duration::from_millis(20));
        shell.read("out/listeners/0001.jsonl").contains("\"turn\"")
    });
    send("/aurig/stop", &[]);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let heard = pulses(&studio.tape.lock().unwrap()[0]);
    let coloured = 2 * column(shell, "coloured")[0].parse::<usize>().unwrap() - 1;
    assert_eq!(heard[coloured + 1].0 - heard[coloured].0, 240);
    for (n, (_, height)) in heard[..5].iter().enumerate() {
        let share = if n == coloured || n == coloured + 1 {
            0.5f32.sqrt()
        } else {
            1.0
        };
        assert!((height - share * gain).abs() < 1e-5);
    }
}
