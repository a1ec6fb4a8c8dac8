//! Turns the sources of an SSR scene into files to import.
//!
//! The dataset's front is the direction in which the scene's reference faces.

use std::ops::Range;
use std::path::Path;

use super::found::{DEFAULT_DISTANCE, FoundFile, SceneFields};
use crate::dsp::{gain, onset};
use crate::error::Result;
use crate::files::FileAccess;
use crate::finding::Code;
use crate::formats::naming::{self, NameFields};
use crate::formats::sound::Sound;
use crate::formats::ssr_scene::{self, Scene, SceneSource};
use crate::geometry::{Point, Position, Yaw, wrap};
use crate::progress::Progress;
use crate::stats::rounded;

/// A scene's distance in metres is ignored unless it lies in this range.
const PLAUSIBLE_DISTANCES: Range<f64> = 0.05..1e3;

/// No head delays a sound by more than this many seconds from ear to ear.
const LONGEST_INTERAURAL_DELAY: f64 = 1e-3;

/// The responses overrule SSR's way of counting yaws only if the other way misses them by less than
/// this share of the angle by which SSR's way does.
const CLEARLY_BETTER: f64 = 0.5;

/// The files of the scene at `path`. `position` is where the user says that the head stood.
pub fn files(
    path: &Path,
    position: Option<Position>,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<FoundFile>> {
    let mut scene = ssr_scene::read(path)?;
    leave_out_muted(&mut scene, path, progress);
    for source in &scene.sources {
        file_access.check(&source.file)?;
    }
    let first_yaw = yaw_of_first_pair(&scene, path, progress)?;
    let [x, y, _] = scene.reference.place.0;
    let is_off_centre = x != 0.0 || y != 0.0;

    let mut found = Vec::new();
    for source in scene.sources {
        let name = source.file.file_name().unwrap_or_default();
        let mut named = NameFields::guess(&name.to_string_lossy());
        let description = naming::speaker_in(&name.to_string_lossy());
        let mut place = source.place;
        // A dataset places its loudspeakers around the centre, and the head at its seat among them.
        if is_off_centre && let Some(seat) = position.or(named.position) {
            place = place + seat.point();
        }
        named.azimuth = Some(Yaw::from(place.azimuth()).degrees());
        named.yaw = None;
        let distance = apply_height(place, &mut named);
        found.push(FoundFile {
            scene: Some(SceneFields {
                distance: plausible_distance(distance, &source, path, progress),
                gain: gain(source.gain_db) as f32,
                first_yaw,
            }),
            path: source.file,
            named,
            description,
            index_in_option: None,
            ears: None,
        });
    }
    Ok(found)
}

/// Scenes for listening tests mute every source until a program chooses one. Those keep them all.
fn leave_out_muted(scene: &mut Scene, path: &Path, progress: &dyn Progress) {
    let path = path.display();
    if scene.sources.iter().all(|source| source.is_muted) {
        let message = format!("{path} mutes every source; they are imported as if it muted none");
        progress.warn(Code::SettingIgnored, message);
        return;
    }
    for source in scene.sources.extract_if(.., |source| source.is_muted) {
        let file = source.file.display();
        let message = format!("{path} mutes the source of {file}, so it is left out");
        progress.warn(Code::LeftOut, message);
    }
}

/// Sets the elevation, and returns the distance. Most scenes are flat, as those that aurig exports
/// are. In them, the elevation comes from the file's name.
fn apply_height(place: Point, named: &mut NameFields) -> f64 {
    let [_, _, height] = place.0;
    if height == 0.0 {
        let elevation = named.elevation.unwrap_or(0.0);
        return place.length() / elevation.to_radians().cos();
    }
    named.elevation = Some(rounded(place.elevation(), 3));
    place.length()
}

fn plausible_distance(
    distance: f64,
    source: &SceneSource,
    path: &Path,
    progress: &dyn Progress,
) -> f64 {
    let distance = rounded(distance, 4);
    if PLAUSIBLE_DISTANCES.contains(&distance) {
        return distance;
    }
    let message = format!(
        "{} puts the source of {} at {distance} m, which is no place for a loudspeaker; \
         --speakers and --distance say where it stood",
        path.display(),
        source.file.display()
    );
    progress.warn(Code::DistanceAssumed, message);
    DEFAULT_DISTANCE
}

/// The dataset's yaw for the first pair of channels in the scene's BRS files.
///
/// For SSR, that pair is a head that faces the scene's +y, whichever way the reference faces. Some
/// scenes mean it to be a head that faces as the reference does. The responses tell which holds.
fn yaw_of_first_pair(scene: &Scene, path: &Path, progress: &dyn Progress) -> Result<f64> {
    if scene.reference.yaw == 0.0 {
        return Ok(0.0);
    }
    let as_in_ssr = -scene.reference.yaw;
    let Some(heard) = heard_yaw_of_first_pair(&scene.sources)? else {
        return Ok(as_in_ssr);
    };
    if heard.abs() >= CLEARLY_BETTER * wrap(heard - as_in_ssr).abs() {
        return Ok(as_in_ssr);
    }
    let message = format!(
        "the responses of {} show that their first pair of channels faces as the reference does, so \
         that pair is yaw 0; SSR would start at the pair for {}°",
        path.display(),
        Yaw::from(scene.reference.yaw)
    );
    progress.warn(Code::CoordinatesAssumed, message);
    Ok(0.0)
}

/// Estimates the yaw `f` of the first pair. In the pair that is `k` degrees on, the left ear leads for
/// a source at azimuth `a` by about `sin(a − k − f)`. So `f` is the phase of the leads over `a − k`.
fn heard_yaw_of_first_pair(sources: &[SceneSource]) -> Result<Option<f64>> {
    let mut cosine_part: f64 = 0.0;
    let mut sine_part: f64 = 0.0;
    for source in sources {
        let sound = Sound::read(&source.file)?;
        let (pairs, _) = sound.channels.as_chunks();
        // Fewer than three yaws do not determine a phase.
        if pairs.len() < 3 {
            continue;
        }
        for (index, [left, right]) in pairs.iter().enumerate() {
            let lead = (onset(right) as f64 - onset(left) as f64) / f64::from(sound.rate);
            let lead = lead.clamp(-LONGEST_INTERAURAL_DELAY, LONGEST_INTERAURAL_DELAY);
            let turn = 360.0 * index as f64 / pairs.len() as f64;
            let (sin, cos) = (source.place.azimuth() - turn).to_radians().sin_cos();
            cosine_part += lead * sin;
            sine_part -= lead * cos;
        }
    }
    let has_evidence = cosine_part.hypot(sine_part) > LONGEST_INTERAURAL_DELAY / 2.0;
    Ok(has_evidence.then(|| sine_part.atan2(cosine_part).to_degrees()))
}
