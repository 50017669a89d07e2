//! What could not be fitted, and what to do about it.

use super::estimate::CameraEstimate;
use super::overlap::Overlaps;
use super::stats::{group_by_key, subsample};
use crate::geometry::{Point, Viewpoint};
use crate::rig::{CameraConfig, CameraId, Rig};

/// The ground that two cameras share is looked for on a grid with this many points a side.
const GRID_SIDE: u32 = 40;
const MAX_AIMS: usize = 64;
/// Less shared ground than this, in m², is too little to walk about in.
const MIN_AREA: f64 = 4.0;
/// A camera with fewer detections than this has seen nobody to speak of.
const MIN_DETECTIONS: usize = 10;

/// Why a camera is not fitted whatever the bag holds, as the end of a sentence about it.
pub fn unfit_by_design(rig: &Rig, id: CameraId) -> Option<&'static str> {
    if rig[id].has_base() {
        return Some("it rides on a base, and only a mount that stays in one place can be fitted");
    }
    if !rig[id].detector.is_relative() {
        return Some(
            "its detector gives positions in a frame of its own choosing, which do not depend on \
             the rig file's mount. Correct the detector's transform, or have it give boxes or \
             positions in the camera's frame",
        );
    }
    None
}

/// Why a camera cannot be fitted from what it recorded, as the end of a sentence about it.
pub fn unfit_by_footage(camera: &CameraEstimate) -> Option<&'static str> {
    if camera.stream.frames.is_empty() {
        Some("the bag has none of its frames. Check that its node and its detector ran")
    } else if camera.stream.detections() < MIN_DETECTIONS {
        Some("it saw nobody. Walk about in its view for a minute while you record")
    } else if camera.still_frames().is_empty() {
        Some(
            "no frame was taken while its head was known to be at rest. Give it a longer \
             round.period",
        )
    } else {
        None
    }
}

/// A sentence for each reason why cameras are not fitted. `unfit` has each one's reason and name.
pub fn left_alone(unfit: &[(&str, &str)]) -> Vec<String> {
    let sentence = |(reason, names): (&str, Vec<&str>)| match &names[..] {
        [name] => format!("{name} is left alone: {reason}."),
        _ => format!("Each of {} is left alone: {reason}.", names.join(", ")),
    };
    group_by_key(unfit.iter().copied()).into_iter().map(sentence).collect()
}

/// For each group of cameras that is not tied to the largest, where to walk so as to tie it.
pub fn walks(rig: &Rig, cameras: &[CameraId], overlaps: &Overlaps) -> Vec<String> {
    let groups = overlaps.groups(cameras.len());
    let size = |group: usize| groups.iter().filter(|&&other| other == group).count();
    let largest = (0..cameras.len()).rev().max_by_key(|&group| size(group));
    let is_loose = |&group: &usize| size(group) == 1 || (size(group) > 1 && Some(group) != largest);
    let views: Vec<_> = cameras.iter().map(|&id| subsample(rig.viewpoints(id), MAX_AIMS)).collect();
    let advice = |group: usize| {
        let (inside, outside): (Vec<usize>, Vec<usize>) =
            (0..cameras.len()).partition(|&at| groups[at] == group);
        let names: Vec<&str> = inside.iter().map(|&at| rig[cameras[at]].name.as_str()).collect();
        let widest = (inside.iter())
            .flat_map(|&a| outside.iter().map(move |&b| [a, b]))
            .filter_map(|[a, b]| Some(([a, b], shared_ground(&views[a], &views[b])?)))
            .max_by(|(_, one), (_, other)| one.area.total_cmp(&other.area));
        let remedy = match widest {
            Some((pair, ground)) => walk(pair.map(|at| &rig[cameras[at]]), ground.middle),
            None if outside.is_empty() => "One camera alone cannot show them: measure them".into(),
            None => format!(
                "No other camera shares ground with {}: measure those, or aim one so that the \
                 views overlap",
                if names.len() == 1 { "it" } else { "them" }
            ),
        };
        format!("{}. {remedy}.", unchecked(&names))
    };
    (0..cameras.len()).filter(is_loose).map(advice).collect()
}

fn unchecked(names: &[&str]) -> String {
    match names {
        [name] => format!(
            "{name} was not checked against another camera, so its heading and position are left \
             alone"
        ),
        _ => format!(
            "{} were checked against each other, but not against the rest",
            names.join(", ")
        ),
    }
}

fn walk([a, b]: [&CameraConfig; 2], place: Point) -> String {
    let turning = match a.is_fixed() && b.is_fixed() {
        true => "",
        false => ". With --set policy.kind=follow the heads turn to you together",
    };
    format!(
        "Walk where {} and {} both see you, around ({:.1}, {:.1}){turning}",
        a.name, b.name, place.x, place.y
    )
}

/// The ground that two cameras can both see.
struct SharedGround {
    area: f64,
    /// The point of it that is nearest to its centroid.
    middle: Point,
}

fn shared_ground(one: &[Viewpoint], other: &[Viewpoint]) -> Option<SharedGround> {
    let reach = |views: &[Viewpoint]| views.iter().map(|view| view.range).fold(0.0, f64::max);
    let (centre, range) = (one[0].position, reach(one));
    if (centre - other[0].position).norm() > range + reach(other) {
        return None;
    }
    let step = 2.0 * range / f64::from(GRID_SIDE);
    let grid = (0..GRID_SIDE * GRID_SIDE)
        .map(|at| Point::new((at % GRID_SIDE).into(), (at / GRID_SIDE).into()));
    let shared: Vec<Point> = (grid
        .map(|at| centre + at.add_scalar(0.5 - f64::from(GRID_SIDE) / 2.0) * step))
    .filter(|&at| [one, other].iter().all(|views| views.iter().any(|view| view.covers(at))))
    .collect();
    let (area, mean) =
        (shared.len() as f64 * step * step, shared.iter().sum::<Point>() / shared.len() as f64);
    let middle =
        shared.into_iter().min_by(|a, b| (a - mean).norm().total_cmp(&(b - mean).norm()))?;
    (area >= MIN_AREA).then_some(SharedGround { area, middle })
}
