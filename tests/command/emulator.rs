//! Turntable controllers on a pseudo-terminal or a loopback socket. A platter advances by ticks and can be held
//! part-way, so that no test has to win a race.

pub mod bk9640;
pub mod et250;
pub mod grbl;
pub mod lt360;
pub mod nor265;

use std::fs::File;
use std::io::{Read, Write};
use std::net::UdpSocket;
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::Duration;

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};

const DEGREES_PER_TICK: f64 = 4.0;

/// The true angle, which no controller can reset.
#[derive(Default)]
pub struct Platter {
    pub angle: f64,
    pub goal: f64,
    /// Every goal so far.
    pub goals: Vec<f64>,
    /// It gets no farther than this angle while this is set.
    pub obstacle: Option<f64>,
}

impl Platter {
    pub fn turn_to(&mut self, goal: f64) {
        self.goal = (goal * 1000.0).round() / 1000.0;
        self.goals.push(self.goal);
    }

    pub fn halt(&mut self) {
        self.goal = self.angle;
    }

    pub fn is_moving(&self) -> bool {
        self.angle != self.goal
    }

    fn tick(&mut self) {
        let next = self
            .goal
            .clamp(self.angle - DEGREES_PER_TICK, self.angle + DEGREES_PER_TICK);
        self.angle = match self.obstacle {
            Some(obstacle) if (self.angle..=next).contains(&obstacle) => obstacle,
            _ => next,
        };
    }
}

pub trait Controller: Send {
    /// Forgets its zero, as after a power cut.
    fn restart(&mut self, platter: &mut Platter);

    fn port_opened(&mut self, _platter: &mut Platter) {}

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>>;

    fn tick(&mut self, _platter: &mut Platter) -> Option<Vec<u8>> {
        None
    }
}

/// What the line makes of a reply: none, or several.
pub type Mischief = Box<dyn FnMut(Vec<u8>, &Platter) -> Vec<Vec<u8>> + Send>;

pub struct Machine {
    pub platter: Platter,
    pub controller: Box<dyn Controller>,
    pub mischief: Option<Mischief>,
}

impl Machine {
    fn step(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let Self {
            platter,
            controller,
            mischief,
        } = self;
        let mut replies: Vec<_> = bytes
            .iter()
            .filter_map(|byte| controller.receive(*byte, platter))
            .collect();
        platter.tick();
        replies.extend(controller.tick(platter));
        match mischief {
            Some(mischief) => replies
                .into_iter()
                .flat_map(|reply| mischief(reply, platter))
                .filter(|reply| !reply.is_empty())
                .collect(),
            None => replies,
        }
    }
}

pub struct Emulator(Arc<Mutex<Machine>>);

impl Emulator {
    pub fn new(controller: impl Controller + 'static) -> Self {
        Self(Arc::new(Mutex::new(Machine {
            platter: Platter::default(),
            controller: Box::new(controller),
            mischief: None,
        })))
    }

    pub fn machine(&self) -> MutexGuard<'_, Machine> {
        self.0.lock().unwrap()
    }

    pub fn power_cycle(&self) {
        let machine = &mut *self.machine();
        machine.platter.obstacle = None;
        machine.controller.restart(&mut machine.platter);
    }

    /// The goals since this was last asked.
    pub fn goals(&self) -> Vec<f64> {
        std::mem::take(&mut self.machine().platter.goals)
    }

    /// Serves it on two new ports of the loopback address, and returns the rig file's keys for
    /// them. Like an older unit, it answers from a third.
    pub fn put_on_network(&self) -> String {
        let [commands, positions, replies] =
            [(); 3].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let [address, other] = [&commands, &positions].map(|socket| socket.local_addr().unwrap());
        let machine = Arc::downgrade(&self.0);
        std::thread::spawn(move || {
            while let Some(machine) = machine.upgrade() {
                for (socket, for_positions) in [(&commands, false), (&positions, true)] {
                    let mut bytes = [0; 4];
                    socket
                        .set_read_timeout(Some(Duration::from_millis(3)))
                        .unwrap();
                    let sender = socket
                        .recv_from(&mut bytes)
                        .ok()
                        .filter(|_| (bytes[0] == 4) == for_positions);
                    for reply in
                        machine
                            .lock()
                            .unwrap()
                            .step(if sender.is_some() { &bytes } else { &[] })
                    {
                        let _ = replies.send_to(&reply, sender.unwrap().1);
                    }
                }
            }
        });
        format!("address = '{address}'\nposition_port = {}", other.port())
    }

    /// Plugs the controller into a new port, and returns its name.
    pub fn plug_in(&self) -> String {
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let name = ptsname_r(&master).unwrap();
        // Only a terminal that has been closed once shows whether it is open.
        drop(File::open(&name).unwrap());

        let machine = Arc::downgrade(&self.0);
        std::thread::spawn(move || serve(master, &machine));
        name
    }
}

fn serve(mut master: PtyMaster, machine: &Weak<Mutex<Machine>>) {
    let mut was_open = false;
    while let Some(machine) = machine.upgrade() {
        std::thread::sleep(Duration::from_millis(3));
        let mut fds = [PollFd::new(master.as_fd(), PollFlags::POLLIN)];
        poll(&mut fds, 0u8).unwrap();
        let events = fds[0].revents().unwrap();
        if events.contains(PollFlags::POLLHUP) {
            was_open = false;
            continue;
        }

        let mut bytes = [0; 256];
        let count = if events.contains(PollFlags::POLLIN) {
            master.read(&mut bytes).unwrap_or(0)
        } else {
            0
        };
        let machine = &mut *machine.lock().unwrap();
        if !std::mem::replace(&mut was_open, true) {
            machine.controller.port_opened(&mut machine.platter);
        }
        for reply in machine.step(&bytes[..count]) {
            let _ = master.write_all(&reply);
        }
    }
}
