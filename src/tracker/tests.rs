//! Tests each protocol with bytes that were recorded from its device, or worked out from its manual.

use proptest::prelude::*;

use super::*;
use crate::sim::World;

/// Parses the keys of a `[tracker]`, which are separated by semicolons.
fn settings(keys: &str) -> Settings {
    toml::from_str(&keys.replace(';', "\n")).unwrap()
}

fn protocol(keys: &str) -> Box<dyn Protocol> {
    let settings = settings(&format!("port = '1';{keys}"));
    let connection = connect(&settings).unwrap().unwrap();
    (connection.new_protocol)()
}

fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<char> = text.chars().filter(|c| !c.is_whitespace()).collect();
    let byte = |pair: &[char]| u8::from_str_radix(&String::from_iter(pair), 16).unwrap();
    digits.chunks(2).map(byte).collect()
}

fn osc(address: &str, values: &[f32]) -> Vec<u8> {
    let padded = |text: String| {
        let mut bytes = text.into_bytes();
        bytes.resize((bytes.len() + 1).next_multiple_of(4), 0);
        bytes
    };
    let tags = padded(format!(",{}", "f".repeat(values.len())));
    let values = values.iter().flat_map(|x| x.to_be_bytes()).collect();
    [padded(address.into()), tags, values].concat()
}

fn bundle(elements: &[Vec<u8>]) -> Vec<u8> {
    let sized = |element: &Vec<u8>| [&(element.len() as u32).to_be_bytes()[..], element].concat();
    let elements: Vec<u8> = elements.iter().flat_map(sized).collect();
    [&b"#bundle\0\0\0\0\0\0\0\0\x01"[..], &elements].concat()
}

#[track_caller]
fn assert_near(found: [f64; 3], expected: [f64; 3]) {
    let near = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() < 0.01);
    assert!(near, "{found:?} is not {expected:?}");
}

/// A stream from the reference server 07.38: a cookie, sender 1, type 4, and a pose at
/// (1, 2, 1.5) and yaw 30.
const VRPN: &str = "7672706e 3a207665 722e2030 372e3338 20203000 00000000
    00000021 6b28be36 00002165 00000001 ffffffff 00000001 00000005 48656164 00000000 00000000
    00000032 6b28be36 00002166 00000004 fffffffe 00000006
    00000016 7672706e 5f547261 636b6572 20506f73 5f517561 74000000 00000000
    00000058 6553f100 0003d090 00000001 00000004 00000014
    00000000 00000000 3ff00000 00000000 40000000 00000000 3ff80000 00000000
    00000000 00000000 00000000 00000000 3fd0907d c1930690 3feee8dd 4748bf15";

/// The bytes of one pose.
struct Example {
    /// The settings of the tracker that sends these bytes.
    keys: &'static str,
    bytes: Vec<u8>,
    /// Yaw, pitch and roll in the project's frame.
    angles: [f64; 3],
}

fn example(keys: &'static str, bytes: Vec<u8>, angles: [f64; 3]) -> Example {
    Example {
        keys,
        bytes,
        angles,
    }
}

/// Examples for the protocols whose bytes may arrive in pieces of any size.
#[rustfmt::skip]
fn streams() -> Vec<Example> {
    let binary = [&b"#SYNCH00\r\n"[..], &hex("0000F041 00002041 0000A0C0")].concat();
    vec![
        example("kind = 'razor'", b"#YPR=-179.50,0.00,0.00\r\n".into(), [179.5, 0., 0.]),
        example("kind = 'razor';preset = 'Binary'", binary, [-30., -10., -5.]),
        example("kind = 'polhemus'", b"\n01   12.50  -3.25   8.00  45.00   0.00   0.00\r\n".into(), [-45., 0., 0.]),
        example("kind = 'polhemus'", b"\n01   12.50  -3.25   8.00-135.50 -10.00   5.00\r\n".into(), [135.5, 10., 5.]),
        example("kind = 'polhemus';preset = 'patriot';sensor = 2", b"\n02     12.500   -3.250    8.000 -135.500  -10.000    5.000\r\n".into(), [135.5, 10., 5.]),
        example("kind = 'supperware'", hex("F0002142 4000 666F 0000 0000 F7"), [-90., 0., 0.]),
        example("kind = 'supperware'", hex("F0002142 4001 0F3A F8 0000 0000 0412 F7"), [30., 0., 0.]),
        example("kind = 'midi-cc'", hex("B03000 B01050"), [45., 0., 0.]),
        example("kind = 'midi-cc';channel = 1", hex("B0 3055 FE 102A"), [-60.007, 0., 0.]),
        example("kind = 'midi-cc';preset = '14-bit'", hex("B0102A B03055"), [-60.007, 0., 0.]),
        example("kind = 'midi-cc';preset = '7-bit';controllers = [74]", hex("B34A20"), [-90., 0., 0.]),
        example("kind = 'midi-cc';preset = 'mrheadtracker-quaternion'", hex("B0 3069 107D 3100 1140 3200 1240 3348 1350"), [30., 0., 0.]),
        example("kind = 'vrpn';address = 'Head@localhost'", hex(VRPN), [30., 0., 0.]),
        example("kind = 'vrpn';address = 'Head@localhost';preset = 'optitrack'", hex(VRPN), [0., 0., 30.]),
        example("kind = 'vrpn';address = 'Head@localhost';axes = ['forward', 'right', 'down']", hex(VRPN), [-30., 0., 0.]),
    ]
}

/// Examples for the protocols that get whole datagrams.
#[rustfmt::skip]
fn datagrams() -> Vec<Example> {
    // The cosine and sine of 15°, for quaternions that turn by 30°.
    let cos = 0.965_926;
    let sin = 0.258_819;
    let opentrack = [vec![0; 24], hex("0000000000003E40 00000000000024C0"), vec![0; 8]].concat();
    let custom = "kind = 'osc';address = '/head';arguments = ['_', '-Yaw', 'x'];radians = true";
    vec![
        example("kind = 'opentrack'", opentrack, [-30., 10., 0.]),
        example("kind = 'osc'", hex("2f797072 00000000 2c666666 00000000 41f00000 00000000 00000000"), [30., 0., 0.]),
        example("kind = 'osc'", hex("2f796177 00000000 2c690000 0000014a"), [-30., 0., 0.]),
        example("kind = 'osc'", bundle(&[osc("/pitch", &[10.]), bundle(&[osc("/yaw", &[20.])])]), [20., 10., 0.]),
        example("kind = 'osc';preset = 'sparta-binauraliser'", osc("/ypr", &[30., 0., 0.]), [-30., 0., 0.]),
        example("kind = 'osc';preset = 'iem'", osc("/SceneRotator/ypr", &[-30., 0., 0.]), [30., 0., 0.]),
        example("kind = 'osc';preset = 'iem'", osc("/SceneRotator/quaternions", &[cos, 0., 0., sin]), [-30., 0., 0.]),
        example("kind = 'osc';preset = 'nvsonic'", osc("/bridge/quat", &[cos, 0., 0., sin]), [30., 0., 0.]),
        // A turn about the axis to the right lifts the nose.
        example("kind = 'osc';preset = 'nvsonic'", osc("/bridge/quat", &[cos, sin, 0., 0.]), [0., -30., 0.]),
        example("kind = 'osc';preset = 'ambix'", osc("/quaternion", &[-cos, 0., 0., -sin]), [30., 0., 0.]),
        example("kind = 'osc';preset = 'salte'", osc("/rendering/htrpy", &[0., 0., 30.]), [-30., 0., 0.]),
        example("kind = 'osc';preset = 'mach1'", osc("/orientation", &[30., 0., 0.]), [-30., 0., 0.]),
        example("kind = 'osc';preset = '3dti'", osc("/3DTI-OSC/receiver/pry", &[0., 0., 1.]), [-57.296, 0., 0.]),
        example(custom, osc("/head", &[7., 1., 2.]), [-57.296, 0., 0.]),
    ]
}

#[test]
fn each_stream_gives_its_pose_wherever_a_read_ends() {
    for Example {
        keys,
        bytes,
        angles,
    } in streams()
    {
        for cut in 0..bytes.len() {
            let mut protocol = protocol(keys);
            let parts = <[&[u8]; 2]>::from(bytes.split_at(cut));
            let poses = parts.map(|part| protocol.receive(part).unwrap()).concat();
            assert_eq!(poses.len(), 1, "{keys}");
            assert_near(poses[0].angles(), angles);
        }
    }
}

#[test]
fn each_datagram_gives_its_pose_and_a_cut_one_gives_none() {
    for Example {
        keys,
        bytes,
        angles,
    } in datagrams()
    {
        let poses = protocol(keys).receive(&bytes).unwrap();
        assert_near(poses.last().unwrap().angles(), angles);
        if !bytes.starts_with(b"#") {
            assert_eq!(
                protocol(keys).receive(&bytes[..bytes.len() - 1]),
                Ok(vec![])
            );
        }
    }
}

#[test]
fn places_come_in_metres() {
    let place = |index: usize| {
        let Example { keys, bytes, .. } = &streams()[index];
        protocol(keys).receive(bytes).unwrap()[0].place.unwrap().0
    };
    assert_near(place(2), [0.3175, 0.08255, -0.2032]);
    assert_near(place(12), [1.0, 2.0, 1.5]);
    assert_near(place(13), [1.5, 1.0, 2.0]);
}

#[test]
fn what_is_meant_for_others_or_is_no_number_gives_no_pose() {
    let nested = (0..400).fold(osc("/yaw", &[1.]), |inner, _| bundle(&[inner]));
    for (keys, bytes, advice) in [
        ("kind = 'osc'", osc("/ypr", &[f32::NAN, 0., 0.]), "/ypr"),
        ("kind = 'osc'", osc("/quaternion", &[0.; 4]), "/ypr"),
        ("kind = 'osc'", osc("/head", &[1.]), "saw /head with 1"),
        ("kind = 'osc'", nested, ""),
        (
            "kind = 'razor'",
            b"#YPR=nan,0,0\r\n#YPR=1,2\r\n".into(),
            "baud",
        ),
        (
            "kind = 'polhemus';sensor = 2",
            streams().swap_remove(2).bytes,
            "sensor",
        ),
        (
            "kind = 'midi-cc';channel = 2",
            hex("B03000 B01050"),
            "channel",
        ),
        (
            "kind = 'vrpn';address = 'Hat@localhost'",
            hex(VRPN),
            "only: Head",
        ),
        (
            "kind = 'vrpn';address = 'Head@localhost';sensor = 1",
            hex(VRPN),
            "sensor 1",
        ),
    ] {
        let mut protocol = protocol(keys);
        assert_eq!(protocol.receive(&bytes), Ok(vec![]), "{keys}");
        assert!(protocol.advice().contains(advice), "{}", protocol.advice());
    }
}

proptest! {
    #![proptest_config(crate::testing::proptest_config())]

    /// Valid messages with a few bytes changed reach farther into a parser than random bytes do.
    #[test]
    fn every_parser_survives_any_bytes_and_finds_its_way_back(
        junk in prop::collection::vec(any::<u8>(), 0..600),
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..4),
    ) {
        for Example { keys, bytes, angles } in streams().into_iter().chain(datagrams()) {
            let mut damaged = bytes.clone();
            for (position, byte) in &damage {
                damaged[position.index(bytes.len())] = *byte;
            }
            let mut protocol = protocol(keys);
            for pose in [&damaged, &junk].iter().flat_map(|input| protocol.receive(input)).flatten() {
                let numbers = pose.angles().into_iter().chain(pose.place.iter().flat_map(|place| place.0));
                prop_assert!(numbers.into_iter().all(f64::is_finite));
            }
            // VRPN has no marker to find the next message by. After garbage it reconnects.
            if !keys.contains("vrpn") {
                let pose = protocol.receive(&bytes).unwrap().pop().unwrap();
                prop_assert!((pose.yaw() - angles[0]).abs() < 0.01, "{keys}");
            }
        }
    }
}

fn last_angles(tracker: &mut Tracker) -> [f64; 3] {
    match tracker.take_events().pop() {
        Some(TrackerEvent::Pose(sample)) => sample.pose.angles(),
        _ => panic!("no pose"),
    }
}

#[test]
fn zeroing_undoes_an_askew_mounting_or_a_compass_heading() {
    let turn = |angles| Pose::from_angles(angles).unwrap().orientation;
    for (keys, room, mounting, expected) in [
        (
            "kind = 'vrpn';zero = true",
            0.0,
            [170., 20., -35.],
            [40., 10., -5.],
        ),
        ("kind = 'osc';zero = true", 90.0, [0.; 3], [40., 10., -5.]),
        (
            "kind = 'osc';zero = true;room_aligned = true",
            0.0,
            [90., 0., 0.],
            [40., 10., -5.],
        ),
        ("kind = 'razor'", 170.0, [0., 20., -35.], [40., 10., -5.]),
        (
            "kind = 'osc';invert = ['Yaw', 'roll']",
            0.0,
            [0.; 3],
            [-40., 10., 5.],
        ),
    ] {
        let mut tracker = Tracker::new(String::new(), &settings(keys), World::new());
        for head in [[0.0; 3], [40., 10., -5.]] {
            let turn = turn([room, 0., 0.]) * turn(head) * turn(mounting);
            tracker.input.accept(
                Duration::ZERO,
                Pose {
                    orientation: turn,
                    place: None,
                },
            );
        }
        assert_near(last_angles(&mut tracker), expected);
        assert!((tracker.input.shared_pose.yaw() - expected[0]).abs() < 1e-9);
        tracker.input.zero();
        assert!(tracker.input.shared_pose.yaw().abs() < 1e-9);
    }
}

#[test]
fn a_silent_tracker_is_reported_once_and_holds_its_pose() {
    let world = World::new();
    let mut tracker = Tracker::new(String::new(), &settings("kind = 'osc'"), world.clone());
    tracker.input.accept(world.now(), Pose::facing(90.0));
    assert_near(last_angles(&mut tracker), [90., 0., 0.]);

    world.sleep(Duration::from_millis(500));
    assert!(tracker.take_events().is_empty());
    world.sleep(Duration::from_millis(200));
    assert!(matches!(tracker.take_events()[..], [TrackerEvent::Lost(_)]));
    assert!(tracker.take_events().is_empty());
    assert!((tracker.input.shared_pose.yaw() - 90.0).abs() < 1e-9);

    tracker.input.accept(world.now(), Pose::facing(0.0));
    assert!(matches!(
        tracker.take_events()[..],
        [TrackerEvent::Back, TrackerEvent::Pose(_)]
    ));
}

#[test]
fn wrong_settings_name_their_key() {
    for (keys, key) in [
        ("kind = 'osc';preset = 'spartan'", "preset"),
        ("kind = 'osc';preset = 'iem'", "listen"),
        ("kind = 'osc';listen = 'here'", "listen"),
        ("kind = 'osc';address = '/a'", "arguments"),
        (
            "kind = 'osc';address = '/a';arguments = ['qw', 'qx', 'qy', 'qy']",
            "arguments",
        ),
        ("kind = 'osc';invert = ['x']", "invert"),
        ("kind = 'razor'", "port"),
        ("kind = 'vrpn';address = 'localhost'", "address"),
        (
            "kind = 'vrpn';address = 'a@localhost';axes = ['right', 'up', 'forward']",
            "axes",
        ),
        ("kind = 'midi-cc';controllers = [40]", "controllers"),
    ] {
        assert_eq!(connect(&settings(keys)).err().unwrap().key, key);
    }
}
