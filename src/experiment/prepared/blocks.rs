//! Whether the tasks can be heard as the file means them.

use super::{PreparedExperiment, members};
use crate::error::Result;
use crate::experiment::design::Condition;
use crate::experiment::order;
use crate::experiment::trial::Task;
use crate::geometry::speakers;
use crate::playback::routes;
use crate::rig::{Rig, Route};

/// Over all repeats. A sitting of so many takes more than ten hours.
const MOST_STEPS: usize = 20_000;

impl PreparedExperiment {
    pub fn check(&self, tasks: &[Task], rig: &Rig) -> Result<()> {
        let (design, heard) = (&self.design, members(tasks));
        if tasks.len() * design.file.repeats.unwrap_or(1) as usize > MOST_STEPS {
            return Err(design.source.blame(
                "repeats",
                format!("that makes more than {MOST_STEPS} trials"),
            ));
        } else if let Some((_, own)) = design
            .conditions
            .iter()
            .enumerate()
            .find(|own| !heard.contains(&own.0))
        {
            let error = design.blame(
                own.row,
                "role",
                format!("`{}` would never be heard", own.label),
            );
            return Err(error
                .help("a group has one reference at most, and a loudspeaker condition one twin"));
        }
        order::blocks(tasks)
            .into_iter()
            .try_for_each(|own| self.check_block(&members(own), rig))
    }

    /// One listener hears it at one seat, and through one renderer.
    fn check_block(&self, members: &[usize], rig: &Rig) -> Result<()> {
        let (design, places) = (&self.design, self.places(members));
        let conditions = || members.iter().map(|own| &design.conditions[*own]);
        let clash = |a: &Condition, b: &Condition, key: &str, why: &str| {
            Err(design.blame(
                b.row,
                key,
                format!(
                    "`{}` and `{}` are heard together, and {why}",
                    a.label, b.label
                ),
            ))
        };
        if let Some((on, off)) = conditions()
            .find(|own| own.worn)
            .zip(conditions().find(|own| !own.worn))
        {
            return clash(
                on,
                off,
                "worn",
                "the headphones stay on: give both `worn = true`",
            );
        }
        let mut real = conditions().filter(|own| own.route == Route::Speakers);
        if let Some(first) = real.next() {
            routes::counterparts(rig, places.iter().copied())
                .map_err(|own| design.point(first.row, "route", own))?;
            if let Some(other) = real.find(|own| own.position != first.position) {
                return clash(first, other, "position", "a listener sits at one position");
            }
        }
        if let Some(walker) = members
            .iter()
            .find(|own| !self.voices[**own].area.is_empty())
        {
            let room = |own: &usize| (&self.voices[*own].area, design.conditions[*own].anechoic);
            if let Some(other) = members.iter().find(|own| room(own) != room(walker)) {
                return clash(
                    &design.conditions[*walker],
                    &design.conditions[*other],
                    "walk",
                    "so must be walks in one room",
                );
            }
        }
        for (own, ring) in members
            .iter()
            .filter_map(|own| Some((own, self.rendered(*own)?)))
        {
            let row = design.conditions[*own].row;
            speakers::find(&places, &self.rings[ring].speakers)
                .map_err(|own| design.point(row, "speakers", own))?;
        }
        Ok(())
    }
}
