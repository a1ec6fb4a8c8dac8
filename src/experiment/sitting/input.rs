//! What the listener and the operator do: on the page, by key, over OSC or with MIDI buttons.

use std::time::Duration;

use super::draft::Draft;
use crate::error::{Error, Result};
use crate::experiment::Request;
use crate::experiment::screen::Screen;
use crate::finding::Code;
use crate::job::Context;
use crate::operator::{Control, Remote, Signal};
use crate::progress::Progress;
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
pub enum InputEvent {
    /// An index into the screen's sounds.
    Play(usize),
    /// It fits the screen, which is open.
    Answer(Vec<f64>),
    GoOn,
    Zero,
}

pub struct Input {
    remote: Option<Remote>,
    buttons: Option<Buttons>,
    draft: Draft,
}

impl Input {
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
    pub fn gestures(&mut self, screen: &Screen, context: &Context) -> Result<Vec<InputEvent>> {
        let mut signals = Vec::from_iter(
            context
                .operator
                .control(Duration::ZERO)
                .map(Signal::Control),
        );
        signals.extend(self.remote.iter().flat_map(Remote::signals));
        for press in self
            .buttons
            .as_ref()
            .map_or(Ok(Vec::new()), Buttons::presses)?
        {
            signals.push(Signal::Control(match press {
                Press::Answer(number) => Control::Answer(number as f64),
                Press::Replay => Control::Source(1),
            }));
        }
        for reply in std::iter::from_fn(|| context.operator.reply())
            .filter(|own| own.number == screen.number)
        {
            signals.extend(reply.play.map(|own| Signal::Control(Control::Source(own))));
            signals.extend(reply.answer.map(Signal::Whole));
        }

        self.draft.follow(screen);
        let mut gestures = Vec::new();
        let refuse = |why: Error| context.warn(Code::AnswerRefused, why.message);
        for signal in signals {
            match signal {
                Signal::Control(Control::Stop) => return Err(Error::cancelled()),
                Signal::Control(Control::Answer(value)) => {
                    self.draft.add(value, screen).unwrap_or_else(refuse)
                }
                Signal::Control(Control::Source(number))
                    if (1..=screen.sounds.len()).contains(&number) =>
                {
                    self.draft.sound = Some(number - 1);
                    gestures.push(InputEvent::Play(number - 1));
                }
                Signal::Control(Control::Next) => gestures.push(InputEvent::GoOn),
                Signal::Control(Control::Zero) => gestures.push(InputEvent::Zero),
                Signal::Whole(values) if screen.open => {
                    gestures.extend(screen.take(&values).map_err(refuse).map(InputEvent::Answer))
                }
                _ => {}
            }
        }
        gestures.extend(self.draft.finished(screen).map(InputEvent::Answer));
        Ok(gestures)
    }
}
