//! One prediction of a direction against the time that its stimuli last, and a map of 15 positions.

use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use serde_json::Value;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const RUNS: usize = 5;

/// Its result and its seconds.
fn run(words: &str, folder: &Path) -> Outcome<(Value, f64)> {
    let (mut command, start) = (Command::new(env!("CARGO_BIN_EXE_aurig")), Instant::now());
    let output = command
        .args(words.split(' '))
        .arg("--json")
        .current_dir(folder)
        .stderr(Stdio::null())
        .output()?;
    match output.status.success() {
        true => Ok((
            serde_json::from_slice(&output.stdout)?,
            start.elapsed().as_secs_f64(),
        )),
        false => Err(format!("`aurig {words}` failed").into()),
    }
}

fn main() -> Outcome<ExitCode> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let (folder, mut all_met) = (folder.path(), true);
    let room = "--reverberation-time 0.27 --speakers 0,45,90,135,180,225,270,315";
    let (_, seconds) = run(&format!("synth --out centre {room} --yaw 0:2:358"), folder)?;
    println!("       8 loudspeakers at 180 yaws are synthesised in {seconds:.1} s");
    run(
        &format!("synth --out area {room} --yaw 0:10:350 --length 0.1 --area -1,-1,1,0"),
        folder,
    )?;

    for (what, dataset) in [
        ("one prediction", "centre"),
        ("a map", "area --templates centre/x0y0.sofa --out map.html"),
    ] {
        let words = format!("predict localisation {dataset} --azimuth 20 --order 3");
        let mut runs = (0..RUNS)
            .map(|_| run(&words, folder))
            .collect::<Outcome<Vec<_>>>()?;
        runs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (result, seconds) = &runs[RUNS / 2];
        let seats = result["positions"].as_array().ok_or("no positions")?;
        let lasting: f64 = seats
            .iter()
            .filter_map(|own| own["stimulus_seconds"].as_f64())
            .sum();
        all_met &= *seconds < lasting;
        println!(
            "{} {what}, with {} templates: {seconds:.2} s for {lasting:.2} s of stimuli, a ratio of {:.2}",
            if *seconds < lasting {
                "met   "
            } else {
                "MISSED"
            },
            result["templates"],
            seconds / lasting
        );
    }
    Ok(ExitCode::from(u8::from(!all_met)))
}
