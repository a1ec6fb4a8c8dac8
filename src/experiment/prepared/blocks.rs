//! Checks that the tasks can be heard as the experiment file means them.

use super::PreparedExperiment;
use crate::error::{Error, Result};
use crate::experiment::design::Condition;
use crate::experiment::order;
use crate::experiment::trial::conditions_of;
use crate::geometry::speakers::{self, Loudspeaker};
use crate::playback::routes;
use crate::rig::{Rig, Route};

/// The limit on tasks times repeats. A sitting of this size takes more than ten hours.
const MOST_STEPS: usize = 20_000;

impl PreparedExperiment {
    pub fn check(&self, rig: &Rig) -> Result<()> {
        let tasks = &self.tasks;
        let design = &self.design;
        if tasks.len() * design.repeats() > MOST_STEPS {
            let message = format!("that makes more than {MOST_STEPS} trials");
            return Err(design.source.error_at("repeats", message));
        }

        let heard = conditions_of(tasks);
        for (index, condition) in design.conditions.iter().enumerate() {
            if !heard.contains(&index) {
                let message = format!("`{}` would never be heard", condition.label);
                let advice =
                    "a group has one reference at most, and a loudspeaker condition one twin";
                return Err(design.error_at(condition.row, "role", message).help(advice));
            }
        }

        // A listener hears a whole block without changing seats, and through one renderer.
        for block in order::blocks(tasks) {
            let members = conditions_of(block);
            let loudspeakers = self.loudspeakers(&members);
            self.check_headphones_stay(&members)?;
            self.check_real_speakers(&members, rig)?;
            self.check_walks(&members)?;
            self.check_datasets(&members, &loudspeakers)?;
        }
        Ok(())
    }

    fn conditions(&self, members: &[usize]) -> impl Iterator<Item = &Condition> {
        members.iter().map(|index| &self.design.conditions[*index])
    }

    /// An error about two conditions of one block, which points at a key of the second.
    fn clash(&self, first: &Condition, second: &Condition, key: &str, why: &str) -> Error {
        let message = format!(
            "`{}` and `{}` are heard together, and {why}",
            first.label, second.label
        );
        self.design.error_at(second.row, key, message)
    }

    fn check_headphones_stay(&self, members: &[usize]) -> Result<()> {
        if let Some(worn) = self.conditions(members).find(|condition| condition.worn)
            && let Some(bare) = self.conditions(members).find(|condition| !condition.worn)
        {
            let why = "the headphones stay on: give both `worn = true`";
            return Err(self.clash(worn, bare, "worn", why));
        }
        Ok(())
    }

    /// If a block uses real loudspeakers, the rig must have all of the block's loudspeakers.
    fn check_real_speakers(&self, members: &[usize], rig: &Rig) -> Result<()> {
        let mut real = self
            .conditions(members)
            .filter(|condition| condition.route == Route::Speakers);
        let Some(first) = real.next() else {
            return Ok(());
        };
        routes::rig_speakers_for(rig, &self.loudspeakers(members))
            .map_err(|error| self.design.locate(first.row, "route", error))?;
        match real.find(|other| other.position != first.position) {
            Some(other) => {
                Err(self.clash(first, other, "position", "a listener sits at one position"))
            }
            None => Ok(()),
        }
    }

    fn check_walks(&self, members: &[usize]) -> Result<()> {
        let conditions = &self.design.conditions;
        let Some(&walk) = members
            .iter()
            .find(|index| !self.audio[**index].walk_datasets.is_empty())
        else {
            return Ok(());
        };
        for &other in members {
            let has_same_datasets =
                self.audio[other].walk_datasets == self.audio[walk].walk_datasets;
            if !has_same_datasets || conditions[other].anechoic != conditions[walk].anechoic {
                let why = "so must be walks in one room";
                return Err(self.clash(&conditions[walk], &conditions[other], "walk", why));
            }
        }
        Ok(())
    }

    /// Each dataset that is rendered must have all of the block's loudspeakers.
    fn check_datasets(&self, members: &[usize], loudspeakers: &[Loudspeaker]) -> Result<()> {
        for &index in members {
            if let Some(dataset) = self.rendered_dataset(index) {
                let row = self.design.conditions[index].row;
                speakers::find(loudspeakers, &self.datasets[dataset].loudspeakers())
                    .map_err(|error| self.design.locate(row, "speakers", error))?;
            }
        }
        Ok(())
    }
}
