//! What the simulated loudspeakers really play, as the microphones record it during `play`. No
//! judge and no deconvolution takes part.

use crate::fixtures::pulse_dataset::woodworth_itd;
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::power;

/// What the two ears hear of a click from one loudspeaker at this azimuth and elevation, in a room
/// without echoes. `keys` follow the loudspeaker's own.
fn click_at_ears(azimuth: i32, elevation: i32, keys: &str) -> Vec<Vec<f32>> {
    let sandbox = Sandbox::with_rig(&format!(
        "[audio]\nhost = 'sim'\n[receiver]\ninputs = [1, 2]\n\
         [sim]\nnoise = -160\ndistortion = 0\nreverberation_time = 0.01\nroom = [90, 90, 90]\n\
         [[speaker]]\nname = 'S'\noutput = 1\ndistance = 1\n\
         azimuth = {azimuth}\nelevation = {elevation}\n{keys}"
    ));
    let place = format!("--speakers {azimuth} --elevation {elevation} --distance 1");
    let role = if keys.starts_with("subwoofer") {
        "--subwoofers S"
    } else {
        ""
    };
    sandbox.run_json(&format!(
        "synth --out room.sofa {place} --yaw 0 --names S {role}"
    ));
    let mut click = vec![0.0; 24000];
    click[100] = 0.5;
    sandbox.write_sound("click.wav", &[&click]);
    sandbox.run_json(
        "play rig.toml room.sofa click.wav --speakers S --route speakers --record ears.wav",
    );
    sandbox.read_sound("ears.wav")
}

/// The first sample that reaches a third of the peak.
fn onset(signal: &[f32]) -> f64 {
    let peak = signal.iter().fold(0.0, |peak, x| x.abs().max(peak));
    signal.iter().position(|x| x.abs() > peak / 3.0).unwrap() as f64
}

/// The level at `hertz`, relative to that of the simulator's usual monitor without its own
/// second-order high-pass filter at 55 Hz.
fn level_db(signal: &[f32], monitor: &[f32], hertz: f64) -> f64 {
    let monitor_gain = 1.0 / (1.0 + (55.0 / hertz).powi(4));
    10.0 * (power(signal, hertz, 48000.0) / power(monitor, hertz, 48000.0) * monitor_gain).log10()
}

/// A fourth-order Butterworth filter is 3 dB down at its corner, and 24.1 dB an octave beyond. A
/// Linkwitz-Riley filter is 6 dB and 24.6 dB down.
#[test]
fn a_loudspeaker_plays_its_true_band_whatever_the_rig_file_states() {
    let monitor = click_at_ears(0, 0, "");
    let small = [(60.0, -24.1), (120.0, -3.0), (1000.0, 0.0)];
    let subwoofer = [(25.0, -3.0), (100.0, -6.0), (200.0, -24.6)];
    for (keys, levels) in [
        ("band = [120, 16000]", small),
        ("[[sim.speaker]]\nwhich = 1\nband = [120, 16000]", small),
        ("subwoofer = true", subwoofer),
        ("[[sim.speaker]]\nwhich = 1\nsubwoofer = true", subwoofer),
    ] {
        let ears = click_at_ears(0, 0, keys);
        for (hertz, expected) in levels {
            let found = level_db(&ears[0], &monitor[0], hertz);
            assert!(
                (found - expected).abs() < 0.3,
                "{keys}: {found} dB at {hertz} Hz"
            );
        }
    }
}

#[test]
fn a_loudspeaker_has_its_true_delay_and_polarity() {
    let monitor = click_at_ears(0, 0, "");
    for (keys, samples, sign) in [
        ("delay = 2.5", 120, 1.0),
        (
            "delay = 2.5\n[[sim.speaker]]\nwhich = 1\ndelay = 10",
            480,
            1.0,
        ),
        (
            "delay = 2.5\n[[sim.speaker]]\nwhich = 1\ninverted = true",
            120,
            -1.0,
        ),
    ] {
        let ears = click_at_ears(0, 0, keys);
        let mut pairs = ears[0][samples..].iter().zip(&monitor[0]);
        assert!(
            pairs.all(|(late, early)| (late - sign * early).abs() < 1e-4),
            "{keys}"
        );
    }
}

/// A loudspeaker at the side that is raised by φ lies on the cone of the lateral angle 90° − φ.
#[test]
fn a_raised_loudspeaker_has_the_time_difference_of_its_cone_of_confusion() {
    for elevation in [0, 40, 70] {
        let ears = click_at_ears(90, elevation, "");
        let expected = 48000.0 * woodworth_itd(f64::from(90 - elevation));
        let found = onset(&ears[1]) - onset(&ears[0]);
        assert!(
            (found - expected).abs() < 1.5,
            "{found} samples at {elevation}°"
        );
    }
}
