//! Both routes at the ears of the simulated manikin.

use super::*;
use crate::analysis::level::third_octaves;
use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, energy_db, noise, peak, seeded};
use crate::error::Cause;
use crate::job::play::{Request, play_on};
use crate::playback::play::{Played, SequenceOptions};
use crate::rig::{Rig, Route};
use crate::stats;
use crate::testing::lab::{RIG, with_faults};

/// The rear loudspeaker and the headphones are on a second converter.
fn rig_text() -> String {
    let second = "[[loopback]]\noutput = 14\ninput = 4\nserves = [7, 15, 16]";
    let rig = RIG.replace("band = [30,", "band = [20,");
    format!("{rig}\n{second}\n[headphones]\noutputs = [15, 16]\nequaliser = 'eq.wav'\n")
}

/// Runs `aurig calibrate` on the rig, with `rig` and `SOFA` in `words` standing for their files.
fn calibrate(lab: &Lab, rig_text: &str, words: &str) -> serde_json::Value {
    let rig = lab.path("rig.toml");
    std::fs::write(&rig, rig_text).unwrap();
    let dataset = lab.path("run/x0y0.sofa");
    let mut line = vec!["calibrate"];
    line.extend(words.split(' ').map(|word| match word {
        "rig" => rig.to_str().unwrap(),
        "SOFA" => dataset.to_str().unwrap(),
        other => other,
    }));
    lab.command(&line)
}

/// A rig that has been measured, equalised and matched, as the manual says.
fn matched(lab: &Lab, earlier: &[&str]) -> Rig {
    let rig = lab.rig(&rig_text());
    for words in earlier {
        calibrate(lab, &rig_text(), words);
    }
    lab.measure(&rig_text(), "0");
    let seatings = calibrate(lab, &rig_text(), "headphones rig");
    let equaliser = lab.path("eq.wav");
    lab.command(&[
        "hpeq",
        seatings["file"].as_str().unwrap(),
        "--out",
        equaliser.to_str().unwrap(),
        "--method",
        "log-mean",
    ]);
    calibrate(lab, &rig_text(), "routes rig SOFA");
    rig
}

/// Plays the `channels`, and returns what the ears heard.
fn listen(
    lab: &Lab,
    rig: &Rig,
    channels: Vec<Vec<f32>>,
    change: impl FnOnce(&mut Request),
) -> (Vec<Vec<f32>>, Played) {
    let mut request = Request {
        source: lab.source(lab.path("run/x0y0.sofa"), 48000, channels),
        ..Request::default()
    };
    request.live.record = Some(lab.path("ears.wav"));
    change(&mut request);
    let played = play_on(rig, &request, &lab.context()).unwrap();
    (Sound::read(&lab.path("ears.wav")).unwrap().channels, played)
}

fn hiss(length: usize) -> Vec<f32> {
    let mut random = seeded(5);
    (0..length).map(|_| 0.02 * noise(&mut random)).collect()
}

#[test]
fn the_matched_routes_differ_by_under_half_a_decibel_in_every_third_octave() {
    for earlier in [&[][..], &["latency rig", "levels rig"]] {
        let lab = Lab::new();
        let rig = matched(&lab, earlier);
        // Each loudspeaker plays alone. Then all play together, since their sum shows any error of time.
        for fed in [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.], [1., 1., 1.]] {
            let channels = fed.map(|gain| hiss(24000).iter().map(|x| gain * x).collect::<Vec<_>>());
            let [real, simulated] = [Route::Speakers, Route::Headphones].map(|route| {
                let (ears, played) = listen(&lab, &rig, channels.to_vec(), |request| {
                    request.sequence.route = Some(route)
                });
                assert!(played.matched);
                ears.iter()
                    .flat_map(|ear| third_octaves(ear, [100.0, 16000.0], 48000))
                    .collect::<Vec<_>>()
            });
            assert_eq!(real.len(), 2 * 23);
            let differences: Vec<f64> = real
                .iter()
                .zip(simulated)
                .map(|(a, b)| (a - b).abs())
                .collect();
            assert!(
                stats::max(differences.clone()) < 0.5,
                "{fed:?}: {differences:.2?}"
            );
        }
    }
}

#[test]
fn switching_to_and_fro_leaves_the_waveform_at_the_ears_as_it_was() {
    let lab = Lab::new();
    let rig = matched(&lab, &["latency rig", "levels rig"]);
    let channels = vec![hiss(24000); 3];
    let (steady, _) = listen(&lab, &rig, channels.clone(), |request| {
        request.sequence.route = Some(Route::Speakers);
    });
    let (switched, played) = listen(&lab, &rig, channels, |request| {
        request.sequence.switch_every = Some(0.1);
        request.sequence.switch_at = vec![0.15];
        request.blind = true;
    });

    let times: Vec<f64> = played
        .switches
        .iter()
        .map(|switch| switch.seconds)
        .collect();
    assert_eq!(times[..5], [0.0, 0.1, 0.15, 0.2, 0.3]);
    assert_eq!(played.blind_a, Some(played.switches[0].route));
    let is_told = |event: &Event| matches!(event, Event::Playing(now) if now.route == "B");
    assert!(lab.events.borrow().iter().any(is_told));

    // The waveforms are compared in every 10 ms, and so in the fades too. An error of one sample
    // would give −8 dB. Below this band the headphones have another phase than the loudspeakers,
    // which the equaliser does not undo.
    let mids = |ear: &[f32]| {
        let mut ear = ear.to_vec();
        let band = [
            Biquad::high_pass(1500.0, 48000),
            Biquad::low_pass(5000.0, 48000),
        ];
        for mut filter in band.repeat(2) {
            filter.filter(&mut ear);
        }
        ear
    };
    for (steady, switched) in steady.iter().zip(&switched) {
        let steady = mids(steady);
        let switched = mids(switched);
        for (a, b) in steady
            .chunks(480)
            .zip(switched.chunks(480))
            .skip(20)
            .take(45)
        {
            let error: Vec<f32> = a.iter().zip(b).map(|(a, b)| a - b).collect();
            let error = energy_db(energy(&error) / energy(a));
            assert!(error < -25.0, "{error}");
        }
    }
}

#[test]
fn a_match_holds_only_for_its_equaliser_and_dataset_and_caps_the_sound_level() {
    let lab = Lab::new();
    matched(&lab, &["spl rig", "ears rig"]);
    let rig = lab.rig(&format!("{}[playback]\nmax_spl = 80", rig_text()));
    for route in [Route::Speakers, Route::Headphones] {
        let channels = vec![tone(4000.0, 48000, 9600), vec![0.0; 9600], vec![0.0; 9600]];
        let (ears, played) = listen(&lab, &rig, channels, |request| {
            request.sequence.route = Some(route)
        });
        // The simulated microphones' full scale is 120 dB SPL.
        let level = 120.0 + 20.0 * peak(&ears[0][12000..14000]).log10();
        assert!(
            played.limited_db > 3.0 && (65.0..83.0).contains(&level),
            "{level}"
        );
    }

    Sound {
        rate: 48000,
        channels: vec![vec![1.0]],
    }
    .write(&lab.path("flat.wav"))
    .unwrap();
    let other = lab.dataset("other.sofa", 48000, &[0.], &[0., 60., 225.], |_, _, _| {
        vec![0.1]
    });
    for case in 0..3 {
        lab.warnings();
        let (_, played) = listen(&lab, &rig, vec![hiss(100); 3], |request| {
            request.blind = true;
            match case {
                0 => request.source.equaliser = Some(lab.path("flat.wav")),
                1 => request.source.dataset = other.clone(),
                _ => request.sequence.also = vec![other.clone()],
            }
        });
        assert!(!played.matched && lab.warnings().contains(&"routes-unmatched".into()));
    }
}

#[test]
fn matching_names_a_loudspeaker_that_has_changed_since_the_dataset() {
    let lab = Lab::new();
    matched(&lab, &[]);
    lab.warnings();
    let rig = with_faults(&rig_text(), &["kind = 'speaker-inverted';which = 2"]);
    calibrate(&lab, &rig, "routes rig SOFA");
    assert_eq!(lab.warnings(), ["route-inverted"]);
}

#[test]
fn a_route_that_the_rig_lacks_is_refused_and_the_other_still_plays() {
    let lab = Lab::new();
    let foreign = lab.dataset("a.sofa", 48000, &[0.], &[10.], |_, _, _| vec![0.1]);
    let fitting = lab.dataset("b.sofa", 48000, &[0.], &[60.], |_, _, _| vec![0.1]);
    let phones = format!("{RIG}[headphones]\noutputs = [15, 16]");
    for (rig, dataset, works) in [
        (&phones[..], foreign, Route::Headphones),
        (RIG, fitting, Route::Speakers),
    ] {
        let request = |route, switch_every| Request {
            source: lab.source(dataset.clone(), 48000, vec![hiss(100)]),
            sequence: SequenceOptions {
                route: Some(route),
                switch_every,
                ..SequenceOptions::default()
            },
            ..Request::default()
        };
        let run = |request| {
            play_on(&lab.rig(rig), &request, &lab.context())
                .map(drop)
                .map_err(|error| error.cause)
        };
        assert_eq!(run(request(works, None)), Ok(()));
        assert_eq!(run(request(works.other(), None)), Err(Cause::Input));
        assert_eq!(run(request(works, Some(1.0))), Err(Cause::Input));
    }
}

#[test]
fn blind_playback_begins_with_either_route() {
    let lab = Lab::new();
    let rig = lab.rig(&format!("{RIG}[headphones]\noutputs = [15, 16]"));
    let dataset = lab.dataset("a.sofa", 48000, &[0.], &[0.], |_, _, _| vec![0.1]);
    let is_real = |seed: &u64| {
        let (_, played) = listen(&lab, &rig, vec![hiss(1)], |request| {
            request.blind = true;
            request.seed = Some(*seed);
            request.source.dataset = dataset.clone();
        });
        played.blind_a == Some(Route::Speakers)
    };
    assert!((5..=19).contains(&(0..24).filter(is_real).count()));
}
