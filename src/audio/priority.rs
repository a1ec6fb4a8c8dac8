//! Real-time priority for a driver's audio thread.
//!
//! The driver makes the thread, so aurig first meets it in a callback. The first callback asks the
//! system for the priority, or only notes which thread it is. Later callbacks make no system call.

#![deny(clippy::disallowed_types)]

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(windows)]
mod windows;

use std::sync::{Arc, OnceLock};

pub use system::REMEDY;

#[cfg(target_os = "linux")]
use self::linux as system;
#[cfg(target_os = "macos")]
use self::macos as system;
#[cfg(windows)]
use self::windows as system;

/// Whether a thread has real-time priority. The order is from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Granted,
    Denied,
    /// The thread never slept, so aurig has taken its priority away again.
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))]
    Withdrawn,
}

/// An audio thread, as other threads see it.
#[derive(Default)]
pub struct AudioThread {
    /// The first callback sets this.
    thread: Arc<OnceLock<system::Thread>>,
    /// Whether aurig asks for the priority. Otherwise that is left to a sound server.
    asks: bool,
}

impl AudioThread {
    /// A thread that will ask for real-time priority.
    pub fn promoted() -> Self {
        let thread = Arc::default();
        Self {
            asks: system::guard_against_spinning(Arc::downgrade(&thread)),
            thread,
        }
    }

    /// Call this at the start of every callback.
    pub fn enter(&self) {
        self.thread.get_or_init(|| {
            if self.asks {
                system::Thread::promote_current()
            } else {
                system::Thread::current()
            }
        });
    }

    /// This is `None` before the first callback, and after the thread has ended.
    pub fn priority(&self) -> Option<Priority> {
        self.thread.get()?.priority()
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::*;
    use crate::audio::{Block, Card, ChannelMap, Processor};
    use crate::testing::guarded_card::GuardedCard;

    struct Entering(Arc<AudioThread>, Arc<AtomicBool>);

    impl Processor for Entering {
        fn process(&mut self, _: &mut Block) {
            self.0.enter();
            self.1.store(true, Relaxed);
        }
    }

    #[test]
    fn only_the_first_callback_makes_system_calls_and_none_allocates() {
        for thread in [AudioThread::promoted(), AudioThread::default()] {
            let thread = Arc::new(thread);
            assert_eq!(thread.priority(), None);
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    assert_no_alloc::assert_no_alloc(|| thread.enter());
                    assert!(thread.priority().is_some());
                });
            });

            let has_entered = Arc::new(AtomicBool::new(false));
            let processor = Box::new(Entering(thread, Arc::clone(&has_entered)));
            let no_channels = ChannelMap {
                inputs: Vec::new(),
                outputs: Vec::new(),
            };
            let card = Arc::new(GuardedCard::default());
            let started = Box::new(Arc::clone(&card)).start(&no_channels, processor);
            let mut stream = started.unwrap();
            while card.blocks() < 20 {
                stream.wait().unwrap();
            }
            card.close_and_assert_no_system_call();
            assert!(has_entered.load(Relaxed));
        }
    }
}
