//! Runs the program in a folder of its own.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

/// Two simulated loudspeakers with short takes. A `[turntable]` can be appended.
pub const RIG: &str = r#"format = 1
name = "Test"

[audio]
host = "sim"
sample_rate = 48000

[[loopback]]
output = 3
input = 3

[[speaker]]
name = "Left"
output = 1
azimuth = 30
distance = 2.1

[[speaker]]
name = "Right"
output = 2
azimuth = -30
distance = 2.1

[receiver]
inputs = [1, 2]

[sweep]
seconds = 0.25
band = [40, 20000]
level = -12
response = 0.1

[sim]
reverberation_time = 0.08
"#;

pub struct Shell {
    folder: tempfile::TempDir,
    pub environment: Vec<(&'static str, String)>,
}

pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Shell {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            environment: Vec::new(),
        }
    }

    pub fn with_rig(rig: &str) -> Self {
        let shell = Self::new();
        shell.write("rig.toml", rig);
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// At 48 kHz.
    pub fn write_sound(&self, name: &str, channels: &[&[f32]]) {
        self.write_sound_at(48000, name, channels);
    }

    pub fn write_sound_at(&self, sample_rate: u32, name: &str, channels: &[&[f32]]) {
        let spec = hound::WavSpec {
            channels: channels.len() as u16,
            sample_rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for frame in 0..channels[0].len() {
            channels
                .iter()
                .for_each(|own| writer.write_sample(own[frame]).unwrap());
        }
    }

    /// The channels of a WAV file that aurig wrote.
    pub fn read_sound(&self, name: &str) -> Vec<Vec<f32>> {
        let mut reader = hound::WavReader::open(self.path(name)).unwrap();
        let count = usize::from(reader.spec().channels);
        let samples: Vec<f32> = reader.samples().flatten().collect();
        let channel = |n: usize| samples[n..].iter().copied().step_by(count).collect();
        (0..count).map(channel).collect()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// `line` is for `sh`, in which `$AURIG` is the program.
    pub fn script(&self, line: &str) -> Child {
        Command::new("sh")
            .args(["-c", line])
            .env("AURIG", env!("CARGO_BIN_EXE_aurig"))
            .envs(self.environment.clone())
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    pub fn spawn(&self, words: &str) -> Child {
        self.script(&format!("exec \"$AURIG\" {words}"))
    }

    pub fn run(&self, words: &str) -> Ended {
        finish(self.spawn(words))
    }

    /// Runs with `--json`, and expects status 0.
    pub fn json(&self, words: &str) -> Value {
        self.run(&format!("{words} --json")).expect(0, "").json()
    }

    /// Runs another program, and expects status 0.
    #[track_caller]
    pub fn peer(&self, line: &str) -> String {
        finish(self.script(line)).expect(0, "").out
    }

    /// Runs a script in `tests/peers`.
    #[track_caller]
    pub fn python(&self, words: &str) -> String {
        let root = env!("CARGO_MANIFEST_DIR");
        self.peer(&format!(
            "\"${{PYTHON:-{root}/target/python/bin/python}}\" '{root}'/tests/peers/{words}"
        ))
    }

    pub fn variable(&self, file: &str, name: &str) -> Vec<f64> {
        let _lock = hdf5_metno_sys::LOCK.lock();
        // SAFETY: no handler and no data is the documented way to keep HDF5 from printing.
        unsafe { hdf5_metno_sys::h5e::H5Eset_auto2(0, None, std::ptr::null_mut()) };
        let file = netcdf::open(self.path(file)).unwrap();
        file.variable(name).unwrap().get_values(..).unwrap()
    }
}

impl Ended {
    /// Asserts the status, and that standard error has `words`.
    #[track_caller]
    pub fn expect(self, status: i32, words: &str) -> Self {
        let fits = self.status == Some(status) && self.err.contains(words);
        assert!(
            fits,
            "wanted {status} and {words:?}, got {:?}:\n{}{}",
            self.status, self.err, self.out
        );
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let is_near = value
        .as_f64()
        .is_some_and(|own| (own - expected).abs() <= tolerance);
    assert!(is_near, "{value} is not within {tolerance} of {expected}");
}

/// Of a result's findings.
pub fn codes(result: &Value) -> Vec<&str> {
    result["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["code"].as_str().unwrap())
        .collect()
}

pub fn finish(child: Child) -> Ended {
    let Output {
        status,
        stdout,
        stderr,
    } = child.wait_with_output().unwrap();
    Ended {
        status: status.code(),
        out: String::from_utf8_lossy(&stdout).into(),
        err: String::from_utf8_lossy(&stderr).into(),
    }
}

pub fn signal(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

/// The deadline only ends a test that would otherwise hang.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A UDP port of the loopback address that nothing listens on.
pub fn free_port() -> u16 {
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.local_addr().unwrap().port()
}

pub fn osc(address: &str, values: &[f32]) -> Vec<u8> {
    let message = rosc::OscMessage {
        addr: address.into(),
        args: values.iter().copied().map(rosc::OscType::Float).collect(),
    };
    rosc::encoder::encode(&rosc::OscPacket::Message(message)).unwrap()
}
