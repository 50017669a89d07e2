//! Finds the storage files of a bag, and tells their formats.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::contents::ZSTD_MAGIC;
use super::{Error, metadata};

const ZSTD_SUFFIX: &str = ".zstd";

/// The files of a bag, in the order of recording.
pub struct Listing {
    pub files: Vec<PathBuf>,
    /// How many messages the metadata promises.
    pub messages: Option<u64>,
    /// What is missing or cannot be used, a sentence each.
    pub losses: Vec<String>,
}

/// Lists the files of a bag. `path` is its folder, its `metadata.yaml`, or one storage file.
pub fn list(path: &Path) -> Result<Listing, Error> {
    let unreadable = |cause| Error::Unreadable { path: path.into(), cause };
    let not_a_bag = |reason: &str| Error::NotABag { path: path.into(), reason: reason.into() };
    let kind = fs::metadata(path).map_err(unreadable)?;
    let listing = if kind.is_dir() {
        list_folder(path).map_err(unreadable)?
    } else if path.ends_with(metadata::FILE_NAME) {
        list_folder(&path.with_file_name(".")).map_err(unreadable)?
    } else if kind.is_file() && Format::of(path).map_err(unreadable)?.is_some() {
        Listing { files: vec![path.into()], messages: None, losses: Vec::new() }
    } else {
        return Err(not_a_bag("it is neither an MCAP nor a sqlite3 file"));
    };
    if listing.files.is_empty() {
        return Err(not_a_bag("the folder has no .mcap or .db3 file of a bag"));
    }
    Ok(listing)
}

fn list_folder(dir: &Path) -> io::Result<Listing> {
    let mut losses = Vec::new();
    let (names, messages) = match metadata::read(dir) {
        Ok(metadata) => (metadata.relative_file_paths, Some(metadata.message_count)),
        Err(error) => {
            losses.push(match error.kind() {
                ErrorKind::NotFound => {
                    "metadata.yaml is missing, as when a recorder is killed".into()
                }
                _ => format!("metadata.yaml cannot be used ({error})"),
            });
            (storage_names(dir)?, None)
        }
    };
    let mut files = Vec::new();
    for name in &names {
        // Old versions put the folder's name in front, and no bag may lead out of its folder.
        let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
        // A recorder that was killed while compressing leaves both, and only the plain one is
        // whole.
        let candidates = [name.trim_end_matches(ZSTD_SUFFIX), name].map(|name| dir.join(name));
        match candidates.into_iter().find(|path| path.is_file()) {
            Some(path) if files.contains(&path) => {}
            Some(path) => files.push(path),
            None => losses.push(format!("{name} is listed in metadata.yaml, but is missing")),
        }
    }
    if files.is_empty() {
        files = storage_names(dir)?.iter().map(|name| dir.join(name)).collect();
    }
    Ok(Listing { files, messages, losses })
}

/// The name of a storage file, ordered by its prefix and then by its number.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct StorageName {
    prefix: String,
    number: Option<u64>,
    name: String,
}

/// The storage files in `dir`, with `bag_2` before `bag_10`.
fn storage_names(dir: &Path) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(dir)? {
        let Ok(name) = entry?.file_name().into_string() else { continue };
        if let Some((stem, "mcap" | "db3")) = name.trim_end_matches(ZSTD_SUFFIX).rsplit_once('.')
            && dir.join(&name).is_file()
        {
            let prefix = stem.trim_end_matches(|c: char| c.is_ascii_digit());
            let number = stem[prefix.len()..].parse().ok();
            found.push(StorageName { prefix: prefix.into(), number, name });
        }
    }
    found.sort();
    Ok(found.into_iter().map(|file| file.name).collect())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Mcap,
    Sqlite,
    Zstd,
}

impl Format {
    /// Tells a file's format by its first bytes, since names get changed.
    pub fn of(path: &Path) -> io::Result<Option<Self>> {
        let mut head = Vec::new();
        File::open(path)?.take(16).read_to_end(&mut head)?;
        let signatures: [(&[u8], _); 3] = [
            (mcap::MAGIC, Self::Mcap),
            (b"SQLite format 3\0", Self::Sqlite),
            (&ZSTD_MAGIC, Self::Zstd),
        ];
        Ok(signatures
            .into_iter()
            .find(|(magic, _)| head.starts_with(magic))
            .map(|(_, format)| format))
    }
}
