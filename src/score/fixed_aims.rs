//! What the same cameras would watch if they were fixed at their best aims, found in hindsight.
//! A camera on a robot is fixed to its base, which goes where it went.

use rand::Rng;
use serde::Serialize;

use super::{Scored, sample_phases};
use crate::camera::PlayedRound;
use crate::geometry::{Base, CameraModel, Grid, Point, Viewpoint};
use crate::policy::{Choice, Cover};
use crate::rig::{CameraId, Period, Rig, Round, Stamp, Stream, Zones};
use crate::tracking::{Fusion, Observation};
use crate::world::Scene;

/// Up to this many joint actions, every one is tried.
const SEARCH_BUDGET: usize = 300_000;
/// On a larger rig, the search by pairs is started from about this many cameras' worth of random
/// aims.
const RESTART_BUDGET: usize = 400;
/// Without ground truth, each camera's reach is cut up on a grid with this many cells a side.
const SIDE: u32 = 64;

/// The best constant aims.
#[derive(Clone, Debug, Serialize)]
pub struct BestFixedAims {
    /// What `watched` would have been.
    pub watched: f64,
    /// The action of each camera.
    pub actions: Vec<usize>,
}

/// The targets that were in one region, and how often there was a chance to count them.
#[derive(Clone, Copy, Default)]
struct Tally {
    targets: f64,
    /// The number of rounds in which a camera showed the region. It is counted only from sightings.
    looks: u64,
    /// The last round that counted in `looks`, so that no round counts twice.
    last_look: u64,
    /// The rounds of sightings before a robot first made this region. It held nobody in those.
    rounds_before: u64,
}

/// A camera, and the viewpoint of each of its actions.
struct Views {
    model: CameraModel,
    viewpoints: Vec<Viewpoint>,
}

/// A camera on a robot.
struct Robot {
    camera: CameraId,
    /// The camera's views at the current instant, if its base is known.
    placed: Option<Views>,
}

/// The search for the best fixed aims. Give it either true scenes or sightings, and not both.
pub struct FixedAimSearch {
    period: Period,
    zones: Zones,
    fusion: Fusion,
    cameras: Vec<Views>,
    positions: Grid,
    robots: Vec<Robot>,
    longest_range: f64,
    cover: Cover,
    tallies: Vec<Tally>,
    rounds: u64,
    /// The choices that show one point. The list is kept only to save allocations.
    choices: Vec<Choice>,
}

impl FixedAimSearch {
    pub fn new(rig: &Rig) -> Self {
        let cameras: Vec<_> = rig
            .ids()
            .map(|id| Views { model: rig.model(id), viewpoints: rig.viewpoints(id) })
            .collect();
        Self {
            period: rig.period(),
            zones: rig.zones.clone(),
            fusion: Fusion::new(rig),
            positions: Grid::new(cameras.iter().map(|camera| camera.model.mount.position)),
            robots: (rig.ids().filter(|&id| rig[id].has_base()))
                .map(|camera| Robot { camera, placed: None })
                .collect(),
            longest_range: cameras
                .iter()
                .map(|camera| camera.model.longest_range)
                .fold(0.0, f64::max),
            cover: Cover::new(cameras.iter().map(|camera| camera.viewpoints.len())),
            cameras,
            tallies: Vec::new(),
            rounds: 0,
            choices: Vec::new(),
        }
    }

    /// Takes in a round's true targets, at the instants at which `watched` does. `base_at` says
    /// where a camera's base was.
    pub fn add_scene(
        &mut self,
        round: Round,
        scene: &Scene,
        base_at: impl Fn(CameraId, Stamp) -> Option<Base>,
    ) {
        self.rounds += 1;
        let phases = sample_phases(self.period, round);
        let (share, period) = (1.0 / phases.len() as f64, self.period.seconds());
        for phase in phases {
            self.place_robots(|camera| base_at(camera, scene.start().plus(phase * period)));
            for target in scene.targets() {
                let position = scene.position_after(target, phase * period);
                let region = self.region_at(position);
                self.tallies[region].targets += share * self.zones.weight_at(position);
            }
        }
    }

    /// Takes in a round's sightings. Ground is taken to hold, while nobody looks, what it holds
    /// while somebody does.
    pub fn add_sightings(&mut self, scored: &Scored) {
        if self.rounds == 0 {
            self.list_regions();
        }
        self.place_robots(|camera| scored.reports[camera.0].as_ref()?.played.base());
        let rounds = || scored.reports.iter().flatten().map(|report| &report.played);
        let frames: Vec<&Observation> =
            rounds().filter_map(|played| played.observation.as_deref()).collect();
        let targets = self.fusion.targets(&frames);
        if !self.robots.is_empty() {
            // Robots make new regions as they go, and this round's looks must count for those.
            let known = self.tallies.len();
            targets.iter().for_each(|target| _ = self.region_at(target.position));
            self.tallies[known..].iter_mut().for_each(|tally| tally.rounds_before = self.rounds);
        }
        self.rounds += 1;
        for played in rounds().filter(|played| played.observation.is_some()) {
            self.count_look(played);
        }
        for target in targets {
            let region = self.region_at(target.position);
            if self.tallies[region].last_look == self.rounds {
                self.tallies[region].targets += self.zones.weight_at(target.position);
            }
        }
    }

    /// Searches for the best fixed aims over the rounds so far.
    pub fn best(&self) -> BestFixedAims {
        let chances =
            |tally: &Tally| if tally.looks > 0 { tally.looks } else { self.rounds.max(1) };
        let lifetime = |tally: &Tally| 1.0 - tally.rounds_before as f64 / self.rounds.max(1) as f64;
        let worth = |tally: &Tally| tally.targets / chances(tally) as f64 * lifetime(tally);
        let worth: Vec<f64> = self.tallies.iter().map(worth).collect();
        let counts = || self.cameras.iter().map(|camera| camera.viewpoints.len());
        let cameras: Vec<usize> = (0..self.cameras.len()).collect();
        let is_small = self.cover.can_try_all(&cameras, SEARCH_BUDGET);
        let mut random = Stream::Analysis.open(0);
        let found = (0..if is_small { 1 } else { RESTART_BUDGET.div_ceil(self.cameras.len()) })
            .map(|_| {
                let mut joint: Vec<_> =
                    counts().map(|count| Some(random.random_range(0..count))).collect();
                self.cover.improve(&worth, &mut joint, 0.0, SEARCH_BUDGET);
                BestFixedAims {
                    watched: self.cover.value(&worth, &joint),
                    actions: joint.into_iter().flatten().collect(),
                }
            });
        found.max_by(|a, b| a.watched.total_cmp(&b.watched)).expect("there is at least one start")
    }

    /// Counts a look at each region that a round's frame showed.
    fn count_look(&mut self, played: &PlayedRound) {
        // A head that is only part of the way to its aim shows other regions, so it is left out.
        let goal = self.cameras[played.camera.0].viewpoints[played.action].aim;
        if !played.aim.is_near(goal) {
            return;
        }
        for region in self.cover.shown_by(played.camera.0, played.action) {
            let tally = &mut self.tallies[region];
            tally.looks += u64::from(tally.last_look != self.rounds);
            tally.last_look = self.rounds;
        }
    }

    /// Finds the regions before any look at them, so that no look goes uncounted.
    fn list_regions(&mut self) {
        for camera in 0..self.cameras.len() {
            let (centre, range) = (
                self.cameras[camera].model.mount.position,
                self.cameras[camera].model.longest_range,
            );
            let offset =
                |step: u32| range * (2.0 * (f64::from(step) + 0.5) / f64::from(SIDE) - 1.0);
            (0..SIDE * SIDE).for_each(|cell| {
                _ = self.region_at(centre + Point::new(offset(cell % SIDE), offset(cell / SIDE)))
            });
        }
    }

    fn place_robots(&mut self, base_of: impl Fn(CameraId) -> Option<Base>) {
        for Robot { camera, placed } in &mut self.robots {
            let Views { model, viewpoints } = &self.cameras[camera.0];
            let Some(model) = base_of(*camera).map(|base| model.on(base)) else { continue };
            let viewpoints = model.own_viewpoints(viewpoints).into_owned();
            *placed = Some(Views { model, viewpoints });
        }
    }

    fn region_at(&mut self, point: Point) -> usize {
        self.choices.clear();
        self.positions.near(point, self.longest_range, |camera| {
            if self.robots.iter().all(|robot| robot.camera.0 != camera) {
                let Views { model, viewpoints } = &self.cameras[camera];
                self.choices.extend(Choice::showing(point, camera as u32, model, viewpoints));
            }
        });
        for Robot { camera, placed } in &self.robots {
            let Some(Views { model, viewpoints }) = placed else { continue };
            self.choices.extend(Choice::showing(point, camera.0 as u32, model, viewpoints));
        }
        self.choices.sort_unstable();
        let region = self.cover.region_of(&self.choices, 0);
        self.tallies.resize(self.tallies.len().max(region + 1), Tally::default());
        region
    }
}
