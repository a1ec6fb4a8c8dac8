//! Playback beside the SoundScape Renderer (SSR), on a JACK server of their own: 12 loudspeakers,
//! 360 yaws and 16384 taps, with a Razor AHRS that turns at 120°/s. `scripts/bench` runs this.

#[path = "render/head.rs"]
mod head;
#[path = "render/scene.rs"]
mod scene;
#[path = "render/studio.rs"]
mod studio;

use std::path::Path;
use std::process::ExitCode;
use std::thread::sleep;
use std::time::{Duration, Instant};

use jack::{AudioOut, Control, PortFlags};
use serde_json::Value;
use studio::{Running, connect, ports, sorted};

const SETTLING: Duration = Duration::from_secs(1);
const MEASURED: Duration = Duration::from_secs(8);

/// The programs take turns so many times, since a shared machine's speed wanders. Medians count.
const ROUNDS: usize = 3;

struct Cost {
    loading: f64,
    /// Of one core, over all its threads.
    share: f64,
    mib: f64,
}

impl Cost {
    fn of(program: &Running, loading: f64) -> Self {
        sleep(SETTLING);
        let (before, start) = (program.cpu_time(), Instant::now());
        sleep(MEASURED);
        Self {
            loading,
            share: (program.cpu_time() - before).div_duration_f64(start.elapsed()),
            mib: program.mib("VmHWM"),
        }
    }
}

fn ssr(folder: &Path) -> Cost {
    let (client, razor) = (connect(), head::Razor::plug_in());
    let line = format!(
        "ssr-brs.nox --threads=1 -t razor --tracker-port={} scene.asd",
        razor.port
    );
    let ssr = Running::start(&line, folder);
    let (inputs, loading) = ports(&client, "Renderer:in", PortFlags::IS_INPUT, scene::SPEAKERS);

    let mut port = client
        .register_port("noise", AudioOut::default())
        .expect("a port");
    let (name, mut random) = (port.name().expect("a name"), fastrand::Rng::with_seed(0));
    let hiss = jack::contrib::ClosureProcessHandler::new(move |_, scope| {
        port.as_mut_slice(scope)
            .fill_with(|| 0.1 * (random.f32() - 0.5));
        Control::Continue
    });
    let active = client.activate_async((), hiss).expect("it starts");
    sleep(SETTLING);
    for input in inputs {
        active
            .as_client()
            .connect_ports_by_name(&name, &input)
            .expect("it connects");
    }
    let cost = Cost::of(&ssr, loading);
    assert!(razor.is_read(), "SSR did not start the tracker");
    cost
}

fn aurig(folder: &Path, options: &str) -> (Cost, Value) {
    let (client, razor) = (connect(), head::Razor::plug_in());
    scene::write_rig(folder, &razor.port);
    let line = format!("aurig play rig.toml room.sofa noise.wav --loop --json {options}");
    let mut aurig = Running::start(line.trim(), folder);
    let (_, loading) = ports(&client, "aurig:out", PortFlags::IS_OUTPUT, 2);
    drop(client);
    let (cost, output) = (Cost::of(&aurig, loading), aurig.output());
    drop(aurig);
    let result: Value = serde_json::from_reader(output).expect("it prints JSON");
    let rate = result["tracker"]["rate_hz"].as_f64();
    assert!(
        rate.is_some_and(|own| own > 90.0),
        "the head did not turn: {result}"
    );
    (cost, result)
}

/// The median CPU share and the largest memory, with a line about them.
fn describe<'a>(name: &str, costs: impl Iterator<Item = &'a Cost> + Clone) -> (f64, f64, String) {
    let shares = sorted(costs.clone().map(|own| 100.0 * own.share));
    let mib = sorted(costs.clone().map(|own| own.mib))[ROUNDS - 1];
    let loading = sorted(costs.map(|own| own.loading))[ROUNDS / 2];
    let line = format!("{name}: {shares:.2?}% of a core, {mib:.0} MiB, loaded in {loading:.1} s");
    (shares[ROUNDS / 2], mib, line)
}

fn compare(folder: &Path, period: usize) -> bool {
    let _server = studio::jackd(period, folder);
    let options = ["", "--mixing-time 50"];
    let round = |_| (ssr(folder), options.map(|own| aurig(folder, own)));
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let (peer, peer_mib, line) = describe("SSR", rounds.iter().map(|own| &own.0));
    println!("       period {period}, {line}");

    let met = [(0, 5.0, peer_mib), (1, 10.0, 300.0)].map(|(n, times, most_mib)| {
        let runs = || rounds.iter().map(|own| &own.1[n]);
        let (share, mib, line) = describe(format!("aurig {}", options[n]).trim(), runs().map(|own| &own.0));
        let (ratio, met) = (peer / share, peer / share >= times && mib < most_mib);
        let verdict = if met { "met   " } else { "MISSED" };
        println!("{verdict} period {period}, {line}; {ratio:.1} times less CPU than SSR");

        let [mean, high, worst] = ["mean_percent", "p999_percent", "worst_percent"]
            .map(|field| sorted(runs().filter_map(|own| own.1["load"][field].as_f64())));
        println!("         callbacks in % of the period: mean {mean:?}, 99.9th percentile {high:?}, worst {worst:?}");
        met
    });
    !met.contains(&false)
}

fn main() -> ExitCode {
    studio::prepare();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
    scene::write(folder.path()).expect("the disk has space");
    let met = [128, 64].map(|period| compare(folder.path(), period));
    ExitCode::from(u8::from(met.contains(&false)))
}
