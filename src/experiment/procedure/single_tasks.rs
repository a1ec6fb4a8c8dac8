//! Tasks for the procedures that test each condition by itself.

use crate::error::Result;
use crate::experiment::design::{Condition, Design};
use crate::experiment::trial::Task;
use crate::rig::Route;

/// One task for each condition. A block has one route, one position and one room.
pub fn one_per_condition(design: &Design) -> Vec<Task> {
    let task = |(index, condition): (usize, &Condition)| Task {
        block: block_name(design, condition),
        name: condition.label.clone(),
        conditions: vec![index],
        attribute: None,
    };
    design.conditions.iter().enumerate().map(task).collect()
}

fn block_name(design: &Design, condition: &Condition) -> String {
    let row = design.row_of(condition);
    let mut words = Vec::new();
    if !condition.group.is_empty() {
        words.push(condition.group.clone());
    }
    words.push(condition.route.to_string());
    if condition.worn && condition.route == Route::Speakers {
        words.push("headphones on".into());
    }
    words.push(condition.position.to_string());
    words.extend(row.dataset.clone());
    words.extend(row.model.clone());
    if condition.anechoic {
        words.push("anechoic".into());
    }
    words.join(", ")
}

/// Fails unless the source of each condition has one direction.
pub fn require_azimuths(design: &Design) -> Result<()> {
    for condition in &design.conditions {
        if condition.azimuth.is_none() {
            let message = "this procedure needs an `azimuth`";
            return Err(design.error_at(condition.row, "azimuth", message));
        }
        if design.row_of(condition).walk.is_some() {
            let message = "a walk has no one direction, which this procedure needs";
            return Err(design.error_at(condition.row, "walk", message));
        }
    }
    Ok(())
}
