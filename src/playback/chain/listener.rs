//! Where the simulated listener is and faces. On a second card this crosses the bridge with the
//! sound, except for what the head does, which that card's callback reads for itself.

use crate::render::Renderer;
use crate::tracker::SharedPose;

/// The head's latest pose. It is read on the audio thread.
pub trait HeadSource: Send {
    /// The yaw in degrees.
    fn yaw(&mut self) -> f64;

    /// x and y in metres, if they are known.
    fn place(&self) -> Option<[f64; 2]> {
        None
    }
}

impl HeadSource for SharedPose {
    fn yaw(&mut self) -> f64 {
        SharedPose::yaw(self)
    }

    fn place(&self) -> Option<[f64; 2]> {
        SharedPose::place(self)
    }
}

#[derive(Clone, Copy)]
pub enum ListenerYaw {
    Fixed(f64),
    /// The head's yaw plus this offset.
    Tracked(f64),
}

#[derive(Clone, Copy)]
pub enum ListenerPlace {
    Fixed([f64; 2]),
    Tracked,
}

/// What has not been set stays as the renderer began.
#[derive(Clone, Copy, Default)]
pub struct Listener {
    pub yaw: Option<ListenerYaw>,
    /// The index of a measured position.
    pub position: Option<usize>,
    pub place: Option<ListenerPlace>,
}

impl Listener {
    pub fn apply(self, renderer: &mut Renderer, head: &mut impl HeadSource) {
        match self.yaw {
            Some(ListenerYaw::Fixed(yaw)) => renderer.set_yaw(yaw),
            Some(ListenerYaw::Tracked(offset)) => renderer.set_yaw(offset + head.yaw()),
            None => {}
        }
        if let Some(position) = self.position {
            renderer.move_to(position);
        }
        let place = match self.place {
            Some(ListenerPlace::Fixed(place)) => Some(place),
            Some(ListenerPlace::Tracked) => head.place(),
            None => None,
        };
        if let Some(place) = place {
            renderer.set_place(place);
        }
    }
}
