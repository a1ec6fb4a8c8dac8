//! Opens a rig's devices, real or simulated.

use std::rc::Rc;

use super::{Rig, TableNote};
use crate::audio::cpal::CpalCard;
use crate::audio::jack::JackCard;
use crate::audio::{Card, Host};
use crate::clock::{Cancel, Clock, WallClock};
use crate::error::Result;
use crate::geometry::Position;
use crate::sim::{self, SimCard, SimTable, World};
use crate::turntable::{self, Kind, Person, Start, Table};

/// Opens devices that belong together: simulated ones share a room and a clock.
pub struct Devices<'a> {
    rig: &'a Rig,
    world: Rc<World>,
}

impl<'a> Devices<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        Self {
            rig,
            world: World::new(),
        }
    }

    /// The clock that the sound runs by.
    pub fn clock(&self) -> Rc<dyn Clock> {
        match self.rig.audio.host {
            Host::Sim => Rc::<World>::clone(&self.world),
            _ => Rc::new(WallClock::default()),
        }
    }

    /// Tells the simulated room what the person has been asked to do. A real one needs no telling.
    pub fn pretend(&self, errand: sim::Errand) {
        self.world.run(errand);
    }

    /// Finds the card, and checks that it has the rig's channels and sample rate.
    pub fn card(&self, position: Position) -> Result<Box<dyn Card>> {
        let (rig, audio) = (self.rig, &self.rig.audio);
        let device = audio.device.as_deref().unwrap_or_default();
        let card: Box<dyn Card> = match audio.host {
            Host::Sim => Box::new(SimCard {
                world: Rc::clone(&self.world),
                layout: rig.layout(position),
                settings: rig.sim.clone(),
            }),
            Host::Jack => Box::new(JackCard::open(device, audio.buffer)?),
            host => Box::new(CpalCard::open(
                host,
                device,
                audio.input_device.as_deref(),
                audio.sample_rate,
                audio.buffer,
            )?),
        };

        let offer = card.offer();
        for (what, channels, count) in [
            ("input", rig.inputs(), offer.inputs),
            ("output", rig.outputs(), offer.outputs),
        ] {
            if let Some((channel, key)) = channels
                .iter()
                .find(|(channel, _)| channel.index() >= count)
            {
                return Err(rig.source.blame(
                    key,
                    format!("the card has no {what} {channel}: it has {count} {what}s"),
                ));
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
        Ok(card)
    }

    /// The turntable, homed or located, if the rig has one.
    pub fn table(
        &self,
        start: Start,
        person: &Rc<dyn Person>,
        cancel: &Cancel,
    ) -> Result<Option<Table>> {
        let (settings, world) = (&self.rig.turntable, Rc::clone(&self.world));
        if settings.kind == Kind::Sim {
            let driver = SimTable::new(Rc::clone(&world), settings.speed, &self.rig.sim.faults);
            return Table::start(Box::new(driver), settings, world, start, cancel).map(Some);
        }

        let Some(driver) = turntable::connect(settings, person, cancel)? else {
            return Ok(None);
        };
        let mut table = Table::start(
            driver,
            settings,
            Rc::new(WallClock::default()),
            start,
            cancel,
        )?;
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
