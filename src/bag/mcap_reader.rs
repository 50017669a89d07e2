//! Reads one MCAP file from front to back. It needs no index, and after damage it carries on
//! from the next chunk.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;

use mcap::records::op;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::contents::Sink;
use super::mcap_record::{self, CHUNK_PROBE_BYTES, FOOTER_BYTES, HEADER_BYTES, Header, Record};

/// Larger records are taken for damage. A chunk may hold a few raw images of other topics.
const MAX_RECORD_BYTES: usize = 256 << 20;
/// The file is read and searched in blocks of this size.
const BLOCK_BYTES: usize = 64 << 10;

/// What came of reading a record.
enum Outcome {
    /// The record was sound, and reading goes on.
    Sound,
    /// The sink wants no more messages.
    Stop,
    Damaged,
}

/// Passes a file's messages to `sink`.
pub fn read(path: &Path, sink: &mut Sink) -> io::Result<ControlFlow<()>> {
    let file = File::open(path)?;
    let mut source = Source { length: file.metadata()?.len(), file: BufReader::new(file), at: 0 };
    let mut records = Records::new(sink);
    let tail = source.bytes(source.length.saturating_sub(FOOTER_BYTES as u64), FOOTER_BYTES)?;
    let summary = mcap_record::summary_start(&tail);
    // The summary repeats the channels, which saves the rest if the first chunk is damaged.
    let mut at = summary.filter(|&at| at > 0).unwrap_or(source.length);
    while let Some(Header { opcode, length }) = source.header(at)? {
        if matches!(opcode, op::SCHEMA | op::CHANNEL) {
            records.take(opcode, &source.body(at, length)?);
        }
        at += HEADER_BYTES as u64 + length;
    }
    let flow = read_data(&mut source, &mut records, summary.is_some())?;
    if records.orphans > 0 {
        let orphans = records.orphans;
        sink.note_loss(format_args!("has {orphans} messages whose topic is unknown"));
    }
    Ok(flow)
}

/// Reads the data section. `was_closed` says that the file has a footer.
fn read_data(
    source: &mut Source,
    records: &mut Records,
    was_closed: bool,
) -> io::Result<ControlFlow<()>> {
    let mut at = mcap::MAGIC.len() as u64;
    // A length is trusted only until the next record turns out to be none, so the search for a
    // chunk starts from the last record that was skipped unseen.
    let mut verified = at;
    while at < source.length {
        records.position = at as f64 / source.length as f64;
        let Header { opcode, length } = source.header(at)?.unwrap_or_default();
        let end = at + HEADER_BYTES as u64 + length;
        let is_whole = end <= source.length;
        let outcome = match opcode {
            op::DATA_END if length == 4 && is_whole => {
                if !was_closed {
                    records.sink.note_loss("is cut short in its index; no message is lost by that");
                }
                return Ok(Continue(()));
            }
            op::CHUNK => read_chunk(source, at, end, records)?,
            _ if !is_whole => Outcome::Damaged,
            _ if Record::is_needed(opcode) => records.take(opcode, &source.body(at, length)?),
            op::HEADER | op::MESSAGE_INDEX | op::ATTACHMENT | op::METADATA | 0x80.. => {
                Outcome::Sound
            }
            _ => Outcome::Damaged,
        };
        match outcome {
            Outcome::Stop => return Ok(Break(())),
            Outcome::Sound => {
                if opcode == op::CHUNK {
                    verified = end;
                }
                at = end;
            }
            Outcome::Damaged => {
                let from = if opcode == op::CHUNK { at + 1 } else { verified };
                let Some(next) = source.find_chunk(from)? else { break };
                let first = at.min(next).min(from);
                records.sink.note_loss(format_args!("is damaged between bytes {first} and {next}"));
                (verified, at) = (next, next);
            }
        }
    }
    records.sink.note_loss(match source.length.saturating_sub(at) {
        0 => "was never closed: what the recorder had not yet written is lost".into(),
        _ if was_closed => format!("is damaged from byte {at} on"),
        rest => format!("is cut short: its last {rest} bytes are incomplete"),
    });
    Ok(Continue(()))
}

/// Takes the records of one chunk. If the chunk is cut short, its whole messages are still taken.
fn read_chunk(
    source: &mut Source,
    start: u64,
    end: u64,
    records: &mut Records,
) -> io::Result<Outcome> {
    if !mcap_record::starts_chunk(&source.bytes(start, CHUNK_PROBE_BYTES)?) {
        return Ok(Outcome::Damaged);
    }
    let mut reader = LinearReader::new_with_options(
        LinearReaderOptions::default()
            .with_skip_start_magic(true)
            .with_skip_end_magic(true)
            .with_prevalidate_chunk_crcs(end <= source.length)
            .with_record_length_limit(MAX_RECORD_BYTES),
    );
    source.seek(start)?;
    while let Some(event) = reader.next_event() {
        match event {
            Ok(LinearReadEvent::ReadRequest(_)) => {
                let count = (end - source.at).min(BLOCK_BYTES as u64) as usize;
                let count = source.file.read(reader.insert(count))?;
                source.at += count as u64;
                reader.notify_read(count);
            }
            Ok(LinearReadEvent::Record { opcode, data }) if Record::is_needed(opcode) => {
                match records.take(opcode, data) {
                    Outcome::Sound => {}
                    other => return Ok(other),
                }
            }
            Ok(LinearReadEvent::Record { opcode: 0x80.., .. }) => {}
            _ => return Ok(Outcome::Damaged),
        }
    }
    Ok(if source.at == end { Outcome::Sound } else { Outcome::Damaged })
}

/// Gives the records of one file their meaning.
struct Records<'a, 'b> {
    sink: &'a mut Sink<'b>,
    schemas: HashMap<u16, String>,
    /// The sink's topic for each channel.
    topics: HashMap<u16, usize>,
    /// The number of messages whose channel is unknown.
    orphans: u64,
    /// How far through the file the current record lies, from 0 to 1.
    position: f64,
}

impl<'a, 'b> Records<'a, 'b> {
    fn new(sink: &'a mut Sink<'b>) -> Self {
        Self { sink, schemas: HashMap::new(), topics: HashMap::new(), orphans: 0, position: 0.0 }
    }

    fn take(&mut self, opcode: u8, body: &[u8]) -> Outcome {
        let Some(record) = Record::parse(opcode, body) else { return Outcome::Damaged };
        match record {
            Record::Schema { id, name } => {
                self.schemas.insert(id, name.into());
            }
            Record::Channel { id, schema, topic } => {
                let type_name = self.schemas.get(&schema).map_or("unknown", String::as_str);
                self.topics.insert(id, self.sink.declare(topic, type_name));
            }
            Record::Message { channel, data } => match self.topics.get(&channel) {
                Some(&topic) if self.sink.message(topic, data, self.position).is_break() => {
                    return Outcome::Stop;
                }
                Some(_) => {}
                None => self.orphans += 1,
            },
        }
        Outcome::Sound
    }
}

/// The file, read by position. Its length is fixed at opening, as a recorder may still be writing.
struct Source {
    file: BufReader<File>,
    length: u64,
    at: u64,
}

impl Source {
    fn seek(&mut self, to: u64) -> io::Result<()> {
        // Unlike an absolute seek, this keeps the buffer.
        Seek::seek_relative(&mut self.file, to as i64 - self.at as i64)?;
        self.at = to;
        Ok(())
    }

    /// Reads up to `count` bytes from `at` on.
    fn bytes(&mut self, at: u64, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length.saturating_sub(at).min(count as u64) as usize];
        self.seek(at.min(self.length))?;
        self.file.read_exact(&mut bytes)?;
        self.at += bytes.len() as u64;
        Ok(bytes)
    }

    fn header(&mut self, at: u64) -> io::Result<Option<Header>> {
        Ok(Header::parse(&self.bytes(at, HEADER_BYTES)?))
    }

    fn body(&mut self, at: u64, length: u64) -> io::Result<Vec<u8>> {
        self.bytes(at + HEADER_BYTES as u64, length.min(MAX_RECORD_BYTES as u64) as usize)
    }

    fn find_chunk(&mut self, from: u64) -> io::Result<Option<u64>> {
        for at in (from..self.length).step_by(BLOCK_BYTES) {
            let window = self.bytes(at, BLOCK_BYTES + CHUNK_PROBE_BYTES)?;
            let mut offsets = 0..window.len().min(BLOCK_BYTES);
            if let Some(offset) = offsets.find(|&i| mcap_record::starts_chunk(&window[i..])) {
                return Ok(Some(at + offset as u64));
            }
        }
        Ok(None)
    }
}
