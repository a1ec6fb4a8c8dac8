//! What the parent and the child say to each other. Each message is one line of JSON.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Request {
    /// The canonical path, which need not be Unicode.
    pub file: OsString,
    pub part: Part,
}

#[derive(Serialize, Deserialize)]
pub enum Part {
    /// Dimensions, attributes, and all variables but `Data.IR`.
    Header,
    /// A range along each axis of `Data.IR`.
    Samples(Vec<Range<usize>>),
}

impl Part {
    pub fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Header, Self::Header) => true,
            (Self::Samples(outer), Self::Samples(inner)) => outer
                .iter()
                .zip(inner)
                .all(|(outer, inner)| outer.start <= inner.start && inner.end <= outer.end),
            _ => false,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// The child has made progress. More replies follow.
    Working,
    Passed,
    Failed(String),
}

pub fn send(stream: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    stream.write_all(&line)?;
    stream.flush()
}

/// The messages until the stream ends. Lines that a C library has printed in between are skipped.
pub fn receive<T: DeserializeOwned>(stream: impl Read) -> impl Iterator<Item = T> {
    let lines = BufReader::new(stream).split(b'\n').map_while(Result::ok);
    lines.filter_map(|line| serde_json::from_slice(&line).ok())
}
