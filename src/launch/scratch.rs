//! The folder for the files that we generate for other programs, such as Gazebo's world.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::{Serialize, Serializer};
use tempfile::TempDir;

/// A temporary folder, made when it is first needed and removed when this is dropped.
#[derive(Debug, Default)]
pub struct Scratch(Option<TempDir>);

impl Scratch {
    pub(super) fn write(&mut self, name: &str, text: &str) -> anyhow::Result<PathBuf> {
        let folder = match self.0.take() {
            Some(folder) => folder,
            None => TempDir::with_prefix("dog-iu-").context("cannot make a temporary folder")?,
        };
        let path = self.0.insert(folder).path().join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }

    /// Leaves the folder for whoever reads the plan to remove.
    pub fn keep(self) {
        drop(self.0.map(TempDir::keep));
    }
}

impl Serialize for Scratch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.as_ref().map(AsRef::<Path>::as_ref).serialize(serializer)
    }
}
