//! Many targets through time, from frames that may come late and out of order.
//!
//! Times are in rounds. How fast the targets move is learnt from the tracks themselves.

use super::{Association, Sighting, Track};
use crate::geometry::{Covariance, Point, PositionEstimate};

/// A track is dropped when its existence probability falls below this.
const MIN_EXISTENCE: f64 = 0.05;
/// The squared Mahalanobis distance within which a sighting can be a track's: 99.75% in the plane.
const GATE: f64 = 12.0;
/// The number of sightings over which the targets' speed is averaged.
const SPEED_MEMORY: f64 = 200.0;
/// No sighting is taken to be more accurate than this share of a round's travel.
const MIN_ERROR: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct TrackerConfig {
    /// Only targets within `radius` of `centre` are tracked.
    pub centre: Point,
    pub radius: f64,
    /// The most tracks that are kept. In a crowd, they are the surest and the nearest to the
    /// centre.
    pub max_tracks: usize,
    /// A track or a sighting is dropped when its standard deviation is larger than this.
    pub max_deviation: f64,
    /// The rounds in which an unseen track's existence probability falls by a factor of e.
    pub lifetime: f64,
    /// The targets' speed on each axis before any is seen, in metres a round.
    pub initial_speed: f64,
    /// The least speed that can be learnt.
    pub min_speed: f64,
    /// The greatest speed that can be learnt.
    pub max_speed: f64,
    /// The rounds in which a target's velocity changes by about as much as that speed.
    pub manoeuvre_time: f64,
}

/// One frame's sightings, and what the lack of one proves.
pub struct Scan<'a, F> {
    pub time: f64,
    pub sightings: &'a [Sighting],
    /// The existence probability of a track that begins with one of these sightings.
    pub birth_probability: f64,
    /// Gives the probability that a target would have been among the sightings.
    pub detection_probability: F,
}

/// A track's predicted position at the instant of the current frame.
struct Prediction {
    estimate: PositionEstimate,
    matched: bool,
}

/// A sighting of the current frame.
struct Measurement {
    sighting: Sighting,
    matched: bool,
}

/// A multi-target tracker. Call `advance` as time passes, and `update` with each frame.
pub struct Tracker {
    pub config: TrackerConfig,
    tracks: Vec<Track>,
    /// The mean square of the targets' velocity on each axis.
    velocity_variance: f64,
    now: f64,
    last_serial: u64,
    measurements: Vec<Measurement>,
    predictions: Vec<Prediction>,
    association: Association,
}

impl Tracker {
    pub fn new(config: TrackerConfig) -> Self {
        Self {
            config,
            tracks: Vec::new(),
            velocity_variance: config.initial_speed.powi(2),
            now: 0.0,
            last_serial: 0,
            measurements: Vec::new(),
            predictions: Vec::new(),
            association: Association::default(),
        }
    }

    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// The root mean square of the targets' speed on each axis, in metres a round.
    pub fn speed(&self) -> f64 {
        self.velocity_variance.sqrt()
    }

    pub fn set_speed(&mut self, speed: f64) {
        let TrackerConfig { min_speed, max_speed, .. } = self.config;
        self.velocity_variance = speed.max(min_speed).min(max_speed).powi(2);
    }

    /// The rounds since `time`.
    pub fn age(&self, time: f64) -> f64 {
        (self.now - time).max(0.0)
    }

    /// Ages the tracks, and drops those that no longer matter.
    pub fn advance(&mut self, now: f64) {
        let before = std::mem::replace(&mut self.now, now);
        let (survival, process_noise) = (self.survival(before), self.process_noise());
        self.tracks.retain_mut(|track| {
            track.existence_probability *= survival;
            track.process_noise = process_noise;
            track.existence_probability > MIN_EXISTENCE && self.config.admits(track.at(now))
        });
    }

    pub fn clear(&mut self) {
        self.tracks.clear();
    }

    /// Takes in a frame, and calls `on_birth` with each track that it begins.
    pub fn update(
        &mut self,
        scan: Scan<impl Fn(PositionEstimate) -> f64>,
        mut on_birth: impl FnMut(&mut Track),
    ) {
        let (time, survival) = (scan.time, self.survival(scan.time));
        self.gate(time, scan.sightings);
        self.correct_matches(time, survival);
        for (track, prediction) in self.tracks.iter_mut().zip(&self.predictions) {
            if !prediction.matched && track.last_seen < time {
                track.miss((scan.detection_probability)(prediction.estimate));
            }
        }
        for Measurement { sighting, .. } in self.measurements.iter().filter(|one| !one.matched) {
            self.last_serial += 1;
            let mut track = Track::new(self.last_serial, sighting, time, self.velocity_variance);
            track.existence_probability = scan.birth_probability * survival;
            track.process_noise = self.process_noise();
            on_birth(&mut track);
            self.tracks.push(track);
        }
        self.prune();
    }

    /// Corrects each track that has a sighting, and learns the targets' speed from it.
    fn correct_matches(&mut self, time: f64, survival: f64) {
        let [slowest, fastest] =
            [self.config.min_speed, self.config.max_speed].map(|speed| speed * speed);
        for (measurement, index) in self.association.one_to_one() {
            let (measurement, track) =
                (&mut self.measurements[measurement], &mut self.tracks[index]);
            (measurement.matched, self.predictions[index].matched) = (true, true);
            track.update(&measurement.sighting, time);
            track.existence_probability = track.existence_probability.max(survival);
            let seen = track.mean_square_velocity().min(fastest).max(slowest);
            self.velocity_variance += (seen - self.velocity_variance) / SPEED_MEMORY;
        }
    }

    fn process_noise(&self) -> f64 {
        self.velocity_variance / self.config.manoeuvre_time
    }

    /// The share of an existence probability that is left of what was known at `time`.
    fn survival(&self, time: f64) -> f64 {
        (-self.age(time) / self.config.lifetime).exp()
    }

    /// Offers the association each pair of a sighting and a track that could be one target.
    fn gate(&mut self, time: f64, sightings: &[Sighting]) {
        let floor = Covariance::circular(self.velocity_variance * MIN_ERROR.powi(2));
        let usable = sightings.iter().filter(|sighting| self.config.admits(sighting.estimate()));
        self.measurements.clear();
        self.measurements.extend(usable.take(self.config.max_tracks).map(|sighting| Measurement {
            sighting: Sighting { covariance: sighting.covariance + floor, ..*sighting },
            matched: false,
        }));
        let predict = |track: &Track| Prediction { estimate: track.at(time), matched: false };
        self.predictions.clear();
        self.predictions.extend(self.tracks.iter().map(predict));

        for (index, Measurement { sighting, .. }) in self.measurements.iter().enumerate() {
            let identified =
                sighting.id.and_then(|id| self.tracks.iter().position(|t| t.id == Some(id)));
            if let Some(track) = identified {
                self.association.offer(f64::MIN, index, track);
                continue;
            }
            for (track_index, Prediction { estimate, .. }) in self.predictions.iter().enumerate() {
                let innovation_covariance = estimate.covariance + sighting.covariance;
                let innovation = sighting.position - estimate.position;
                // No direction has more variance than the two axes together.
                if innovation.norm_squared()
                    >= GATE * (innovation_covariance.xx + innovation_covariance.yy)
                {
                    continue;
                }
                let (track, distance) =
                    (&self.tracks[track_index], innovation_covariance.squared_distance(innovation));
                if distance < GATE && (track.id.is_none() || sighting.id.is_none()) {
                    let uncertainty =
                        innovation_covariance.determinant() / track.existence_probability.powi(2);
                    self.association.offer(distance + uncertainty.ln(), index, track_index);
                }
            }
        }
    }

    /// Drops the least useful tracks, if there are more than `max_tracks`.
    fn prune(&mut self) {
        let TrackerConfig { centre, radius, max_tracks, .. } = self.config;
        if self.tracks.len() > max_tracks {
            let merit = |track: &Track| {
                let distance = (track.at(self.now).position - centre).norm();
                track.existence_probability / (radius / 2.0 + distance)
            };
            self.tracks.select_nth_unstable_by(max_tracks, |a, b| merit(b).total_cmp(&merit(a)));
            self.tracks.truncate(max_tracks);
        }
    }
}

impl TrackerConfig {
    fn admits(&self, estimate: PositionEstimate) -> bool {
        (estimate.position - self.centre).norm_squared() < self.radius.powi(2)
            && estimate.covariance.mean_variance() < self.max_deviation.powi(2)
    }
}
