//! Temporary copies of the storage files that cannot be read in place.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::sqlite_pages::Pages;

/// A readable copy of a storage file, which is deleted when this is dropped.
pub struct ScratchCopy {
    pub path: PathBuf,
    /// Why the copy ends early, if it does.
    pub damage: Option<io::Error>,
    _dir: TempDir,
}

impl ScratchCopy {
    fn new() -> io::Result<Self> {
        let dir = tempfile::Builder::new().prefix("dog-iu-").tempdir()?;
        Ok(Self { path: dir.path().join("storage"), damage: None, _dir: dir })
    }

    /// Decompresses as much of a zstd file as it can, since both storage formats need to seek.
    pub fn decompress(compressed: &Path) -> io::Result<Self> {
        let mut scratch = Self::new()?;
        let mut from = zstd::Decoder::new(File::open(compressed)?)?;
        let mut to = File::create(&scratch.path)?;
        let mut block = vec![0; 128 << 10];
        scratch.damage = loop {
            match from.read(&mut block) {
                Ok(0) => break None,
                Ok(length) => to.write_all(&block[..length])?,
                Err(damage) => break Some(damage),
            }
        };
        Ok(scratch)
    }

    /// Copies a database that has a journal to replay, or that ends in the middle of a page. SQLite
    /// must write to such a file to read it rightly, and the user's bag is never written to.
    pub fn of_database(database: &Path) -> io::Result<Option<Self>> {
        let is_left = |suffix| {
            let journal = fs::metadata(with_suffix(database, suffix));
            journal.is_ok_and(|journal| journal.is_file() && journal.len() > 0)
        };
        let journal = ["-wal", "-journal"].into_iter().find(|&suffix| is_left(suffix));
        if journal.is_none() && Pages::open(database)?.whole_bytes() == database.metadata()?.len() {
            return Ok(None);
        }
        let scratch = Self::new()?;
        for suffix in journal.into_iter().chain([""]) {
            // `fs::copy` would carry over read-only permissions.
            let mut copy = File::create(with_suffix(&scratch.path, suffix))?;
            io::copy(&mut File::open(with_suffix(database, suffix))?, &mut copy)?;
        }
        Ok(Some(scratch))
    }

    /// Cuts the copy to whole pages. SQLite would fill a partial last page with zeros, and so make
    /// up messages.
    pub fn drop_partial_page(&self) -> io::Result<()> {
        File::options()
            .write(true)
            .open(&self.path)?
            .set_len(Pages::open(&self.path)?.whole_bytes())
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
