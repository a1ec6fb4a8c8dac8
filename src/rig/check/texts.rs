//! Checks that the names and other texts of a rig file are short and printable. Many of them end up
//! in SOFA attributes, which other programs refuse beyond 4000 bytes.

use crate::error::Result;
use crate::rig::Rig;

/// The limits in bytes for the name of a loudspeaker, and for any other text.
const LONGEST_SPEAKER_NAME: usize = 200;
const LONGEST_TEXT: usize = 2000;

pub fn check(rig: &Rig) -> Result<()> {
    let credits = &rig.dataset;
    let card = rig.headphone_card.as_ref();
    for (key, text) in [
        ("name", Some(&rig.name)),
        ("receiver.name", Some(&rig.receiver.name)),
        ("audio.device", rig.audio.device.as_ref()),
        ("audio.input_device", rig.audio.input_device.as_ref()),
        ("headphones.device", card.map(|card| &card.device)),
        (
            "headphones.server",
            card.and_then(|card| card.server.as_ref()),
        ),
        ("turntable.port", rig.turntable.port.as_ref()),
        ("calibration.folder", Some(&rig.calibration.folder)),
        ("dataset.author", Some(&credits.author)),
        ("dataset.organization", Some(&credits.organization)),
        ("dataset.license", credits.license.as_ref()),
        ("dataset.room", credits.room.as_ref()),
        ("dataset.references", credits.references.as_ref()),
    ] {
        if let Some(text) = text {
            check_text(rig, key, text, LONGEST_TEXT)?;
        }
    }
    for name in &rig.receiver.corrections {
        check_text(rig, "receiver.corrections", name, LONGEST_TEXT)?;
    }
    for (index, speaker) in rig.speakers.iter().enumerate() {
        let key = format!("speaker.{index}.name");
        check_text(rig, &key, &speaker.name, LONGEST_SPEAKER_NAME)?;
    }
    Ok(())
}

fn check_text(rig: &Rig, key: &str, text: &str, longest: usize) -> Result<()> {
    rig.require(
        key,
        text.len() <= longest,
        format!("this text is longer than {longest} bytes"),
    )?;
    if text.contains(char::is_control) {
        let why = "this text holds a control character or a line break";
        let error = rig.source.error_at(key, why);
        return Err(error.help("put text with a backslash in single quotes"));
    }
    Ok(())
}
