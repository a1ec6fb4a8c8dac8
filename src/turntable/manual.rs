//! A table without a motor: a person is asked to turn the head, and confirms having done so.

use std::rc::Rc;

use super::{DeviceAngle, Driver, Scale, Status};
use crate::clock::JobControl;
use crate::error::Result;

/// Whoever operates the rig.
pub trait Person {
    /// Asks the person to do something, and returns when the person confirms that it is done.
    fn confirm(&self, request: &str, control: &JobControl) -> Result<()>;
}

pub struct Manual {
    person: Rc<dyn Person>,
    angle: DeviceAngle,
}

impl Manual {
    pub fn new(person: Rc<dyn Person>) -> Self {
        Self {
            person,
            angle: DeviceAngle(0.0),
        }
    }
}

impl Driver for Manual {
    fn scale(&self) -> Scale {
        Scale::Absolute
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status::read(self.angle, false))
    }

    fn start(&mut self, _: DeviceAngle, to: DeviceAngle, control: &JobControl) -> Result<()> {
        let request = match to.0 {
            0.0 => "Turn the head to face the front (yaw 0)".to_owned(),
            left @ 0.0.. => format!("Turn the head to {left}° left of the front"),
            right => format!("Turn the head to {}° right of the front", -right),
        };
        self.person.confirm(&request, control)?;
        self.angle = to;
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        Ok(())
    }
}
