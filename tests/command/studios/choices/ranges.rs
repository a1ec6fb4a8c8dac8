//! Which loudspeaker a channel goes to. The ranges are those of ITU-R BS.2051 in `2051_layouts.yaml`
//! of the EBU's `ear`.

use super::{
    assert_speakers_play, destinations, distinct_values, render, room, warning_codes, write_frame,
};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::sandbox::Sandbox;

#[test]
fn loudspeakers_at_both_ends_of_their_ranges_get_their_channels() {
    // The left loudspeakers are at one end of their ranges and the right ones at the other.
    for (layout, speakers) in [
        (
            "7.1.4",
            "30,-45,0,10,120,-150,85,-110,30@55,-45@30,100@30,-150@55",
        ),
        (
            "7.1.4",
            "45,-30,0,10,150,-120,110,-85,45@30,-30@55,150@55,-100@30",
        ),
        ("5.1.4", "30,-30,0,10,100,-120,30@30,-45@55,100@55,-135@30"),
        (
            "9.1.6",
            "30,-45,0,10,135,-135,90,-90,45,-60@5,45@30,-45@30,90@30,-90@55,135@30,-135@30",
        ),
    ] {
        let sandbox = room(&format!("--speakers {speakers} --subwoofers 10"));
        let expected: Vec<&str> = speakers.split(',').collect();
        let values = distinct_values(expected.len());
        write_frame(&sandbox, &values);
        let result = render(&sandbox, &format!("--layout {layout}"));
        assert_eq!(destinations(&result), expected);
        assert_speakers_play(&sandbox, &values);
    }
}

/// Between two loudspeakers, VBAP's gains are in the ratio of the sines of the opposite angles.
fn pair_gains(degrees_from_first: f32, degrees_from_second: f32) -> [f32; 2] {
    let first = degrees_from_second.to_radians().sin();
    let second = degrees_from_first.to_radians().sin();
    [first, second].map(|gain| gain / first.hypot(second))
}

#[test]
fn a_channel_without_a_loudspeaker_in_its_range_is_panned() {
    let sandbox = room("--speakers 0,30,-30,80,-90,115,-135,155");
    write_frame(&sandbox, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
    let result = render(&sandbox, "--layout 7.1");
    let expected = [
        "30", "-30", "0", "30+-30", "115+155", "-135", "80+115", "-90",
    ];
    assert_eq!(destinations(&result), expected);
    let [front, back] = pair_gains(10.0, 25.0);
    assert_speakers_play(&sandbox, &[0.0, 0.0, 0.0, front, 0.0, back, 0.0, 0.0]);
}

#[test]
fn a_loudspeaker_in_two_ranges_is_given_to_one_channel() {
    let sandbox = room("--speakers 0,45,-45,90,-90,135,-135");
    write_frame(&sandbox, &[0.1; 16]);
    let result = render(&sandbox, "--layout 9.1.6");
    let found = destinations(&result);
    assert_eq!([&found[0], &found[8]], ["45", "45+90"]);
    // The top front left channel has only the horizontal plane to play in.
    assert_eq!(found[10], "45");
    assert!(
        warning_codes(&result).contains(&"outside-speakers"),
        "{result}"
    );
}

#[test]
fn five_one_is_panned_although_a_loudspeaker_is_in_range() {
    let sandbox = room("--speakers 0,30,-30,120,-120");
    write_frame(&sandbox, &[0.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
    render(&sandbox, "--layout 5.1");
    let [front, back] = pair_gains(80.0, 10.0);
    assert_speakers_play(&sandbox, &[0.0, front, 0.0, back, 0.0]);
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn the_bbc_room_plays_each_channel_of_7_1_4_on_its_own_loudspeaker() {
    let sandbox = Sandbox::new();
    sandbox.run_json("import \"$AURIG_DATA\"/rooms/bbc --out room.sofa");
    let values = distinct_values(12);
    write_frame(&sandbox, &values);
    let result = render(&sandbox, "--layout 7.1.4");
    assert!(warning_codes(&result).is_empty(), "{result}");

    let labels = "M+030 M-030 M+000 LFE M+135 M-135 M+090 M-090 U+045 U-045 U+135 U-135";
    let mut expected = vec![Vec::new(); 2];
    for (channel, label) in labels.split(' ').enumerate() {
        let gain = match label {
            "LFE" => continue,
            "M+030" | "M-030" => values[channel] + values[3] / 2.0,
            _ => values[channel],
        };
        let path = format!(
            "{}/rooms/bbc/BBCRD_LR_{label}.wav",
            std::env::var("AURIG_DATA").unwrap()
        );
        let mut reader = hound::WavReader::open(path).unwrap();
        let full_scale = 2f32.powi(i32::from(reader.spec().bits_per_sample) - 1);
        let samples: Vec<f32> = match reader.spec().sample_format {
            hound::SampleFormat::Float => reader.samples().flatten().collect(),
            hound::SampleFormat::Int => reader
                .samples::<i32>()
                .flatten()
                .map(|sample| sample as f32 / full_scale)
                .collect(),
        };
        for (ear, sum) in expected.iter_mut().enumerate() {
            sum.resize(samples.len() / 2, 0.0);
            for (total, frame) in sum.iter_mut().zip(samples.chunks(2)) {
                *total += gain * frame[ear];
            }
        }
    }
    assert_same(&sandbox.read_sound("out.wav"), &expected);
}
