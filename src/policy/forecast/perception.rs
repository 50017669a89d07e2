//! All that a camera has made of the frames so far: its tracks, the density and the clutter.
//!
//! A crossing time is the time that a target takes to cross the camera's range, at the learnt
//! speed.

use super::clutter::Clutter;
use super::density::{Density, Look};
use super::detector_model::DetectorModel;
use super::member::Member;
use super::prediction::{PredictedTarget, Prediction};
use crate::policy::Neighbourhood;
use crate::policy::ground::Ground;
use crate::policy::learnt::LearntForecast;
use crate::policy::neighbourhood::KNOWN_RANGES;
use crate::rig::Zones;
use crate::tracking::{Observation, Scan, Tracker, TrackerConfig};

pub(super) const MAX_TRACKS: usize = 256;
/// A detector that misses someone tends to go on missing them for about this many seconds.
const MISS_TIME: f64 = 0.5;
/// A predicted target whose existence probability is below this is left out.
const MIN_PROBABILITY: f64 = 0.02;
/// A track's lifetime, in crossing times.
const LIFETIME: ByPursuit = ByPursuit { no_pursuit: 0.65, full_pursuit: 1.55 };
/// The share of the density that is believed. A camera that pursues its tracks looks at ground
/// mostly while somebody is on it, so the density that it learns is too high.
const DENSITY_SHARE: ByPursuit = ByPursuit { no_pursuit: 1.0, full_pursuit: 0.38 };
/// The crossing times in which a target's velocity changes by about as much as its speed.
const MANOEUVRE_TIME: f64 = 4.0;

/// The camera that a frame came from.
#[derive(Clone, Copy)]
pub(super) struct Source {
    /// The camera's index in the ground's team.
    pub team_index: usize,
    pub detector: DetectorModel,
    /// Whether the frame has all of its sightings. A full message may have left some out.
    pub is_complete: bool,
}

pub(super) struct Perception {
    pub tracker: Tracker,
    pub density: Density,
    clutter: Clutter,
    zones: Zones,
    range: f64,
    period: f64,
    /// The time of the camera's own newest frame, in rounds.
    last_frame: f64,
    /// The time that `advance` was last given.
    now: f64,
    /// The regions that one frame shows. The list is kept only to save allocations.
    shown: Vec<usize>,
}

impl Perception {
    /// Lengths are shares of the camera's range, so that one policy suits a room and a car park.
    pub fn new(known: &Neighbourhood, ground: &Ground) -> Self {
        let range = known.own.model.longest_range;
        let tracker = Tracker::new(TrackerConfig {
            centre: known.own.model.mount.position,
            radius: KNOWN_RANGES * range,
            max_tracks: MAX_TRACKS,
            max_deviation: 0.7 * range,
            lifetime: 20.0,
            initial_speed: 0.05 * range,
            min_speed: 0.005 * range,
            max_speed: 0.25 * range,
            manoeuvre_time: 25.0,
        });
        Self {
            tracker,
            density: Density::new(ground, known.period),
            clutter: Clutter::new(known.period),
            zones: known.zones.clone(),
            range,
            period: known.period,
            last_frame: f64::MIN,
            now: 0.0,
            shown: Vec::new(),
        }
    }

    /// Moves the tracks, the density and the clutter on by one round. `pursuit` is as
    /// `Home::pursuit` gives it.
    pub fn advance(&mut self, ground: &Ground, now: f64, pursuit: f64) {
        let crossing_time = self.range / self.tracker.speed();
        self.now = now;
        self.tracker.config.lifetime = LIFETIME.at(pursuit) * crossing_time;
        self.tracker.config.manoeuvre_time = MANOEUVRE_TIME * crossing_time;
        self.tracker.advance(now);
        self.density.advance(ground, crossing_time);
        self.clutter.add_still_tracks(self.tracker.tracks());
    }

    /// Starts `prediction` afresh, with a slot for each of the times that are so many rounds
    /// `ahead`.
    pub fn predict(
        &self,
        now: f64,
        pursuit: f64,
        ahead: impl Iterator<Item = f64> + Clone,
        prediction: &mut Prediction,
    ) {
        prediction.reset(&self.density, DENSITY_SHARE.at(pursuit), ahead.clone());
        prediction.tracks = self.tracker.tracks().len();
        for (slot, rounds) in ahead.enumerate() {
            let survival = (-rounds / self.tracker.config.lifetime).exp();
            prediction.targets.extend(self.tracker.tracks().iter().enumerate().filter_map(
                |(index, track)| {
                    let estimate = track.at(now + rounds);
                    let probability = track.existence_probability * survival;
                    // A poster's prediction drifts while nobody looks, so it goes by where it was
                    // seen.
                    let worth = self.zones.weight_at(estimate.position)
                        * self.clutter.worth(track.rest.position, now);
                    (probability > MIN_PROBABILITY && worth > 0.0).then_some(PredictedTarget {
                        track: index,
                        slot,
                        estimate,
                        worth: probability * worth,
                        unclaimed: 1.0,
                    })
                },
            ));
        }
    }

    /// The region of each sighting, and the number of moving targets that it stands for.
    pub fn count(
        &self,
        ground: &Ground,
        frame: &Observation,
        detector: &DetectorModel,
    ) -> impl Iterator<Item = (usize, f64)> {
        count(&self.clutter, self.now, ground, frame, detector)
    }

    /// Takes in a round's frame from any teammate.
    pub fn observe(
        &mut self,
        ground: &Ground,
        source: Source,
        time: f64,
        frame: &Observation,
        own: &Member,
    ) {
        let Source { team_index, detector, is_complete } = source;
        let Observation { viewpoint, sightings, .. } = frame;
        let detected = if is_complete { detector.detection_probability } else { 0.0 };
        let scan = Scan {
            time,
            sightings,
            birth_probability: detector.birth_probability,
            detection_probability: |target| detected * viewpoint.probability(target),
        };
        self.tracker.update(scan, |track| {
            // Late news may be of a place that this camera has since found empty.
            if let Some(since) = own.newest.as_ref().filter(|newest| newest.time > time) {
                let in_view = since.viewpoint.probability(track.at(since.time));
                track.miss(own.detector.detection_probability * in_view);
            }
        });
        if team_index == ground.own {
            self.last_frame = time;
        }
        if is_complete {
            self.clutter.observe(viewpoint, sightings, detected);
        }
        ground.list_shown(team_index, viewpoint, &mut self.shown);
        let look = Look {
            age: self.tracker.age(time),
            detection_probability: detector.detection_probability,
        };
        self.density.observe(
            look,
            &self.shown,
            count(&self.clutter, self.now, ground, frame, &detector),
        );
    }

    /// Takes in one of the camera's further frames, which only the tracks have a use for.
    pub fn observe_again(&mut self, detector: DetectorModel, time: f64, frame: &Observation) {
        let gap = (time - std::mem::replace(&mut self.last_frame, time)) * self.period;
        let detected =
            1.0 - (1.0 - detector.detection_probability).powf((gap / MISS_TIME).clamp(0.0, 1.0));
        let scan = Scan {
            time,
            sightings: &frame.sightings,
            birth_probability: detector.birth_probability * detected,
            detection_probability: |target| detected * frame.viewpoint.probability(target),
        };
        self.tracker.update(scan, |_| {});
    }

    /// The tracks are left out, since their targets will have moved on.
    pub fn save(&self, ground: &Ground, now: f64, learnt: &mut LearntForecast) {
        self.density.save(ground, learnt);
        (learnt.speed, learnt.clutter) =
            (self.tracker.speed() / self.period, self.clutter.save(now));
    }

    pub fn restore(&mut self, ground: &Ground, now: f64, learnt: &LearntForecast) {
        self.density.restore(ground, learnt);
        self.tracker.set_speed(learnt.speed * self.period);
        self.clutter.restore(now, &learnt.clutter);
    }

    /// Forgets the tracks and the clutter, because time has jumped.
    pub fn restart(&mut self) {
        self.tracker.clear();
        self.density.restart();
        self.clutter.clear();
        self.last_frame = f64::MIN;
    }
}

fn count(
    clutter: &Clutter,
    now: f64,
    ground: &Ground,
    frame: &Observation,
    detector: &DetectorModel,
) -> impl Iterator<Item = (usize, f64)> {
    let each = detector.targets_per_sighting(frame.sightings.len());
    frame.sightings.iter().filter_map(move |sighting| {
        Some((ground.region_at(sighting.position)?, each * clutter.worth(sighting.position, now)))
    })
}

/// A setting that is interpolated by `Home::pursuit`.
struct ByPursuit {
    no_pursuit: f64,
    full_pursuit: f64,
}

impl ByPursuit {
    fn at(&self, pursuit: f64) -> f64 {
        self.no_pursuit + (self.full_pursuit - self.no_pursuit) * pursuit
    }
}
