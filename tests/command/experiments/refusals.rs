//! Faults in an experiment file or in its command, which are refused before the first trial.

use super::{BOTH_ROUTES, RUN_SITTING, measured_rig};

#[test]
fn a_wrong_file_is_refused_before_anything_is_stored() {
    let sandbox = measured_rig("");
    sandbox.write_sound("silent.wav", &[&[0.0; 4800]]);
    sandbox.write_sound("stereo.wav", &[&[0.1, -0.1], &[0.1, 0.1]]);
    for (text, expected) in [
        ("procedure = 'pointng'", "did you mean `pointing`"),
        ("procedure = 'marker'", "has no [[condition]]"),
        (
            "procedure = 'marker'; repeats = 0; [[condition]]",
            "test.toml:2",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimut = 3",
            "did you mean `azimuth`",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = []",
            "this list is empty",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = nan",
            "must be from -360 to 360",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = 0; route = ['ears']",
            "unknown choice `ears`",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = [0, 0]",
            "two conditions are called",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = 0; position = [-0.5, -0.5]",
            "lacks the position x-0.5y-0.5",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = 0; position = [0,5, 1]",
            "a position is [x, y]",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = 0; speakers = [30, 90]",
            "no loudspeaker at azimuth 90",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = 0; stimulus = 'piano'",
            "there is no stimulus `piano`",
        ),
        (
            "procedure = 'marker'; [[stimulus]]; file = 'piano.wav'; [[condition]]",
            "cannot read piano.wav",
        ),
        (
            "procedure = 'marker'; [[stimulus]]; file = 'silent.wav'; [[condition]]",
            "is silent",
        ),
        (
            "procedure = 'marker'; [[stimulus]]; file = 'stereo.wav'; [[condition]]; azimuth = 0",
            "`azimuth` places only one",
        ),
        (
            "procedure = 'marker'; [[stimulus]]; kind = 'band'; [[condition]]",
            "needs `band`",
        ),
        (
            "procedure = 'marker'; loudness = -3; [[condition]]; azimuth = 30; route = 'speakers'",
            "above the rig's limit",
        ),
        (
            "procedure = 'rating'; [[condition]]; azimuth = [0, 30]",
            "role = \"reference\"",
        ),
        (
            "procedure = 'paired'; [[condition]]; azimuth = 0",
            "2 to 30 conditions",
        ),
        (
            "procedure = 'abx'; [[condition]]; azimuth = 0; route = 'headphones'",
            "has no twin",
        ),
        (
            "procedure = 'abx'; [[condition]]; azimuth = 0; anechoic = true",
            "cannot be anechoic",
        ),
        (
            "procedure = 'paired'; [[condition]]; azimuth = 0; route = 'speakers'; position = [[0, 0], [1, 0]]",
            "sits at one position",
        ),
        (
            "procedure = 'paired'; [[condition]]; azimuth = 0; route = 'speakers'; worn = [false, true]",
            "the headphones stay on",
        ),
        (
            "procedure = 'rating'; [defaults]; azimuth = [0, 30]; [[condition]]; role = 'reference'; [[condition]]",
            "would never be heard",
        ),
        (
            "procedure = 'abx'; [defaults]; azimuth = 0; [[condition]]; route = 'speakers'; [[condition]]; route = 'headphones'; low_pass = 2000",
            "has no twin",
        ),
        (
            "procedure = 'image-shift'; [[condition]]; azimuth = 30; speakers = 30",
            "the same loudspeakers",
        ),
        (
            "procedure = 'marker'; [[condition]]; azimuth = 30; gain = 35",
            "lower `gain`",
        ),
        (
            "procedure = 'choice'; [[condition]]; azimuth = 30; walk = [[0, 0, 0], [1, 0, 0]]",
            "do not reach",
        ),
        (
            "procedure = 'marker'; [[model]]; name = 'a'; head_radius = 2; [[condition]]; model = 'a'",
            "`head_radius`: a head's radius of 2 m",
        ),
    ] {
        sandbox.write("test.toml", text.replace("; ", "\n"));
        sandbox
            .run(&format!("{RUN_SITTING} --simulate --listener a"))
            .assert_exit(2, expected);
        assert!(!sandbox.path("out").exists());
    }
    sandbox.write("test.toml", format!("procedure = 'abx'\n{BOTH_ROUTES}"));
    sandbox
        .run(&format!("{RUN_SITTING} --listener a"))
        .assert_exit(2, "nobody could answer");
    sandbox
        .run("experiment run rig.toml test.toml --out out --listener a --simulate")
        .assert_exit(2, "needs a dataset");
    sandbox
        .run("experiment report run")
        .assert_exit(2, "holds no experiment");
}
