//! Writes one MCAP file of a bag, always with the disk space to close it.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::Path;

use mcap::records::MessageHeader;
use mcap::{Compression, McapError, WriteOptions};
use rustix::fs::FallocateFlags;
use rustix::io::Errno;

use super::TopicInfo;
use super::metadata::{self, FileSummary};

const CHUNK_BYTES: u64 = 512 << 10;
/// What MCAP adds to a message: its record header and its entry in the chunk's index.
const MESSAGE_OVERHEAD: u64 = 47;

pub struct McapWriter {
    mcap: mcap::Writer<BufWriter<File>>,
    file: File,
    pub summary: FileSummary,
    channels: HashMap<String, u16>,
    /// The number of chunks that have reached the file.
    pub chunks: u64,
    /// The bytes in the chunk that is still in memory.
    pending: u64,
    /// The bytes that may be written before more disk space must be reserved.
    allowance: u64,
}

impl McapWriter {
    /// The name that rosbag2 gives to the file of this number in `dir`.
    pub fn file_name(dir: &Path, number: usize) -> String {
        let stem = dir.file_name().map_or("bag".into(), |name| name.to_string_lossy());
        format!("{stem}_{number}.mcap")
    }

    pub fn create(dir: &Path, number: usize) -> io::Result<Self> {
        let name = Self::file_name(dir, number);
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
        let summary = FileSummary { name, first_time: 0, last_time: 0, messages: 0 };
        let channels = HashMap::new();
        Ok(Self { mcap, file, summary, channels, chunks: 0, pending: 0, allowance: CHUNK_BYTES })
    }

    pub fn write(
        &mut self,
        topic: &TopicInfo,
        definition: &str,
        time: u64,
        cdr: &[u8],
    ) -> io::Result<()> {
        let size = cdr.len() as u64 + MESSAGE_OVERHEAD;
        self.make_room(size)?;
        let channel_id = match self.channels.get(&topic.name) {
            Some(&id) => id,
            None => self.add_channel(topic, definition).map_err(io_error)?,
        };
        let header = MessageHeader { channel_id, sequence: 0, log_time: time, publish_time: time };
        self.mcap.write_to_known_channel(&header, cdr).map_err(io_error)?;
        if self.summary.messages == 0 {
            self.summary.first_time = time;
        }
        self.summary.last_time = time;
        self.summary.messages += 1;
        self.pending += size;
        if self.pending >= CHUNK_BYTES { self.flush() } else { Ok(()) }
    }

    fn add_channel(&mut self, topic: &TopicInfo, definition: &str) -> Result<u16, McapError> {
        let schema = self.mcap.add_schema(&topic.type_name, "ros2msg", definition.as_bytes())?;
        let qos = ("offered_qos_profiles".into(), metadata::offered_qos(&topic.type_name));
        let id = self.mcap.add_channel(schema, &topic.name, "cdr", &BTreeMap::from([qos]))?;
        self.channels.insert(topic.name.clone(), id);
        Ok(id)
    }

    /// Makes sure that the disk has room for `size` more bytes, and for closing the bag after them.
    fn make_room(&mut self, size: u64) -> io::Result<()> {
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

    pub fn flush(&mut self) -> io::Result<()> {
        self.chunks += u64::from(self.pending > 0);
        self.pending = 0;
        self.mcap.flush().map_err(io_error)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.mcap.finish().map_err(io_error)?;
        self.mcap.into_inner().into_inner()?;
        // This gives back what is left of the reservation, which makes room for the metadata.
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

fn io_error(error: McapError) -> io::Error {
    match error {
        McapError::Io(error) => error,
        other => io::Error::other(other),
    }
}
