//! Priority, locked memory and the true period, on a real JACK server and on ALSA.
//!
//! What aurig reports is compared with what the kernel shows in `/proc`. The tests hold whether or
//! not the machine allows real-time priority and locked memory.

use std::fs;
use std::process::Child;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::daemon::Daemon;
use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::pulse_dataset::import_responses;
use crate::fixtures::sandbox::{Sandbox, finish, signal, wait_until};

const TAPS: usize = 6000;

/// The usual limit of locked memory on a desktop.
const DESKTOP_LIMIT: u64 = 8 << 20;

/// No JACK client starts without some locked pages. The filters need more: 16 bytes for each tap.
const TINY_LIMIT: u64 = 92 << 10;

const PLAY: &str = "play rig.toml room.sofa in.wav --yaw 0";

fn noise(seed: u64, length: usize, amplitude: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let sample = |_| amplitude * (2.0 * random.f32() - 1.0);
    (0..length).map(sample).collect()
}

/// The ears' responses. They do not decay, so that every partition matters.
fn responses() -> [Vec<f32>; 2] {
    [1, 2].map(|seed| noise(seed, TAPS, 0.01))
}

/// Writes `room.sofa` and `in.wav`.
fn write_material(sandbox: &Sandbox) {
    import_responses(sandbox, "room", &[0], &[0], |_, _| responses());
    sandbox.write_sound("in.wav", &[&noise(3, 4800, 0.02)]);
}

fn write_headphone_rig(sandbox: &Sandbox, host: &str, device: &str, buffer: u32) {
    let audio = format!("[audio]\nhost = '{host}'\ndevice = '{device}'\nbuffer = {buffer}\n");
    sandbox.write("rig.toml", audio + "[headphones]\noutputs = [1, 2]\n");
}

fn jack_rig_with_material() -> JackRig {
    let jack_rig = JackRig::new();
    write_material(&jack_rig.sandbox);
    jack_rig
}

/// The start of a command line that denies priority, and limits locked memory to `bytes`. Root must
/// also lose the capabilities that override the limits.
fn restricted(bytes: u64) -> String {
    let limits = format!("prlimit --rtprio=0 --memlock={bytes}");
    if rustix::process::geteuid().is_root() {
        limits + " setpriv --bounding-set=-sys_nice,-ipc_lock"
    } else {
        limits
    }
}

fn machine_allows_priority(sandbox: &Sandbox) -> bool {
    let line = "ulimit -S -r $(ulimit -H -r); chrt --fifo 5 true";
    sandbox.run_script(line).status == Some(0)
}

/// Starts endless playback behind the command `prefix`, and waits until it sounds.
fn start_loop(jack_rig: &JackRig, prefix: &str) -> Child {
    let line = format!("exec {prefix} \"$AURIG\" {PLAY} --loop --json");
    let before = jack_rig.sounding_periods();
    let mut child = jack_rig.sandbox.spawn_script(&line);
    wait_until(|| jack_rig.sounding_periods() > before + 10 || has_ended(&mut child));
    assert!(!has_ended(&mut child), "{}", finish(child).stderr);
    child
}

fn has_ended(child: &mut Child) -> bool {
    child.try_wait().unwrap().is_some()
}

fn stop(child: Child) -> Value {
    signal(&child, Signal::SIGINT);
    finish(child).assert_success().json()
}

/// The message of the warning with this code. There must not be several.
fn warning<'a>(result: &'a Value, code: &str) -> Option<&'a str> {
    let warnings = result["warnings"].as_array().unwrap().iter();
    let mut found = warnings.filter(|warning| warning["code"] == code);
    let message = found.next()?["message"].as_str();
    assert!(found.next().is_none(), "{result}");
    message
}

/// The names of a process's threads that run under `SCHED_FIFO`.
fn real_time_threads(process: u32) -> Vec<String> {
    /// In proc(5) the policy is field 41, and the name is field 2.
    const POLICY_AFTER_NAME: usize = 38;

    let mut names = Vec::new();
    for task in fs::read_dir(format!("/proc/{process}/task")).unwrap() {
        let stat = fs::read_to_string(task.unwrap().path().join("stat")).unwrap_or_default();
        if let Some((start, fields)) = stat.rsplit_once(") ")
            && fields.split(' ').nth(POLICY_AFTER_NAME) == Some("1")
        {
            names.push(start.split_once('(').unwrap().1.to_owned());
        }
    }
    names
}

fn locked_bytes(process: u32) -> u64 {
    locked_areas(process).iter().sum()
}

/// The bytes in RAM of each locked area of a process, without the files that JACK's library locks.
fn locked_areas(process: u32) -> Vec<u64> {
    let mut areas = Vec::new();
    let mut is_anonymous = false;
    let mut kibibytes: u64 = 0;
    let maps = fs::read_to_string(format!("/proc/{process}/smaps")).unwrap();
    for line in maps.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Rss:", size, _] => kibibytes = size.parse().unwrap(),
            ["VmFlags:", ref flags @ ..] if is_anonymous && flags.contains(&"lo") => {
                areas.push(1024 * kibibytes);
            }
            [range, _, _, _, inode, ..] if range.contains('-') => is_anonymous = inode == "0",
            _ => {}
        }
    }
    areas
}

#[test]
fn priority_and_locked_memory_are_taken_where_the_machine_allows_them() {
    let jack_rig = jack_rig_with_material();
    let is_allowed = machine_allows_priority(&jack_rig.sandbox);
    for host in ["jack", "alsa"] {
        write_headphone_rig(&jack_rig.sandbox, host, "card", 4096);
        let child = start_loop(&jack_rig, "");
        let threads = real_time_threads(child.id());
        let locked = locked_bytes(child.id());
        let played = stop(child);

        let has_priority = match host {
            "jack" => !threads.is_empty(),
            _ => threads.iter().any(|name| name == "cpal_alsa_out"),
        };
        let report = &played["real_time"];
        assert_eq!(report["priority"], has_priority, "{threads:?}");
        assert_eq!(warning(&played, "priority-denied").is_none(), has_priority);
        assert!(has_priority || !is_allowed || host == "jack");

        let is_locked = locked >= played["filter_bytes"].as_u64().unwrap();
        assert_eq!(report["memory_locked"], is_locked, "{locked} {played}");
        assert_eq!(warning(&played, "memory-not-locked").is_none(), is_locked);
    }
}

#[test]
fn a_denial_is_warned_of_with_its_remedy_and_the_sound_goes_on() {
    let jack_rig = jack_rig_with_material();
    let sandbox = &jack_rig.sandbox;
    for host in ["jack", "alsa"] {
        write_headphone_rig(sandbox, host, "card", 4096);
        let child = start_loop(&jack_rig, &restricted(TINY_LIMIT));
        assert_eq!(real_time_threads(child.id()), [""; 0]);
        let locked = locked_bytes(child.id());
        let played = stop(child);
        assert!(locked < played["filter_bytes"].as_u64().unwrap());

        jack_rig.write_rig(host, "card", "");
        fs::remove_dir_all(sandbox.path("run")).ok();
        let measure = "\"$AURIG\" measure rig.toml --out run --json";
        let measured = sandbox.run_script(&format!("{} {measure}", restricted(TINY_LIMIT)));
        let measured = measured.assert_success().json();
        jack_rig.assert_true_responses();

        for result in [played, measured] {
            assert_eq!(result["real_time"]["priority"], false);
            assert_eq!(result["real_time"]["memory_locked"], false);
            let priority = warning(&result, "priority-denied").unwrap();
            assert!(priority.contains("@audio - rtprio 95"));
            assert_eq!(priority.contains("jackd -R"), host == "jack");
            let memory = warning(&result, "memory-not-locked").unwrap();
            assert!(memory.contains("@audio - memlock unlimited"));
        }
    }
}

#[test]
fn under_a_desktops_limit_the_filters_are_locked_if_they_fit() {
    let jack_rig = jack_rig_with_material();
    write_headphone_rig(&jack_rig.sandbox, "jack", "card", 1024);
    let sound = noise(5, 5 * 48000, 0.02);
    jack_rig.sandbox.write_sound("in.wav", &[&sound]);
    let hard_limit = rustix::process::getrlimit(rustix::process::Resource::Memlock).maximum;
    let roomy_limit = hard_limit.unwrap_or(u64::MAX).min(DESKTOP_LIMIT);

    // The second limit holds the filters, but not the 4 s of sound that are read ahead.
    for limit in [roomy_limit, roomy_limit.min(768 << 10), TINY_LIMIT] {
        let child = start_loop(&jack_rig, &restricted(limit));
        let areas = locked_areas(child.id());
        let played = stop(child);

        let all_fits = limit >= 2 << 20;
        assert_eq!(played["real_time"]["memory_locked"], all_fits, "{played}");
        assert_eq!(warning(&played, "memory-not-locked").is_none(), all_fits);
        let filter_bytes = played["filter_bytes"].as_u64().unwrap();
        let holds_filters = areas.contains(&filter_bytes.next_multiple_of(4096));
        assert_eq!(holds_filters, limit >= 512 << 10, "{areas:?} {played}");

        let locked: u64 = areas.iter().sum();
        let memory = &played["real_time"]["memory"];
        assert!(memory["needed_bytes"].as_u64().unwrap() > filter_bytes);
        assert!(memory["locked_bytes"].as_u64().unwrap() <= locked);
        assert_eq!(memory["whole_process"], false);
        // JACK's library needs a locked page for each client that joins later.
        assert!(locked <= limit - limit / 8, "{locked} of {limit}");
    }
}

#[test]
fn the_simulator_needs_neither_priority_nor_locked_memory() {
    let sandbox = Sandbox::with_rig("[audio]\nhost = 'sim'\n[headphones]\noutputs = [1, 2]\n");
    write_material(&sandbox);
    let line = format!("{} \"$AURIG\" {PLAY} --json", restricted(TINY_LIMIT));
    let played = sandbox.run_script(&line).assert_success().json();
    assert_eq!(played.get("real_time"), None);
    assert_eq!(warning(&played, "priority-denied"), None);
    assert_eq!(warning(&played, "memory-not-locked"), None);
}

#[test]
fn a_second_cards_thread_has_its_own_priority_and_period() {
    let jack_rig = jack_rig_with_material();
    let sandbox = &jack_rig.sandbox;
    let main = "[audio]\nhost = 'jack'\ndevice = 'card'\n";
    let speaker = "[[speaker]]\nname = 'Front'\noutput = 3\nazimuth = 0\ndistance = 2\n";
    let headphones =
        "[headphones]\nhost = 'alsa'\ndevice = 'card'\nbuffer = 4000\noutputs = [1, 2]";
    sandbox.write("rig.toml", format!("{main}{speaker}{headphones}"));

    let child = start_loop(&jack_rig, "");
    let threads = real_time_threads(child.id());
    let cards = stop(child)["real_time"]["cards"].clone();
    let is_allowed = machine_allows_priority(sandbox);
    assert_eq!(threads.contains(&"cpal_alsa_out".to_owned()), is_allowed);
    assert_eq!(cards[1]["priority"], is_allowed);
    assert_eq!(cards[0]["card"], "main");
    assert_eq!(cards[0]["period"], 1024);
    assert_eq!(cards[1]["card"], "headphones");
    assert_eq!(cards[1]["planned_period"], 4096);

    let denied = stop(start_loop(&jack_rig, &restricted(TINY_LIMIT)));
    let warnings = denied["warnings"].to_string();
    for card in ["the main card", "the headphones' card"] {
        assert!(warnings.contains(&format!("{card} has no real-time priority")));
    }
}

/// ALSA's `null` takes samples as fast as they come, so its thread never sleeps.
#[test]
fn a_thread_that_never_sleeps_gives_up_its_priority() {
    let mut sandbox = Sandbox::new();
    sandbox.write(
        "asound.conf",
        "pcm.endless { type null hint.description endless }",
    );
    let configuration = sandbox.path("asound.conf").display().to_string();
    sandbox.environment = vec![("ALSA_CONFIG_PATH", configuration)];
    write_material(&sandbox);
    write_headphone_rig(&sandbox, "alsa", "endless", 1024);

    let child = sandbox.spawn(&format!("{PLAY} --loop --json 2> log"));
    wait_until(|| sandbox.read("log").contains("real-time priority"));
    let threads = real_time_threads(child.id());
    let played = stop(child);
    assert!(!threads.contains(&"cpal_alsa_out".to_owned()));
    assert_eq!(played["real_time"]["priority"], false);
    assert_eq!(
        warning(&played, "priority-withdrawn").is_some(),
        machine_allows_priority(&sandbox)
    );
}

/// ALSA's plug-in for JACK offers only multiples of the server's period, which is 1024.
#[test]
fn the_plan_and_the_result_have_the_period_that_the_driver_gives() {
    let jack_rig = jack_rig_with_material();
    let sandbox = &jack_rig.sandbox;
    for (host, buffer, period) in [("jack", 32, 1024), ("alsa", 32, 1024), ("alsa", 4000, 4096)] {
        write_headphone_rig(sandbox, host, "card", buffer);
        let played = sandbox.run_json(PLAY);
        assert_eq!(played["period"], period);
        let card = &played["real_time"]["cards"][0];
        assert_eq!(card["planned_period"], period);
        assert_eq!(card["period_changes"], json!([]));

        // The size of the filters depends on the plan.
        write_headphone_rig(sandbox, "sim", "card", period);
        let rig = sandbox.read("rig.toml").replace("device = 'card'\n", "");
        sandbox.write("rig.toml", rig);
        assert_eq!(
            sandbox.run_json(PLAY)["filter_bytes"],
            played["filter_bytes"]
        );
    }
    write_headphone_rig(sandbox, "jack", "card", 32);
    let verdict = sandbox.run_json("verify latency rig.toml --repeats 5 --limit 10000");
    assert_eq!(verdict["real_time"]["cards"][0]["period"], 1024);
}

/// Through ALSA the round trip is more than four periods of 4096. The rig's `buffer` would allow for
/// 0.25 s and 512 samples, which is less.
#[test]
fn a_take_allows_for_the_latency_of_the_true_period() {
    let jack_rig = JackRig::new();
    let sandbox = &jack_rig.sandbox;
    jack_rig.set_period(4096);
    jack_rig.write_rig("alsa", "card", "");
    let rig = sandbox.read("rig.toml");
    sandbox.write("rig.toml", rig.replace("buffer = 4096", "buffer = 64"));

    let measured = sandbox.run_json("measure rig.toml --out run");
    assert_eq!(measured["real_time"]["cards"][0]["period"], 4096);
    jack_rig.assert_true_responses();
    let latency = sandbox.sofa_variable("run/x0y0.sofa", "RemovedLatency")[0];
    assert!(latency > 12512.0 + 1024.0, "{latency}");
}

#[test]
fn playback_stays_exact_while_jack_changes_the_period() {
    const PERIODS: [u32; 3] = [64, 8192, 512];

    let jack_rig = jack_rig_with_material();
    let sandbox = &jack_rig.sandbox;
    write_headphone_rig(sandbox, "jack", "card", 1024);
    let sound = noise(4, 48000, 0.02);
    sandbox.write_sound("in.wav", &[&sound]);
    jack_rig.record_outputs();
    let child = start_loop(&jack_rig, "");
    for period in PERIODS {
        jack_rig.set_period(period);
        let end = jack_rig.sounding_periods() + 32768 / period as usize;
        wait_until(|| jack_rig.sounding_periods() > end);
    }
    let outputs = jack_rig.recorded_outputs();
    let played = stop(child);

    for (output, response) in outputs.iter().zip(responses()) {
        // From its second pass on, the loop gives the circular convolution.
        let convolved = |n: usize| -> f32 {
            let input = sound[..=n].iter().rev().chain(sound.iter().rev());
            response.iter().zip(input).map(|(h, x)| h * x).sum()
        };
        let first_sound = output.iter().position(|x| x.abs() > 1e-6).unwrap();
        let error_from = |start: usize, step: usize| {
            let frames = (TAPS..output.len() - start).step_by(step);
            let errors = frames.map(|n| (output[start + n] - convolved(n % sound.len())).abs());
            errors.fold(0.0, f32::max)
        };
        // A fade may hide the first samples.
        let starts = first_sound.saturating_sub(200)..=first_sound;
        let start = starts
            .into_iter()
            .find(|start| error_from(*start, 20011) < 1e-3);
        let error = error_from(start.unwrap(), 13);
        assert!(output.len() > first_sound + 3 * 32768);
        assert!(error < 1e-6, "{error}");
    }

    assert_eq!(played["period"], 512);
    let card = &played["real_time"]["cards"][0];
    assert_eq!(card["planned_period"], 1024);
    let changes = card["period_changes"].as_array().unwrap().iter();
    let changes: Vec<Value> = changes.map(|it| json!([it["from"], it["to"]])).collect();
    assert_eq!(json!(changes), json!([[1024, 64], [64, 8192], [8192, 512]]));

    // A period of 512 still suits the plan, and shortens the latency. 7168 frames are 149.3 ms.
    let warnings = played["warnings"].as_array().unwrap().iter();
    let of_period = warnings.filter(|warning| warning["code"] == "period-changed");
    let messages: Vec<String> = of_period.map(|it| it["message"].to_string()).collect();
    assert_eq!(messages.len(), 2, "{messages:?}");
    assert!(messages[0].contains("to 64 frames") && messages[0].contains("CPU load"));
    assert!(messages[1].contains("to 8192 frames") && messages[1].contains("149.3 ms"));
}

#[test]
fn the_daemon_shows_the_true_period_and_unlocks_its_memory_after_a_job() {
    let jack_rig = jack_rig_with_material();
    write_headphone_rig(&jack_rig.sandbox, "jack", "card", 32);
    let daemon = Daemon::start(&jack_rig.sandbox, "rig.toml");
    let mut statuses = daemon.statuses();
    assert!(statuses.any(|status| status["period"] == 1024));
    assert_eq!(locked_bytes(daemon.process_id()), 0);

    let form = json!({"job": "play", "dataset": "room.sofa", "sound": "in.wav", "loop": true});
    let id = daemon.submit(form);
    wait_until(|| jack_rig.sounding_periods() > 10);
    let locked = locked_bytes(daemon.process_id());
    jack_rig.set_period(2048);
    assert!(statuses.any(|status| status["period"] == 2048));
    assert_eq!(daemon.get("status")["period"], 2048);

    daemon.act_on(id, "cancel");
    let route = format!("jobs/{id}");
    wait_until(|| daemon.get(&route)["ending"].is_object());
    let played = &daemon.get(&route)["ending"]["result"];
    assert_eq!(played["period"], 2048, "{played}");
    let reported = &played["real_time"]["memory"]["locked_bytes"];
    assert!(locked >= reported.as_u64().unwrap());
    assert_eq!(locked_bytes(daemon.process_id()), 0);
}
