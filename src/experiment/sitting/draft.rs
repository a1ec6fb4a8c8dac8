//! An answer that arrives one value at a time, by key, button or OSC.
//!
//! No value may slip into the field of another. A rating goes to the sound that plays, and any other
//! value goes to the first empty field.

use crate::error::{Error, Result};
use crate::experiment::screen::{Field, Screen};

#[derive(Default)]
pub struct DraftAnswer {
    /// The number of the screen that is being answered.
    screen_number: u32,
    /// One for each field.
    values: Vec<Option<f64>>,
    /// The index of the sound that the listener last asked for.
    pub sound: Option<usize>,
}

impl DraftAnswer {
    /// Starts anew if the screen has changed to another question.
    pub fn follow(&mut self, screen: &Screen) {
        if self.screen_number != screen.number || self.values.len() != screen.fields.len() {
            *self = Self {
                screen_number: screen.number,
                values: vec![None; screen.fields.len()],
                sound: None,
            };
        }
    }

    /// Fails, with a message for the listener, if the value does not fit.
    pub fn add(&mut self, value: f64, screen: &Screen) -> Result<()> {
        let is_rating = screen
            .sounds
            .iter()
            .any(|sound| scale_of(sound, screen).is_some());
        if is_rating {
            self.add_rating(value, screen)
        } else {
            self.add_in_order(value, screen)
        }
    }

    fn add_rating(&mut self, value: f64, screen: &Screen) -> Result<()> {
        let sound = self.sound.and_then(|index| screen.sounds.get(index));
        let Some(index) = sound.and_then(|sound| scale_of(sound, screen)) else {
            return Err(Error::input(format!(
                "{value} is not taken: play the sound that it rates first"
            )));
        };
        self.values[index] = screen.fields[index].parse_value(value);
        if self.values[index].is_none() {
            return Err(Error::input(format!(
                "{value} is not among the answers: give it again"
            )));
        }
        Ok(())
    }

    fn add_in_order(&mut self, value: f64, screen: &Screen) -> Result<()> {
        let Some(index) = self.values.iter().position(Option::is_none) else {
            return Ok(());
        };
        let field = &screen.fields[index];
        // An option that is chosen before everything has been heard would be a guess.
        if matches!(field, Field::Choice { .. }) && !screen.open {
            return Ok(());
        }
        self.values[index] = field.parse_value(value);
        if self.values[index].is_none() {
            self.values.fill(None);
            return Err(Error::input(format!(
                "{value} is not among the answers: begin the answer again"
            )));
        }
        Ok(())
    }

    /// Takes the answer out, once every field has a value and the screen is open.
    pub fn finish(&mut self, screen: &Screen) -> Option<Vec<f64>> {
        if !screen.open {
            return None;
        }
        let answer: Vec<f64> = self.values.iter().copied().collect::<Option<_>>()?;
        self.values.fill(None);
        Some(answer)
    }
}

/// The index of the field in which this sound is rated.
fn scale_of(sound: &str, screen: &Screen) -> Option<usize> {
    screen
        .fields
        .iter()
        .position(|field| matches!(field, Field::Scale { label, .. } if label == sound))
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
        let mut draft = DraftAnswer::default();
        draft.follow(&screen);
        let taken = [(0, 5.0), (2, 20.0), (1, 101.0), (1, 10.0)].map(|(sound, value)| {
            draft.sound = Some(sound);
            draft.add(value, &screen).is_ok()
        });
        assert_eq!(
            (taken, draft.finish(&screen)),
            ([false, true, false, true], None)
        );
        screen.open = true;
        assert_eq!(draft.finish(&screen), Some(vec![10.0, 20.0]));
    }

    #[test]
    fn a_wrong_value_begins_the_answer_again() {
        let screen = Screen {
            fields: vec![Field::choice("", &["A", "B"]), scale("Sure?")],
            open: true,
            ..Screen::default()
        };
        let mut draft = DraftAnswer::default();
        draft.follow(&screen);
        assert_eq!(
            [1.0, 101.0, 2.0, 1.0].map(|value| draft.add(value, &screen).is_ok()),
            [true, false, true, true]
        );
        assert_eq!(draft.finish(&screen), Some(vec![2.0, 1.0]));
    }
}
