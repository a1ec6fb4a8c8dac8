//! What a front gives to a job that it runs.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::event::Event;
use super::warnings::WarningList;
use crate::audio::real_time::RealTimeLog;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::monitor::Monitor;
use crate::operator::{Control, Operator};
use crate::progress::{Notice, Progress};
use crate::rig::{Devices, Rig};
use crate::turntable::Person;

/// The domain never sees a whole context. A job hands it the parts that it needs.
pub struct Context {
    pub control: JobControl,
    /// Whoever turns a manual table, or confirms another step done by hand.
    pub person: Rc<dyn Person>,
    /// Whoever steers playback or answers in a listening test.
    pub operator: Rc<dyn Operator>,
    pub on_event: Box<dyn Fn(Event)>,
    /// The daemon's meters, which the devices keep up to date.
    pub monitor: Option<Arc<Monitor>>,
    pub file_access: FileAccess,
    /// Where real cards note their priority and period. A job brings its own, so fronts give `None`.
    pub real_time_log: Option<Rc<RealTimeLog>>,
}

impl Context {
    /// The context of a job that nobody watches or steers. Its warnings still reach its result.
    pub(super) fn unattended() -> Self {
        Self {
            control: JobControl::default(),
            person: Rc::new(Nobody),
            operator: Rc::new(Nobody),
            on_event: Box::new(|_| ()),
            monitor: None,
            file_access: FileAccess::unrestricted(),
            real_time_log: None,
        }
    }

    pub fn devices<'a>(&self, rig: &'a Rig) -> Devices<'a> {
        Devices::new(rig, Rc::clone(&self.person), self.monitor.clone())
            .with_real_time_log(self.real_time_log.clone())
    }

    /// The same context, which also adds each warning to `warnings`.
    pub(super) fn collecting(self, warnings: Rc<RefCell<WarningList>>) -> Self {
        let on_event = self.on_event;
        let collect = move |event: Event| {
            if let Event::Warning(warning) = &event {
                warnings.borrow_mut().add(warning);
            }
            on_event(event);
        };
        Self {
            on_event: Box::new(collect),
            ..self
        }
    }

    pub fn tell(&self, event: Event) {
        (self.on_event)(event);
    }
}

impl Progress for Context {
    fn notify(&self, notice: Notice) {
        self.tell(notice.into());
    }

    fn control(&self) -> &JobControl {
        &self.control
    }
}

struct Nobody;

impl Person for Nobody {
    fn confirm(&self, request: &str, _: &JobControl) -> Result<()> {
        Err(Error::input(format!(
            "nobody is there to confirm: {request}"
        )))
    }
}

impl Operator for Nobody {
    fn attend(&self, _: &[Control]) -> bool {
        false
    }

    fn control(&self, _: Duration) -> Option<Control> {
        None
    }
}
