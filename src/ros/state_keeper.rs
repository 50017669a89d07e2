//! Takes up a camera's saved state, and saves it regularly. A disk can take longer than a round to
//! answer, so a second thread does the writing.

use std::io;
use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Context;

use crate::camera::{Camera, Fault};
use crate::exit::BadInput;
use crate::policy::Learnt;
use crate::rig::{CameraId, Rig, Stamp};
use crate::state::Store;

/// A crash loses at most about this much learning.
const INTERVAL: Duration = Duration::from_secs(5);

pub struct StateKeeper<'a> {
    rig: &'a Rig,
    store: Store,
    /// The state that was loaded at the start. It waits here until the time is known and the camera
    /// can take it up.
    loaded: Option<Learnt>,
    /// When the last save began. Before the first, it is when the camera first knew the time.
    last_save: Option<Instant>,
    writer: Option<JoinHandle<io::Result<()>>>,
    failure: Option<io::Error>,
}

impl<'a> StateKeeper<'a> {
    pub fn new(folder: &Path, rig: &'a Rig, camera: CameraId) -> anyhow::Result<Self> {
        let store = Store::new(folder, rig, camera).map_err(BadInput)?;
        let loaded = store.load().map_err(|error| {
            BadInput(format!("{} can be neither used nor set aside: {error}", store.path.display()))
        })?;
        Ok(Self { rig, store, loaded, last_save: None, writer: None, failure: None })
    }

    /// Restores the camera the first time, and starts a save when one is due. Call it whenever the
    /// time is known, before the camera is told the time.
    pub fn update(&mut self, camera: &mut Camera, now: Stamp) {
        if let Some(learnt) = self.loaded.take() {
            camera.restore(self.rig, now, &learnt);
            log::info!("took up what was learnt from {}", self.store.path.display());
        }
        if let Some(writer) = self.writer.take_if(|writer| writer.is_finished()) {
            self.failure = writer.join().ok().and_then(Result::err);
        }
        if self.last_save.get_or_insert_with(Instant::now).elapsed() >= INTERVAL
            && self.writer.is_none()
        {
            self.last_save = Some(Instant::now());
            let (store, learnt) = (self.store.clone(), self.state_to_save(camera, now));
            self.writer = learnt.map(|learnt| thread::spawn(move || store.save(learnt)));
        }
    }

    pub fn fault(&self) -> Option<Fault> {
        let (error, path) = (self.failure.as_ref()?, self.store.path.display());
        let message = format!("{path} cannot be written ({error}): check the folder and the disk");
        Some(Fault::new("state_not_saved", message))
    }

    /// Saves once more, as the node ends.
    pub fn finish(mut self, camera: &Camera, now: Stamp) -> anyhow::Result<()> {
        drop(self.writer.take().map(JoinHandle::join));
        let saved =
            self.state_to_save(camera, now).map_or(Ok(()), |learnt| self.store.save(learnt));
        saved.with_context(|| format!("cannot write {}", self.store.path.display()))
    }

    /// What there is to save. There is nothing before the first round, or from a policy that learns
    /// nothing.
    fn state_to_save(&self, camera: &Camera, now: Stamp) -> Option<Learnt> {
        let learnt = (camera.counters.rounds > 0).then(|| camera.learnt(self.rig, now));
        learnt.filter(|learnt| *learnt != Learnt::default())
    }
}
