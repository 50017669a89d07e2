//! Frame sets: the frames that the cameras took at about one instant, with people's velocities.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::estimate::{CameraEstimate, StillFrame};
use super::feature::Feature;
use super::sampling::{Sampling, Split, one_in_each_slot};
use super::stats::median;
use crate::geometry::{Aim, Point};
use crate::tracking::Association;

/// A velocity is measured to the frames up to this many seconds before and after.
const VELOCITY_WINDOW: f64 = 0.55;
/// Nobody who is tracked is faster than this, in metres a second.
const MAX_SPEED: f64 = 2.5;
/// How far a position may be off the straight line between those two frames, in metres.
const MAX_SWERVE: f64 = 0.5;

/// One camera's part of a frame set.
pub struct View {
    /// The camera's index among those that are fitted.
    pub camera: usize,
    pub aim: Aim,
    /// The seconds from the set's own time to this frame's exposure.
    pub delay: f64,
    pub features: Vec<Feature>,
    /// The velocity of each feature. It is known for someone who was also seen before and after.
    pub velocities: Vec<Option<Point>>,
}

/// The frames of one slot, at most one from each camera. Its time is the median of theirs.
pub struct FrameSet {
    pub views: Vec<View>,
}

/// The frame sets that are fitted.
pub fn frame_sets(cameras: &[CameraEstimate], sampling: Sampling) -> Vec<FrameSet> {
    let by_camera: Vec<_> = cameras
        .par_iter()
        .enumerate()
        .map(|(index, camera)| views(camera, index, sampling))
        .collect();
    let mut by_slot: BTreeMap<i64, Vec<View>> = BTreeMap::new();
    for (slot, view) in by_camera.into_iter().flatten() {
        by_slot.entry(slot).or_default().push(view);
    }
    let frame_set = |mut views: Vec<View>| {
        let mut times: Vec<f64> = views.iter().map(|view| view.delay).collect();
        let middle = median(&mut times).unwrap_or_default();
        views.iter_mut().for_each(|view| view.delay -= middle);
        FrameSet { views }
    };
    by_slot.into_values().map(frame_set).collect()
}

/// A camera's views, each with its slot. Their delays are from the start of the footage.
fn views(camera: &CameraEstimate, index: usize, sampling: Sampling) -> Vec<(i64, View)> {
    let (stills, features_of) = (camera.still_frames(), camera.feature_extractor());
    let project = |still: &StillFrame, features: &[Feature]| {
        let (pose, max_distance) = (camera.pose(still.aim), camera.max_distance(still.aim));
        let position = |feature| Some(pose.ground_point(feature, max_distance)?.position);
        GroundFrame { time: still.time, positions: features.iter().map(position).collect() }
    };
    let view = |at: usize| {
        let still = &stills[at];
        let features = features_of(still.frame, still.aim.zoom);
        let before = end_of_window(still, stills[..at].iter().rev());
        let after = end_of_window(still, stills[at + 1..].iter());
        let velocities = match before.zip(after) {
            Some((before, after)) => {
                let [before, after] = [before, after]
                    .map(|other| project(other, &features_of(other.frame, other.aim.zoom)));
                velocities(&before, &project(still, &features), &after)
            }
            None => vec![None; features.len()],
        };
        View { camera: index, aim: still.aim, delay: still.time, features, velocities }
    };
    let mut chosen = one_in_each_slot(&stills);
    chosen.retain(|&(slot, at)| {
        sampling.takes(slot, Split::Fitted) && !stills[at].frame.places.is_empty()
    });
    chosen.into_iter().map(|(slot, at)| (slot, view(at))).collect()
}

/// The frame to which velocities are measured, among `others`, which lead away from `still` in
/// time. It is the last within the window, or else the first if that is within two windows.
fn end_of_window<'a, 'b>(
    still: &StillFrame,
    others: impl Iterator<Item = &'a StillFrame<'b>>,
) -> Option<&'a StillFrame<'b>> {
    let is_near = |(index, other): &(usize, &StillFrame)| {
        let window = if *index == 0 { 2.0 * VELOCITY_WINDOW } else { VELOCITY_WINDOW };
        (other.time - still.time).abs() <= window && other.aim.is_near(still.aim)
    };
    others.enumerate().take_while(is_near).last().map(|(_, other)| other)
}

/// One frame's features on the ground. A feature that is not on the ground has no position.
struct GroundFrame {
    time: f64,
    positions: Vec<Option<Point>>,
}

/// The velocity of each person in `now` who walks steadily from `before` to `after`.
fn velocities(before: &GroundFrame, now: &GroundFrame, after: &GroundFrame) -> Vec<Option<Point>> {
    let [earlier, later] = [before, after].map(|other| {
        let gate = MAX_SPEED * (other.time - now.time).abs() + MAX_SWERVE;
        associate(&now.positions, &other.positions, gate)
    });
    let velocity = |person: usize| {
        let (from, to) = (earlier[person]?, later[person]?);
        let mean = (to - from) / (after.time - before.time);
        let swerve = (from + mean * (now.time - before.time) - now.positions[person]?).norm();
        (swerve < MAX_SWERVE && mean.norm() < MAX_SPEED).then_some(mean)
    };
    (0..now.positions.len()).map(velocity).collect()
}

/// For each position in one frame, the same person's position in another, within `gate` metres.
fn associate(own: &[Option<Point>], theirs: &[Option<Point>], gate: f64) -> Vec<Option<Point>> {
    let mut association = Association::default();
    for (one, from) in own.iter().enumerate() {
        for (other, to) in theirs.iter().enumerate() {
            let distance = from.zip(*to).map(|(from, to)| (to - from).norm());
            if let Some(distance) = distance.filter(|&distance| distance < gate) {
                association.offer(distance, one, other);
            }
        }
    }
    let mut found = vec![None; own.len()];
    association.one_to_one().for_each(|(one, other)| found[one] = theirs[other]);
    found
}
