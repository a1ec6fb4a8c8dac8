//! What the listener and the operator do: on the page, by key, over OSC or with MIDI buttons.

use std::time::Duration;

use super::draft::DraftAnswer;
use crate::error::{Error, Result};
use crate::experiment::screen::Screen;
use crate::finding::Code;
use crate::operator::{Control, Operator, OperatorInput, OscControls};
use crate::progress::Progress;
use crate::rig::Rig;
use crate::tracker::buttons::{Buttons, Press};

/// The kinds of control that a sitting takes. Their values do not matter.
const OFFERED_CONTROLS: [Control; 5] = [
    Control::Answer(1.0),
    Control::Source(1),
    Control::Next,
    Control::Zero,
    Control::Stop,
];

#[derive(Clone, Debug, PartialEq)]
pub enum InputEvent {
    /// Play the sound with this index among the screen's sounds.
    Play(usize),
    /// A whole answer that fits the screen, given while the screen was open.
    Answer(Vec<f64>),
    /// The operator has seated the listener.
    GoOn,
    /// Zero the tracker.
    Zero,
}

pub struct Input {
    remote: Option<OscControls>,
    buttons: Option<Buttons>,
    draft: DraftAnswer,
}

impl Input {
    /// Fails if there is no way for anybody to answer.
    pub fn open(rig: &Rig, osc_address: Option<&str>, operator: &dyn Operator) -> Result<Self> {
        let remote = osc_address.map(OscControls::listen).transpose()?;
        let buttons = rig.buttons.as_ref().map(Buttons::open).transpose();
        let buttons = buttons.map_err(|error| rig.source.locate("buttons", error))?;
        if !operator.attend(&OFFERED_CONTROLS) && remote.is_none() {
            let advice = "run it in a terminal, through the daemon, with --control for OSC, or with --simulate";
            return Err(Error::input("nobody could answer").help(advice));
        }
        Ok(Self {
            remote,
            buttons,
            draft: DraftAnswer::default(),
        })
    }

    /// The events since the last call. Fails on a request to stop, and warns of answers that do not fit.
    pub fn events(
        &mut self,
        screen: &Screen,
        operator: &dyn Operator,
        progress: &dyn Progress,
    ) -> Result<Vec<InputEvent>> {
        let signals = self.signals(screen, operator)?;
        self.draft.follow(screen);
        let refuse = |why: Error| progress.warn(Code::AnswerRefused, why.message);

        let mut events = Vec::new();
        for signal in signals {
            match signal {
                OperatorInput::Control(Control::Stop) => return Err(Error::cancelled()),
                OperatorInput::Control(Control::Answer(value)) => {
                    if let Err(why) = self.draft.add(value, screen) {
                        refuse(why);
                    }
                }
                OperatorInput::Control(Control::Source(number))
                    if (1..=screen.sounds.len()).contains(&number) =>
                {
                    self.draft.sound = Some(number - 1);
                    events.push(InputEvent::Play(number - 1));
                }
                OperatorInput::Control(Control::Next) => events.push(InputEvent::GoOn),
                OperatorInput::Control(Control::Zero) => events.push(InputEvent::Zero),
                OperatorInput::WholeAnswer(values) if screen.open => {
                    match screen.parse_answer(&values) {
                        Ok(answer) => events.push(InputEvent::Answer(answer)),
                        Err(why) => refuse(why),
                    }
                }
                _ => {}
            }
        }
        events.extend(self.draft.finish(screen).map(InputEvent::Answer));
        Ok(events)
    }

    /// Collects what has arrived from the keys, OSC, the buttons and the listener's page.
    fn signals(&self, screen: &Screen, operator: &dyn Operator) -> Result<Vec<OperatorInput>> {
        let mut signals = Vec::new();
        signals.extend(operator.control(Duration::ZERO).map(OperatorInput::Control));
        if let Some(remote) = &self.remote {
            signals.extend(remote.inputs());
        }
        if let Some(buttons) = &self.buttons {
            for press in buttons.presses()? {
                signals.push(OperatorInput::Control(match press {
                    Press::Answer(number) => Control::Answer(number as f64),
                    Press::Replay => Control::Source(1),
                }));
            }
        }
        while let Some(reply) = operator.reply() {
            if reply.number == screen.number {
                signals.extend(reply.play.map(Control::Source).map(OperatorInput::Control));
                signals.extend(reply.answer.map(OperatorInput::WholeAnswer));
            }
        }
        Ok(signals)
    }
}
