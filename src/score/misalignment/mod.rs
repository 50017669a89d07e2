//! Notices a camera that has stopped agreeing with the others, as after a knock.
//!
//! That another camera does not confirm a sighting proves little: it may miss people, or have them
//! hidden. So a camera is named only when one rotation of it would make it agree far better.

mod evidence;

use std::collections::VecDeque;

use evidence::{Angles, Evidence, Finding, MIN_IMPROVEMENT, Pair, Rotation, Sample};

use super::Scored;
use crate::camera::Fault;
use crate::geometry::{Covariance, Point, left_of, wrap};
use crate::rig::{CameraId, Rig, Round};
use crate::tracking::{Observation, Sighting};

/// The seconds between the rounds that are looked at.
const INTERVAL: f64 = 0.4;
/// Each camera is judged by up to this many of its latest sightings.
const LONG_WINDOW: usize = 100;
/// A camera is also judged by just this many, which show a hard knock sooner.
const SHORT_WINDOW: usize = 36;
/// A camera is judged again once it has this many new samples.
const SAMPLES_PER_CHECK: usize = 10;
/// Someone who has not moved this many metres says nothing new.
const MIN_DISPLACEMENT: f64 = 0.5;
/// A sighting is paired with no more than this many of the other cameras'.
const MAX_PAIRS: usize = 200;
/// No knock is looked for that tilts a camera by more than this.
const MAX_TILT: f64 = 15f64.to_radians();
/// How far apart two sightings of one person are beyond their noise, in metres.
const SLACK: f64 = 0.15;
/// A camera that has been named stays so while a rotation still gives this many times the
/// agreement.
const MIN_LASTING_IMPROVEMENT: f64 = 1.4;

/// The direction of a place on the ground from a camera, with the variance of each angle.
struct Direction {
    angles: Angles,
    variances: Angles,
}

impl Direction {
    fn new(offset: Point, height: f64, covariance: Covariance) -> Self {
        let distance = offset.norm().max(0.1);
        let (outwards, slant) = (offset / distance, distance.hypot(height));
        Self {
            angles: Angles { left: offset.y.atan2(offset.x), down: height.atan2(distance) },
            variances: Angles {
                left: covariance.variance_along(left_of(outwards)) / distance.powi(2),
                down: covariance.variance_along(outwards) * (height / slant.powi(2)).powi(2),
            },
        }
    }

    /// Pairs this direction with that of the `peer`'s sighting, for a frame that was taken at
    /// `pan`.
    fn pair_with(&self, other: &Self, peer: CameraId, pan: f64) -> Pair {
        Pair {
            peer,
            offset: Angles {
                left: wrap(other.angles.left - self.angles.left),
                down: wrap(other.angles.down - self.angles.down),
            },
            precision: Angles {
                left: 1.0 / (other.variances.left + self.variances.left),
                down: 1.0 / (other.variances.down + self.variances.down),
            },
            off_axis: wrap(self.angles.left - pan),
        }
    }
}

/// One camera's latest samples, and what was last made of them.
#[derive(Default)]
struct Record {
    samples: VecDeque<Sample>,
    new_samples: usize,
    finding: Option<Finding>,
}

/// Finds cameras that were knocked. Call `update` with each scored round, and `faults` whenever
/// they are wanted.
pub struct Misalignment<'a> {
    rig: &'a Rig,
    records: Vec<Record>,
    last: Option<Round>,
}

impl<'a> Misalignment<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        Self { rig, records: rig.ids().map(|_| Record::default()).collect(), last: None }
    }

    pub fn update(&mut self, scored: &Scored) {
        let frames = (scored.reports.iter().flatten()).filter_map(|report| {
            Some((report.played.camera, report.played.observation.as_deref()?))
        });
        self.observe(scored.score.round, &frames.collect::<Vec<_>>());
    }

    pub fn observe(&mut self, round: Round, frames: &[(CameraId, &Observation)]) {
        let period = self.rig.period().seconds();
        if self.last.is_some_and(|last| ((round - last) as f64).abs() * period < INTERVAL) {
            return;
        }
        self.last = Some(round);
        // A simulated detector that works in the rig's frame cannot be knocked. On a robot, a
        // knock cannot be told from an error of its localisation.
        let can_move = |id: CameraId| {
            (self.rig.is_real() || self.rig[id].detector.is_relative()) && !self.rig[id].has_base()
        };
        for &(id, frame) in frames.iter().filter(|(id, _)| can_move(*id)) {
            for sighting in frame.sightings.iter().take(LONG_WINDOW) {
                let recent = self.records[id.0].samples.iter().rev();
                let mut recent = recent.take(2 * frame.sightings.len() + 2);
                if !recent
                    .any(|known| (known.position - sighting.position).norm() < MIN_DISPLACEMENT)
                {
                    let sample = self.sample(id, frame, sighting, frames);
                    self.records[id.0].add(sample);
                }
            }
        }
    }

    /// Pairs one of a camera's sightings with each of the other cameras' that could be of the same
    /// person.
    fn sample(
        &self,
        id: CameraId,
        frame: &Observation,
        own: &Sighting,
        frames: &[(CameraId, &Observation)],
    ) -> Sample {
        let (from, height) = (&frame.viewpoint, self.rig[id].height.max(1.0));
        let seen = |at: Point, covariance| Direction::new(at - from.position, height, covariance);
        let mine = seen(own.position, own.covariance);
        let mut sample = Sample { position: own.position, pairs: Vec::new(), peers: 0 };
        for &(peer, theirs) in frames.iter().filter(|(other, _)| *other != id) {
            let seconds = (theirs.phase - frame.phase) * self.rig.period().seconds();
            let walked = self.rig.objective.max_speed * seconds / 2.0;
            let slack = Covariance::circular(SLACK * SLACK + walked * walked);
            // Two sightings can contradict each other only if one is in the other's view.
            let is_in_view = theirs.viewpoint.covers(own.position);
            let others =
                theirs.sightings.iter().filter(|other| is_in_view || from.covers(other.position));
            let directions = others.map(|other| seen(other.position, other.covariance + slack));
            let pairs = directions.map(|other| mine.pair_with(&other, peer, from.aim.pan));
            let known = sample.pairs.len();
            sample.pairs.extend(
                pairs.filter(|pair| pair.offset.down.abs() < MAX_TILT).take(MAX_PAIRS - known),
            );
            sample.peers += usize::from(sample.pairs.len() > known);
        }
        sample
    }

    pub fn faults(&mut self) -> Vec<Fault> {
        for record in
            self.records.iter_mut().filter(|record| record.new_samples >= SAMPLES_PER_CHECK)
        {
            record.judge();
        }
        let finding = |id: CameraId| self.records[id.0].finding.as_ref();
        let fault = |id: CameraId| {
            let (Finding { rotation, sole_peer }, name) = (finding(id)?, &self.rig[id].name);
            let cause = match sole_peer.and_then(|other| Some((other, finding(other)?))) {
                None => format!(
                    "{name} no longer agrees with the other cameras, as if it were {}",
                    describe(rotation)
                ),
                Some((other, theirs)) if theirs.sole_peer == Some(id) && id < other => format!(
                    "{name} and {} put the same people in different places, and no third camera can \
                     tell which of them has moved",
                    self.rig[other].name
                ),
                Some(_) => return None,
            };
            let fix = "check the mount, and then record people walking and run `dog-iu calibrate`";
            Some(Fault::new("misaligned", format!("{cause}: {fix}")))
        };
        self.rig.ids().filter_map(fault).collect()
    }
}

/// Describes the parts of a rotation that are a degree or more, or else the greatest.
fn describe(rotation: &Rotation) -> String {
    let [left, down, roll] = [rotation.x, rotation.y, rotation.z].map(f64::to_degrees);
    let parts = [
        (
            left,
            format!(
                "turned {:.0}° to the {}",
                left.abs(),
                if left > 0.0 { "left" } else { "right" }
            ),
        ),
        (down, format!("tilted {:.0}° {}", down.abs(), if down > 0.0 { "down" } else { "up" })),
        (roll, format!("rolled by {:.0}°", roll.abs())),
    ];
    let least = rotation.amax().to_degrees().min(1.0);
    let parts = parts.into_iter().filter(|(degrees, _)| degrees.abs() >= least);
    parts.map(|(_, words)| words).collect::<Vec<_>>().join(" and ")
}

impl Record {
    fn add(&mut self, sample: Sample) {
        if !sample.pairs.is_empty() {
            if self.samples.len() == LONG_WINDOW {
                self.samples.pop_front();
            }
            self.samples.push_back(sample);
            self.new_samples += 1;
        }
    }

    fn judge(&mut self) {
        let min_improvement =
            if self.finding.is_some() { MIN_LASTING_IMPROVEMENT } else { MIN_IMPROVEMENT };
        let all = &*self.samples.make_contiguous();
        let latest = all.len().checked_sub(SHORT_WINDOW).map(|first| [all, &all[first..]]);
        self.finding = latest
            .into_iter()
            .flatten()
            .find_map(|samples| Evidence(samples).finding(min_improvement));
        self.new_samples = 0;
    }
}
