//! Records a rosbag2 folder.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use super::mcap_writer::McapWriter;
use super::metadata::{self, FileSummary};
use super::{Error, TopicInfo};
use crate::msg::topic;

/// A file's index stays in memory until the file is closed, so a long recording is split. This is
/// an hour of a live rig.
pub(super) const CHUNKS_PER_FILE: u64 = 3600;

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
    /// The file that is being written. It is `None` once the bag is closed.
    open: Option<McapWriter>,
    closed: Vec<FileSummary>,
    /// The number of this writer's first file. Those before it are an earlier recorder's.
    first_file: usize,
    topics: Vec<TopicInfo>,
    topic_index: HashMap<String, usize>,
    /// The earliest log time that the next message may have.
    next_time: u64,
    /// The last message of the rig and of its map, by topic. Each file starts with them, so that it
    /// can be read alone, and has them again in its second chunk, in case the first is damaged.
    latched: BTreeMap<usize, Latched>,
    /// Whether the open file has had that second copy.
    has_repeated_latched: bool,
}

#[derive(Clone)]
struct Latched {
    definition: &'static str,
    cdr: Vec<u8>,
}

impl Writer {
    /// Starts a bag in `dir`, which must not exist or be empty.
    pub fn create(dir: &Path) -> Result<Self, Error> {
        check_vacant(dir)?;
        Self::open(dir, 0)
    }

    /// Like [`create`](Self::create), but a bag that an earlier recorder left in `dir` goes on in a
    /// new file. Such a bag has no metadata, since what the earlier files hold is not known.
    pub fn resume(dir: &Path) -> Result<Self, Error> {
        let files = (0..)
            .take_while(|&number| dir.join(McapWriter::file_name(dir, number)).exists())
            .count();
        if files == 0 {
            return Self::create(dir);
        }
        let writer = Self::open(dir, files)?;
        match fs::remove_file(dir.join(metadata::FILE_NAME)) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => {
                Err(Error::Unwritable { path: dir.into(), cause })
            }
            _ => Ok(writer),
        }
    }

    fn open(dir: &Path, first_file: usize) -> Result<Self, Error> {
        let file = fs::create_dir_all(dir).and_then(|()| McapWriter::create(dir, first_file));
        let file = file.map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::Occupied(dir.into()),
            _ if is_full(&cause) => Error::Write { path: dir.into(), cause },
            _ => Error::Unwritable { path: dir.into(), cause },
        })?;
        Ok(Self {
            dir: dir.into(),
            open: Some(file),
            closed: Vec::new(),
            first_file,
            topics: Vec::new(),
            topic_index: HashMap::new(),
            next_time: 0,
            latched: BTreeMap::new(),
            has_repeated_latched: false,
        })
    }

    /// Appends an encoded message. A relative `topic` is put in the root namespace.
    ///
    /// A log time that does not advance is moved to just after the previous one: other tools sort
    /// by log time, and the scorer must get its messages back in the order of writing.
    pub fn write(
        &mut self,
        topic: &topic::Topic,
        log_time_ns: i64,
        cdr: &[u8],
    ) -> Result<(), Error> {
        let (index, schema) = (self.index_of(topic), topic.schema);
        let time = u64::try_from(log_time_ns).unwrap_or(0);
        self.close_on_error(|writer| {
            writer.split_if_due(time)?;
            writer.append(index, schema.definition, time, cdr)
        })?;
        if metadata::is_latched(schema.type_name) {
            self.latched.insert(index, Latched { definition: schema.definition, cdr: cdr.into() });
        }
        Ok(())
    }

    /// Hands all that was written to the operating system, where it survives this process.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.close_on_error(|writer| writer.open.as_mut().ok_or_else(already_closed)?.flush())
    }

    /// Writes the index and the metadata. Dropping does the same, but cannot report a failure.
    pub fn finish(mut self) -> Result<(), Error> {
        self.close_on_error(Self::close)
    }

    /// The topic's index in `topics`, to which it is added if it is new.
    fn index_of(&mut self, topic::Topic { name, schema }: &topic::Topic) -> usize {
        if let Some(&index) = self.topic_index.get(name) {
            return index;
        }
        let index = self.topics.len();
        self.topic_index.insert(name.clone(), index);
        let name = format!("/{}", name.trim_start_matches('/'));
        self.topics.push(TopicInfo { name, type_name: schema.type_name.into(), messages: 0 });
        index
    }

    fn close_on_error(
        &mut self,
        step: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<(), Error> {
        step(self).map_err(|cause| {
            // The first failure is the one that explains.
            let _ = self.close();
            let path = self.dir.clone();
            if is_full(&cause) { Error::DiskFull(path) } else { Error::Write { path, cause } }
        })
    }

    fn append(&mut self, topic: usize, definition: &str, time: u64, cdr: &[u8]) -> io::Result<()> {
        let (file, time) =
            (self.open.as_mut().ok_or_else(already_closed)?, time.max(self.next_time));
        file.write(&self.topics[topic], definition, time, cdr)?;
        self.topics[topic].messages += 1;
        self.next_time = time + 1;
        Ok(())
    }

    /// Starts a new file if the open one is full, and writes the latched messages where they are
    /// due.
    fn split_if_due(&mut self, time: u64) -> io::Result<()> {
        if let Some(file) = self.open.as_mut().filter(|file| file.chunks >= CHUNKS_PER_FILE) {
            let next = McapWriter::create(&self.dir, self.first_file + self.closed.len() + 1)?;
            let full = std::mem::replace(file, next);
            self.closed.push(full.summary.clone());
            full.finish()?;
            self.has_repeated_latched = false;
            self.append_latched(time)?;
        } else if !self.has_repeated_latched
            && self.open.as_ref().is_some_and(|file| file.chunks > 0)
        {
            self.has_repeated_latched = true;
            self.append_latched(time)?;
        }
        Ok(())
    }

    fn append_latched(&mut self, time: u64) -> io::Result<()> {
        for (topic, Latched { definition, cdr }) in self.latched.clone() {
            self.append(topic, definition, time, &cdr)?;
        }
        Ok(())
    }

    fn close(&mut self) -> io::Result<()> {
        let Some(file) = self.open.take() else { return Ok(()) };
        self.closed.push(file.summary.clone());
        file.finish()?;
        if self.first_file > 0 {
            return Ok(());
        }
        metadata::write(&self.dir, &self.closed, &self.topics)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

fn already_closed() -> io::Error {
    io::Error::other("an earlier error closed the bag")
}
