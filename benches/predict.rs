//! Times `predict localisation` for one position and for a map of 15. A prediction should take less
//! time than a listener would need to hear its stimuli. `scripts/bench` runs this.

#[path = "common/goal.rs"]
mod goal;

use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Each prediction is timed this many times, and the median counts.
const REPEATS: usize = 5;

struct Run {
    result: Value,
    seconds: f64,
}

fn run_aurig(arguments: &str, folder: &Path) -> Result<Run> {
    let start = Instant::now();
    let output = Command::new(env!("CARGO_BIN_EXE_aurig"))
        .args(arguments.split(' '))
        .arg("--json")
        .current_dir(folder)
        .stderr(Stdio::null())
        .output()?;
    if !output.status.success() {
        return Err(format!("`aurig {arguments}` failed").into());
    }
    Ok(Run {
        result: serde_json::from_slice(&output.stdout)?,
        seconds: start.elapsed().as_secs_f64(),
    })
}

/// Writes the datasets `centre`, of one position, and `area`, of 15.
fn synthesise(folder: &Path) -> Result<()> {
    let room = "--reverberation-time 0.27 --speakers 0,45,90,135,180,225,270,315";
    let centre = format!("synth --out centre {room} --yaw 0:2:358");
    let seconds = run_aurig(&centre, folder)?.seconds;
    println!("       8 loudspeakers at 180 yaws are synthesised in {seconds:.1} s");
    let area = format!("synth --out area {room} --yaw 0:10:350 --length 0.1 --area -1,-1,1,0");
    run_aurig(&area, folder)?;
    Ok(())
}

fn prediction_meets_goal(name: &str, inputs: &str, folder: &Path) -> Result<bool> {
    let arguments = format!("predict localisation {inputs} --azimuth 20 --order 3");
    let mut runs = (0..REPEATS)
        .map(|_| run_aurig(&arguments, folder))
        .collect::<Result<Vec<Run>>>()?;
    runs.sort_by(|first, second| first.seconds.total_cmp(&second.seconds));
    let Run { result, seconds } = &runs[REPEATS / 2];

    let positions = result["positions"].as_array().ok_or("no positions")?;
    let stimulus_seconds: f64 = positions
        .iter()
        .filter_map(|position| position["stimulus_seconds"].as_f64())
        .sum();
    let line = format!(
        "{name}, with {} templates: {seconds:.2} s for {stimulus_seconds:.2} s of stimuli, a ratio of {:.2}",
        result["templates"],
        seconds / stimulus_seconds
    );
    Ok(goal::report(*seconds < stimulus_seconds, &line))
}

fn main() -> Result<ExitCode> {
    let temporary = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = temporary.path();
    synthesise(folder)?;
    let map_inputs = "area --templates centre/x0y0.sofa --out map.html";
    Ok(goal::exit_code(&[
        prediction_meets_goal("one prediction", "centre", folder)?,
        prediction_meets_goal("a map", map_inputs, folder)?,
    ]))
}
