//! An answer that comes one value at a time, by key, button or OSC. No value may slip into another's field.
//!
//! A rating is that of the sound that plays. Other values fill the fields in their order.

use crate::error::{Error, Result};
use crate::experiment::screen::{Field, Screen};

#[derive(Default)]
pub struct Draft {
    /// Of its screen.
    number: u32,
    values: Vec<Option<f64>>,
    /// The index of the sound that was last called for.
    pub sound: Option<usize>,
}

impl Draft {
    /// Starts anew if the screen is another.
    pub fn follow(&mut self, screen: &Screen) {
        if self.number != screen.number || self.values.len() != screen.fields.len() {
            *self = Self {
                number: screen.number,
                values: vec![None; screen.fields.len()],
                sound: None,
            };
        }
    }

    pub fn add(&mut self, value: f64, screen: &Screen) -> Result<()> {
        let rated = |sound: &String| {
            screen
                .fields
                .iter()
                .position(|own| matches!(own, Field::Scale { label, .. } if label == sound))
        };
        let is_rating = screen.sounds.iter().any(|own| rated(own).is_some());
        let index = match is_rating {
            true => self.sound.and_then(|own| rated(screen.sounds.get(own)?)),
            false => self.values.iter().position(Option::is_none),
        };
        match index.map(|own| (own, &screen.fields[own])) {
            None if is_rating => Err(Error::input(format!(
                "{value} is not taken: play the sound that it rates first"
            ))),
            None => Ok(()),
            // An option that is chosen before all has been heard would be a guess.
            Some((_, Field::Choice { .. })) if !screen.open => Ok(()),
            Some((index, field)) => {
                self.values[index] = field.take(value);
                if self.values[index].is_some() {
                    return Ok(());
                }
                let again = if is_rating {
                    "give it again"
                } else {
                    "begin the answer again"
                };
                self.values
                    .iter_mut()
                    .filter(|_| !is_rating)
                    .for_each(|own| *own = None);
                Err(Error::input(format!(
                    "{value} is not among the answers: {again}"
                )))
            }
        }
    }

    /// The answer, once it is whole and the screen takes it.
    pub fn finished(&mut self, screen: &Screen) -> Option<Vec<f64>> {
        let whole: Vec<f64> = self
            .values
            .iter()
            .copied()
            .collect::<Option<_>>()
            .filter(|_| screen.open)?;
        self.values.fill(None);
        Some(whole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scale(label: &str) -> Field {
        Field::Scale {
            label: label.into(),
            range: [0.0, 100.0],
            step: 1.0,
            ends: Default::default(),
        }
    }

    #[test]
    fn a_rating_goes_to_the_sound_that_plays_and_waits_until_all_are_heard() {
        let mut screen = Screen {
            sounds: ["Reference", "A", "B"].map(String::from).into(),
            fields: vec![scale("A"), scale("B")],
            ..Screen::default()
        };
        let mut draft = Draft::default();
        draft.follow(&screen);
        let taken = [(0, 5.0), (2, 20.0), (1, 101.0), (1, 10.0)].map(|(sound, value)| {
            draft.sound = Some(sound);
            draft.add(value, &screen).is_ok()
        });
        assert_eq!(
            (taken, draft.finished(&screen)),
            ([false, true, false, true], None)
        );
        screen.open = true;
        assert_eq!(draft.finished(&screen), Some(vec![10.0, 20.0]));
    }

    #[test]
    fn a_wrong_value_begins_the_answer_again() {
        let screen = Screen {
            fields: vec![Field::choice("", &["A", "B"]), scale("Sure?")],
            open: true,
            ..Screen::default()
        };
        let mut draft = Draft::default();
        draft.follow(&screen);
        assert_eq!(
            [1.0, 101.0, 2.0, 1.0].map(|own| draft.add(own, &screen).is_ok()),
            [true, false, true, true]
        );
        assert_eq!(draft.finished(&screen), Some(vec![2.0, 1.0]));
    }
}
