//! Rendering to a file.

use super::*;
use crate::error::Result;
use crate::geometry::speakers::SpeakerChoice;
use crate::job::render::{self, Request};
use crate::playback::chain::{ChainBuilder, RouteTrims};
use crate::playback::load::FixedHeadResponses;
use crate::render::{PositionResponses, Trim, YawGrid};

fn render(
    lab: &Lab,
    source: &SourceOptions,
    change: impl FnOnce(&mut Request),
) -> Result<Vec<Vec<f32>>> {
    let mut request = Request {
        out: lab.path("out.wav"),
        source: source.clone(),
        ..Request::default()
    };
    change(&mut request);
    render::run(&request, &lab.context())?;
    Ok(Sound::read(&request.out)?.channels)
}

#[test]
fn the_nearest_yaw_of_a_partial_grid_gives_its_whole_response() {
    let lab = Lab::new();
    let response = |yaw, speaker, ear| tap(9000, 8999 - 1000 * yaw - 10 * speaker - ear, 0.5);
    let dataset = lab.dataset("a.sofa", 48000, &[40., -40., 0.], &[30., -30.], response);
    let source = lab.source(dataset, 48000, vec![tap(100, 99, 1.0), tap(100, 0, -0.5)]);

    for (yaw, row, warnings) in [
        (40.0, 0, 0),
        (25.0, 0, 1),
        (-381.0, 1, 1),
        (19.0, 2, 1),
        (170.0, 0, 1),
    ] {
        let ears = render(&lab, &source, |request| request.head.yaw = Some(yaw)).unwrap();
        for (ear, heard) in ears.iter().enumerate() {
            let mut expected = tap(9099, 9098 - 1000 * row - ear, 0.5);
            expected[8989 - 1000 * row - ear] = -0.25;
            assert_alike(heard, &expected, 1e-6);
        }
        assert_eq!(lab.warnings().len(), warnings);
    }
}

#[test]
fn after_the_mixing_time_every_yaw_has_the_tail_of_yaw_0() {
    let lab = Lab::new();
    // The second loudspeaker is farther away, and both are 20 samples nearer at yaw 90.
    let onset = |yaw: usize, speaker: usize| 300 + 500 * speaker - 20 * yaw;
    let response = |yaw, speaker, _| {
        let value = |n: usize| {
            if n < onset(yaw, speaker) {
                0.0
            } else {
                [0.25, -0.5][yaw]
            }
        };
        (0..20000).map(value).collect::<Vec<f32>>()
    };
    let dataset = lab.dataset("a.sofa", 48000, &[0., 90.], &[30., -30.], response);

    for speaker in 0..2 {
        let channels = (0..2).map(|n| vec![f32::from(n == speaker)]).collect();
        let mut source = lab.source(dataset.clone(), 48000, channels);
        source.mixing_time = Some(50.0);
        let ahead = render(&lab, &source, |_| ()).unwrap();
        assert_alike(&ahead[0], &response(0, speaker, 0), 1e-5);

        let mixed = |(n, x): (usize, f32)| {
            let along = ((n as f32 - onset(1, speaker) as f32 - 2400.0) / 256.0).clamp(0.0, 1.0);
            let fall = (1.0 + (std::f32::consts::PI * along).cos()) / 2.0;
            fall * x + (1.0 - fall) * 0.25
        };
        let expected: Vec<f32> = response(1, speaker, 0)
            .into_iter()
            .enumerate()
            .map(mixed)
            .collect();
        let turned = render(&lab, &source, |request| request.head.yaw = Some(90.0)).unwrap();
        assert_alike(&turned[1], &expected, 1e-5);
    }
}

#[test]
fn other_sample_rates_keep_level_and_time() {
    for (stored, sound, out) in [
        (44100, 48000, None),
        (96000, 44100, None),
        (48000, 16000, Some(48000)),
    ] {
        let lab = Lab::new();
        // The left ear hears at once, and the right one after 10 ms.
        let response = |_, _, ear| tap(2000, ear * stored as usize / 100, 0.5);
        let dataset = lab.dataset("a.sofa", stored, &[0.], &[0.], response);
        let mut source = lab.source(dataset, sound, vec![tone(1000.0, sound, 12000)]);
        Sound {
            rate: 32000,
            channels: vec![tap(64, 0, 2.0)],
        }
        .write(&lab.path("eq.wav"))
        .unwrap();
        source.equaliser = Some(lab.path("eq.wav"));

        let expected = tone(1000.0, out.unwrap_or(sound), 9000);
        for ear in render(&lab, &source, |request| request.rate = out).unwrap() {
            assert_alike(&ear[3000..9000], &expected[3000..], 0.25 * 0.01);
        }
    }
}

#[test]
fn a_head_that_turns_left_along_a_track_moves_the_sound_to_the_right_ear() {
    let lab = Lab::new();
    let response = |yaw, _, ear| vec![f32::from(yaw == ear)];
    let dataset = lab.dataset("a.sofa", 48000, &[0., 90.], &[0.], response);
    let source = lab.source(dataset, 48000, vec![vec![0.5; 48000]]);
    std::fs::write(lab.path("head.csv"), "seconds,yaw\n0,0\n0.8,90\n").unwrap();

    // A head that glides passes the middle and the hysteresis at 45.5°.
    for (smooth, seconds) in [(false, 0.8), (true, 0.8 * 45.5 / 90.0)] {
        let ears = render(&lab, &source, |request| {
            request.head.track = Some(lab.path("head.csv"));
            request.head.smooth = smooth;
        })
        .unwrap();
        let change = ears[1].iter().position(|x| *x > 0.25).unwrap() as f64;
        assert!(
            (64.0..=192.0).contains(&(change - seconds * 48000.0).round()),
            "{change}"
        );
        assert!(
            ears[0]
                .iter()
                .zip(&ears[1])
                .all(|(a, b)| (a + b - 0.5).abs() < 1e-6)
        );
    }
}

#[test]
fn a_sound_is_panned_or_spread_on_the_loudspeakers_that_are_named() {
    let lab = Lab::new();
    let dataset = lab.dataset("a.sofa", 48000, &[0.], &[0., 30., 330.], |_, n, _| {
        tap(3, n, 1.0)
    });
    let mut mono = lab.source(dataset.clone(), 48000, vec![vec![1.0]]);
    let refusal = render(&lab, &mono, |_| ()).unwrap_err();
    assert!(refusal.help.unwrap().contains("--azimuth"));

    mono.mapping.panning.azimuth = Some(20.0);
    assert_alike(
        &render(&lab, &mono, |_| ()).unwrap()[0],
        &[0.4527, 0.8917, 0.0],
        1e-4,
    );
    mono.mapping.panning.speakers = [-30.0, 30.0].map(SpeakerChoice::Azimuth).into();
    assert_alike(
        &render(&lab, &mono, |_| ()).unwrap()[0],
        &[0.0, 0.9753, 0.2211],
        1e-4,
    );

    let mut stereo = lab.source(dataset, 48000, vec![vec![0.25], vec![0.5]]);
    stereo.mapping.panning.speakers = [-30.0, 0.0].map(SpeakerChoice::Azimuth).into();
    assert_alike(
        &render(&lab, &stereo, |_| ()).unwrap()[0],
        &[0.5, 0.0, 0.25],
        1e-6,
    );
    stereo.mapping.panning.speakers = [-30.0, 90.0].map(SpeakerChoice::Azimuth).into();
    assert_eq!(
        render(&lab, &stereo, |_| ()).unwrap_err().help.unwrap(),
        "there are 0,30,-30"
    );
}

#[test]
fn progress_counts_every_segment_of_a_long_sound() {
    let lab = Lab::new();
    let dataset = lab.dataset("a.sofa", 48000, &[0.], &[0.], |_, _, _| vec![1.0]);
    let source = lab.source(dataset, 48000, vec![vec![0.5; 300_000]]);
    std::fs::write(lab.path("head.csv"), "seconds,yaw\n0,0\n").unwrap();

    for track in [None, Some(lab.path("head.csv"))] {
        render(&lab, &source, |request| request.head.track = track).unwrap();
        let rendering_step = |event| match event {
            Event::Progress {
                step, done, total, ..
            } if step == "rendering" => Some((done, total)),
            _ => None,
        };
        let events = lab.events.take().into_iter();
        let steps: Vec<(usize, usize)> = events.filter_map(rendering_step).collect();
        let total = steps.len();
        assert!(total > 2);
        assert!(steps.into_iter().eq((0..total).map(|done| (done, total))));
    }
}

/// The right earphone is to be 3 samples early, so the left one waits for it, and that counts as lead.
#[test]
fn the_responses_for_a_fixed_head_have_the_trims_of_the_chain() {
    let trim = |gain_db, delay| Trim { gain_db, delay };
    let room = FixedHeadResponses {
        positions: vec![PositionResponses {
            grid: YawGrid::new(vec![0.0]),
            rows: vec![Responses::from_fn(2, 2, 48000, |_, _| vec![1.0])],
        }],
        yaw: 0.0,
        interpolate: false,
        position_grid: None,
        lead: 0,
    };
    let trims = RouteTrims {
        speakers: vec![Trim::default(); 2],
        headphones: vec![trim(0.0, 0.0), trim(-20.0, 2000.0)],
    };
    let route = ChainBuilder::new(2, 48000)
        .with_trims(trims)
        .with_right_earphone_trim(Some(trim(20.0, -3.0)))
        .build_responses(room, None);

    assert_eq!(route.lead, 3);
    for (feed, ear, at, value) in [
        (0, 0, 3, 1.0),
        (0, 1, 0, 10.0),
        (1, 0, 2003, 0.1),
        (1, 1, 2000, 1.0),
    ] {
        assert_alike(route.responses.get(feed, ear), &tap(2004, at, value), 1e-6);
    }
}

#[test]
fn a_dataset_with_a_sample_that_is_no_number_is_refused() {
    let lab = Lab::new();
    let dataset = lab.dataset("a.sofa", 48000, &[0.], &[0.], |_, _, _| vec![0.0, f32::NAN]);
    let refusal = render(&lab, &lab.source(dataset, 48000, vec![vec![1.0]]), |_| ()).unwrap_err();
    assert!(refusal.message.contains("loudspeaker at 0° at yaw 0"));
    assert!(!lab.path("out.wav").exists());
}

/// The file has sources in place of emitters, the older order of axes, and delays that are kept
/// apart from the responses.
#[test]
fn a_dataset_of_another_layout_is_understood() {
    let lab = Lab::new();
    let mut file = netcdf::create(lab.path("a.sofa")).unwrap();
    file.add_attribute("SOFAConventions", "GeneralFIRE")
        .unwrap();
    for (name, length) in [("M", 4), ("R", 2), ("E", 1), ("N", 2), ("C", 3), ("I", 1)] {
        file.add_dimension(name, length).unwrap();
    }
    #[rustfmt::skip]
    let variables: [(_, &[_], &[f64]); 6] = [
        ("Data.SamplingRate", &["I"], &[48000.]),
        ("ListenerPosition", &["I", "C"], &[3., 3., 1.]),
        ("ListenerView", &["M", "C"], &[1., 0., 0.,  0., 1., 0.,  0., 1., 0.,  1., 0., 0.]),
        ("SourcePosition", &["M", "C"], &[5., 3., 1.,  5., 3., 1.,  3., 5., 1.,  3., 5., 1.]),
        ("Data.Delay", &["M", "R", "E"], &[0., 0.,  0., 0.,  96., 48.5,  0., 0.]),
        ("Data.IR", &["M", "R", "E", "N"], &[0., 0., 0., 0.,  0., 0., 0., 0.,  1., 0., 0.5, 0.5,  0., 0., 0., 0.]),
    ];
    for (name, axes, values) in variables {
        file.add_variable::<f64>(name, axes)
            .unwrap()
            .put_values(values, ..)
            .unwrap();
    }
    drop(file);

    let mut source = lab.source(lab.path("a.sofa"), 48000, vec![tone(1000.0, 48000, 2000)]);
    source.mapping.panning.speakers = [90.0].map(SpeakerChoice::Azimuth).into();
    let ears = render(&lab, &source, |request| request.head.yaw = Some(90.0)).unwrap();
    let sent = tone(1000.0, 48000, 2000);
    assert_alike(&ears[0][296..1096], &sent[200..1000], 1e-4);
    assert_alike(&ears[1][249..1049], &sent[200..1000], 1e-3);
}
