//! What a user gets from a rig over all of the time, and not only at one instant of each round.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::head_replay::HeadReplay;
use super::optics::Optics;
use crate::camera::Report;
use crate::geometry::{Covariance, Viewpoint};
use crate::objective::Located;
use crate::rig::{CameraId, Period, Rig, Round, Stamp, Zones};
use crate::tracking::{Association, Fusion, Observation, TargetId};
use crate::world::Scene;

/// The true targets are looked at about this often, in seconds, and at least once a round.
const SAMPLE_INTERVAL: f64 = 0.2;
const MAX_SAMPLES: f64 = 16.0;
/// A sighting is of a true target within this squared Mahalanobis distance.
const GATE: f64 = 12.0;

/// How well a rig watches its targets. A target counts as the weight of its zone, which is 1 where
/// there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Watching {
    /// The mean, over all of the time, of the targets in view of a camera that is not turning or
    /// settling.
    pub watched: f64,
    /// The mean number of distinct true targets among the sightings that a round's reports hold.
    pub detected: f64,
    /// The moves that a head makes in an hour, on average. Fixed cameras do not count.
    pub moves_per_hour: f64,
    /// The share of the targets that were ever watched. It needs ground truth.
    pub share_seen: Option<f64>,
    /// The mean number of seconds from appearing to being watched, over the targets that ever were.
    pub time_to_first_sight: Option<f64>,
    /// Whether most rounds had no ground truth, so that `watched` and `detected` are counted from
    /// sightings. They then leave out whom the detectors missed, and take in their false alarms.
    pub watched_is_estimate: bool,
}

impl std::fmt::Display for Watching {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { watched, detected, moves_per_hour, .. } = self;
        let basis = if self.watched_is_estimate { " (estimated from sightings)" } else { "" };
        write!(
            f,
            "watched {watched:.2}, detected {detected:.2}{basis}; {moves_per_hour:.0} moves an hour"
        )?;
        if let Some((share, time)) = self.share_seen.zip(self.time_to_first_sight) {
            write!(f, "; {:.1}% ever seen, after {time:.1} s", 100.0 * share)?;
        }
        Ok(())
    }
}

/// The instants of a round at which the targets are looked at, in rounds since its start. They
/// shift from round to round, so that in the long run every instant counts alike.
pub fn sample_phases(period: Period, round: Round) -> impl ExactSizeIterator<Item = f64> + Clone {
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
    let count = (period.seconds() / SAMPLE_INTERVAL).round().clamp(1.0, MAX_SAMPLES);
    let shift = ((round.0 as u64).wrapping_mul(GOLDEN) >> 11) as f64 / (1u64 << 53) as f64;
    (0..count as u32).map(move |sample| (f64::from(sample) + shift) / count)
}

/// A target that is in the scene.
#[derive(Clone, Copy)]
struct Visitor {
    id: TargetId,
    /// When the target first stood where it counts for something.
    appeared: Option<Stamp>,
    was_seen: bool,
}

#[derive(Default)]
struct Totals {
    rounds: u64,
    estimated_rounds: u64,
    watched: f64,
    detected: f64,
    moves: u64,
    visitors: u64,
    visitors_seen: u64,
    time_to_first_sight: f64,
}

pub(super) struct Watch {
    period: Period,
    zones: Zones,
    fusion: Fusion,
    /// The covariance that a match with a true target allows for, beyond the sighting's own.
    slack: Covariance,
    heads: Vec<HeadReplay>,
    moving_heads: usize,
    /// The targets that are present, in the scene's order.
    visitors: Vec<Visitor>,
    totals: Totals,
    /// Whether each target has been counted. This and the fields below are kept only to save
    /// allocations.
    counted: Vec<bool>,
    nearby: Vec<Located>,
    association: Association,
}

impl Watch {
    pub fn new(rig: &Rig) -> Self {
        Self {
            period: rig.period(),
            zones: rig.zones.clone(),
            fusion: Fusion::new(rig),
            slack: Covariance::circular(rig.objective.match_distance.powi(2) / GATE),
            heads: rig.ids().map(|id| HeadReplay::new(rig, id)).collect(),
            moving_heads: rig.cameras.iter().filter(|camera| !camera.is_fixed()).count(),
            visitors: Vec::new(),
            totals: Totals::default(),
            counted: Vec::new(),
            nearby: Vec::new(),
            association: Association::default(),
        }
    }

    /// Forgets the heads' positions and the visitors, because time has jumped.
    pub fn restart(&mut self) {
        self.heads.iter_mut().for_each(HeadReplay::restart);
        self.visitors.clear();
    }

    /// Starts on a round, with each camera's report and the true viewpoint of its frame.
    pub fn follow_heads(
        &mut self,
        round: Round,
        reports: &[Option<Report>],
        viewpoints: &[Option<Viewpoint>],
    ) {
        self.totals.rounds += 1;
        for ((head, report), viewpoint) in self.heads.iter_mut().zip(reports).zip(viewpoints) {
            self.totals.moves +=
                u64::from(head.advance(round, report.as_ref(), viewpoint.as_ref()));
        }
    }

    /// Counts the true targets that are watched in the round.
    pub fn add_watched(&mut self, round: Round, scene: &Scene, optics: &Optics) {
        self.register(scene);
        let phases = sample_phases(self.period, round);
        let share = 1.0 / phases.len() as f64;
        for at in phases.map(|phase| optics.instant(scene, phase)) {
            self.counted.clear();
            self.counted.resize(scene.targets().len(), false);
            for (camera, head) in self.heads.iter().enumerate() {
                let Some(viewpoint) = head.viewpoint_at(at) else { continue };
                let Some(model) = optics.model_at(CameraId(camera), at) else { continue };
                let viewpoints = model.own_viewpoints(std::slice::from_ref(viewpoint));
                scene.in_view(&model, &viewpoints[0], at, &mut self.nearby);
                for &Located { target, position } in &self.nearby {
                    if std::mem::replace(&mut self.counted[target], true) {
                        continue;
                    }
                    self.totals.watched += share * self.zones.weight_at(position);
                    let visitor = &mut self.visitors[target];
                    if let Some(appeared) = visitor.appeared.filter(|_| !visitor.was_seen) {
                        visitor.was_seen = true;
                        self.totals.visitors_seen += 1;
                        self.totals.time_to_first_sight += at.since(appeared);
                    }
                }
            }
        }
    }

    /// Counts the true targets that the reports' sightings are of. `in_view` gives, for each
    /// camera, the targets that its frame could have shown.
    pub fn add_detected<I: Iterator<Item = usize> + Clone>(
        &mut self,
        scene: &Scene,
        reports: &[Option<Report>],
        in_view: impl Iterator<Item = I>,
    ) {
        self.counted.fill(false);
        for (report, in_view) in reports.iter().zip(in_view) {
            let Some((report, frame)) =
                report.as_ref().and_then(|one| Some((one, one.played.observation.as_ref()?)))
            else {
                continue;
            };
            let elapsed = report.measured.since(scene.start());
            let place = |target: usize| scene.position_after(&scene.targets()[target], elapsed);
            let mut count = |target: usize| {
                if !std::mem::replace(&mut self.counted[target], true) {
                    self.totals.detected += self.zones.weight_at(place(target));
                }
            };
            for (index, sighting) in frame.sightings.iter().enumerate() {
                if let Some(target) =
                    in_view.clone().find(|&target| Some(scene.targets()[target].id) == sighting.id)
                {
                    count(target);
                    continue;
                }
                let covariance = sighting.covariance + self.slack;
                for target in in_view.clone() {
                    let distance = covariance.squared_distance(place(target) - sighting.position);
                    if distance < GATE {
                        self.association.offer(distance, index, target);
                    }
                }
            }
            self.association.one_to_one().for_each(|(_, target)| count(target));
        }
    }

    /// Without ground truth, each distinct target counts for as much of the round as the steadiest
    /// camera that has it in view was usable.
    pub fn add_estimate(&mut self, frames: &[&Observation]) {
        self.totals.estimated_rounds += 1;
        for target in self.fusion.targets(frames) {
            let in_view = |head: &HeadReplay| {
                head.current
                    .as_ref()
                    .map_or(0.0, |view| view.viewpoint.probability(target.estimate()))
            };
            let steadiest = |least: f64| {
                self.heads
                    .iter()
                    .filter(|head| in_view(head) >= least)
                    .map(HeadReplay::usable_share)
                    .reduce(f64::max)
            };
            // A detector can see further than the rig file says.
            let usable = steadiest(0.5).or_else(|| steadiest(0.0)).unwrap_or(0.0);
            let weight = self.zones.weight_at(target.position);
            self.totals.detected += weight;
            self.totals.watched += weight * usable;
        }
    }

    pub fn summary(&self) -> Watching {
        let Totals {
            rounds,
            estimated_rounds,
            watched,
            detected,
            moves,
            visitors,
            visitors_seen,
            time_to_first_sight,
        } = self.totals;
        let count = rounds.max(1) as f64;
        let head_hours = count * self.period.seconds() / 3600.0 * self.moving_heads.max(1) as f64;
        Watching {
            watched: watched / count,
            detected: detected / count,
            moves_per_hour: moves as f64 / head_hours,
            share_seen: (visitors > 0).then(|| visitors_seen as f64 / visitors as f64),
            time_to_first_sight: (visitors_seen > 0)
                .then(|| time_to_first_sight / visitors_seen as f64),
            watched_is_estimate: 2 * estimated_rounds > rounds,
        }
    }

    /// Lines `visitors` up with the scene's targets. Someone who leaves and comes back is new.
    fn register(&mut self, scene: &Scene) {
        let ids = || scene.targets().iter().map(|target| target.id);
        if !self.visitors.iter().map(|visitor| visitor.id).eq(ids()) {
            let known: FxHashMap<_, _> =
                self.visitors.drain(..).map(|visitor| (visitor.id, visitor)).collect();
            let visitor = |id| {
                known.get(&id).copied().unwrap_or(Visitor { id, appeared: None, was_seen: false })
            };
            self.visitors.extend(ids().map(visitor));
        }
        for (visitor, target) in self.visitors.iter_mut().zip(scene.targets()) {
            if visitor.appeared.is_none() && self.zones.weight_at(target.position) > 0.0 {
                visitor.appeared = Some(scene.start());
                self.totals.visitors += 1;
            }
        }
    }
}
