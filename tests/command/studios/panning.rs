//! Panning with height.

use serde_json::Value;

use crate::fixtures::sandbox::Sandbox;

/// The azimuths and elevations of 7.1.4, without its subwoofer.
#[rustfmt::skip]
const STUDIO: [(i32, i32); 11] = [
    (30, 0), (-30, 0), (0, 0), (135, 0), (-135, 0), (90, 0), (-90, 0),
    (45, 45), (-45, 45), (135, 45), (-135, 45),
];

/// The number of level loudspeakers, which come first in [`STUDIO`].
const LEVEL_SPEAKERS: usize = 7;

/// In `studio.sofa`, each loudspeaker's response is one pulse, this many samples after the last's.
const PULSE_SPACING: usize = 20;

fn studio_speakers() -> String {
    let choices = STUDIO.map(|(azimuth, elevation)| format!("{azimuth}@{elevation}"));
    choices.join(",")
}

/// A sandbox with `studio.sofa`, in which the time of a pulse tells its loudspeaker.
fn pulse_studio() -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("studio")).unwrap();
    for (index, (azimuth, elevation)) in STUDIO.iter().enumerate() {
        let mut response = [0.0; 512];
        response[PULSE_SPACING * (index + 1)] = 0.5;
        let name = format!("studio/az{azimuth}_el{elevation}_yaw0.wav");
        sandbox.write_sound(&name, &[&response, &response]);
    }
    sandbox.run_json("import studio --out studio.sofa");
    sandbox
}

/// Renders one frame with these values in its `channels`. Returns what each loudspeaker of
/// [`STUDIO`] plays, and the command's result.
fn render_frame(sandbox: &Sandbox, channels: &[f64], options: &str) -> (Vec<f64>, Value) {
    let samples: Vec<f32> = channels.iter().map(|value| *value as f32).collect();
    sandbox.write_sound("frame.wav", &samples.chunks(1).collect::<Vec<_>>());
    let result = sandbox.run_json(&format!(
        "render studio.sofa frame.wav {options} --out heard.wav"
    ));
    let left = &sandbox.read_sound("heard.wav")[0];
    let gain = |speaker: usize| 2.0 * f64::from(left[PULSE_SPACING * (speaker + 1)]);
    ((0..STUDIO.len()).map(gain).collect(), result)
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn peer(sandbox: &Sandbox, arguments: &str) -> Value {
    serde_json::from_str(&sandbox.run_python(&format!("panning.py {arguments}"))).unwrap()
}

fn warning_codes(result: &Value) -> Vec<&str> {
    let warnings = result["warnings"].as_array().unwrap();
    let codes = warnings.iter().map(|warning| warning["code"].as_str());
    codes.flatten().collect()
}

/// Asserts that the gains agree to four decimals.
#[track_caller]
fn assert_gains(found: &[f64], expected: &[f64]) {
    let mut differences = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
    assert!(
        found.len() == expected.len() && differences.all(|difference| difference < 5e-5),
        "{found:.5?} is not {expected:.5?}"
    );
}

/// Compares `pan` with `ear` on a layout of ITU-R BS.2051, for the sources that `counts` accepts.
fn compare_with_ear(layout: &str, counts: fn(&Value) -> bool) {
    let sandbox = Sandbox::new();
    let reference = peer(&sandbox, &format!("gains {layout} 60"));
    let speakers = reference["speakers"].as_str().unwrap();
    let mut sources = reference["sources"].as_array().unwrap().clone();
    sources.retain(counts);
    assert!(sources.len() >= 5);
    for source in sources {
        let panned = sandbox.run_json(&format!(
            "pan --speakers={speakers} --azimuth={} --elevation={}",
            source["azimuth"], source["elevation"]
        ));
        assert_gains(&numbers(&panned["gains"]), &numbers(&source["gains"]));
    }
}

#[test]
fn on_5_1_4_and_7_1_4_the_gains_are_those_of_ear_in_every_direction() {
    compare_with_ear("4+5+0", |_| true);
    compare_with_ear("4+7+0", |_| true);
}

#[test]
fn on_22_2_the_gains_are_those_of_ear_inside_its_triangles() {
    compare_with_ear("9+10+3", |source| source["in_triangle"] == true);
}

#[test]
fn on_three_axes_the_gains_are_the_sources_coordinates() {
    let panned = Sandbox::new().run_json("pan --speakers 0,90,0@90 --azimuth 60 --elevation 30");
    assert_gains(&numbers(&panned["gains"]), &[0.43301, 0.75, 0.5]);
    assert_eq!(numbers(&panned["elevations"]), [0.0, 0.0, 90.0]);
    assert_eq!(panned["elevation"], 30.0);
    assert!(warning_codes(&panned).is_empty());
}

#[test]
fn pan_takes_the_nominal_loudspeakers_of_a_layout() {
    let sandbox = Sandbox::new();
    let panned = sandbox.run_json("pan --layout 5.1.4 --azimuth -110 --elevation 30");
    let azimuths = [30., -30., 0., 110., -110., 30., -30., 110., -110.];
    assert_eq!(numbers(&panned["speakers"]), azimuths);
    assert_eq!(panned["gains"][8], 1.0);
    sandbox
        .run("pan --layout ambix --azimuth 0")
        .assert_exit(2, "no loudspeakers");
}

#[test]
fn a_level_layout_keeps_its_gains_and_warns_of_a_raised_source() {
    let sandbox = Sandbox::new();
    // Tables D.2 and D.3 of Satongar (2016).
    for (options, published) in [
        ("--speakers 30,330", &[0.9753, 0.2211][..]),
        (
            "--speakers 0,90,180,270 --order 1",
            &[0.7198, 0.4210, -0.2198, 0.0790],
        ),
    ] {
        for (elevation, warnings) in [(0, &[][..]), (40, &["outside-speakers"])] {
            let panned = sandbox.run_json(&format!(
                "pan {options} --azimuth 20 --elevation {elevation}"
            ));
            assert_gains(&numbers(&panned["gains"]), published);
            assert_eq!(warning_codes(&panned), warnings);
        }
    }
}

#[test]
fn a_source_below_a_dome_plays_on_its_rim_with_a_warning() {
    let speakers = studio_speakers();
    let sandbox = Sandbox::new();
    let pan = |options: &str| {
        sandbox.run_json(&format!(
            "pan --speakers {speakers} --azimuth 90 --elevation -20 {options}"
        ))
    };
    let panned = pan("");
    assert_eq!(panned["gains"][5], 1.0);
    assert_eq!(warning_codes(&panned), ["outside-speakers"]);
    assert_eq!(warning_codes(&pan("--order 3")), ["outside-speakers"]);
}

#[test]
fn render_uses_the_raised_loudspeakers_only_with_an_elevation() {
    let sandbox = pulse_studio();
    let (gains, result) = render_frame(&sandbox, &[1.0], "--azimuth 45 --elevation 45");
    assert_gains(&gains, &[0., 0., 0., 0., 0., 0., 0., 1., 0., 0., 0.]);
    assert!(!warning_codes(&result).contains(&"speaker-stands-in"));

    let (gains, _) = render_frame(&sandbox, &[1.0], "--azimuth 0 --elevation 90");
    assert_gains(&gains, &[0., 0., 0., 0., 0., 0., 0., 0.5, 0.5, 0.5, 0.5]);

    // The pair at 30° and 90° has gains in the ratio of sin 45° to sin 15°.
    let (gains, _) = render_frame(&sandbox, &[1.0], "--azimuth 45");
    assert_gains(
        &gains,
        &[0.93907, 0., 0., 0., 0., 0.34372, 0., 0., 0., 0., 0.],
    );
}

#[test]
fn an_ambix_file_of_higher_order_plays_a_source_where_ear_encoded_it() {
    let sandbox = pulse_studio();
    let speakers = studio_speakers();
    for (order, speaker) in [(2, 6), (3, 7), (7, 10)] {
        let (azimuth, elevation) = STUDIO[speaker];
        let channels = peer(
            &sandbox,
            &format!("harmonics {order} {azimuth} {elevation}"),
        );
        let (gains, result) = render_frame(&sandbox, &numbers(&channels), "--layout ambix");
        assert!(gains.iter().all(|gain| gain.abs() <= gains[speaker]));
        assert!(!warning_codes(&result).contains(&"outside-speakers"));

        let panned = sandbox.run_json(&format!(
            "pan --speakers {speakers} --azimuth {azimuth} --elevation {elevation} --order {order}"
        ));
        assert_eq!(panned["method"], "allrad");
        assert_gains(&gains, &numbers(&panned["gains"]));
    }
}

#[test]
fn first_order_files_get_their_height_only_with_allrad() {
    let sandbox = pulse_studio();
    // A source at azimuth 90° and elevation 53°.
    let ambix = [1.0, 0.6, 0.8, 0.0];
    let fuma = [0.5_f64.sqrt(), 0.0, 0.6, 0.8];

    let (gains, _) = render_frame(&sandbox, &ambix, "--layout ambix");
    assert_gains(&gains[LEVEL_SPEAKERS..], &[0.0; 4]);

    let (gains, _) = render_frame(&sandbox, &ambix, "--layout ambix --method allrad");
    let (level, raised) = gains.split_at(LEVEL_SPEAKERS);
    let energy = |gains: &[f64]| gains.iter().map(|gain| gain * gain).sum::<f64>();
    assert!(energy(raised) > 2.0 * energy(level));
    assert!(raised[0] > raised[1]);

    let (from_fuma, _) = render_frame(&sandbox, &fuma, "--layout fuma --method allrad");
    assert_gains(&from_fuma, &gains);
}

#[test]
fn allrad_warns_of_loudspeakers_that_are_level_or_do_not_surround() {
    let sandbox = pulse_studio();
    for speakers in ["0,90,135,-135,-90", "30,-30,45@45,-45@45"] {
        let options = format!("--layout ambix --speakers {speakers}");
        let (_, result) = render_frame(&sandbox, &[0.1; 9], &options);
        assert!(warning_codes(&result).contains(&"outside-speakers"));
    }
}

#[test]
fn what_cannot_be_panned_is_refused_with_its_cause() {
    let sandbox = pulse_studio();
    let pan = "pan --azimuth 0 --speakers 30,-30,0@45";
    for (options, words) in [
        (" --elevation 91", "--elevation"),
        (" --elevation nan", "--elevation"),
        (",360@45", "two loudspeakers are at azimuth"),
        (" --order 32", "up to order 31"),
        (" --weights satongar", "max-re"),
    ] {
        sandbox
            .run(&format!("{pan}{options}"))
            .assert_exit(2, words);
    }

    sandbox.write_sound("ten.wav", &[&[0.1_f32][..]; 10]);
    let render = "render studio.sofa ten.wav --out heard.wav";
    for (options, words) in [
        ("--layout ambix", "4, 9, 16"),
        ("--method allrad", "--method allrad needs"),
        ("--method vbap", "--azimuth"),
    ] {
        sandbox
            .run(&format!("{render} {options}"))
            .assert_exit(2, words);
    }
}
