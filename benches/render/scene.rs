//! The same responses for both renderers: noise that decays by 60 dB in 0.3 s.

use std::error::Error;
use std::fs::{self, File};
use std::path::Path;

use hound::{SampleFormat, WavSpec, WavWriter};

pub const SPEAKERS: usize = 12;
const YAWS: usize = 360;
const TAPS: usize = 16384;
const RATE: u32 = 48000;

/// The sound needs this many samples for 2.1 m.
const FLIGHT: usize = 294;

type Written = Result<(), Box<dyn Error>>;

fn sample(speaker: usize, yaw: usize, ear: usize, tap: usize, decay: &[f32]) -> f32 {
    let index = ((speaker * YAWS + yaw) * 2 + ear) * TAPS + tap;
    let seed = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    decay[tap] * (fastrand::Rng::with_seed(seed).f32() - 0.5)
}

fn write_wav(path: &Path, channels: usize, samples: impl Iterator<Item = f32>) -> Written {
    let spec = WavSpec {
        channels: channels.try_into()?,
        sample_rate: RATE,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    };
    let mut writer = WavWriter::create(path, spec)?;
    samples
        .into_iter()
        .try_for_each(|x| writer.write_sample(x))?;
    Ok(writer.finalize()?)
}

pub fn write(folder: &Path) -> Written {
    let level = |tap: usize| match tap.checked_sub(FLIGHT) {
        Some(age) => 0.03 * (-6.9 * age as f32 / RATE as f32 / 0.3).exp(),
        None => 0.0,
    };
    let decay: &[f32] = &(0..TAPS).map(level).collect::<Vec<_>>();

    let mut sources = String::new();
    for speaker in 0..SPEAKERS {
        let samples =
            (0..TAPS * 2 * YAWS).map(|n| sample(speaker, n / 2 % YAWS, n % 2, n / 2 / YAWS, decay));
        write_wav(&folder.join(format!("{speaker}.wav")), 2 * YAWS, samples)?;
        sources += &format!(
            "<source name='{speaker}' properties_file='{speaker}.wav'><port>{}</port><position x='0' y='2'/></source>",
            speaker + 1
        );
    }
    fs::write(
        folder.join("scene.asd"),
        format!(
            "<?xml version='1.0'?><asdf version='0.1'><scene_setup>{sources}</scene_setup></asdf>"
        ),
    )?;

    write_sofa(&folder.join("room.sofa"), decay)?;
    let mut random = fastrand::Rng::with_seed(1);
    let noise = (0..SPEAKERS * RATE as usize).map(|_| 0.1 * (random.f32() - 0.5));
    write_wav(&folder.join("noise.wav"), SPEAKERS, noise)?;

    // Lest the system write them out in the middle of a measurement.
    fs::read_dir(folder)?.try_for_each(|entry| File::open(entry?.path())?.sync_all())?;
    Ok(())
}

fn azimuth(speaker: usize) -> f64 {
    (360 / SPEAKERS * speaker) as f64
}

fn write_sofa(path: &Path, decay: &[f32]) -> Written {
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
    let places: Vec<f64> = (0..SPEAKERS).flat_map(|n| [azimuth(n), 0.0, 2.1]).collect();
    for (name, axes, values) in [
        ("ListenerView", &["M", "C"][..], views),
        ("EmitterPosition", &["E", "C", "I"], places),
        ("Data.SamplingRate", &["I"], vec![RATE.into()]),
    ] {
        let mut variable = file.add_variable::<f64>(name, axes)?;
        variable.put_attribute("Type", "spherical")?;
        variable.put_values(&values, ..)?;
    }

    let mut data = file.add_variable::<f64>("Data.IR", &["M", "R", "N", "E"])?;
    for (yaw, ear) in (0..YAWS).flat_map(|yaw| [(yaw, 0), (yaw, 1)]) {
        let value = |n: usize| f64::from(sample(n % SPEAKERS, yaw, ear, n / SPEAKERS, decay));
        data.put_values(
            &(0..TAPS * SPEAKERS).map(value).collect::<Vec<_>>(),
            (yaw, ear, .., ..),
        )?;
    }
    Ok(())
}

pub fn write_rig(folder: &Path, tracker: &str) {
    let speaker = |n: usize| {
        format!(
            "[[speaker]]\nname = '{n}'\noutput = {}\nazimuth = {}\ndistance = 2.1\n",
            n + 1,
            azimuth(n)
        )
    };
    let text = format!(
        "[audio]\nhost = 'jack'\ndevice = 'system'\n[receiver]\ninputs = [1, 2]\n\
         [headphones]\noutputs = [{}, {}]\n\
         [tracker]\nkind = 'razor'\npreset = 'binary'\nport = '{tracker}'\n{}",
        SPEAKERS + 1,
        SPEAKERS + 2,
        (0..SPEAKERS).map(speaker).collect::<String>()
    );
    fs::write(folder.join("rig.toml"), text).expect("the disk has space");
}
