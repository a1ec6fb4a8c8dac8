//! What the listener and the operator do: on the page, by key, over OSC or with MIDI buttons.
//!
//! The page sends whole answers. The others send one value at a time, for the fields in their order.

use std::time::Duration;

use crate::error::{Error, Result};
use crate::job::Context;
use crate::job::experiment::Request;
use crate::job::experiment::screen::Screen;
use crate::job::operator::{Control, Remote};
use crate::rig::Rig;
use crate::tracker::buttons::{Buttons, Press};

const OFFERED: [Control; 5] = [
    Control::Answer(1.0),
    Control::Source(1),
    Control::Next,
    Control::Zero,
    Control::Stop,
];

#[derive(Clone, Debug, PartialEq)]
pub enum Gesture {
    /// An index into the screen's sounds.
    Play(usize),
    /// It fits the screen, which is open.
    Answer(Vec<f64>),
    GoOn,
    Zero,
}

pub struct Hands {
    remote: Option<Remote>,
    buttons: Option<Buttons>,
    /// The values so far, and the number of their screen.
    draft: (Vec<f64>, u32),
}

impl Hands {
    pub fn open(rig: &Rig, request: &Request, context: &Context) -> Result<Self> {
        let remote = request.control.as_deref().map(Remote::listen).transpose()?;
        let buttons = rig.buttons.as_ref().map(Buttons::open).transpose();
        let buttons = buttons.map_err(|own| rig.source.point("buttons", own))?;
        if !context.operator.attend(&OFFERED) && remote.is_none() {
            let advice = "run it in a terminal, through the daemon, with --control for OSC, or with --simulate";
            return Err(Error::input("nobody could answer").help(advice));
        }
        Ok(Self {
            remote,
            buttons,
            draft: Default::default(),
        })
    }

    /// Those since the last call. It fails on a request to stop.
    pub fn gestures(&mut self, screen: &Screen, context: &Context) -> Result<Vec<Gesture>> {
        let mut controls = Vec::from_iter(context.operator.control(Duration::ZERO));
        controls.extend(
            self.remote
                .iter()
                .flat_map(|own| own.controls(Duration::ZERO)),
        );
        for press in self
            .buttons
            .as_ref()
            .map_or(Ok(Vec::new()), Buttons::presses)?
        {
            controls.push(match press {
                Press::Answer(number) => Control::Answer(number as f64),
                Press::Replay => Control::Source(1),
            });
        }

        let mut gestures = Vec::new();
        for control in controls {
            gestures.extend(match control {
                Control::Stop => return Err(Error::cancelled()),
                Control::Answer(value) => self.add(value, screen),
                Control::Source(number) => number.checked_sub(1).map(Gesture::Play),
                Control::Next => Some(Gesture::GoOn),
                Control::Zero => Some(Gesture::Zero),
                _ => None,
            });
        }
        for reply in std::iter::from_fn(|| context.operator.reply())
            .filter(|own| own.number == screen.number)
        {
            gestures.extend(
                reply
                    .play
                    .and_then(|own| own.checked_sub(1))
                    .map(Gesture::Play),
            );
            let answer = reply
                .answer
                .filter(|_| screen.open)
                .and_then(|own| screen.take(&own).ok());
            gestures.extend(answer.map(Gesture::Answer));
        }
        Ok(gestures)
    }

    /// A value that does not fit its field is no answer.
    fn add(&mut self, value: f64, screen: &Screen) -> Option<Gesture> {
        if self.draft.1 != screen.number {
            self.draft = (Vec::new(), screen.number);
        }
        let draft = &mut self.draft.0;
        draft.push(
            screen
                .fields
                .get(draft.len())
                .filter(|_| screen.open)?
                .take(value)?,
        );
        (draft.len() == screen.fields.len()).then(|| Gesture::Answer(std::mem::take(draft)))
    }
}
