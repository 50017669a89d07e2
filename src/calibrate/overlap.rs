//! Which cameras really saw the same people. Mounts can be turned until strangers coincide, so
//! each pair's matches are counted beside those that chance gives.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::frame_sets::FrameSet;
use super::matching::{Matcher, Sighting, cell_of, squared_distance};
use crate::geometry::{Point, PositionEstimate, Viewpoint};

/// The squared Mahalanobis distance within which a sighting counts as matched here.
const GATE: f64 = 4.0;
/// Chance is the number of matches once one camera's sightings are moved by these, in metres.
const CHANCE_SHIFTS: [[f64; 2]; 2] = [[2.0, 1.5], [-1.5, -2.0]];
/// The matches must lie in at least this many cells of the ground.
const MIN_CELLS: usize = 6;
/// The matches must be this share of the people whom both cameras should have seen.
const MIN_MATCHED_SHARE: f64 = 0.3;

/// The evidence that two cameras saw the same people.
#[derive(Default)]
struct MatchCounts {
    matched: f64,
    chance: f64,
    /// The most matches that there could be, given how many people each has in the other's view.
    expected: f64,
    cells: FxHashSet<[i64; 2]>,
}

/// One camera's sightings in a frame set.
struct CameraSightings<'a> {
    camera: usize,
    viewpoint: Viewpoint,
    sightings: &'a [Sighting],
}

impl CameraSightings<'_> {
    fn count_in_view_of(&self, other: &Self) -> usize {
        self.sightings.iter().filter(|one| other.viewpoint.covers(one.estimate.position)).count()
    }

    /// Whether one of these sightings matches `one`, once that is moved by `shift`.
    fn has_match(&self, one: &Sighting, shift: Point) -> bool {
        let moved = PositionEstimate { position: one.estimate.position + shift, ..one.estimate };
        self.sightings.iter().any(|other| squared_distance(&moved, &other.estimate) < GATE)
    }
}

impl MatchCounts {
    fn add(&mut self, own: &CameraSightings, theirs: &CameraSightings) {
        self.expected += own.count_in_view_of(theirs).min(theirs.count_in_view_of(own)) as f64;
        for one in own.sightings {
            if theirs.has_match(one, Point::zeros()) {
                self.matched += 1.0;
                self.cells.insert(cell_of(one.estimate.position));
            }
            let by_chance = CHANCE_SHIFTS.iter().filter(|&&by| theirs.has_match(one, by.into()));
            self.chance += by_chance.count() as f64 / CHANCE_SHIFTS.len() as f64;
        }
    }

    fn is_significant(&self) -> bool {
        self.cells.len() >= MIN_CELLS
            && self.matched >= MIN_MATCHED_SHARE * self.expected
            && self.matched >= 1.3 * self.chance + 3.0 * (self.chance + 9.0).sqrt()
    }
}

/// The pairs of cameras that saw the same people.
#[derive(Clone, Default)]
pub struct Overlaps {
    pairs: FxHashSet<[usize; 2]>,
    /// The number of their matches beyond chance.
    pub excess_matches: f64,
}

impl Overlaps {
    pub fn find(matcher: &Matcher, frame_sets: &[FrameSet]) -> Self {
        let models: Vec<_> = matcher.cameras.iter().map(|camera| camera.model()).collect();
        let mut by_pair: BTreeMap<[usize; 2], MatchCounts> = BTreeMap::new();
        for frame_set in frame_sets {
            let sightings = matcher.sightings(frame_set);
            let views: Vec<_> = sightings
                .chunk_by(|a, b| a.view == b.view)
                .map(|sightings| {
                    let Sighting { camera, view, .. } = sightings[0];
                    let viewpoint = models[camera].viewpoint(frame_set.views[view].aim);
                    CameraSightings { camera, viewpoint, sightings }
                })
                .collect();
            for (index, own) in views.iter().enumerate() {
                for theirs in &views[..index] {
                    by_pair.entry([theirs.camera, own.camera]).or_default().add(own, theirs);
                }
            }
        }
        by_pair.retain(|_, counts| counts.is_significant());
        let excess_matches = by_pair.values().map(|counts| counts.matched - counts.chance).sum();
        Self { pairs: by_pair.into_keys().collect(), excess_matches }
    }

    /// Whether these two cameras saw the same people.
    pub fn joins(&self, a: usize, b: usize) -> bool {
        self.pairs.contains(&[a.min(b), a.max(b)])
    }

    /// Whether another camera saw the same people as this one, and so can check it.
    pub fn is_checked(&self, camera: usize) -> bool {
        self.pairs.iter().any(|pair| pair.contains(&camera))
    }

    /// For each of `count` cameras, its group: the lowest index that overlaps chain it to.
    pub fn groups(&self, count: usize) -> Vec<usize> {
        let mut groups: Vec<usize> = (0..count).collect();
        for &[a, b] in &self.pairs {
            let (kept, gone) = (groups[a].min(groups[b]), groups[a].max(groups[b]));
            groups.iter_mut().filter(|group| **group == gone).for_each(|group| *group = kept);
        }
        groups
    }
}
