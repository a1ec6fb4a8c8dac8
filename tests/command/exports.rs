//! `export`: other programs read what is exported for them, and play the right direction.

use std::sync::{Arc, Mutex};

use jack::{AudioIn, AudioOut, Client, ClientOptions, Control, PortFlags};

use crate::fixtures::assertions::assert_same;
use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::pulse_dataset::{
    TAPS, full_circle, import_responses, pulse_responses, pulse_room, render_impulse,
    true_responses,
};
use crate::fixtures::sandbox::wait_until;

/// The number of frames from one impulse to the next.
const CYCLE: usize = 4096;

/// The whole cycle that is `back` cycles before the current one, in each channel of a recording.
fn earlier_cycle(recording: &[Vec<f32>], back: usize) -> Option<Vec<Vec<f32>>> {
    let mut cycle = Vec::new();
    for channel in recording {
        let start = (channel.len() / CYCLE).checked_sub(back)? * CYCLE;
        cycle.push(channel.get(start..start + CYCLE)?.to_vec());
    }
    Some(cycle)
}

/// Runs the SoundScape Renderer, and feeds impulses to its second input. Returns its response at
/// each ear, once that no longer changes.
fn ssr_response(jack_rig: &JackRig, scene: &str) -> Vec<Vec<f32>> {
    let client = Client::new("probe", ClientOptions::NO_START_SERVER)
        .unwrap()
        .0;
    let mut out = client.register_port("out", AudioOut::default()).unwrap();
    let inputs =
        ["left", "right"].map(|name| client.register_port(name, AudioIn::default()).unwrap());
    let recording = Arc::new(Mutex::new([Vec::new(), Vec::new()]));
    let shared = Arc::clone(&recording);
    let process = jack::contrib::ClosureProcessHandler::new(move |_, scope| {
        let mut recording = shared.lock().unwrap();
        for (frame, sample) in (recording[0].len()..).zip(out.as_mut_slice(scope)) {
            *sample = f32::from(frame % CYCLE == 0);
        }
        for (channel, port) in recording.iter_mut().zip(&inputs) {
            channel.extend(port.as_slice(scope));
        }
        Control::Continue
    });
    let active = client.activate_async((), process).unwrap();
    // SSR starts only now, because JACK can hang when two clients connect at the same moment.
    let mut ssr = jack_rig.sandbox.spawn_script(&format!(
        "exec ssr-brs.nox --no-ip-server --no-websocket-server --threads=1 {scene} >/dev/null 2>&1"
    ));

    let client = active.as_client();
    let ports = |name, flags| client.ports(Some(name), None, flags);
    wait_until(|| {
        ports("Renderer:in", PortFlags::IS_INPUT).len() == 2
            && ports("Renderer:out", PortFlags::IS_OUTPUT).len() == 2
    });
    let second_input = &ports("Renderer:in", PortFlags::IS_INPUT)[1];
    let outputs = ports("Renderer:out", PortFlags::IS_OUTPUT);
    for (from, to) in [
        ("probe:out", second_input.as_str()),
        (&outputs[0], "probe:left"),
        (&outputs[1], "probe:right"),
    ] {
        wait_until(|| client.connect_ports_by_name(from, to).is_ok());
    }
    let mut last_cycle = Vec::new();
    wait_until(|| {
        let recording = recording.lock().unwrap();
        let Some(cycle) = earlier_cycle(&*recording, 1) else {
            return false;
        };
        let has_pulses = cycle
            .iter()
            .all(|ear| ear.iter().any(|sample| *sample > 0.1));
        let is_steady = earlier_cycle(&*recording, 3).as_ref() == Some(&cycle);
        last_cycle = cycle;
        has_pulses && is_steady
    });
    ssr.kill().unwrap();
    ssr.wait().unwrap();

    // The way back to this client takes a whole period, which is as long as a response.
    let first = last_cycle[0].iter().position(|x| *x > 0.1).unwrap() / TAPS * TAPS;
    last_cycle
        .iter()
        .map(|ear| ear[first..][..TAPS].to_vec())
        .collect()
}

#[test]
fn a_head_turn_moves_the_sound_in_ssr_as_in_aurig() {
    let jack_rig = JackRig::new();
    let sandbox = &jack_rig.sandbox;
    import_responses(sandbox, "room", &[0, 30], &full_circle(10), true_responses);
    assert_eq!(
        sandbox.run_json("export room.sofa --format ssr --out ssr")["files"],
        3
    );
    assert_same(
        &ssr_response(&jack_rig, "ssr/scene.asd"),
        &render_impulse(sandbox, "room.sofa", "--speakers 30"),
    );

    // SSR's listener faces 90°, and has now turned 70° to the left.
    let turned =
        "<scene_setup><reference><position x='0' y='0'/><orientation azimuth='160'/></reference>";
    sandbox.write(
        "ssr/turned.asd",
        sandbox
            .read("ssr/scene.asd")
            .replace("<scene_setup>", turned),
    );
    let theirs = ssr_response(&jack_rig, "ssr/turned.asd");
    assert_same(
        &theirs,
        &render_impulse(sandbox, "room.sofa", "--speakers 30 --yaw 70"),
    );
    assert_same(&theirs, &pulse_responses(-40.0));
}

#[test]
fn libmysofa_and_ffmpeg_take_the_hrir_file_and_hear_the_right_direction() {
    let sandbox = pulse_room(&[110, 30]);
    for (options, speaker) in [("", 30.0), ("--speakers 110", 110.0)] {
        assert_eq!(
            sandbox.run_json(&format!(
                "export room.sofa --format hrir {options} --out head.sofa"
            ))["speakers"][0],
            speaker
        );
        sandbox.run_other("mysofa2json -c head.sofa >/dev/null");
        sandbox.run_python("sofa.py verify head.sofa");

        let mut impulse = vec![0.0; 4096];
        impulse[0] = 1.0;
        sandbox.write_sound("in.wav", &[&impulse]);
        sandbox.run_other("ffmpeg -v error -y -i in.wav -af 'pan=mono|c0=c0,sofalizer=sofa=head.sofa:type=time:normalize=0:gain=3:rotation=60' -c:a pcm_f32le out.wav");
        assert_same(&sandbox.read_sound("out.wav"), &pulse_responses(60.0));
    }
}

#[test]
fn hesuvi_gets_its_fourteen_channels_in_its_order() {
    let sandbox = pulse_room(&[0, 30, 90, 140, 220, 270, 330]);
    sandbox
        .run("export room.sofa --format hesuvi --out h.wav")
        .assert_exit(0, "140° stands in for 150°");
    // Each channel is a loudspeaker's azimuth and an ear, of which 0 is the left.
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
        &sandbox.read_sound("h.wav"),
        &order.map(|(speaker, ear)| true_responses(speaker, 0)[ear].clone()),
    );
}

#[test]
fn pybinsim_finds_a_filter_of_its_size_for_every_degree() {
    let sandbox = pulse_room(&[0, 30]);
    sandbox.run_json("export room.sofa --format pybinsim --speakers 30,0 --length 15 --out py");
    let settings = sandbox.read("py/settings.txt");
    let list = sandbox.read("py/filter_list.txt");
    assert!(settings.lines().all(|line| line.split(' ').count() == 2));
    assert!(settings.contains("filterSize 1024\n"));
    assert_eq!(list.lines().count(), 720);
    let file = list
        .lines()
        .find_map(|line| line.strip_prefix("52 0 0 0 0 0 0 0 0 "))
        .unwrap();
    assert_same(
        &sandbox.read_sound(&format!("py/{file}")),
        &true_responses(30, 50),
    );
    sandbox
        .run("export room.sofa --format pybinsim --out room.sofa")
        .assert_exit(2, "also an input");
}
