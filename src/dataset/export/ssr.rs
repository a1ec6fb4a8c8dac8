//! For `ssr-brs`: a scene, and for each loudspeaker a WAV file in which the channels 2k and 2k + 1,
//! from 0, are the ears of a head that has turned k degrees to the left.

use std::collections::{BTreeSet, HashMap};

use super::{Choice, Request, Written};
use crate::error::{Error, Result};
use crate::formats::sound;
use crate::formats::spool::{Slot, Spool};
use crate::formats::ssr_scene::{self, Source};
use crate::progress::Progress;

const CHANNELS: usize = 720;

pub fn write(choice: &Choice, request: &Request, progress: &dyn Progress) -> Result<Written> {
    let (mut shaper, degrees) = (choice.shaper(request)?, choice.degrees(progress));
    sound::check_size(CHANNELS * shaper.taps).map_err(|why| {
        Error::input(format!("a BRS file would be too long: {why}"))
            .help("shorten it with --length")
    })?;
    let entries: BTreeSet<usize> = degrees
        .iter()
        .flat_map(|own| &choice.rows[*own])
        .copied()
        .collect();
    let shelf = Spool::new(
        request.folder(4 * shaper.taps * (CHANNELS * choice.places.len() + 2 * entries.len()))?,
    )?;

    let mut slots: HashMap<usize, Vec<Slot>> = HashMap::new();
    for (done, entry) in entries.iter().enumerate() {
        progress.advance("reading", done, entries.len())?;
        slots.insert(
            *entry,
            shaper
                .responses(*entry)?
                .iter()
                .map(|own| shelf.put(own))
                .collect::<Result<_>>()?,
        );
    }

    let mut sources = Vec::new();
    for (speaker, stem) in choice.stems().into_iter().enumerate() {
        progress.advance("writing", speaker, choice.places.len())?;
        let channels: Vec<Slot> = degrees
            .iter()
            .flat_map(|own| &slots[&choice.rows[*own][speaker]])
            .copied()
            .collect();
        let name = stem + ".wav";
        sound::write_blocks(
            &request.inside(&name)?,
            shaper.rate,
            [CHANNELS, shaper.taps],
            |part| {
                channels
                    .iter()
                    .map(|own| shelf.get(*own, part.clone()))
                    .collect()
            },
        )?;
        sources.push(Source {
            place: choice.places[speaker],
            file: name.into(),
        });
    }
    ssr_scene::write(&request.inside("scene.asd")?, &sources)?;
    Ok(Written::new(
        sources.len() + 1,
        &shaper,
        &choice.places,
        progress,
    ))
}
