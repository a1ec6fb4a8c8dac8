//! `pan`, and `play` steered by keys and over OSC.

use std::io::{Read, Write};
use std::net::UdpSocket;

use nix::fcntl::OFlag;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{LocalFlags, tcgetattr};
use serde_json::Value;

use crate::fixtures::network::{free_port, osc};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, wait_until};

#[test]
fn pan_prints_the_published_gains_in_the_order_given() {
    let sandbox = Sandbox::new();
    // The gains are compared in units of 0.0001.
    let gains = |words: &str, field: &str| -> Vec<f64> {
        let result = sandbox.run_json(&format!("pan {words}"));
        let gains = result[field].as_array().unwrap();
        gains
            .iter()
            .map(|gain| (gain.as_f64().unwrap() * 1e4).round())
            .collect()
    };
    assert_eq!(
        gains("--speakers=-30,30 --azimuth 20 --method vbap", "gains"),
        [2211., 9753.]
    );
    assert_eq!(
        gains("--speakers -30,30 --azimuth -20", "gains"),
        [9753., 2211.]
    );

    let cross = "--speakers 0,90,180,270 --azimuth 20 --method ambisonics --order 1 --weights";
    let basic = [7198., 4210., -2198., 790.];
    let max_re = [8234., 5246., -1163., 1825.];
    assert_eq!(gains(&format!("{cross} basic"), "gains"), basic);
    assert_eq!(gains(&format!("{cross} max-re"), "gains"), max_re);
    assert_eq!(gains(&format!("{cross} dual-band"), "gains"), basic);
    assert_eq!(gains(&format!("{cross} dual-band"), "high_gains"), max_re);

    sandbox
        .run("pan --speakers 0,nan --azimuth 0")
        .assert_exit(2, "--speakers");
    sandbox
        .run("pan --speakers 0,30,330 --azimuth 180 --order 1")
        .assert_exit(0, "too unevenly");
    sandbox.run("pan --azimuth 0").assert_exit(2, "--speakers");
    sandbox
        .run("pan --speakers 0,30 --azimuth 90")
        .assert_exit(0, "the nearest one plays");
}

const PLAY: &str = "play rig.toml run/x0y0.sofa in.wav --loop --also run/x0.5y0.sofa";

/// A rig with headphones, its datasets at two positions, and a sound to play.
fn measured_rig() -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}[headphones]\noutputs = [5, 6]"));
    sandbox.run_json("measure rig.toml --out run");
    sandbox.run_json("measure rig.toml --out run --position 0.5,0");
    sandbox.write_sound("in.wav", &[&[0.01; 100], &[0.0; 100]]);
    sandbox
}

/// The route and the position after each switch.
fn switches(result: &Value) -> Vec<String> {
    let describe = |switch: &Value| {
        format!(
            "{} {}",
            switch["route"].as_str().unwrap(),
            switch["position"]
        )
    };
    result["switches"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect()
}

fn echoes(terminal: &PtyMaster) -> bool {
    let settings = tcgetattr(terminal).unwrap();
    settings.local_flags.contains(LocalFlags::ECHO)
}

#[test]
fn osc_switches_route_and_position_and_a_blind_switch_gives_nothing_away() {
    let sandbox = measured_rig();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for options in ["--route speakers", "--blind --seed 1"] {
        let port = free_port();
        sandbox.write("log", "");
        let child = sandbox.spawn(&format!("{PLAY} {options} --control {port} --json 2> log"));
        wait_until(|| sandbox.read("log").contains("0.00 s"));
        for (address, values) in [
            ("/aurig/switch", &[1.0][..]),
            ("/aurig/switch", &[0.0]),
            ("/aurig/position", &[2.0]),
            ("/aurig/position", &[3.0]),
            ("/aurig/route/speakers", &[]),
            ("/aurig/route/a", &[]),
            ("/aurig/stop", &[]),
        ] {
            socket
                .send_to(&osc(address, values), ("127.0.0.1", port))
                .unwrap();
        }

        let result = finish(child).assert_success().json();
        let log = sandbox.read("log");
        assert!(log.contains("no position 3"));
        assert!(log.contains("not matched"));
        let expected = match result["blind_a"].as_str() {
            None => "speakers 1,headphones 1,headphones 2,speakers 2,headphones 2",
            Some("speakers") => "speakers 1,headphones 1,headphones 2,speakers 2",
            Some(_) => "headphones 1,speakers 1,speakers 2,headphones 2",
        };
        assert_eq!(switches(&result).join(","), expected);
        assert_eq!(
            log.contains("speakers") || log.contains("headphones"),
            !options.contains("blind")
        );
    }
}

#[test]
fn keys_steer_playback_and_the_terminal_is_left_as_it_was() {
    let sandbox = measured_rig();
    let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
    let mut terminal = posix_openpt(flags).unwrap();
    grantpt(&terminal).unwrap();
    unlockpt(&terminal).unwrap();
    let name = ptsname_r(&terminal).unwrap();
    let child = sandbox.spawn_script(&format!(
        "setsid --wait --ctty \"$AURIG\" {PLAY} --json < {name} 2> {name}"
    ));

    let mut shown = Vec::new();
    for (lines, key) in [" ", "2", "H", "q"].into_iter().enumerate() {
        wait_until(|| {
            let _ = terminal.read_to_end(&mut shown);
            String::from_utf8_lossy(&shown).matches("  run/").count() > lines
        });
        assert!(!echoes(&terminal));
        terminal.write_all(key.as_bytes()).unwrap();
    }
    let result = finish(child).assert_success().json();
    assert_eq!(
        switches(&result),
        ["headphones 1", "speakers 1", "speakers 2", "headphones 2"]
    );
    assert!(echoes(&terminal));
}

#[test]
fn play_says_what_would_spoil_a_comparison_and_harms_no_file() {
    let sandbox = measured_rig();
    let play = "play rig.toml run/x0y0.sofa in.wav";
    sandbox
        .run(&format!("{play} --yaw 150"))
        .assert_exit(0, "nothing near yaw 150");
    sandbox
        .run(&format!("{play} --gain 60"))
        .assert_exit(0, "level limit");
    sandbox
        .run(&format!("{play} --record a --record-track ./a"))
        .assert_exit(2, "the same file");

    let extra_toml = "[tracker]\nkind = 'sim'\n[[sim.fault]]\nkind = 'unplugged'\n";
    sandbox.write(
        "rig.toml",
        format!("{}\n{extra_toml}", sandbox.read("rig.toml")),
    );
    std::fs::hard_link(sandbox.path("in.wav"), sandbox.path("head.csv")).unwrap();
    sandbox
        .run(&format!(
            "{play} --loop --seconds 5 --blind --record-track head.csv"
        ))
        .assert_exit(1, "A was the");
    assert_eq!(sandbox.read_sound("in.wav")[0], [0.01; 100]);
}

#[test]
fn verify_latency_has_status_3_above_its_limit() {
    let tracker =
        "[headphones]\noutputs = [5, 6]\n[tracker]\nkind = 'sim'\naccelerometer = 4\ndelay = 0.1";
    let sandbox = Sandbox::with_rig(&format!("{RIG}{tracker}"));
    let too_late = sandbox
        .run("verify latency rig.toml --repeats 3")
        .assert_exit(3, "");
    assert!(too_late.stdout.contains("FAILED: above 53 ms"));
    let verdict = sandbox.run_json("verify latency rig.toml --repeats 3 --limit 200");
    assert_eq!(verdict["repeats"].as_array().unwrap().len(), 3);
    assert!(sandbox.read("latency.svg").contains("limit, 200 ms"));
}
