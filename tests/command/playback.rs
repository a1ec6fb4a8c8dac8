//! `pan`, and `play` steered by keys and over OSC.

use std::io::{Read, Write};
use std::net::UdpSocket;

use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{LocalFlags, tcgetattr};
use serde_json::Value;

use crate::shell::{RIG, Shell, finish, free_port, osc, wait_until};

#[test]
fn pan_prints_the_published_gains_in_the_order_given() {
    let shell = Shell::new();
    let gains = |words: &str, field: &str| -> Vec<f64> {
        let all = shell.json(&format!("pan {words}"))[field]
            .as_array()
            .unwrap()
            .clone();
        all.iter()
            .map(|own| (own.as_f64().unwrap() * 1e4).round())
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
    let (basic, max_re) = ([7198., 4210., -2198., 790.], [8234., 5246., -1163., 1825.]);
    assert_eq!(gains(&format!("{cross} basic"), "gains"), basic);
    assert_eq!(gains(&format!("{cross} max-re"), "gains"), max_re);
    assert_eq!(gains(&format!("{cross} dual-band"), "gains"), basic);
    assert_eq!(gains(&format!("{cross} dual-band"), "high_gains"), max_re);

    shell
        .run("pan --speakers 0,nan --azimuth 0")
        .expect(2, "--speakers");
    shell
        .run("pan --speakers 0,30,330 --azimuth 180 --order 1")
        .expect(0, "too unevenly");
    shell.run("pan --azimuth 0").expect(2, "--speakers");
    shell
        .run("pan --speakers 0,30 --azimuth 90")
        .expect(0, "the nearest one plays");
}

const PLAY: &str = "play rig.toml run/x0y0.sofa in.wav --loop --also run/x0.5y0.sofa";

fn measured() -> Shell {
    let shell = Shell::with_rig(&format!("{RIG}[headphones]\noutputs = [5, 6]"));
    shell.json("measure rig.toml --out run");
    shell.json("measure rig.toml --out run --position 0.5,0");
    shell.write_sound("in.wav", &[&[0.01; 100], &[0.0; 100]]);
    shell
}

fn log(result: &Value) -> Vec<String> {
    let line = |own: &Value| format!("{} {}", own["route"].as_str().unwrap(), own["position"]);
    result["switches"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect()
}

#[test]
fn osc_switches_route_and_position_and_a_blind_switch_gives_nothing_away() {
    let (shell, socket) = (measured(), UdpSocket::bind("127.0.0.1:0").unwrap());
    for options in ["--route speakers", "--blind --seed 1"] {
        let port = free_port();
        shell.write("log", "");
        let child = shell.spawn(&format!("{PLAY} {options} --control {port} --json 2> log"));
        wait_until(|| shell.read("log").contains("0.00 s"));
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

        let (result, told) = (finish(child).expect(0, "").json(), shell.read("log"));
        assert!(told.contains("no position 3") && told.contains("not matched"));
        let expected = match result["blind_a"].as_str() {
            None => "speakers 1,headphones 1,headphones 2,speakers 2,headphones 2",
            Some("speakers") => "speakers 1,headphones 1,headphones 2,speakers 2",
            Some(_) => "headphones 1,speakers 1,speakers 2,headphones 2",
        };
        assert_eq!(log(&result).join(","), expected);
        assert_eq!(
            told.contains("speakers") || told.contains("headphones"),
            !options.contains("blind")
        );
    }
}

#[test]
fn keys_steer_playback_and_the_terminal_is_left_as_it_was() {
    let shell = measured();
    let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
    let mut terminal = posix_openpt(flags).unwrap();
    grantpt(&terminal)
        .and_then(|()| unlockpt(&terminal))
        .unwrap();
    let name = ptsname_r(&terminal).unwrap();
    let child = shell.script(&format!(
        "setsid --wait --ctty \"$AURIG\" {PLAY} --json < {name} 2> {name}"
    ));

    let mut shown = Vec::new();
    for (lines, key) in [" ", "2", "H", "q"].into_iter().enumerate() {
        wait_until(|| {
            let _ = terminal.read_to_end(&mut shown);
            String::from_utf8_lossy(&shown).matches("  run/").count() > lines
        });
        assert!(
            !tcgetattr(&terminal)
                .unwrap()
                .local_flags
                .contains(LocalFlags::ECHO)
        );
        terminal.write_all(key.as_bytes()).unwrap();
    }
    let result = finish(child).expect(0, "").json();
    assert_eq!(
        log(&result),
        ["headphones 1", "speakers 1", "speakers 2", "headphones 2"]
    );
    assert!(
        tcgetattr(&terminal)
            .unwrap()
            .local_flags
            .contains(LocalFlags::ECHO)
    );
}

#[test]
fn play_says_what_would_spoil_a_comparison_and_harms_no_file() {
    let shell = measured();
    let play = "play rig.toml run/x0y0.sofa in.wav";
    shell
        .run(&format!("{play} --yaw 150"))
        .expect(0, "nothing near yaw 150");
    shell
        .run(&format!("{play} --gain 60"))
        .expect(0, "level limit");
    shell
        .run(&format!("{play} --record a --record-track ./a"))
        .expect(2, "the same file");

    let more = "[tracker]\nkind = 'sim'\n[[sim.fault]]\nkind = 'unplugged'\n";
    shell.write("rig.toml", format!("{}\n{more}", shell.read("rig.toml")));
    std::fs::hard_link(shell.path("in.wav"), shell.path("head.csv")).unwrap();
    shell
        .run(&format!(
            "{play} --loop --seconds 5 --blind --record-track head.csv"
        ))
        .expect(1, "A was the");
    assert_eq!(shell.read_sound("in.wav")[0], [0.01; 100]);
}

#[test]
fn verify_latency_has_status_3_above_its_limit() {
    let tracker =
        "[headphones]\noutputs = [5, 6]\n[tracker]\nkind = 'sim'\naccelerometer = 4\ndelay = 0.1";
    let shell = Shell::with_rig(&format!("{RIG}{tracker}"));
    let late = shell
        .run("verify latency rig.toml --repeats 3")
        .expect(3, "");
    assert!(late.out.contains("FAILED: above 53 ms"));
    let verdict = shell.json("verify latency rig.toml --repeats 3 --limit 200");
    assert_eq!(verdict["repeats"].as_array().unwrap().len(), 3);
    assert!(shell.read("latency.svg").contains("limit, 200 ms"));
}
