//! The rig's tracks file: recorded people, read once however many runs replay them.

mod cells;
mod columns;
mod layout;
mod table;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub use table::{Fix, read};

use super::{Rig, shipped, text};
use crate::geometry::Point;

const MAX_BYTES: usize = 128 << 20;

/// Why a tracks file cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[error("targets.file: {file}: {reason}")]
pub struct TracksError {
    file: String,
    reason: String,
}

/// Each person's rows in order of time, once the file has been read. Clones of a rig share it.
pub(super) type SharedTracks = Arc<OnceLock<Result<Vec<Vec<Fix>>, TracksError>>>;

/// A place from which a camera looks, and how far it sees.
#[derive(PartialEq)]
struct Disc {
    centre: Point,
    radius: f64,
}

/// Everything that affects how a tracks file is read, and what is warned of. Rigs with equal
/// sources can share one reading.
#[derive(PartialEq)]
struct Source {
    name: String,
    /// Where the file is, unless it is built in.
    path: Option<PathBuf>,
    frame_rate: f64,
    offset: [f64; 2],
    reach: Vec<Disc>,
}

impl Rig {
    /// Each person's rows in order of time. The file is read at the first call, and not with the
    /// rig, because a host that runs only cameras need not have it.
    pub fn tracks(&self) -> Result<&[Vec<Fix>], TracksError> {
        self.tracks.get_or_init(|| self.read_tracks()).as_deref().map_err(Clone::clone)
    }

    /// Lets the rigs that would read a tracks file alike share one reading of it.
    pub fn share_tracks(rigs: &mut [Self]) {
        let mut known: Vec<(Source, SharedTracks)> = Vec::new();
        for rig in rigs.iter_mut().filter(|rig| rig.targets.file.is_some()) {
            let source = rig.tracks_source();
            match known.iter().find(|(other, _)| *other == source) {
                Some((_, tracks)) => rig.tracks = Arc::clone(tracks),
                None => known.push((source, Arc::clone(&rig.tracks))),
            }
        }
    }

    fn tracks_source(&self) -> Source {
        let name = self.targets.file.clone().unwrap_or_default();
        let discs = |id| {
            let radius = self[id].range;
            let models = self.models_along_route(id).into_iter();
            models.map(move |model| Disc { centre: model.mount.position, radius })
        };
        Source {
            path: self.locate("targets.file", &name),
            name,
            frame_rate: self.targets.frame_rate,
            offset: self.targets.offset,
            reach: self.ids().flat_map(discs).collect(),
        }
    }

    fn read_tracks(&self) -> Result<Vec<Vec<Fix>>, TracksError> {
        let Source { name, path, reach, .. } = self.tracks_source();
        let text = match &path {
            Some(path) => text::read(path, MAX_BYTES),
            None => Ok(shipped::file(&name).unwrap_or_default().into()),
        };
        let file = path.map_or(name, |path| path.display().to_string());
        let people = text.and_then(|text| read(&text, &self.targets));
        let people = people.map_err(|reason| TracksError { file, reason })?;
        warn_if_out_of_range(&reach, &people);
        Ok(people)
    }
}

/// Warns of tracks that the cameras hardly reach. Tracks in another frame or unit would otherwise
/// only give a puzzling score.
fn warn_if_out_of_range(reach: &[Disc], people: &[Vec<Fix>]) {
    let positions = || people.iter().flatten().map(|fix| fix.position);
    let sample: Vec<Point> = positions().step_by(positions().count() / 500 + 1).collect();
    let in_range =
        |point: &&Point| reach.iter().any(|disc| (*point - disc.centre).norm() <= disc.radius);
    let share = sample.iter().filter(in_range).count() as f64 / sample.len() as f64;
    if share < 0.75 {
        let [low, high] = [Point::inf, Point::sup]
            .map(|end| positions().reduce(|a, b| end(&a, &b)).unwrap_or_default());
        log::warn!(
            "only {:.0}% of the tracks are in range of a camera: x runs from {:.1} to {:.1} m \
             and y from {:.1} to {:.1} m; targets.offset moves them",
            100.0 * share,
            low.x,
            high.x,
            low.y,
            high.y
        );
    }
}
