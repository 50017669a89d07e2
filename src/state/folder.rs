//! One camera's file, which is read at the start and replaced whole at each save.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use super::file::Conditions;
use crate::policy::Learnt;
use crate::rig::{CameraId, Rig};

/// No state comes near this. A larger file is read only so far, and so is found to be damaged.
const MAX_BYTES: u64 = 64 << 20;

/// Makes the folder, or says why state cannot be kept there.
pub fn prepare(folder: &Path) -> Result<(), String> {
    fs::create_dir_all(folder)
        .and_then(|()| Ok(rustix::fs::access(folder, Access::WRITE_OK)?))
        .map_err(|error| format!("cannot keep state in {}: {error}", folder.display()))
}

/// Loads and saves what one camera has learnt.
#[derive(Clone)]
pub struct Store {
    pub path: PathBuf,
    conditions: Conditions,
}

impl Store {
    pub fn new(folder: &Path, rig: &Rig, camera: CameraId) -> Result<Self, String> {
        prepare(folder)?;
        let path = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        let path = path.join(format!("{}.jsonl", rig[camera].name));
        Ok(Self { path, conditions: Conditions::new(rig, camera) })
    }

    /// Loads what was saved, if anything. A file that cannot be used is renamed, never written
    /// over.
    pub fn load(&self) -> io::Result<Option<Learnt>> {
        let reason = match self.read() {
            Ok(bytes) => match self.conditions.decode(&bytes) {
                Ok(learnt) => return Ok(Some(learnt)),
                Err(reason) => reason,
            },
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => format!("cannot be read ({error})"),
        };
        let mut names =
            (1..).map(|number| self.path.with_added_extension(format!("aside{number}")));
        let aside = names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
        fs::rename(&self.path, &aside)?;
        log::warn!(
            "{} {reason}: it is set aside as {}, and the camera learns afresh",
            self.path.display(),
            aside.display()
        );
        Ok(None)
    }

    fn read(&self) -> io::Result<Vec<u8>> {
        // Opening a pipe would wait for ever.
        if !fs::metadata(&self.path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut bytes = Vec::new();
        File::open(&self.path)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Replaces the file atomically: even after a power cut, it is the old one or the new one.
    pub fn save(&self, learnt: Learnt) -> io::Result<()> {
        // The draft always has the same name, so that crashes leave no litter.
        let draft = self.path.with_added_extension("new");
        let mut file = File::create(&draft)?;
        file.write_all(self.conditions.encode(learnt)?.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, &self.path)
    }
}
