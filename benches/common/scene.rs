//! Writes the same responses for aurig and for the SoundScape Renderer (SSR). Each response is noise
//! that decays by 60 dB in 0.3 s.

use std::error::Error;
use std::fs::{self, File};
use std::path::Path;

use hound::{SampleFormat, WavSpec, WavWriter};

pub const SPEAKERS: usize = 12;
const YAWS: usize = 360;
const TAPS: usize = 16384;
const SAMPLE_RATE: u32 = 48000;

/// The time that sound takes over the 2.1 m from a loudspeaker to the head.
const FLIGHT_SAMPLES: usize = 294;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Writes `scene.asd` for SSR, `room.sofa` for aurig, and `noise.wav` to play.
pub fn write(folder: &Path) -> Result<()> {
    let envelope: Vec<f32> = (0..TAPS).map(envelope_at).collect();
    write_ssr_scene(folder, &envelope)?;
    write_sofa(&folder.join("room.sofa"), &envelope)?;

    let mut random = fastrand::Rng::with_seed(1);
    let noise = (0..SPEAKERS * SAMPLE_RATE as usize).map(|_| 0.1 * (random.f32() - 0.5));
    write_wav(&folder.join("noise.wav"), SPEAKERS, noise)?;

    // Flush the files now, so that the system does not write them to disk during a measurement.
    for entry in fs::read_dir(folder)? {
        File::open(entry?.path())?.sync_all()?;
    }
    Ok(())
}

/// Writes `rig.toml`: the scene's loudspeakers on JACK, with a Razor on the given serial port.
pub fn write_rig(folder: &Path, tracker_port: &str) {
    let speaker_table = |speaker: usize| {
        format!(
            "[[speaker]]\nname = '{speaker}'\noutput = {}\nazimuth = {}\ndistance = 2.1\n",
            speaker + 1,
            azimuth(speaker)
        )
    };
    let text = format!(
        "[audio]\nhost = 'jack'\ndevice = 'system'\n[receiver]\ninputs = [1, 2]\n\
         [headphones]\noutputs = [{}, {}]\n\
         [tracker]\nkind = 'razor'\npreset = 'binary'\nport = '{tracker_port}'\n{}",
        SPEAKERS + 1,
        SPEAKERS + 2,
        (0..SPEAKERS).map(speaker_table).collect::<String>()
    );
    fs::write(folder.join("rig.toml"), text).expect("the disk has space");
}

fn azimuth(speaker: usize) -> f64 {
    (360 / SPEAKERS * speaker) as f64
}

fn envelope_at(tap: usize) -> f32 {
    match tap.checked_sub(FLIGHT_SAMPLES) {
        Some(age) => 0.03 * (-6.9 * age as f32 / SAMPLE_RATE as f32 / 0.3).exp(),
        None => 0.0,
    }
}

/// One sample of a response. It depends only on its indices, so each file can have its own order.
fn sample(speaker: usize, yaw: usize, ear: usize, tap: usize, envelope: &[f32]) -> f32 {
    let index = ((speaker * YAWS + yaw) * 2 + ear) * TAPS + tap;
    let seed = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    envelope[tap] * (fastrand::Rng::with_seed(seed).f32() - 0.5)
}

fn write_wav(path: &Path, channels: usize, samples: impl Iterator<Item = f32>) -> Result<()> {
    let spec = WavSpec {
        channels: channels.try_into()?,
        sample_rate: SAMPLE_RATE,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    };
    let mut writer = WavWriter::create(path, spec)?;
    for sample in samples {
        writer.write_sample(sample)?;
    }
    Ok(writer.finalize()?)
}

/// SSR takes one WAV file for each loudspeaker, with a pair of channels for each yaw.
fn write_ssr_scene(folder: &Path, envelope: &[f32]) -> Result<()> {
    let channels = 2 * YAWS;
    let mut sources = String::new();
    for speaker in 0..SPEAKERS {
        let samples = (0..TAPS * channels).map(|index| {
            let tap = index / channels;
            let channel = index % channels;
            sample(speaker, channel / 2, channel % 2, tap, envelope)
        });
        write_wav(&folder.join(format!("{speaker}.wav")), channels, samples)?;
        sources += &format!(
            "<source name='{speaker}' properties_file='{speaker}.wav'><port>{}</port><position x='0' y='2'/></source>",
            speaker + 1
        );
    }
    let scene = format!(
        "<?xml version='1.0'?><asdf version='0.1'><scene_setup>{sources}</scene_setup></asdf>"
    );
    Ok(fs::write(folder.join("scene.asd"), scene)?)
}

fn write_sofa(path: &Path, envelope: &[f32]) -> Result<()> {
    let mut file = netcdf::create(path)?;
    file.add_attribute("SOFAConventions", "SingleRoomMIMOSRIR")?;
    for (name, length) in [
        ("M", YAWS),
        ("R", 2),
        ("N", TAPS),
        ("E", SPEAKERS),
        ("C", 3),
        ("I", 1),
    ] {
        file.add_dimension(name, length)?;
    }
    let views: Vec<f64> = (0..YAWS).flat_map(|yaw| [yaw as f64, 0.0, 1.0]).collect();
    let positions: Vec<f64> = (0..SPEAKERS)
        .flat_map(|speaker| [azimuth(speaker), 0.0, 2.1])
        .collect();
    for (name, dimensions, values) in [
        ("ListenerView", &["M", "C"][..], views),
        ("EmitterPosition", &["E", "C", "I"], positions),
        ("Data.SamplingRate", &["I"], vec![SAMPLE_RATE.into()]),
    ] {
        let mut variable = file.add_variable::<f64>(name, dimensions)?;
        variable.put_attribute("Type", "spherical")?;
        variable.put_values(&values, ..)?;
    }

    let mut responses = file.add_variable::<f64>("Data.IR", &["M", "R", "N", "E"])?;
    for yaw in 0..YAWS {
        for ear in 0..2 {
            let samples: Vec<f64> = (0..TAPS * SPEAKERS)
                .map(|index| sample(index % SPEAKERS, yaw, ear, index / SPEAKERS, envelope))
                .map(f64::from)
                .collect();
            responses.put_values(&samples, (yaw, ear, .., ..))?;
        }
    }
    Ok(())
}
