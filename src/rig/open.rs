//! Opens a rig's devices, real or simulated.

use std::rc::Rc;
use std::sync::Arc;

use super::{Rig, TableNote};
use crate::audio::cpal::CpalCard;
use crate::audio::jack::JackCard;
use crate::audio::monitored::Monitored;
use crate::audio::{Card, ChannelMap, Host};
use crate::clock::{Clock, JobControl, WallClock};
use crate::error::{Error, Result};
use crate::formats::sofa::read_head;
use crate::formats::track::Track;
use crate::geometry::Position;
use crate::model::head::{Head, Shape};
use crate::monitor::Monitor;
use crate::sim::{self, SimCard, SimTable, World};
use crate::tracker::{self, Replay, Tracker};
use crate::turntable::{self, Kind, Person, Start, Table};

/// Opens devices that belong together: simulated ones share a room and a clock.
pub struct Devices<'a> {
    rig: &'a Rig,
    world: Rc<World>,
    person: Rc<dyn Person>,
    monitor: Option<Arc<Monitor>>,
}

impl<'a> Devices<'a> {
    pub fn new(rig: &'a Rig, person: Rc<dyn Person>, monitor: Option<Arc<Monitor>>) -> Self {
        let world = World::new();
        if let Some(monitor) = &monitor {
            // A simulated table stays where the last job left it, as a real one does.
            let left_at = monitor.bearings().table;
            world.platter.borrow_mut().place(left_at.unwrap_or(0.0));
            monitor.simulation_speed.inspect(|own| world.slow_to(*own));
        }
        Self {
            rig,
            world,
            person,
            monitor,
        }
    }

    /// The devices of a variant of the rig, with the same person and monitor and a new simulated room.
    #[allow(dead_code)]
    pub fn for_rig<'b>(&self, rig: &'b Rig) -> Devices<'b> {
        Devices::new(rig, Rc::clone(&self.person), self.monitor.clone())
    }

    /// The daemon's meters, if it runs the job.
    pub fn monitor(&self) -> Option<Arc<Monitor>> {
        self.monitor.clone()
    }

    /// The clock that the sound runs by.
    pub fn clock(&self) -> Rc<dyn Clock> {
        match self.rig.audio.host {
            Host::Sim => Rc::<World>::clone(&self.world),
            _ => Rc::new(WallClock),
        }
    }

    /// Tells the simulated room what the person has been asked to do. A real one needs no telling.
    pub fn pretend(&self, errand: sim::Errand) {
        self.world.run(errand);
    }

    /// Finds the card, and checks that it has the rig's channels and sample rate.
    pub fn card(&self, position: Position) -> Result<Box<dyn Card>> {
        self.find_card(position, None)
    }

    /// The same for a stream that runs on while the head moves. It needs only these channels.
    pub fn live_card(&self, position: Position, patch: &ChannelMap) -> Result<Box<dyn Card>> {
        self.find_card(position, Some(patch))
    }

    fn find_card(&self, position: Position, live: Option<&ChannelMap>) -> Result<Box<dyn Card>> {
        let (rig, audio) = (self.rig, &self.rig.audio);
        let device = audio.device.as_deref().unwrap_or_default();
        let card: Box<dyn Card> = match audio.host {
            Host::Sim => Box::new(SimCard {
                world: Rc::clone(&self.world),
                layout: sim::Layout {
                    head: Some(rig.simulated_head()?),
                    ..rig.layout(position)
                },
                settings: rig.sim.clone(),
                live: live.is_some(),
            }),
            Host::Jack => Box::new(JackCard::open(device, audio.buffer)?),
            host => Box::new(CpalCard::open(
                host,
                device,
                (
                    live.is_none_or(|patch| !patch.inputs.is_empty()),
                    audio.input_device.as_deref(),
                ),
                audio.sample_rate,
                audio.buffer,
            )?),
        };

        let offer = card.offer();
        for (what, named, used, count) in [
            (
                "input",
                rig.inputs(),
                live.map(|own| &own.inputs),
                offer.inputs,
            ),
            (
                "output",
                rig.outputs(),
                live.map(|own| &own.outputs),
                offer.outputs,
            ),
        ] {
            let used = used
                .cloned()
                .unwrap_or(named.iter().map(|own| own.0).collect());
            if let Some(channel) = used.iter().find(|channel| channel.index() >= count) {
                let message = format!("the card has no {what} {channel}: it has {count} {what}s");
                return Err(match named.iter().find(|own| own.0 == *channel) {
                    Some((_, key)) => rig.source.blame(key, message),
                    None => Error::input(message),
                });
            }
        }
        if !offer.has_rate(audio.sample_rate) {
            let message = format!(
                "the card does not run at {} Hz: it offers {}",
                audio.sample_rate,
                offer.describe_rates()
            );
            return Err(rig.source.blame("audio.sample_rate", message));
        }
        Ok(match self.monitor.clone() {
            Some(monitor) => Box::new(Monitored { card, monitor }),
            None => card,
        })
    }

    pub fn require_tracker(&self) -> Result<Tracker> {
        let rig = self.rig;
        let settings = rig.tracker.as_ref().ok_or_else(|| {
            Error::input("this rig has no tracker").help("add [tracker] with its `kind`")
        })?;
        let blame = |(key, why): (&str, String)| rig.source.blame(&format!("tracker.{key}"), why);
        if let Some(connection) = settings.connection().map_err(blame)? {
            return connection.open(settings);
        } else if settings.kind == tracker::Kind::Replay {
            let file = settings.file.as_ref().or(settings.port.as_ref());
            let path = rig.resolve(file.ok_or_else(|| blame(settings.missing("file")))?);
            let name = format!("the replay of {}", path.display());
            return Ok(self.replay(name, Track::read(&path)?, settings));
        } else if rig.audio.host != Host::Sim {
            return Err(blame((
                "kind",
                "a simulated tracker needs a simulated card".into(),
            )));
        }
        let tracker = Tracker::new("the simulated tracker".into(), settings, self.clock());
        sim::tracker::attach(&self.world, tracker.inlet.clone(), settings);
        Ok(tracker)
    }

    /// A tracker that gives these poses by the sound's clock.
    pub fn replay(&self, name: String, track: Track, settings: &tracker::Settings) -> Tracker {
        let mut replay = Replay::new(track);
        if self.rig.audio.host != Host::Sim {
            return replay.open(name, settings);
        }
        let tracker = Tracker::new(name, settings, self.clock());
        let inlet = tracker.inlet.clone();
        self.world
            .on_tick(move |world| replay.deliver(&inlet, world.now(), |due| due));
        tracker
    }

    /// The turntable, homed or located, if the rig has one.
    pub fn table(&self, start: Start, cancel: &JobControl) -> Result<Option<Table>> {
        // It may home at once.
        cancel.hold()?;
        let mut table = self.find_table(start, cancel)?;
        if let Some((table, monitor)) = table.as_mut().zip(self.monitor.clone()) {
            table.dial = Box::new(move |yaw| monitor.bearings().table = Some(yaw));
            (table.dial)(table.whereabouts().yaw);
        }
        Ok(table)
    }

    fn find_table(&self, start: Start, cancel: &JobControl) -> Result<Option<Table>> {
        let (settings, world) = (&self.rig.turntable, Rc::clone(&self.world));
        if settings.kind == Kind::Sim {
            let driver = SimTable::new(Rc::clone(&world), settings.speed, &self.rig.sim.faults);
            return Table::start(Box::new(driver), settings, world, start, cancel).map(Some);
        }

        let Some(driver) = turntable::connect(settings, &self.person, cancel)? else {
            return Ok(None);
        };
        let mut table = Table::start(driver, settings, Rc::new(WallClock), start, cancel)?;
        let note = settings.kind.is_hardware().then(|| TableNote::of(self.rig));
        table.witness = Box::new(move |whereabouts| {
            // A simulated head can stand on any table.
            world.platter.borrow_mut().place(whereabouts.yaw);
            note.iter().for_each(|note| note.write(whereabouts));
        });
        Ok(Some(table))
    }
}

impl Rig {
    fn simulated_head(&self) -> Result<Arc<dyn Head>> {
        let (sim, rate) = (&self.sim, self.audio.sample_rate);
        if let Some(file) = &sim.hrir {
            let head = read_head(&self.resolve(file), rate)
                .map_err(|own| self.source.point("sim.hrir", own))?;
            return Ok(Arc::new(head));
        }
        let shape = Shape {
            kind: sim.head.unwrap_or_default(),
            radius: self
                .source
                .has("sim.head_radius")
                .then_some(sim.head_radius),
            size: sim.head_size,
            ears: sim.ear_offset,
            ..Shape::default()
        };
        shape
            .build(rate)
            .map_err(|(key, why)| self.source.blame(&format!("sim.{key}"), why))
    }

    /// The simulated room is wired as the rig file says.
    pub fn layout(&self, position: Position) -> sim::Layout {
        let speaker = |speaker: &super::Speaker| sim::Speaker {
            output: speaker.output,
            place: speaker.place(),
            converter: self.converter(speaker.output),
        };
        let earphone = |output: &crate::audio::Channel| sim::Speaker {
            output: *output,
            place: position.point(),
            converter: self.converter(*output),
        };
        sim::Layout {
            head: None,
            headphones: self
                .headphones
                .iter()
                .flat_map(|pair| &pair.outputs)
                .map(earphone)
                .collect(),
            rate: self.audio.sample_rate,
            buffer: self.audio.buffer as usize,
            listener: position.point(),
            speakers: self.speakers.iter().map(speaker).collect(),
            microphones: self.receiver.inputs.clone(),
            wires: self
                .loopbacks
                .iter()
                .map(|wire| [wire.output, wire.input])
                .collect(),
        }
    }
}
