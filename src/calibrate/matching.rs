//! Data association between cameras: which features of a frame set are of one person.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::estimate::CameraEstimate;
use super::feature::{GroundPoint, Noise};
use super::frame_sets::FrameSet;
use super::prior::WALKING_SPEED;
use crate::geometry::{Covariance, Point, PositionEstimate};
use crate::tracking::Association;

/// The squared Mahalanobis distance within which two features may be one person.
const GATE: f64 = 11.0;
/// How far off a measured velocity may be, in metres a second.
const VELOCITY_ERROR: f64 = 0.5;
/// The side, in metres, of the cells in which people on the ground are counted.
const CELL_SIDE: f64 = 1.0;
/// The people in one cell have at most this weight together, since someone who stands still, or a
/// poster, says little more each time.
const MAX_CELL_WEIGHT: f64 = 4.0;

/// Covariance inflation: the further error that is allowed for while the mounts are still rough.
#[derive(Clone, Copy, Debug)]
pub struct Inflation {
    /// The standard deviation that is added to a ray, in radians.
    pub angle: f64,
    /// The standard deviation that is added to a position, in metres.
    pub ground: f64,
}

impl Inflation {
    pub const NONE: Self = Self { angle: 0.0, ground: 0.0 };
}

/// A feature on the ground, moved to where it was at the time of its frame set.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// The camera's index among those that are fitted.
    pub camera: usize,
    /// The view's index in the frame set.
    pub view: usize,
    /// The feature's index in the view.
    pub feature: usize,
    pub ground_point: GroundPoint,
    pub velocity: Option<Point>,
    pub estimate: PositionEstimate,
    /// The variance that walking adds between the frame's time and the set's.
    pub walk_variance: f64,
}

/// One person in one frame set.
pub struct Person {
    pub frame_set: usize,
    pub sightings: Vec<Sighting>,
    pub position: Point,
    /// The log of this person's height over the mean.
    pub stature: f64,
    pub velocity: Option<Point>,
    /// How much this person counts in the fit, from 0 to 1.
    pub weight: f64,
}

pub fn cell_of(position: Point) -> [i64; 2] {
    [position.x, position.y].map(|at| (at / CELL_SIDE).floor() as i64)
}

/// The variance of how far someone walks in `delay` seconds, beyond what their velocity says.
pub fn walk_variance(delay: f64, velocity: Option<Point>) -> f64 {
    (delay * if velocity.is_some() { VELOCITY_ERROR } else { WALKING_SPEED }).powi(2)
}

/// Places features on the ground, and groups them into people.
#[derive(Clone, Copy)]
pub struct Matcher<'a> {
    pub cameras: &'a [CameraEstimate<'a>],
    pub noise: Noise,
    pub inflation: Inflation,
}

impl Matcher<'_> {
    pub fn sightings(&self, frame_set: &FrameSet) -> Vec<Sighting> {
        let mut all = Vec::new();
        for (index, view) in frame_set.views.iter().enumerate() {
            let camera = &self.cameras[view.camera];
            let (pose, max_distance) = (camera.pose(view.aim), camera.max_distance(view.aim));
            for (feature, &velocity) in view.velocities.iter().enumerate() {
                let Some(ground_point) = pose.ground_point(&view.features[feature], max_distance)
                else {
                    continue;
                };
                let walk_variance = walk_variance(view.delay, velocity);
                let estimate = PositionEstimate {
                    position: ground_point.position - velocity.unwrap_or_default() * view.delay,
                    covariance: ground_point.covariance(self.noise, self.inflation.angle)
                        + Covariance::circular(walk_variance + self.inflation.ground.powi(2)),
                };
                let camera = view.camera;
                all.push(Sighting {
                    camera,
                    view: index,
                    feature,
                    ground_point,
                    velocity,
                    estimate,
                    walk_variance,
                });
            }
        }
        all
    }

    /// The people of every frame set. Only two cameras that `may_join` can see the same person.
    pub fn people(
        &self,
        frame_sets: &[FrameSet],
        may_join: &(impl Fn(usize, usize) -> bool + Sync),
    ) -> Vec<Person> {
        let mut people: Vec<Person> = (frame_sets.par_iter().enumerate())
            .flat_map_iter(|(index, frame_set)| {
                grouped(index, &self.sightings(frame_set), may_join)
            })
            .collect();
        let key = |person: &Person| {
            let alone = (person.sightings.len() == 1).then(|| person.sightings[0].camera);
            (alone, cell_of(person.position))
        };
        let mut counts: FxHashMap<_, f64> = FxHashMap::default();
        people.iter().for_each(|person| *counts.entry(key(person)).or_default() += 1.0);
        for person in &mut people {
            person.weight = (MAX_CELL_WEIGHT / counts[&key(person)]).min(1.0);
        }
        people
    }
}

/// The squared Mahalanobis distance between two estimates.
pub fn squared_distance(one: &PositionEstimate, other: &PositionEstimate) -> f64 {
    let (x, y) = (other.position.x - one.position.x, other.position.y - one.position.y);
    let sum = one.covariance + other.covariance;
    (sum.yy * x * x - 2.0 * sum.xy * x * y + sum.xx * y * y) / sum.determinant()
}

/// Some sightings that are taken to be of one person.
struct Group {
    members: Vec<usize>,
    fused: PositionEstimate,
}

/// Joins sightings likeliest first, and never two from one camera.
fn grouped(
    frame_set: usize,
    all: &[Sighting],
    may_join: &impl Fn(usize, usize) -> bool,
) -> Vec<Person> {
    let mut association = Association::default();
    for (a, one) in all.iter().enumerate() {
        for (b, other) in all[..a].iter().enumerate().take_while(|(_, other)| other.view < one.view)
        {
            let apart = squared_distance(&one.estimate, &other.estimate);
            if apart < GATE && may_join(one.camera, other.camera) {
                let spread = one.estimate.covariance + other.estimate.covariance;
                association.offer(apart + spread.determinant().ln(), a, b);
            }
        }
    }
    let mut groups: Vec<_> = all
        .iter()
        .enumerate()
        .map(|(at, one)| Group { members: vec![at], fused: one.estimate })
        .collect();
    let mut group_of: Vec<usize> = (0..all.len()).collect();
    for (a, b) in association.best_first() {
        let into = group_of[a];
        let Ok([kept, other]) = groups.get_disjoint_mut([into, group_of[b]]) else { continue };
        let is_seen =
            |&member: &usize| kept.members.iter().any(|&own| all[own].view == all[member].view);
        if !other.members.iter().any(is_seen) && squared_distance(&kept.fused, &other.fused) < GATE
        {
            other.members.iter().for_each(|&member| group_of[member] = into);
            kept.members.append(&mut other.members);
            kept.fused = kept.fused.fused(other.fused);
        }
    }
    let person = |Group { members, fused }| {
        let sightings: Vec<Sighting> = members.iter().map(|&member| all[member]).collect();
        let velocities: Vec<Point> = sightings.iter().filter_map(|one| one.velocity).collect();
        let velocity = (!velocities.is_empty())
            .then(|| velocities.iter().sum::<Point>() / velocities.len() as f64);
        Person {
            frame_set,
            sightings,
            position: fused.position,
            stature: 0.0,
            velocity,
            weight: 1.0,
        }
    };
    groups.into_iter().filter(|group| !group.members.is_empty()).map(person).collect()
}
