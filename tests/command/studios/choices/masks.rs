//! A file's channel mask, or its two channels, choose the layout where the file would be refused.

use super::{
    STUDIO, assert_speakers_play, destinations, distinct_values, render, room, studio_gains,
    warning_codes, write_frame,
};
use crate::fixtures::sandbox::Sandbox;

/// `KSAUDIO_SPEAKER_7POINT1_SURROUND` of Windows, and that with four top channels.
pub const SEVEN_ONE: u32 = 0x63F;
const SEVEN_ONE_FOUR: u32 = 0x2D63F;

/// Replaces the channel mask of an extensible WAV file whose first chunk is its format.
pub fn set_mask(sandbox: &Sandbox, name: &str, mask: u32) {
    let mut bytes = std::fs::read(sandbox.path(name)).unwrap();
    assert_eq!(bytes[20..22], [0xFE, 0xFF]);
    bytes[40..44].copy_from_slice(&mask.to_le_bytes());
    sandbox.write(name, bytes);
}

#[test]
fn a_mask_or_two_channels_choose_the_layout() {
    let sandbox = room(STUDIO);
    for (channels, mask, layout, origin) in [
        (2, 0, "stereo", "two-channels"),
        (2, 3, "stereo", "channel-mask"),
        (8, SEVEN_ONE, "7.1", "channel-mask"),
    ] {
        let values = distinct_values(channels);
        write_frame(&sandbox, &values);
        set_mask(&sandbox, "in.wav", mask);
        let result = render(&sandbox, "");
        assert_eq!(
            [&result["layout"], &result["layout_from"]],
            [layout, origin]
        );
        assert_speakers_play(&sandbox, &studio_gains(&values));
    }
    let text = sandbox.run("render room.sofa in.wav --out out.wav").stdout;
    assert!(text.contains("7.1, from the file's channel mask"), "{text}");

    for (channels, mask, layout) in [
        (5, 0x37, "5.0"),
        (6, 0x3F, "5.1"),
        (6, 0x60F, "5.1"),
        (10, 0x2D60F, "5.1.4"),
    ] {
        write_frame(&sandbox, &distinct_values(channels));
        set_mask(&sandbox, "in.wav", mask);
        assert_eq!(render(&sandbox, "")["layout"], layout);
    }
}

#[test]
fn a_mask_of_no_layout_chooses_nothing() {
    let sandbox = room(STUDIO);
    // 0xFF has a second front pair in place of the side pair, and 0xC is the centre and the LFE.
    for (channels, mask) in [(8, 0), (8, 0xFF), (2, 0xC), (6, SEVEN_ONE)] {
        write_frame(&sandbox, &distinct_values(channels));
        set_mask(&sandbox, "in.wav", mask);
        sandbox
            .run("render room.sofa in.wav --out out.wav")
            .assert_exit(2, "say what they are with --layout");
    }
}

#[test]
fn one_channel_for_each_loudspeaker_keeps_its_order_whatever_the_mask() {
    let sandbox = room(STUDIO);
    let values = distinct_values(12);
    write_frame(&sandbox, &values);
    set_mask(&sandbox, "in.wav", SEVEN_ONE_FOUR);
    let result = render(&sandbox, "");
    assert_speakers_play(&sandbox, &values);
    assert!(result.get("layout").is_none());
    assert_eq!(warning_codes(&result), ["channel-order"]);
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn a_free_field_set_gets_the_loudspeakers_of_the_mask_that_it_has_sources_for() {
    let sandbox = Sandbox::new();
    let render_with = |set: &str, options: &str| {
        sandbox.run_json(&format!(
            "render \"$AURIG_DATA\"/sofa/{set} in.wav --out out.wav {options}"
        ))
    };
    write_frame(&sandbox, &distinct_values(12));
    set_mask(&sandbox, "in.wav", SEVEN_ONE_FOUR);
    let on_sphere = destinations(&render_with("MIT_KEMAR_normal_pinna.sofa", ""));
    assert_eq!(on_sphere[8..], ["45@30", "-45@30", "135@30", "-135@30"]);
    let on_circle = render_with("KEMAR_HRTFs_lfcorr.sofa", "");
    assert_eq!(
        destinations(&on_circle)[8..],
        ["30+90", "-30+-90", "135", "-135"]
    );
    assert!(warning_codes(&on_circle).contains(&"outside-speakers"));

    write_frame(&sandbox, &distinct_values(5));
    set_mask(&sandbox, "in.wav", 0x607);
    assert_eq!(
        render_with("MIT_KEMAR_normal_pinna.sofa", "")["layout"],
        "5.0"
    );
    write_frame(&sandbox, &distinct_values(16));
    assert_eq!(
        render_with("MIT_KEMAR_normal_pinna.sofa", "--layout ambix")["layout"],
        "ambix"
    );
}
