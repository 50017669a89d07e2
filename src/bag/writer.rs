//! Records a rosbag2 folder.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind};
use std::path::{Path, PathBuf};

use mcap::records::MessageHeader;
use mcap::{Compression, McapError, WriteOptions};
use rustix::fs::{Access, FallocateFlags};
use rustix::io::Errno;

use super::metadata::{self, FileSummary};
use super::{Error, Topic};
use crate::msg::wire::Message;

const CHUNK_BYTES: u64 = 512 << 10;
/// A file's index stays in memory until the file is closed, so a long recording is split. This is
/// an hour of a live rig.
pub(super) const CHUNKS_PER_FILE: u64 = 3600;
/// What MCAP adds to a message: its record header and its entry in the chunk's index.
const MESSAGE_OVERHEAD: u64 = 47;

/// Refuses a place where [`Writer::create`] would fail, without creating anything.
pub fn check_vacant(dir: &Path) -> Result<(), Error> {
    let unwritable = |cause| Error::Unwritable { path: dir.into(), cause };
    let absolute = std::path::absolute(dir).map_err(unwritable)?;
    let is_empty_folder = || fs::read_dir(dir).is_ok_and(|mut entries| entries.next().is_none());
    if dir.symlink_metadata().is_ok() && !is_empty_folder() {
        return Err(Error::Occupied(dir.into()));
    }
    match absolute.ancestors().find(|ancestor| ancestor.exists()) {
        Some(nearest) if nearest.is_dir() => {
            rustix::fs::access(nearest, Access::WRITE_OK).map_err(|errno| unwritable(errno.into()))
        }
        _ => Err(unwritable(ErrorKind::NotADirectory.into())),
    }
}

/// Writes a standard rosbag2 folder: MCAP with embedded definitions, and `metadata.yaml`.
///
/// Call [`write`](Self::write) for each message, [`flush`](Self::flush) as often as a crash may
/// lose, and [`finish`](Self::finish) at the end. The first error closes the bag, and later calls
/// fail. Disk space is reserved ahead, so that a full disk still leaves a complete, indexed bag.
pub struct Writer {
    dir: PathBuf,
    /// `None` once the bag is closed.
    open: Option<Part>,
    closed: Vec<FileSummary>,
    topics: Vec<Topic>,
    topic_index: HashMap<String, usize>,
    next_time: u64,
}

impl Writer {
    /// Starts a bag in `dir`, which must not exist or be empty.
    pub fn create(dir: &Path) -> Result<Self, Error> {
        check_vacant(dir)?;
        let part = fs::create_dir_all(dir).and_then(|()| Part::create(dir, 0));
        let part = part.map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::Occupied(dir.into()),
            _ if is_full(&cause) => Error::Write { path: dir.into(), cause },
            _ => Error::Unwritable { path: dir.into(), cause },
        })?;
        Ok(Self {
            dir: dir.into(),
            open: Some(part),
            closed: Vec::new(),
            topics: Vec::new(),
            topic_index: HashMap::new(),
            next_time: 0,
        })
    }

    /// Appends an encoded `M`. A relative `topic` is put in the root namespace.
    ///
    /// A log time that does not advance is moved to just after the previous one: other tools sort
    /// by log time, and the scorer must get its messages back in the order of writing.
    pub fn write<M: Message>(
        &mut self,
        topic: &str,
        log_time_ns: i64,
        cdr: &[u8],
    ) -> Result<(), Error> {
        let time = u64::try_from(log_time_ns).unwrap_or(0).max(self.next_time);
        self.next_time = time + 1;
        let index = self.topic_index.get(topic).copied().unwrap_or_else(|| {
            let name = format!("/{}", topic.trim_start_matches('/'));
            self.topics.push(Topic { name, type_name: M::TYPE.into(), messages: 0 });
            self.topic_index.insert(topic.into(), self.topics.len() - 1);
            self.topics.len() - 1
        });
        self.attempt(|writer| {
            writer.split_if_due()?;
            let part = writer.open.as_mut().ok_or_else(already_closed)?;
            part.write(&writer.topics[index], M::DEFINITION, time, cdr)?;
            writer.topics[index].messages += 1;
            Ok(())
        })
    }

    /// Hands all that was written to the operating system, where it survives this process.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.attempt(|writer| writer.open.as_mut().ok_or_else(already_closed)?.flush())
    }

    /// Writes the index and the metadata. Dropping does the same, but cannot report a failure.
    pub fn finish(mut self) -> Result<(), Error> {
        self.attempt(Self::close)
    }

    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<(), Error> {
        step(self).map_err(|cause| {
            // The first failure is the one that explains.
            let _ = self.close();
            let path = self.dir.clone();
            if is_full(&cause) { Error::DiskFull(path) } else { Error::Write { path, cause } }
        })
    }

    fn split_if_due(&mut self) -> io::Result<()> {
        if let Some(part) = self.open.as_mut().filter(|part| part.chunks >= CHUNKS_PER_FILE) {
            let full = std::mem::replace(part, Part::create(&self.dir, self.closed.len() + 1)?);
            self.closed.push(full.summary.clone());
            full.finish()?;
        }
        Ok(())
    }

    fn close(&mut self) -> io::Result<()> {
        let Some(part) = self.open.take() else { return Ok(()) };
        self.closed.push(part.summary.clone());
        part.finish()?;
        metadata::write(&self.dir, &self.closed, &self.topics)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

/// One MCAP file of the bag.
struct Part {
    mcap: mcap::Writer<BufWriter<File>>,
    file: File,
    summary: FileSummary,
    channels: HashMap<String, u16>,
    chunks: u64,
    /// Bytes in the chunk that is still in memory.
    pending: u64,
    /// Bytes that may be written before more disk space must be reserved.
    allowance: u64,
}

impl Part {
    fn create(dir: &Path, number: usize) -> io::Result<Self> {
        let stem = dir.file_name().map_or("bag".into(), |name| name.to_string_lossy());
        let name = format!("{stem}_{number}.mcap");
        let file = File::create_new(dir.join(&name))?;
        if let Err(full) = reserve(&file, 4 * CHUNK_BYTES) {
            fs::remove_file(dir.join(&name))?;
            return Err(full);
        }
        let mut mcap = WriteOptions::new()
            .profile("ros2")
            .library(concat!("dog_iu ", env!("CARGO_PKG_VERSION")))
            .compression(Some(Compression::Zstd))
            .compression_level(1)
            .compression_threads(0)
            .chunk_size(None)
            // Each chunk then reaches the file whole, with its length already filled in.
            .disable_seeking(true)
            .create(BufWriter::new(file.try_clone()?))
            .map_err(io_error)?;
        mcap.flush().map_err(io_error)?;
        let summary = FileSummary { name, first: 0, last: 0, messages: 0 };
        let channels = HashMap::new();
        Ok(Self { mcap, file, summary, channels, chunks: 0, pending: 0, allowance: CHUNK_BYTES })
    }

    fn write(&mut self, topic: &Topic, definition: &str, time: u64, cdr: &[u8]) -> io::Result<()> {
        let size = cdr.len() as u64 + MESSAGE_OVERHEAD;
        self.spend(size)?;
        let channel_id = match self.channels.get(&topic.name) {
            Some(&id) => id,
            None => self.add_channel(topic, definition).map_err(io_error)?,
        };
        let header = MessageHeader { channel_id, sequence: 0, log_time: time, publish_time: time };
        self.mcap.write_to_known_channel(&header, cdr).map_err(io_error)?;
        if self.summary.messages == 0 {
            self.summary.first = time;
        }
        self.summary.last = time;
        self.summary.messages += 1;
        self.pending += size;
        if self.pending >= CHUNK_BYTES { self.flush() } else { Ok(()) }
    }

    fn add_channel(&mut self, topic: &Topic, definition: &str) -> Result<u16, McapError> {
        let schema = self.mcap.add_schema(&topic.type_name, "ros2msg", definition.as_bytes())?;
        let qos = ("offered_qos_profiles".into(), metadata::offered_qos(&topic.type_name));
        let id = self.mcap.add_channel(schema, &topic.name, "cdr", &BTreeMap::from([qos]))?;
        self.channels.insert(topic.name.clone(), id);
        Ok(id)
    }

    /// Makes sure that the disk has room for `size` more bytes, and for closing the bag after them.
    fn spend(&mut self, size: u64) -> io::Result<()> {
        if size > self.allowance {
            let channels = self.channels.len() as u64;
            let index = self.chunks * (100 + 10 * channels) + 2048 * channels;
            // The slack covers the chunk in memory, and the index's growth until the next call.
            reserve(&self.file, size + CHUNK_BYTES + index + 3 * CHUNK_BYTES)?;
            self.allowance = size + CHUNK_BYTES;
        }
        self.allowance -= size;
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.chunks += u64::from(self.pending > 0);
        self.pending = 0;
        self.mcap.flush().map_err(io_error)
    }

    fn finish(mut self) -> io::Result<()> {
        self.mcap.finish().map_err(io_error)?;
        self.mcap.into_inner().into_inner()?;
        // Gives back what is left of the reservation, which makes room for the metadata.
        self.file.set_len(self.file.metadata()?.len())?;
        self.file.sync_all()
    }
}

/// Claims disk space beyond the end of `file`, on the file systems that can.
fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    match rustix::fs::fallocate(file, FallocateFlags::KEEP_SIZE, file.metadata()?.len(), bytes) {
        Err(full @ (Errno::NOSPC | Errno::DQUOT)) => Err(full.into()),
        _ => Ok(()),
    }
}

fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

fn already_closed() -> io::Error {
    io::Error::other("an earlier error closed the bag")
}

fn io_error(error: McapError) -> io::Error {
    match error {
        McapError::Io(error) => error,
        other => io::Error::other(other),
    }
}
