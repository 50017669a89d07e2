//! The targets near one camera, from its own frames and its neighbours'.
//!
//! Lengths are shares of the camera's range and times are rounds. How fast targets move is learnt.

use super::look::Look;
use super::track::{Blur, Track};
use crate::geometry::{Point, View};
use crate::objective::Sighting;

pub(super) const MAX_TRACKS: usize = 256;
/// Targets are tracked this many ranges out, so that they are met as they come in.
pub(super) const MARGIN: f64 = 2.0;
/// The rounds in which an unseen track's credence falls by a factor of e.
const LIFETIME: f64 = 20.0;
/// A track is dropped below this credence, or above this standard deviation in ranges.
const LEAST_CREDENCE: f64 = 0.05;
const VAGUEST: f64 = 0.7;
/// The squared standard deviations within which a sighting can be a track's: 99.75% in the plane.
const GATE: f64 = 12.0;

/// In ranges a round on each axis: the targets' speed before any is seen, and the bounds on it.
const FIRST_SPEED: f64 = 0.05;
const SPEEDS: [f64; 2] = [0.005, 0.25];
/// The sightings over which that speed is averaged.
const SPEED_MEMORY: f64 = 200.0;
/// The rounds in which a target's velocity wanders by as much as that speed.
const STEADINESS: f64 = 25.0;
/// No sighting is surer than this share of a round's travel.
const SUREST: f64 = 0.1;

pub(super) struct Tracker {
    view: View,
    tracks: Vec<Track>,
    /// The mean square of the targets' velocity on each axis.
    pace: f64,
    now: f64,
    /// The sightings of the frame in hand, and whether each has found its track.
    sightings: Vec<(Sighting, bool)>,
    /// By track: where it was at that frame's instant, and whether it has found its sighting.
    expected: Vec<(Blur, bool)>,
    /// Cost, sighting and track.
    pairs: Vec<(f64, usize, usize)>,
}

impl Tracker {
    pub fn new(view: View) -> Self {
        Self {
            view,
            tracks: Vec::new(),
            pace: (view.range * FIRST_SPEED).powi(2),
            now: 0.0,
            sightings: Vec::new(),
            expected: Vec::new(),
            pairs: Vec::new(),
        }
    }

    /// Where each target is now, and its credence.
    pub fn targets(&self) -> impl ExactSizeIterator<Item = (Blur, f64)> {
        self.tracks.iter().map(|track| (track.at(self.now, self.wander()), track.credence))
    }

    /// The rounds since `time`.
    pub fn age(&self, time: f64) -> f64 {
        (self.now - time).max(0.0)
    }

    /// Ages the tracks, and drops those that no longer matter.
    pub fn advance(&mut self, now: f64) {
        let before = std::mem::replace(&mut self.now, now);
        let (fading, wander, view) = (self.fading(before), self.wander(), self.view);
        self.tracks.retain_mut(|track| {
            track.credence *= fading;
            let Blur { centre, variance } = track.at(now, wander);
            let sharp = variance < (view.range * VAGUEST).powi(2);
            track.credence > LEAST_CREDENCE && sharp && is_near(&view, centre)
        });
    }

    pub fn clear(&mut self) {
        self.tracks.clear();
    }

    /// Takes in a frame, and tells `on_new` of each sighting that no track accounts for. `whole` is
    /// false if some of its sightings were left out. `own` is this camera's newest frame.
    pub fn fuse(
        &mut self,
        look: Look,
        sightings: &[Sighting],
        whole: bool,
        own: Option<Look>,
        mut on_new: impl FnMut(Point),
    ) {
        let (wander, fading) = (self.wander(), self.fading(look.time));
        self.pair_up(look.time, sightings);
        let [slowest, fastest] = SPEEDS.map(|speed| (speed * self.view.range).powi(2));
        for &(_, sighting, index) in &self.pairs {
            let ((sighting, placed), (_, found)) =
                (&mut self.sightings[sighting], &mut self.expected[index]);
            if !*placed && !*found {
                (*placed, *found) = (true, true);
                let track = &mut self.tracks[index];
                track.update(sighting, look.time, wander);
                track.credence = track.credence.max(fading);
                self.pace += (track.pace().clamp(slowest, fastest) - self.pace) / SPEED_MEMORY;
            }
        }
        for (track, &(blur, found)) in self.tracks.iter_mut().zip(&self.expected) {
            if whole && !found && track.seen < look.time {
                track.miss(look.detectable(blur));
            }
        }
        for (sighting, _) in self.sightings.iter().filter(|(_, placed)| !placed) {
            on_new(sighting.position);
            let mut track =
                Track::new(sighting, look.time, self.pace, look.witness.credence * fading);
            // Late news may be of a place that this camera has since found empty.
            if let Some(own) = own.filter(|own| own.time > look.time) {
                track.miss(own.detectable(track.at(own.time, wander)));
            }
            self.tracks.push(track);
        }
        self.thin_out();
    }

    /// The variance that a velocity gains in a round.
    fn wander(&self) -> f64 {
        self.pace / STEADINESS
    }

    fn fading(&self, since: f64) -> f64 {
        (-self.age(since) / LIFETIME).exp()
    }

    /// Lists the pairs of a sighting and a track that could be one target, likeliest first.
    fn pair_up(&mut self, time: f64, sightings: &[Sighting]) {
        let (view, wander, least_variance) = (self.view, self.wander(), self.pace * SUREST.powi(2));
        let usable = sightings
            .iter()
            .filter(|s| is_near(&view, s.position) && s.variance < view.range.powi(2))
            .map(|s| (Sighting { variance: s.variance + least_variance, ..*s }, false));
        self.sightings.clear();
        self.sightings.extend(usable.take(MAX_TRACKS));
        self.expected.clear();
        self.expected.extend(self.tracks.iter().map(|track| (track.at(time, wander), false)));
        self.pairs.clear();
        for (index, (sighting, _)) in self.sightings.iter().enumerate() {
            let named =
                sighting.id.and_then(|id| self.tracks.iter().position(|t| t.id == Some(id)));
            if let Some(track) = named {
                self.pairs.push((f64::MIN, index, track));
                continue;
            }
            for (place, (track, (blur, _))) in self.tracks.iter().zip(&self.expected).enumerate() {
                let spread = blur.variance + sighting.variance;
                let squared = (sighting.position - blur.centre).norm_squared();
                if squared < GATE * spread && (track.id.is_none() || sighting.id.is_none()) {
                    let cost = squared / spread + 2.0 * (spread / track.credence).ln();
                    self.pairs.push((cost, index, place));
                }
            }
        }
        self.pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    }

    /// In a crowd, keeps the tracks that are surest and nearest.
    fn thin_out(&mut self) {
        if self.tracks.len() > MAX_TRACKS {
            let View { position, range, .. } = self.view;
            let merit = |track: &Track| {
                track.credence / (range + (track.at(self.now, 0.0).centre - position).norm())
            };
            self.tracks.select_nth_unstable_by(MAX_TRACKS, |a, b| merit(b).total_cmp(&merit(a)));
            self.tracks.truncate(MAX_TRACKS);
        }
    }
}

fn is_near(view: &View, point: Point) -> bool {
    (point - view.position).norm_squared() < (view.range * MARGIN).powi(2)
}
