//! Reads the three kinds of message that a detector may publish into one form.

use nalgebra::Vector3;
use r2r::geometry_msgs::msg::{Point, Pose, PoseArray};
use r2r::std_msgs::msg::Header;
use r2r::vision_msgs::msg::{
    Detection2D, Detection2DArray, Detection3D, Detection3DArray, ObjectHypothesis,
    ObjectHypothesisWithPose,
};

use crate::camera::{Detection, PixelBox, Place, likely_axes};
use crate::rig::{CameraConfig, DetectorConfig, DetectorFrame, DetectorKind, text};
use crate::ros::topics::{Input, sensor_qos};
use crate::tracking::TargetId;

pub struct Message {
    pub header: Header,
    pub candidates: Vec<Candidate>,
}

/// One detection of any message, before it is filtered.
pub struct Candidate {
    /// The hypothesis with the highest score.
    pub best: Option<ObjectHypothesis>,
    /// The detection itself. It is `None` if it has no depth.
    pub detection: Option<Detection>,
}

pub fn subscribe(node: &mut r2r::Node, camera: &CameraConfig) -> anyhow::Result<Input<Message>> {
    let (topic, config) = (camera.topic(&camera.detector.topic), camera.detector.clone());
    Ok(match config.kind {
        DetectorKind::Detection3d => {
            Input::typed(node, &topic, sensor_qos())?.convert(move |array: Detection3DArray| {
                let axes = likely_axes(config.frame, &array.header.frame_id);
                let found = array.detections.iter().map(|one| read_3d(&config, axes, one));
                Message { header: array.header, candidates: found.collect() }
            })
        }
        DetectorKind::PoseArray => {
            Input::typed(node, &topic, sensor_qos())?.convert(move |array: PoseArray| {
                let axes = likely_axes(config.frame, &array.header.frame_id);
                let found = array.poses.iter().map(|pose| read_pose(&config, axes, pose));
                Message { header: array.header, candidates: found.collect() }
            })
        }
        DetectorKind::Detection2d => {
            Input::typed(node, &topic, sensor_qos())?.convert(|array: Detection2DArray| {
                let found = array.detections.iter().map(read_2d);
                Message { header: array.header, candidates: found.collect() }
            })
        }
    })
}

fn read_pose(config: &DetectorConfig, axes: DetectorFrame, pose: &Pose) -> Candidate {
    let place = place(config, axes, &pose.position);
    candidate(&[], place.map(|place| Detection { id: None, place, variance: None }))
}

fn best(results: &[ObjectHypothesisWithPose]) -> Option<&ObjectHypothesisWithPose> {
    results.iter().max_by(|a, b| a.hypothesis.score.total_cmp(&b.hypothesis.score))
}

fn candidate(results: &[ObjectHypothesisWithPose], detection: Option<Detection>) -> Candidate {
    let best = best(results).map(|best| best.hypothesis.clone());
    Candidate { best, detection }
}

/// Reads a detection in space. Most detectors put the position in the box or in the hypothesis, and
/// leave the other at zero. An OAK fills in both, but its box is in pixels, and so has no depth.
fn read_3d(config: &DetectorConfig, axes: DetectorFrame, detection: &Detection3D) -> Candidate {
    let (centre, posed) =
        (&detection.bbox.center.position, best(&detection.results).map(|best| &best.pose));
    let is_optical = axes == DetectorFrame::Optical;
    let is_unusable = *centre == Point::default() || (is_optical && centre.z == 0.0);
    let position = posed.filter(|_| is_unusable).map_or(centre, |posed| &posed.pose.position);
    // These are the two axes that lie along the ground.
    let ground_axes = if is_optical { [0, 2] } else { [0, 1] };
    let variance = posed.and_then(|posed| {
        let along = |axis: usize| {
            Some(posed.covariance.get(7 * axis)? * config.position_scale[axis].powi(2))
        };
        Some(along(ground_axes[0])?.midpoint(along(ground_axes[1])?))
    });
    let id = target_id(&detection.id);
    candidate(
        &detection.results,
        place(config, axes, position).map(|place| Detection { id, place, variance }),
    )
}

fn read_2d(detection: &Detection2D) -> Candidate {
    let centre = &detection.bbox.center.position;
    let half = [detection.bbox.size_x, detection.bbox.size_y].map(|size| size.abs() / 2.0);
    let [low, high] = [-1.0, 1.0].map(|way| [centre.x + way * half[0], centre.y + way * half[1]]);
    let (id, place) = (target_id(&detection.id), Place::Picture(PixelBox { low, high }));
    candidate(&detection.results, Some(Detection { id, place, variance: None }))
}

/// Where a point is. It gives `None` for a point with no depth, which drivers give as zero, NaN or
/// infinity.
fn place(config: &DetectorConfig, axes: DetectorFrame, point: &Point) -> Option<Place> {
    let mut point = Vector3::new(point.x, point.y, point.z)
        .component_mul(&Vector3::from(config.position_scale));
    // A place on the ground needs no height.
    if axes == DetectorFrame::Map && !point.z.is_finite() {
        point.z = 0.0;
    }
    let has_depth = match axes {
        DetectorFrame::Map => true,
        DetectorFrame::Camera => point != Vector3::zeros(),
        DetectorFrame::Optical => point.z != 0.0,
    };
    (has_depth && point.sum().is_finite()).then_some(Place::Unresolved(point))
}

/// Reads a detection's id. A positive number stays itself, so that it can be matched with ground
/// truth. Other text is hashed.
fn target_id(id: &str) -> Option<TargetId> {
    let hashed = || TargetId::new(text::hash(id));
    if id.is_empty() { None } else { id.parse().ok().or_else(hashed) }
}
