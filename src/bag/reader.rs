//! Streams the messages of a bag, whatever its storage and whatever state it is in.

use std::ops::ControlFlow::{self, Continue};
use std::path::Path;

use super::contents::{Contents, Entry, Sink, Span};
use super::files::{self, Format, Listing};
use super::scratch::ScratchCopy;
use super::{Error, mcap_reader, sqlite_reader};

/// A rosbag2 folder or storage file: MCAP or sqlite3, whole or split, plain or compressed.
///
/// Reading uses what is there and reports what is not. It never writes to the bag.
pub struct Bag {
    listing: Listing,
}

impl Bag {
    pub fn open(path: &Path) -> Result<Self, Error> {
        Ok(Self { listing: files::list(path)? })
    }

    /// Hands `visit` each message of this package's types, in the order of recording, until it
    /// breaks. The result describes the bag as far as it was read.
    pub fn read(&self, mut visit: impl FnMut(Entry) -> ControlFlow<()>) -> Result<Contents, Error> {
        let Listing { files, messages, losses } = &self.listing;
        let size = |path: &Path| path.metadata().map_or(0, |file| file.len()) as f64;
        let total = files.iter().map(|path| size(path)).sum::<f64>().max(1.0);
        let mut sink = Sink::new(&mut visit, losses.clone());
        let mut start = 0.0;
        for path in files {
            let share = size(path) / total;
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            sink.begin_file(name.into(), Span { start, length: share });
            if read_file(path, &mut sink)?.is_break() {
                return Ok(sink.finish());
            }
            start += share;
        }
        let mut contents = sink.finish();
        let found = contents.messages();
        if let Some(listed) = messages.filter(|&listed| listed > found) {
            let lost = listed - found;
            contents.losses.push(format!("{lost} of the {listed} recorded messages are lost"));
        }
        Ok(contents)
    }
}

fn read_file(original: &Path, sink: &mut Sink) -> Result<ControlFlow<()>, Error> {
    let unreadable = |cause| Error::Unreadable { path: original.into(), cause };
    let no_room = |cause| Error::Unpack { path: original.into(), cause };
    let scratch = match Format::of(original).map_err(unreadable)? {
        Some(Format::Zstd) => Some(ScratchCopy::decompress(original).map_err(no_room)?),
        Some(Format::Sqlite) => ScratchCopy::of_database(original).map_err(no_room)?,
        _ => None,
    };
    if let Some(damage) = scratch.as_ref().and_then(|scratch| scratch.damage.as_ref()) {
        sink.note_loss(format_args!("can be unpacked only in part ({damage})"));
    }
    let path = scratch.as_ref().map_or(original, |scratch| &scratch.path);
    match Format::of(path).map_err(unreadable)? {
        Some(Format::Mcap) => mcap_reader::read(path, sink).map_err(unreadable),
        Some(Format::Sqlite) => {
            scratch.iter().try_for_each(ScratchCopy::drop_partial_page).map_err(no_room)?;
            sqlite_reader::read(path, scratch.is_some(), sink).map_err(unreadable)
        }
        // Only its first bytes may be damaged.
        _ if original.extension().is_some_and(|extension| extension == "mcap") => {
            sink.note_loss("does not start as an MCAP file does");
            mcap_reader::read(path, sink).map_err(unreadable)
        }
        _ => {
            sink.note_loss("is neither an MCAP nor a sqlite3 file, and was skipped");
            Ok(Continue(()))
        }
    }
}
