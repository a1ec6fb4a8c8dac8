//! Measures the CPU load of the audio thread: how long each callback takes, as a share of the time
//! that its samples last.
//!
//! The wall clock also counts the time for which the system ran something else. The thread's own CPU
//! clock does not, but reading it is a system call. So it is read only if a user asks for it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::stats::rounded;

/// If this environment variable is 1, callbacks are also timed by the thread's CPU clock.
const CPU_CLOCK_VARIABLE: &str = "AURIG_CPU_CLOCK";

/// The histogram has this many bins for a load of 100 %.
const BINS_PER_PERIOD: usize = 10_000;

/// The histogram ends at a load of 200 %. Slower callbacks count in its last bin.
const BINS: usize = 2 * BINS_PER_PERIOD;

/// The time spent in callbacks, in percent of the time that they cover.
#[derive(Clone, Debug, Serialize)]
pub struct CpuLoad {
    pub callbacks: u64,
    pub mean_percent: f64,
    /// The 99.9th percentile.
    pub p999_percent: f64,
    pub worst_percent: f64,
    /// The same figures by the thread's own CPU clock, if that was read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu_clock: Option<Box<CpuLoad>>,
}

/// Times callbacks. The audio thread adds to it, and any thread may read it.
pub struct LoadMeter {
    wall_clock: LoadHistogram,
    cpu_clock: Option<LoadHistogram>,
}

/// What the clocks read when a callback began.
pub struct CallbackStart {
    wall_time: Instant,
    cpu_time: Option<Duration>,
}

impl LoadMeter {
    pub fn new() -> Self {
        let is_asked_for = std::env::var_os(CPU_CLOCK_VARIABLE).is_some_and(|value| value == "1");
        Self::with_cpu_clock(is_asked_for && thread_cpu_time().is_some())
    }

    fn with_cpu_clock(reads_cpu_clock: bool) -> Self {
        Self {
            wall_clock: LoadHistogram::new(),
            cpu_clock: reads_cpu_clock.then(LoadHistogram::new),
        }
    }

    pub fn start(&self) -> CallbackStart {
        CallbackStart {
            cpu_time: self.cpu_clock.as_ref().and_then(|_| thread_cpu_time()),
            wall_time: Instant::now(),
        }
    }

    /// Counts the callback that began at `start` on this thread, and whose samples last `seconds`.
    pub fn finish(&self, start: CallbackStart, seconds: f64) {
        let wall_time = start.wall_time.elapsed();
        if let Some(histogram) = &self.cpu_clock
            && let (Some(before), Some(after)) = (start.cpu_time, thread_cpu_time())
        {
            histogram.add(after.saturating_sub(before).as_secs_f64() / seconds);
        }
        self.wall_clock.add(wall_time.as_secs_f64() / seconds);
    }

    pub fn summary(&self) -> CpuLoad {
        let cpu_clock = self.cpu_clock.as_ref().map(LoadHistogram::summary);
        CpuLoad {
            cpu_clock: cpu_clock.map(Box::new),
            ..self.wall_clock.summary()
        }
    }
}

/// The CPU time that the calling thread has used.
#[cfg(unix)]
fn thread_cpu_time() -> Option<Duration> {
    // SAFETY: zeros are a valid `timespec`, and the call writes only to that one.
    let (status, time) = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        let status = libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
        (status, time)
    };
    (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// Windows counts a thread's time in ticks that are longer than a callback.
#[cfg(not(unix))]
fn thread_cpu_time() -> Option<Duration> {
    None
}

/// The audio thread adds to this histogram without blocking, and any thread may read it.
struct LoadHistogram {
    counts: Vec<AtomicU64>,
    /// The sum of all loads, in bins.
    sum: AtomicU64,
    /// The highest load, in bins.
    worst: AtomicU64,
}

impl LoadHistogram {
    fn new() -> Self {
        Self {
            counts: (0..BINS).map(|_| AtomicU64::new(0)).collect(),
            sum: AtomicU64::new(0),
            worst: AtomicU64::new(0),
        }
    }

    /// Counts a callback. A `load` of 1 means that it took as long as its samples last.
    fn add(&self, load: f64) {
        let bin = (load * BINS_PER_PERIOD as f64).round() as usize;
        self.counts[bin.min(BINS - 1)].fetch_add(1, Relaxed);
        self.sum.fetch_add(bin as u64, Relaxed);
        self.worst.fetch_max(bin as u64, Relaxed);
    }

    fn summary(&self) -> CpuLoad {
        let counts: Vec<u64> = self
            .counts
            .iter()
            .map(|count| count.load(Relaxed))
            .collect();
        let callbacks: u64 = counts.iter().sum();
        let percent = |bins: f64| rounded(100.0 * bins / BINS_PER_PERIOD as f64, 2);
        CpuLoad {
            callbacks,
            mean_percent: percent(self.sum.load(Relaxed) as f64 / callbacks.max(1) as f64),
            p999_percent: percent(highest_bin_without(&counts, callbacks / 1000) as f64),
            worst_percent: percent(self.worst.load(Relaxed) as f64),
            cpu_clock: None,
        }
    }
}

/// The highest bin that is in use when the `ignored` slowest callbacks are left out.
fn highest_bin_without(counts: &[u64], ignored: u64) -> usize {
    let mut from_top = 0;
    for (bin, count) in counts.iter().enumerate().rev() {
        from_top += count;
        if from_top > ignored {
            return bin;
        }
    }
    0
}

#[cfg(all(test, unix))]
mod tests {
    use assert_no_alloc::assert_no_alloc;

    use super::*;

    #[test]
    fn the_cpu_clock_counts_work_but_not_a_sleep() {
        let meter = LoadMeter::with_cpu_clock(true);
        assert_no_alloc(|| {
            let start = meter.start();
            let work_ends = thread_cpu_time().unwrap() + Duration::from_millis(20);
            while thread_cpu_time().unwrap() < work_ends {}
            std::thread::sleep(Duration::from_millis(180));
            meter.finish(start, 0.2);
        });

        let load = meter.summary();
        assert!(load.mean_percent >= 100.0, "{load:?}");
        let cpu_percent = load.cpu_clock.unwrap().mean_percent;
        assert!((10.0..50.0).contains(&cpu_percent), "{cpu_percent}");
    }
}
