//! Going through the responses of a file: which ones, and on all cores with few in memory.

use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};

use crate::error::Result;
use crate::formats::sofa::{Catalogue, Label};
use crate::geometry::{Yaw, Yaws, wrap};
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats;

/// One thread reads for all, and more would only wait for it.
const MOST_WORKERS: usize = 8;

/// In degrees: how far the nearest angle in a file may be from one that is asked for.
const NEAR: f64 = 1.0;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Selection {
    /// Only these yaws, as 0,30,-40 or FIRST:STEP:LAST
    #[arg(long, value_name = "YAWS", allow_hyphen_values = true)]
    pub yaw: Option<Yaws>,

    /// Only the loudspeakers or sources at these azimuths
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        visible_alias = "speakers",
        alias = "speaker"
    )]
    pub azimuth: Option<Yaws>,

    /// Only those at this elevation
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub elevation: Option<f64>,
}

impl Selection {
    /// In the file's order. It is an error if an angle is not there.
    pub fn entries(&self, catalogue: &Catalogue) -> Result<Vec<usize>> {
        let elevation = self
            .elevation
            .map(|own| in_range("--elevation", own, -90.0..=90.0))
            .transpose()?;
        let degrees = |all: &Option<Yaws>| {
            all.iter()
                .flat_map(|own| &own.0)
                .map(|own| own.degrees())
                .collect()
        };
        let mut kept: Vec<(usize, Label)> = (0..catalogue.entries.len())
            .map(|n| (n, catalogue.label(n)))
            .collect();
        let mut narrow = |name: &str, wanted: Vec<f64>, angle: fn(&Label) -> Option<f64>| {
            let present: Yaws = kept
                .iter()
                .filter_map(|own| angle(&own.1))
                .map(Yaw::from)
                .collect();
            let nearest = wanted
                .iter()
                .map(|own| nearest(catalogue, name, *own, &present))
                .collect::<Result<Vec<_>>>()?;
            kept.retain(|own| {
                wanted.is_empty() || angle(&own.1).is_some_and(|own| nearest.contains(&own.into()))
            });
            Ok(())
        };
        narrow("elevation", elevation.into_iter().collect(), |own| {
            own.elevation
        })?;
        narrow("azimuth", degrees(&self.azimuth), |own| own.azimuth)?;
        narrow("yaw", degrees(&self.yaw), |own| Some(own.yaw))?;
        Ok(kept.into_iter().map(|own| own.0).collect())
    }

    pub fn is_all(&self) -> bool {
        self.yaw.is_none() && self.azimuth.is_none() && self.elevation.is_none()
    }
}

fn nearest(catalogue: &Catalogue, name: &str, wanted: f64, present: &Yaws) -> Result<Yaw> {
    let off = |own: &Yaw| wrap(own.degrees() - wanted).abs();
    let least = stats::min(present.0.iter().map(off));
    let found = present
        .0
        .iter()
        .copied()
        .find(|own| off(own) == least && least <= NEAR);
    found.ok_or_else(|| {
        let error = catalogue.reader.refusal(format!(
            "has nothing at {name} {}",
            stats::rounded(wrap(wanted), 3)
        ));
        let mut all = present.clone();
        all.0.sort();
        match all.0.is_empty() {
            true => error.help("it does not say where its sound came from"),
            false => error.help(format!("it has {:.300}", all.to_string())),
        }
    })
}

/// What `work` makes of each entry's number and responses. Every thread has a `state` of its own.
pub fn each<S, T: Send>(
    (catalogue, entries): (&Catalogue, &[usize]),
    progress: &dyn Progress,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize, &[Vec<f32>]) -> T + Sync,
) -> Result<Vec<T>> {
    let count = rayon::current_num_threads()
        .min(MOST_WORKERS)
        .min(entries.len());
    let (sender, receiver) = sync_channel::<(usize, Vec<Vec<f32>>)>(count);
    let receiver = Arc::new(Mutex::new(receiver));
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|own| entries[*own]);
    let results: Mutex<Vec<Option<T>>> = Mutex::new(entries.iter().map(|_| None).collect());

    std::thread::scope(|scope| {
        for receiver in vec![receiver; count] {
            let (state, work, results) = (&state, &work, &results);
            scope.spawn(move || {
                let mut state = state();
                for (place, responses) in std::iter::from_fn(|| receiver.lock().ok()?.recv().ok()) {
                    let result = work(&mut state, entries[place], &responses);
                    if let Ok(mut all) = results.lock() {
                        all[place] = Some(result);
                    }
                }
            });
        }
        let (sender, step) = (
            sender,
            format!("reading {}", catalogue.reader.path().display()),
        );
        order.iter().enumerate().try_for_each(|(done, place)| {
            progress.advance(&step, done, order.len())?;
            catalogue
                .response(entries[*place], usize::MAX)
                .map(|own| drop(sender.send((*place, own))))
        })
    })?;
    Ok(results
        .into_inner()
        .into_iter()
        .flatten()
        .flatten()
        .collect())
}
