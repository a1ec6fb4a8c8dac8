//! The real programs take what is exported for them.

use std::sync::{Arc, Mutex};

use jack::{AudioIn, AudioOut, Client, ClientOptions, Control, PortFlags};

use crate::pulses::{self, assert_same, circle, dataset, ears, heard, room, true_ears};
use crate::shell::wait_until;
use crate::studio::Studio;

/// Frames between two impulses.
const CYCLE: usize = 4096;

/// What SSR makes of an impulse on its second input, once that no longer changes.
fn ssr_response(studio: &Studio, scene: &str) -> Vec<Vec<f32>> {
    let mut ssr = studio.shell.script(&format!(
        "exec ssr-brs.nox --no-ip-server --no-websocket-server --threads=1 {scene} >/dev/null 2>&1"
    ));
    let client = Client::new("probe", ClientOptions::NO_START_SERVER)
        .unwrap()
        .0;
    let mut out = client.register_port("out", AudioOut::default()).unwrap();
    let inputs =
        ["left", "right"].map(|own| client.register_port(own, AudioIn::default()).unwrap());
    let recording = Arc::new(Mutex::new([Vec::new(), Vec::new()]));
    let shared = Arc::clone(&recording);
    let process = jack::contrib::ClosureProcessHandler::new(move |_, scope| {
        let mut all = shared.lock().unwrap();
        for (n, x) in (all[0].len()..).zip(out.as_mut_slice(scope)) {
            *x = f32::from(n % CYCLE == 0);
        }
        all.iter_mut()
            .zip(&inputs)
            .for_each(|(all, port)| all.extend(port.as_slice(scope)));
        Control::Continue
    });
    let active = client.activate_async((), process).unwrap();

    let client = active.as_client();
    let ports = |name, flags| client.ports(Some(name), None, flags);
    wait_until(|| {
        ports("Renderer:in", PortFlags::IS_INPUT).len() == 2
            && ports("Renderer:out", PortFlags::IS_OUTPUT).len() == 2
    });
    let (fed, outputs) = (
        &ports("Renderer:in", PortFlags::IS_INPUT)[1],
        ports("Renderer:out", PortFlags::IS_OUTPUT),
    );
    for (from, to) in [
        ("probe:out", fed.as_str()),
        (&outputs[0], "probe:left"),
        (&outputs[1], "probe:right"),
    ] {
        wait_until(|| client.connect_ports_by_name(from, to).is_ok());
    }
    let mut last = Vec::new();
    wait_until(|| {
        let all = recording.lock().unwrap();
        let cycle = |back: usize| {
            Some(
                all.iter()
                    .map(|own| {
                        own[(own.len() / CYCLE).checked_sub(back)? * CYCLE..]
                            .get(..CYCLE)
                            .map(<[f32]>::to_vec)
                    })
                    .collect::<Option<Vec<_>>>(),
            )
            .flatten()
        };
        last = cycle(1).unwrap_or_default();
        !last.is_empty()
            && last.iter().all(|own| own.iter().any(|x| *x > 0.1))
            && cycle(3).as_ref() == Some(&last)
    });
    ssr.kill().and_then(|()| ssr.wait()).unwrap();

    // The way back to this client takes a whole period, which is as long as a response.
    let first = last[0].iter().position(|x| *x > 0.1).unwrap() / pulses::TAPS * pulses::TAPS;
    last.iter()
        .map(|own| own[first..][..pulses::TAPS].to_vec())
        .collect()
}

#[test]
fn a_head_turn_moves_the_sound_in_ssr_as_in_aurig() {
    let studio = Studio::new();
    let shell = &studio.shell;
    dataset(shell, "room", &[0, 30], &circle(10), true_ears);
    assert_eq!(
        shell.json("export room.sofa --format ssr --out ssr")["files"],
        3
    );
    assert_same(
        &ssr_response(&studio, "ssr/scene.asd"),
        &heard(shell, "room.sofa", "--speakers 30"),
    );

    // Its listener faces 90°, and has now turned 70° to the left.
    let turned =
        "<scene_setup><reference><position x='0' y='0'/><orientation azimuth='160'/></reference>";
    shell.write(
        "ssr/turned.asd",
        shell.read("ssr/scene.asd").replace("<scene_setup>", turned),
    );
    let theirs = ssr_response(&studio, "ssr/turned.asd");
    assert_same(
        &theirs,
        &heard(shell, "room.sofa", "--speakers 30 --yaw 70"),
    );
    assert_same(&theirs, &ears(-40.0));
}

#[test]
fn libmysofa_and_ffmpeg_take_the_hrir_file_and_hear_the_right_direction() {
    let shell = room(&[110, 30]);
    for (options, speaker) in [("", 30.0), ("--speakers 110", 110.0)] {
        assert_eq!(
            shell.json(&format!(
                "export room.sofa --format hrir {options} --out head.sofa"
            ))["speakers"][0],
            speaker
        );
        shell.peer("mysofa2json -c head.sofa >/dev/null");
        shell.python("sofa.py verify head.sofa");

        let mut impulse = vec![0.0; 4096];
        impulse[0] = 1.0;
        shell.write_sound("in.wav", &[&impulse]);
        shell.peer("ffmpeg -v error -y -i in.wav -af 'pan=mono|c0=c0,sofalizer=sofa=head.sofa:type=time:normalize=0:gain=3:rotation=60' -c:a pcm_f32le out.wav");
        assert_same(&shell.read_sound("out.wav"), &ears(60.0));
    }
}

#[test]
fn hesuvi_gets_its_fourteen_channels_in_its_order() {
    let shell = room(&[0, 30, 90, 140, 220, 270, 330]);
    shell
        .run("export room.sofa --format hesuvi --out h.wav")
        .expect(0, "140° stands in for 150°");
    let order = [
        (30, 0),
        (30, 1),
        (90, 0),
        (90, 1),
        (140, 0),
        (140, 1),
        (0, 0),
        (330, 1),
        (330, 0),
        (270, 1),
        (270, 0),
        (220, 1),
        (220, 0),
        (0, 1),
    ];
    assert_same(
        &shell.read_sound("h.wav"),
        &order.map(|(speaker, ear)| true_ears(speaker, 0)[ear].clone()),
    );
}

#[test]
fn pybinsim_finds_a_filter_of_its_size_for_every_degree() {
    let shell = room(&[0, 30]);
    shell.json("export room.sofa --format pybinsim --speakers 30,0 --length 15 --out py");
    let (settings, list) = (
        shell.read("py/settings.txt"),
        shell.read("py/filter_list.txt"),
    );
    assert!(
        settings.lines().all(|own| own.split(' ').count() == 2)
            && settings.contains("filterSize 1024\n")
    );
    assert_eq!(list.lines().count(), 720);
    let file = list
        .lines()
        .find_map(|own| own.strip_prefix("52 0 0 0 0 0 0 0 0 "))
        .unwrap();
    assert_same(&shell.read_sound(&format!("py/{file}")), &true_ears(30, 50));
    shell
        .run("export room.sofa --format pybinsim --out room.sofa")
        .expect(2, "also an input");
}
