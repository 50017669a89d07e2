//! Reads and writes rosbag2 bags, with no ROS installed.

mod contents;
mod files;
mod mcap_reader;
mod mcap_record;
mod mcap_writer;
mod metadata;
mod reader;
mod scratch;
mod sqlite_pages;
mod sqlite_reader;
#[cfg(test)]
mod tests;
mod writer;

use std::io;
use std::path::PathBuf;

pub use contents::{Contents, Entry, TopicInfo};
pub use reader::Bag;
pub use writer::{Writer, check_vacant};

/// Why a bag cannot be opened or written. Damage inside a bag is no error: see [`Contents`].
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0} already exists, and a recording never overwrites: name a new folder")]
    Occupied(PathBuf),
    #[error("cannot record to {path}: {cause}")]
    Unwritable { path: PathBuf, cause: io::Error },
    #[error(
        "the disk is full, so the recording has stopped; {0} holds what was recorded until now"
    )]
    DiskFull(PathBuf),
    #[error("the recording to {path} has stopped: {cause}")]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot read {path}: {cause}")]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{path} is not a bag: {reason}")]
    NotABag { path: PathBuf, reason: String },
    #[error("cannot unpack {path} to a temporary folder (TMPDIR chooses it): {cause}")]
    Unpack { path: PathBuf, cause: io::Error },
}

impl Error {
    /// Whether the user named the wrong thing, as against the machine failing.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::DiskFull(_) | Self::Write { .. } | Self::Unpack { .. })
    }
}
