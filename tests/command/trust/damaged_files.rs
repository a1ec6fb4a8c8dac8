//! A damaged SOFA file gives a result or status 2, and damage to aurig's own files always shows.

use std::fs;
use std::process::Child;

use serde_json::{Value, json};

use crate::daemon::Daemon;
use crate::fixtures::pulse_dataset::{TAPS, import_responses, render_impulse, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, wait_until};

const SECTOR_BYTES: usize = 512;

/// What `sofa_storage.py write` makes.
const FOREIGN_FILES: [&str; 5] = [
    "contiguous.sofa",
    "chunked.sofa",
    "deflated.sofa",
    "sofar-plain.sofa",
    "sofar-deflated.sofa",
];

/// A sandbox with a rig file and `room.sofa`, which has two loudspeakers and three yaws.
fn with_room() -> Sandbox {
    let sandbox = Sandbox::with_rig(RIG);
    import_responses(&sandbox, "room", &[30, 330], &[0, 10, 20], true_responses);
    sandbox
}

fn read_bytes(sandbox: &Sandbox, file: &str) -> Vec<u8> {
    fs::read(sandbox.path(file)).unwrap()
}

/// Writes `damaged.sofa`, as a copy of `whole` with zeros in one sector.
fn zero_sector(sandbox: &Sandbox, whole: &[u8], sector: usize) {
    let mut damaged = whole.to_vec();
    let mut sectors = damaged.chunks_mut(SECTOR_BYTES);
    sectors.nth(sector).unwrap().fill(0);
    sandbox.write("damaged.sofa", damaged);
}

/// Random sectors among the first 32 KiB, where most of HDF5's structures are, and then two of any.
fn random_sectors(whole: &[u8], count: usize, seed: u64) -> Vec<usize> {
    let mut random = fastrand::Rng::with_seed(seed);
    let total = whole.len().div_ceil(SECTOR_BYTES);
    let mut sectors = random.choose_multiple(0..total.min(64), count);
    sectors.extend(random.choose_multiple(0..total, 2));
    sectors
}

/// The sector after the one in which the global heap begins. HDF5 loops for ever on zeros there.
fn sector_in_global_heap(whole: &[u8]) -> usize {
    let start = whole.windows(4).position(|bytes| bytes == b"GCOL");
    start.unwrap() / SECTOR_BYTES + 1
}

/// Analyses `damaged.sofa` on the command line. Returns the result, or `None` after status 2.
fn analyse_directly(sandbox: &Sandbox, case: &str) -> Option<Value> {
    let finished = sandbox.run_script("timeout 100 \"$AURIG\" analyse damaged.sofa --json");
    let stderr = &finished.stderr;
    assert!(!stderr.contains("panicked"), "{case}: {stderr}");
    match finished.status {
        Some(0) => Some(finished.json()),
        Some(2) if stderr.contains("damaged.sofa") => None,
        status => panic!("{case}: status {status:?}: {stderr}"),
    }
}

/// Analyses `damaged.sofa` in the daemon. Returns the result, or `None` if the input was refused.
fn analyse_in_daemon(daemon: &Daemon, case: &str) -> Option<Value> {
    let id = daemon.submit(json!({"job": "analyse", "file": "damaged.sofa"}));
    let mut ending = Value::Null;
    wait_until(|| {
        ending = daemon.get(&format!("jobs/{id}"))["ending"].take();
        !ending.is_null()
    });
    if ending["error"].is_null() {
        return Some(ending["result"].take());
    }
    assert_eq!(ending["error"]["cause"], "input", "{case}: {ending}");
    None
}

/// Damages files of each writer. aurig's own file must be refused, or give the result of the whole.
fn sweep(sandbox: &Sandbox, seed: u64, analyse: impl Fn(&str) -> Option<Value>) {
    sandbox.run_python("sofa_storage.py write");
    for (index, file) in FOREIGN_FILES.into_iter().chain(["room.sofa"]).enumerate() {
        let whole = read_bytes(sandbox, file);
        sandbox.write("damaged.sofa", &whole);
        let true_result = analyse(file).expect("the whole file is read");

        let mut refusals = 0;
        for sector in random_sectors(&whole, 10, seed + index as u64) {
            let case = format!("{file} without sector {sector}");
            zero_sector(sandbox, &whole, sector);
            match analyse(&case) {
                None => refusals += 1,
                Some(result) => assert!(file != "room.sofa" || result == true_result, "{case}"),
            }
        }
        assert!(refusals > 0, "no damage to {file} was noticed");
    }
}

#[test]
fn a_zeroed_sector_gives_a_result_or_status_2() {
    let sandbox = with_room();
    sweep(&sandbox, 100, |case| analyse_directly(&sandbox, case));
}

#[test]
fn the_daemon_outlives_zeroed_sectors() {
    let sandbox = with_room();
    let daemon = Daemon::start(&sandbox, "rig.toml");
    sweep(&sandbox, 200, |case| analyse_in_daemon(&daemon, case));
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn zeroed_sectors_of_published_files_give_a_result_or_status_2() {
    let sandbox = Sandbox::with_rig(RIG);
    let daemon = Daemon::start(&sandbox, "rig.toml");
    // HDF5 1.10 crashes or hangs on the sectors that are listed.
    let files: [(&str, &[usize]); 3] = [
        ("UniS_Anechoic_BRIR_16k", &[8, 17, 32]),
        ("hpir_nh5", &[]),
        ("FABIAN_ctf_inverted_smoothed", &[]),
    ];
    for (name, fatal) in files {
        sandbox.run_other(&format!("cat \"$AURIG_DATA\"/sofa/{name}.sofa >whole.sofa"));
        let whole = read_bytes(&sandbox, "whole.sofa");
        for sector in [fatal, &random_sectors(&whole, 3, 300)].concat() {
            let case = format!("{name} without sector {sector}");
            zero_sector(&sandbox, &whole, sector);
            let is_read = analyse_directly(&sandbox, &case).is_some();
            assert_eq!(
                analyse_in_daemon(&daemon, &case).is_some(),
                is_read,
                "{case}"
            );
        }
    }
}

#[test]
fn the_queue_goes_on_after_a_file_hangs_hdf5() {
    let sandbox = with_room();
    let whole = read_bytes(&sandbox, "room.sofa");
    zero_sector(&sandbox, &whole, sector_in_global_heap(&whole));
    let daemon = Daemon::start(&sandbox, "rig.toml");
    let info = |file: &str| daemon.submit(json!({"job": "info", "file": file}));

    let hanging = info("damaged.sofa");
    let queued = info("room.sofa");
    let failed = daemon.wait_for(hanging, "failed");
    assert_eq!(failed["ending"]["error"]["cause"], "input", "{failed}");
    daemon.wait_for(queued, "done");
}

/// A daemon for the command line to talk to. It is killed when this value is dropped.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn stop_works_while_a_file_hangs_hdf5() {
    let sandbox = with_room();
    let whole = read_bytes(&sandbox, "room.sofa");
    zero_sector(&sandbox, &whole, sector_in_global_heap(&whole));
    let serve = "unset AURIG_TOKEN; exec \"$AURIG\" serve rig.toml --listen 127.0.0.1:0 --json";
    let _server = Server(sandbox.spawn_script(&format!("{serve} >serving.json")));
    wait_until(|| sandbox.read("serving.json").ends_with('\n'));
    let serving: Value = serde_json::from_str(&sandbox.read("serving.json")).unwrap();
    let daemon = format!("--daemon {}", serving["link"]);

    let hanging = sandbox.spawn(&format!("info damaged.sofa {daemon}"));
    wait_until(|| {
        sandbox
            .run(&format!("jobs {daemon}"))
            .stdout
            .contains("info")
    });
    sandbox.run_json(&format!("stop {daemon}"));
    assert!(matches!(finish(hanging).status, Some(1 | 2)));
    sandbox.run_json(&format!("info room.sofa {daemon}"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_daemon_whose_program_was_replaced_still_checks_files() {
    let mut sandbox = with_room();
    sandbox.run_other("cp \"$AURIG\" installed");
    sandbox.environment.push(("AURIG", "./installed".into()));
    let daemon = Daemon::start(&sandbox, "rig.toml");
    sandbox.run_other("rm installed && echo 'no program' >installed");

    let whole = read_bytes(&sandbox, "room.sofa");
    zero_sector(&sandbox, &whole, sector_in_global_heap(&whole));
    assert_eq!(analyse_in_daemon(&daemon, "the damaged file"), None);
    sandbox.write("damaged.sofa", whole);
    assert!(analyse_in_daemon(&daemon, "the whole file").is_some());
}

/// Writes `damaged.sofa`, in which one sample of the last yaw's right ear is changed.
fn change_sample(sandbox: &Sandbox, sample: usize) {
    let mut bytes = read_bytes(sandbox, "room.sofa");
    // The samples end the file. Each has 8 bytes, and the two loudspeakers take turns.
    let offset = bytes.len() - 16 * (TAPS - sample);
    bytes[offset..offset + 8].copy_from_slice(&0.25f64.to_le_bytes());
    sandbox.write("damaged.sofa", bytes);
}

#[test]
fn every_command_that_reads_damaged_samples_says_so() {
    let sandbox = with_room();
    sandbox.write_sound("click.wav", &[&[0.1]]);
    change_sample(&sandbox, 900);
    for command in [
        "analyse damaged.sofa",
        "report damaged.sofa",
        "compare room.sofa damaged.sofa",
        "derive damaged.sofa --out derived.sofa",
        "export damaged.sofa --format wav --out exported",
        "render damaged.sofa click.wav --azimuth 30 --yaw 20 --out ears.wav",
    ] {
        let words = "damaged.sofa is damaged: the samples of measurement 3";
        sandbox.run(command).assert_exit(2, words);
    }
    assert!(!sandbox.path("derived.sofa").exists());
}

#[test]
fn edited_variables_are_refused_until_the_fingerprint_is_deleted() {
    let sandbox = Sandbox::with_rig(RIG);
    sandbox.run_json("measure rig.toml --out run");
    for (variable, words) in [
        ("EmitterPosition", "its positions"),
        ("SignalToNoise", "its notes"),
        ("Data.IR", "the samples of measurement 1"),
    ] {
        sandbox.write("edited.sofa", read_bytes(&sandbox, "run/x0y0.sofa"));
        sandbox.run_python(&format!("sofa_storage.py double edited.sofa {variable}"));
        sandbox
            .run("analyse edited.sofa")
            .assert_exit(2, words)
            .assert_exit(2, "delete its global attribute `AurigFingerprint`");
    }

    sandbox.run_python("sofa_storage.py release edited.sofa");
    sandbox.run_json("derive edited.sofa --out derived.sofa");
    let peak = |file| {
        let ears = render_impulse(&sandbox, file, "--azimuth 30");
        ears[0].iter().copied().fold(0.0, f32::max)
    };
    assert!((peak("derived.sofa") / peak("run/x0y0.sofa") - 2.0).abs() < 1e-3);
}

#[test]
fn a_dataset_that_sofar_has_saved_unchanged_is_not_called_damaged() {
    let sandbox = Sandbox::with_rig(RIG);
    sandbox.run_json("measure rig.toml --out run");
    sandbox.run_python("sofa_storage.py resave run/x0y0.sofa copy.sofa");
    assert_eq!(
        sandbox.run_json("analyse copy.sofa")["responses"],
        sandbox.run_json("analyse run/x0y0.sofa")["responses"]
    );
}

/// The expected value comes from zlib and numpy.
#[test]
fn the_stored_fingerprint_is_the_one_that_the_manual_defines() {
    let sandbox = with_room();
    sandbox.run_json("derive room.sofa --length 11 --out short.sofa");
    sandbox.run_json("export room.sofa --format hrir --speakers 30 --out head.sofa");
    for file in ["room.sofa", "short.sofa", "head.sofa"] {
        let printed = sandbox.run_python(&format!("sofa_storage.py fingerprint {file}"));
        let (stored, defined) = printed.trim().split_once(' ').unwrap();
        assert_eq!(stored, defined, "{file}");
    }
}
