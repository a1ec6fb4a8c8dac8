//! The comment of a WAV file, which is the field `ICMT` in a `LIST` chunk of the kind `INFO`. Sound
//! editors and players show it.

use std::fs::File;
use std::path::Path;

use super::pcm::ByteOrder;
use super::{DecodeError, chunks, open, wav};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::input_warnings;

/// No more than this many bytes of a `LIST` chunk are read.
const LONGEST_LIST: u64 = 1 << 20;

/// The size of a chunk's or a field's name and length.
const HEADER_BYTES: usize = 8;

/// The chunk that holds a comment. An empty comment needs none.
pub fn to_chunk(comment: &str) -> Vec<u8> {
    if comment.is_empty() {
        return Vec::new();
    }
    // The text ends with a zero, and with a second one if that makes its length even.
    let mut text = comment.as_bytes().to_vec();
    text.resize((text.len() + 1).next_multiple_of(2), 0);
    let field = chunks::to_bytes(b"ICMT", &text);
    chunks::to_bytes(b"LIST", &[&b"INFO"[..], &field].concat())
}

/// The comment of a sound file. It is empty if the file has none, or is not WAV.
pub fn read_comment(path: &Path) -> Result<String> {
    open(path)
        .and_then(|mut file| find(&mut file))
        .map_err(|why| Error::unreadable(path, why))
}

/// The first line of the note that an export of a doubtful dataset has as its comment. Each doubt
/// follows on a line of the form `- code: message`.
pub const NOTE_TITLE: &str = "What aurig knows against these responses:";

/// Repeats the doubts in the note of an exported file, if it has such a note.
pub fn warn_of_noted_doubts(path: &Path) -> Result<()> {
    let comment = read_comment(path)?;
    let Some(note) = comment.strip_prefix(NOTE_TITLE) else {
        return Ok(());
    };
    for line in note.lines() {
        if let Some((code, message)) = line
            .strip_prefix("- ")
            .and_then(|doubt| doubt.split_once(": "))
        {
            let message = format!(
                "{} was exported with this remark: {message}",
                path.display()
            );
            input_warnings::warn(Code::named(code), message);
        }
    }
    Ok(())
}

fn find(file: &mut File) -> std::result::Result<String, DecodeError> {
    if !wav::is_wav(file)? {
        return Ok(String::new());
    }
    for chunk in wav::list_chunks(file)? {
        if chunk.name != *b"LIST" {
            continue;
        }
        let list = chunks::bytes_at(file, chunk.start, chunk.length.min(LONGEST_LIST))?;
        if let Some(text) = list.strip_prefix(b"INFO").and_then(comment_field) {
            let text = String::from_utf8_lossy(text);
            return Ok(text.replace('\0', ""));
        }
    }
    Ok(String::new())
}

fn comment_field(mut fields: &[u8]) -> Option<&[u8]> {
    loop {
        let (header, rest) = fields.split_at_checked(HEADER_BYTES)?;
        let length = ByteOrder::Little.number(&header[4..]) as usize;
        let body = rest.get(..length)?;
        if header.starts_with(b"ICMT") {
            return Some(body);
        }
        fields = rest.get(length.next_multiple_of(2)..)?;
    }
}
