//! Emulates turntable controllers on a pseudo-terminal or a loopback socket.
//!
//! The platter advances in ticks and can be held part-way, so that no test has to win a race.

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

const TICK: Duration = Duration::from_millis(3);
const DEGREES_PER_TICK: f64 = 4.0;

/// The part of the table that turns. Its angle is the true one, which no controller can reset.
#[derive(Default)]
pub struct Platter {
    pub angle: f64,
    pub goal: f64,
    /// Every goal so far.
    pub goals: Vec<f64>,
    /// An angle that the platter cannot pass while it turns towards larger angles.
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

/// The protocol of one make of turntable. The methods that return bytes return a reply.
pub trait Controller: Send {
    /// Makes the controller forget its zero, as after a power cut.
    fn restart(&mut self, platter: &mut Platter);

    fn port_opened(&mut self, _platter: &mut Platter) {}

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>>;

    fn tick(&mut self, _platter: &mut Platter) -> Option<Vec<u8>> {
        None
    }
}

/// A fault in the connection. It turns each reply into the replies that arrive, which may be none.
pub type ReplyFault = Box<dyn FnMut(Vec<u8>, &Platter) -> Vec<Vec<u8>> + Send>;

pub struct Machine {
    pub platter: Platter,
    pub controller: Box<dyn Controller>,
    pub reply_fault: Option<ReplyFault>,
}

impl Machine {
    /// Passes `bytes` to the controller, advances by one tick, and returns the replies that arrive.
    fn step(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let Self {
            platter,
            controller,
            reply_fault,
        } = self;
        let mut replies = Vec::new();
        for byte in bytes {
            replies.extend(controller.receive(*byte, platter));
        }
        platter.tick();
        replies.extend(controller.tick(platter));
        match reply_fault {
            Some(reply_fault) => replies
                .into_iter()
                .flat_map(|reply| reply_fault(reply, platter))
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
            reply_fault: None,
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

    /// The angles that the platter was sent to since the last call.
    pub fn take_goals(&self) -> Vec<f64> {
        std::mem::take(&mut self.machine().platter.goals)
    }

    /// Serves an ET250 on two new ports of the loopback address, and returns the rig file's keys
    /// for them. Like an older unit, it answers from a third port.
    pub fn put_on_network(&self) -> String {
        let bind = || UdpSocket::bind("127.0.0.1:0").unwrap();
        let sockets = Sockets {
            commands: bind(),
            positions: bind(),
            replies: bind(),
        };
        let address = sockets.commands.local_addr().unwrap();
        let position_port = sockets.positions.local_addr().unwrap().port();

        let machine = Arc::downgrade(&self.0);
        std::thread::spawn(move || serve_network(&sockets, &machine));
        format!("address = '{address}'\nposition_port = {position_port}")
    }

    /// Plugs the controller into a new serial port, and returns the port's name.
    pub fn plug_in(&self) -> String {
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&master).unwrap();
        unlockpt(&master).unwrap();
        let name = ptsname_r(&master).unwrap();
        // Only a terminal that has been closed once shows whether it is open.
        drop(File::open(&name).unwrap());

        let machine = Arc::downgrade(&self.0);
        std::thread::spawn(move || serve_serial(master, &machine));
        name
    }
}

struct Sockets {
    commands: UdpSocket,
    positions: UdpSocket,
    replies: UdpSocket,
}

/// Runs until the emulator is dropped. Each port ignores the datagrams that are meant for the
/// other.
fn serve_network(sockets: &Sockets, machine: &Weak<Mutex<Machine>>) {
    while let Some(machine) = machine.upgrade() {
        for (socket, is_position_port) in [(&sockets.commands, false), (&sockets.positions, true)] {
            socket.set_read_timeout(Some(TICK)).unwrap();
            let mut datagram = [0; 4];
            let received = socket.recv_from(&mut datagram);
            let asks_for_position = datagram[0] == et250::ASK_POSITION;

            let mut machine = machine.lock().unwrap();
            match received {
                Ok((_, sender)) if asks_for_position == is_position_port => {
                    for reply in machine.step(&datagram) {
                        let _ = sockets.replies.send_to(&reply, sender);
                    }
                }
                _ => assert!(machine.step(&[]).is_empty(), "nobody asked for a reply"),
            }
        }
    }
}

/// Runs until the emulator is dropped.
fn serve_serial(mut master: PtyMaster, machine: &Weak<Mutex<Machine>>) {
    let mut was_open = false;
    while let Some(machine) = machine.upgrade() {
        std::thread::sleep(TICK);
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
        if !was_open {
            was_open = true;
            machine.controller.port_opened(&mut machine.platter);
        }
        for reply in machine.step(&bytes[..count]) {
            let _ = master.write_all(&reply);
        }
    }
}
