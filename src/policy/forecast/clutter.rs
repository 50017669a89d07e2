//! Things that never move, such as a poster or a parked car, and how their worth fades.

use crate::geometry::{Point, Viewpoint};
use crate::policy::learnt::StillThing;
use crate::tracking::{Sighting, Track};

/// After this many seconds in one place, a target begins to lose its worth.
const FADE_STARTS: f64 = 60.0;
/// After this many seconds in one place, a target has only `MIN_WORTH` left.
const FADE_ENDS: f64 = 180.0;
/// The worth of a target that has faded wholly, which still beats empty ground.
const MIN_WORTH: f64 = 0.1;
/// The number of looks over which a spot's share of sightings is averaged.
const PRESENCE_MEMORY: f64 = 8.0;
/// A spot is forgotten when it is found in fewer than this share of the looks that should show it.
const MIN_PRESENCE: f64 = 0.4;
const MAX_SPOTS: usize = 128;

/// A place where one track has stood for a long time. It outlasts that track.
struct Spot {
    position: Point,
    radius: f64,
    /// When the track came to rest, in rounds.
    since: f64,
    /// The running share of the looks that should have shown the spot, and did.
    presence: f64,
}

impl Spot {
    fn holds(&self, position: Point) -> bool {
        (position - self.position).norm_squared() <= self.radius.powi(2)
    }
}

pub(super) struct Clutter {
    period: f64,
    spots: Vec<Spot>,
}

impl Clutter {
    pub fn new(period: f64) -> Self {
        Self { period, spots: Vec::new() }
    }

    /// What is left of the worth of a target at `position`.
    #[inline]
    pub fn worth(&self, position: Point, now: f64) -> f64 {
        self.spots.iter().find(|spot| spot.holds(position)).map_or(1.0, |spot| {
            let faded =
                ((now - spot.since) * self.period - FADE_STARTS) / (FADE_ENDS - FADE_STARTS);
            1.0 - (1.0 - MIN_WORTH) * faded.clamp(0.0, 1.0)
        })
    }

    /// Makes a spot of each track that has been still for half of the time before the fade.
    pub fn add_still_tracks(&mut self, tracks: &[Track]) {
        for track in tracks {
            let rest = track.rest;
            if (track.last_seen - rest.since) * self.period >= FADE_STARTS / 2.0
                && self.spots.len() < MAX_SPOTS
                && !self.spots.iter().any(|spot| spot.holds(rest.position))
            {
                self.spots.push(Spot {
                    position: rest.position,
                    radius: rest.radius,
                    since: rest.since,
                    presence: 1.0,
                });
            }
        }
    }

    /// Takes in a frame, from a detector that reports this share of what is in view.
    pub fn observe(
        &mut self,
        viewpoint: &Viewpoint,
        sightings: &[Sighting],
        detection_probability: f64,
    ) {
        self.spots.retain_mut(|spot| {
            if viewpoint.covers(spot.position) {
                let found =
                    f64::from(sightings.iter().any(|sighting| spot.holds(sighting.position)));
                spot.presence += (found - detection_probability * spot.presence) / PRESENCE_MEMORY;
            }
            spot.presence = spot.presence.min(1.0);
            spot.presence >= MIN_PRESENCE
        });
    }

    pub fn save(&self, now: f64) -> Vec<StillThing> {
        let things = self.spots.iter().map(|spot| StillThing {
            position: spot.position.into(),
            radius: spot.radius,
            age: ((now - spot.since) * self.period).max(0.0),
        });
        things.collect()
    }

    pub fn restore(&mut self, now: f64, things: &[StillThing]) {
        let spots = things.iter().take(MAX_SPOTS).map(|thing| Spot {
            position: thing.position.into(),
            radius: thing.radius,
            since: now - thing.age / self.period,
            presence: 1.0,
        });
        self.spots = spots.collect();
    }

    pub fn clear(&mut self) {
        self.spots.clear();
    }
}
