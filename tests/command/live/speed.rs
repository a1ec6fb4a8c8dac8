//! The times of `play`'s callbacks.

use crate::fixtures::sandbox::{RIG, Sandbox};

#[test]
fn callbacks_are_timed_by_the_cpu_clock_only_on_request() {
    const PLAY: &str = "play rig.toml run/x0y0.sofa in.wav";
    let mut sandbox = Sandbox::with_rig(&format!("{RIG}[headphones]\noutputs = [5, 6]"));
    sandbox.run_json("measure rig.toml --out run");
    sandbox.write_sound("in.wav", &[&[0.01; 24000], &[0.0; 24000]]);

    sandbox.environment = vec![("AURIG_CPU_CLOCK", "0".to_owned())];
    let load = &sandbox.run_json(PLAY)["load"];
    assert!(load["callbacks"].as_u64().unwrap() > 0);
    assert!(load.get("cpu_clock").is_none(), "{load}");

    sandbox.environment = vec![("AURIG_CPU_CLOCK", "1".to_owned())];
    let load = &sandbox.run_json(PLAY)["load"];
    assert_eq!(load["cpu_clock"]["callbacks"], load["callbacks"]);
    assert!(load["cpu_clock"]["mean_percent"].as_f64().unwrap() > 0.0);
    let text = sandbox.run(PLAY).assert_success().stdout;
    assert!(text.contains("By CPU clock"), "{text}");
}
