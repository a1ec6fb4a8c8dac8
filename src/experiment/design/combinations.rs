//! Multiplies the lists of a `[[condition]]` out into one condition for each combination.

use super::Design;
use super::condition::Condition;
use crate::error::Result;
use crate::experiment::file::{OneOrMany, listed};
use crate::geometry::Position;
use crate::rig::{Route, suggest_word};

/// The largest experiment of Satongar (2016) has 124 conditions.
const MOST_CONDITIONS: usize = 2000;

/// The conditions of the row with this index. `design` holds those of the earlier rows.
pub fn of_row(design: &Design, index: usize) -> Result<Vec<Condition>> {
    let row = &design.rows[index];
    let name = row
        .name
        .clone()
        .unwrap_or(format!("condition {}", index + 1));
    let common = Condition {
        row: index,
        label: name.clone(),
        name,
        group: row.group.clone().unwrap_or_default(),
        role: row.role.unwrap_or_default(),
        processing: row.processing(),
        ..Condition::default()
    };
    let mut combinations = Combinations {
        conditions: vec![common],
        limit: MOST_CONDITIONS - design.conditions.len(),
    };

    combinations.vary(&listed(&row.azimuth), |condition, azimuth| {
        condition.azimuth = Some(*azimuth);
        format!("{azimuth}°")
    });
    combinations.vary(&positions(design, index)?, |condition, position| {
        condition.position = *position;
        position.to_string()
    });
    combinations.vary(&stimuli(design, index)?, |condition, stimulus| {
        condition.stimulus.clone_from(stimulus);
        stimulus.clone()
    });
    combinations.vary(&listed(&row.anechoic), |condition, anechoic| {
        condition.anechoic = *anechoic;
        if *anechoic { "anechoic" } else { "room" }.into()
    });
    combinations.vary(&routes(design, index), |condition, route| {
        condition.route = *route;
        condition.worn = design.rules.mixes_routes || *route == Route::Headphones;
        route.to_string()
    });
    combinations.vary(&listed(&row.worn), |condition, worn| {
        condition.worn = *worn;
        if *worn { "headphones on" } else { "bare" }.into()
    });

    for condition in &combinations.conditions {
        require_playable(design, condition)?;
    }
    if combinations.conditions.len() > combinations.limit {
        let message = format!("the lists make more than {MOST_CONDITIONS} conditions");
        return Err(design.error_at(index, "name", message));
    }
    Ok(combinations.conditions)
}

struct Combinations {
    conditions: Vec<Condition>,
    /// The list stops growing at one condition more than this, which is enough to refuse it.
    limit: usize,
}

impl Combinations {
    /// Replaces each condition by one copy for each value. `set` puts the value into the copy, and
    /// returns the word by which a label tells this value from the others.
    fn vary<T>(&mut self, values: &[T], set: impl Fn(&mut Condition, &T) -> String) {
        if values.is_empty() {
            return;
        }
        let pairs = self
            .conditions
            .iter()
            .flat_map(|condition| values.iter().map(move |value| (condition, value)));
        let mut varied = Vec::new();
        for (condition, value) in pairs.take(self.limit + 1) {
            let mut copy = condition.clone();
            let word = set(&mut copy, value);
            if values.len() > 1 {
                copy.label += &format!(", {word}");
            }
            varied.push(copy);
        }
        self.conditions = varied;
    }
}

/// The key `position` holds either one `[x, y]` or a list of them.
fn positions(design: &Design, index: usize) -> Result<Vec<Position>> {
    let Some(OneOrMany(entries)) = &design.rows[index].position else {
        return Ok(vec![Position::default()]);
    };
    let mut pairs: Vec<Vec<f64>> = entries.iter().map(|entry| entry.0.clone()).collect();
    let is_single_pair = pairs.iter().all(|numbers| numbers.len() == 1);
    if is_single_pair {
        pairs = vec![pairs.concat()];
    }

    let read = |numbers: &Vec<f64>| match numbers[..] {
        [x, y] => format!("{x},{y}")
            .parse()
            .map_err(|why| design.error_at(index, "position", why)),
        _ => Err(design.error_at(
            index,
            "position",
            "a position is [x, y], in metres with decimal points",
        )),
    };
    pairs.iter().map(read).collect()
}

/// The names of the row's stimuli, as the stimuli spell them. A row that names none plays them all.
fn stimuli(design: &Design, index: usize) -> Result<Vec<String>> {
    let known: Vec<String> = design
        .file
        .stimuli
        .iter()
        .map(|stimulus| stimulus.name())
        .collect();
    let Some(OneOrMany(wanted)) = &design.rows[index].stimulus else {
        return Ok(known);
    };
    let find = |name: &String| {
        let exact = known.iter().find(|known| *known == name);
        let in_any_case = known
            .iter()
            .find(|known| known.to_lowercase() == name.to_lowercase());
        exact.or(in_any_case).cloned().ok_or_else(|| {
            let error =
                design.error_at(index, "stimulus", format!("there is no stimulus `{name}`"));
            error.help(suggest_word(
                name,
                known.iter().map(String::as_str).collect(),
            ))
        })
    };
    wanted.iter().map(find).collect()
}

fn routes(design: &Design, index: usize) -> Vec<Route> {
    match &design.rows[index].route {
        Some(OneOrMany(routes)) => routes.clone(),
        None if design.rules.mixes_routes => vec![Route::Headphones, Route::Speakers],
        None => vec![Route::Headphones],
    }
}

/// Fails if the condition asks for something that its route cannot do.
fn require_playable(design: &Design, condition: &Condition) -> Result<()> {
    let row = design.row_of(condition);
    let refuse = |key: &str, why: &str| Err(design.error_at(condition.row, key, why));
    match condition.route {
        Route::Headphones if !condition.worn => {
            refuse("worn", "the headphone route needs the headphones on")
        }
        Route::Speakers if row.walk.is_some() => {
            refuse("walk", "only the headphones can take a listener on a walk")
        }
        Route::Speakers if row.model.is_some() => {
            refuse("model", "a model is heard on the headphones")
        }
        Route::Speakers if condition.anechoic => {
            refuse("anechoic", "real loudspeakers cannot be anechoic")
        }
        _ => Ok(()),
    }
}
