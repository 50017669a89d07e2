//! The rig's fused people: each distinct target of a round, with an id that lasts.

use crate::geometry::{Point, PositionEstimate};
use crate::rig::{MAX_COORDINATE, Period, Rig, Stamp};
use crate::tracking::{Fusion, Observation, Scan, Tracker, TrackerConfig};

use super::Scored;

/// The seconds in which the existence probability of someone who is not seen falls by a factor of
/// e.
const LIFETIME: f64 = 3.0;
/// The seconds in which someone's velocity changes by about as much as their speed.
const MANOEUVRE_TIME: f64 = 5.0;
/// However good a detector is said to be, someone in view can be hidden by someone else.
const DETECTION_PROBABILITY: f64 = 0.7;
const MAX_PEOPLE: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Person {
    /// The person's number. It stays the same for as long as the person is followed, and is never
    /// used again.
    pub id: u64,
    pub estimate: PositionEstimate,
    /// The probability that the person is real. It is below 1 for someone who has been seen in only
    /// one round.
    pub existence_probability: f64,
}

/// The people who were seen in one round.
pub struct PeopleSnapshot {
    /// The instant of the positions, which is the middle one of the round's frames.
    pub stamp: Stamp,
    pub people: Vec<Person>,
}

pub struct People {
    fusion: Fusion,
    tracker: Tracker,
    period: Period,
    /// The time of the last round taken in, in rounds.
    last: f64,
}

impl People {
    pub fn new(rig: &Rig) -> Self {
        let (period, [low, high]) = (rig.period(), rig.extent());
        let rounds = |seconds: f64| (seconds / period.seconds()).max(2.0);
        let size = (high - low).norm();
        let max_step = (rig.objective.max_speed * period.seconds()).max(1e-6 * size);
        let tracker = Tracker::new(TrackerConfig {
            centre: Point::lerp(&low, &high, 0.5),
            // A robot may go anywhere.
            radius: if rig.has_bases() { 4.0 * MAX_COORDINATE } else { 2.0 * size },
            max_tracks: MAX_PEOPLE,
            max_deviation: size,
            lifetime: rounds(LIFETIME),
            initial_speed: max_step / 2.0,
            min_speed: max_step / 4.0,
            max_speed: size,
            manoeuvre_time: rounds(MANOEUVRE_TIME),
        });
        Self { fusion: Fusion::new(rig), tracker, period, last: f64::MIN }
    }

    /// Takes in the scorer's rounds, in its order.
    pub fn update(&mut self, scored: &Scored) -> PeopleSnapshot {
        let round = scored.score.round;
        let mut frames: Vec<(Stamp, &Observation)> = (scored.reports.iter().flatten())
            .filter_map(|report| Some((report.measured, report.played.observation.as_deref()?)))
            .collect();
        frames.sort_by(|a, b| a.1.phase.total_cmp(&b.1.phase));
        let middle = frames.get(frames.len() / 2);
        let stamp = middle.map_or(self.period.start(round), |&(stamp, _)| stamp);
        let time = round.0 as f64 + middle.map_or(0.0, |(_, frame)| frame.phase.clamp(0.0, 0.99));
        if time <= std::mem::replace(&mut self.last, time) {
            self.tracker.clear();
        }
        self.tracker.advance(time);

        let frames: Vec<&Observation> = frames.into_iter().map(|(_, frame)| frame).collect();
        let in_view = |target| {
            frames.iter().map(|frame| frame.viewpoint.probability(target)).fold(0.0, f64::max)
        };
        let scan = Scan {
            time,
            sightings: &self.fusion.targets(&frames),
            birth_probability: DETECTION_PROBABILITY,
            detection_probability: |target| DETECTION_PROBABILITY * in_view(target),
        };
        self.tracker.update(scan, |_| {});
        let seen = self.tracker.tracks().iter().filter(|track| track.last_seen == time);
        let people = seen.map(|track| Person {
            id: track.serial,
            estimate: track.at(time),
            existence_probability: track.existence_probability,
        });
        PeopleSnapshot { stamp, people: people.collect() }
    }
}
