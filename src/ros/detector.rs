//! From a detector's messages to detections.

use std::rc::Rc;

use nalgebra::Vector3;
use r2r::geometry_msgs::msg::{Point, PoseArray};
use r2r::std_msgs::msg::Header;
use r2r::vision_msgs::msg::{
    Detection2DArray, Detection3D, Detection3DArray, ObjectHypothesisWithPose,
};

use super::calibration::CalibrationInput;
use super::topics::{Input, sensor_qos, stamp_of};
use crate::camera::{Detection, Fault, PixelBox, Place};
use crate::geometry::{Lens, from_optical};
use crate::rig::{CameraConfig, DetectorConfig, DetectorFrame, DetectorKind, Rig, Stamp, text};
use crate::tracking::TargetId;

pub struct Detections {
    /// `None` if the detector left it empty.
    pub stamp: Option<Stamp>,
    pub detections: Vec<Detection>,
    pub lens: Option<Rc<Lens>>,
}

pub struct DetectorInput {
    messages: Input<(Header, Vec<Detection>)>,
    /// Only boxes in pixels need one.
    calibration: Option<CalibrationInput>,
    camera: CameraConfig,
    map_frame: String,
    /// Set by the last message, if it could not be taken at its word.
    fault: Option<Fault>,
}

impl DetectorInput {
    pub fn new(node: &mut r2r::Node, rig: &Rig, camera: &CameraConfig) -> anyhow::Result<Self> {
        let (topic, config) = (camera.topic(&camera.detector.topic), camera.detector.clone());
        let mut calibration = None;
        let messages = match config.kind {
            DetectorKind::Detection3d => {
                Input::typed(node, &topic, sensor_qos())?.convert(move |array: Detection3DArray| {
                    let wanted = array
                        .detections
                        .iter()
                        .filter(|detection| passes(&config, &detection.results));
                    (
                        array.header,
                        wanted.filter_map(|detection| in_space(&config, detection)).collect(),
                    )
                })
            }
            DetectorKind::PoseArray => {
                Input::typed(node, &topic, sensor_qos())?.convert(move |array: PoseArray| {
                    let places = array.poses.iter().map(|pose| place(config.frame, &pose.position));
                    (
                        array.header,
                        places.map(|place| Detection { id: None, place, variance: None }).collect(),
                    )
                })
            }
            DetectorKind::Detection2d => {
                let info_topic = camera.topic(&config.info_topic);
                calibration = Some(CalibrationInput::new(node, info_topic, config.rectified)?);
                Input::typed(node, &topic, sensor_qos())?
                    .convert(move |array| in_image(&config, array))
            }
        };
        Ok(Self {
            messages,
            calibration,
            camera: camera.clone(),
            map_frame: rig.frame.clone(),
            fault: None,
        })
    }

    pub fn poll(&mut self) -> Option<Detections> {
        self.calibration.iter_mut().for_each(CalibrationInput::receive);
        loop {
            let (header, detections) = self.messages.next()?;
            let lens = self.calibration.as_ref().map(CalibrationInput::lens);
            if let (Some(CalibrationInput { topic, .. }), Some(Err(cause))) =
                (&self.calibration, &lens)
            {
                let message = format!(
                    "pixels cannot be projected without the CameraInfo on {topic}, and {cause}: \
                     calibrate the camera, or check detector.info_topic"
                );
                self.fault = Some(Fault::new("no_camera_info", message));
                continue;
            }
            self.fault = self.wrong_frame(&header.frame_id);
            return Some(Detections {
                stamp: Some(stamp_of(&header.stamp)).filter(|stamp| stamp.0 != 0),
                detections,
                lens: lens.and_then(Result::ok),
            });
        }
    }

    /// If boxes have come with no calibration, it may have been published once, before we listened.
    pub fn seek_calibration(&mut self, node: &mut r2r::Node) -> anyhow::Result<()> {
        match &mut self.calibration {
            Some(calibration) if self.fault.is_some() => calibration.ask_for_latched(node),
            _ => Ok(()),
        }
    }

    pub fn faults(&mut self, node: &r2r::Node) -> impl Iterator<Item = Fault> {
        self.messages.mismatch(node).into_iter().chain(self.fault.clone())
    }

    /// TF is not consulted, so positions in another frame would be silently wrong.
    fn wrong_frame(&self, frame_id: &str) -> Option<Fault> {
        let config = &self.camera.detector;
        let named = match frame_id.trim_start_matches('/') {
            name if name == self.map_frame => DetectorFrame::Map,
            // By REP 103.
            name if name.contains("optical") => DetectorFrame::Optical,
            // Not every driver follows it, so any other name may be either kind of camera frame.
            _ if config.frame == DetectorFrame::Optical => DetectorFrame::Optical,
            _ => DetectorFrame::Camera,
        };
        let positioned = config.kind != DetectorKind::Detection2d && !frame_id.is_empty();
        (positioned && named != config.frame).then(|| {
            let message = format!(
                "detections are in the frame `{}` and are read as `{}`: set detector.frame, or \
                 the rig's `frame`",
                frame_id.escape_debug().take(80).collect::<String>(),
                config.frame,
            );
            Fault::new("wrong_frame", message)
        })
    }
}

/// A detection is what its best hypothesis says. One with none passes only where nothing is
/// filtered.
fn passes(config: &DetectorConfig, results: &[ObjectHypothesisWithPose]) -> bool {
    let unfiltered = config.classes.is_empty() && config.min_score <= 0.0;
    unfiltered
        || best(results).is_some_and(|best| {
            let hypothesis = &best.hypothesis;
            let is_named = |class: &String| class.eq_ignore_ascii_case(&hypothesis.class_id);
            hypothesis.score >= config.min_score
                && (config.classes.is_empty() || config.classes.iter().any(is_named))
        })
}

fn best(results: &[ObjectHypothesisWithPose]) -> Option<&ObjectHypothesisWithPose> {
    results.iter().max_by(|a, b| a.hypothesis.score.total_cmp(&b.hypothesis.score))
}

/// Most detectors put the position in the box or in the hypothesis, and leave the other at zero. An
/// OAK fills in both, but its box is in pixels, and so has no depth. `None` means that neither has.
fn in_space(config: &DetectorConfig, detection: &Detection3D) -> Option<Detection> {
    let (centre, posed) =
        (&detection.bbox.center.position, best(&detection.results).map(|best| &best.pose));
    let lacks_depth = |point: &Point| config.frame == DetectorFrame::Optical && point.z <= 0.0;
    let is_unusable = *centre == Point::default() || lacks_depth(centre);
    let position = posed.filter(|_| is_unusable).map_or(centre, |posed| &posed.pose.position);
    if lacks_depth(position) {
        return None;
    }
    // The diagonal entries of the two axes that lie along the ground.
    let across = if config.frame == DetectorFrame::Optical { [0, 14] } else { [0, 7] };
    let variance = posed.and_then(|posed| {
        Some((posed.covariance.get(across[0])? + posed.covariance.get(across[1])?) / 2.0)
    });
    Some(Detection { id: identity(&detection.id), place: place(config.frame, position), variance })
}

fn in_image(config: &DetectorConfig, array: Detection2DArray) -> (Header, Vec<Detection>) {
    let wanted = array.detections.iter().filter(|detection| passes(config, &detection.results));
    let detections = wanted.map(|detection| {
        let centre = &detection.bbox.center.position;
        let half = [detection.bbox.size_x, detection.bbox.size_y].map(|size| size.abs() / 2.0);
        let [low, high] =
            [-1.0, 1.0].map(|way| [centre.x + way * half[0], centre.y + way * half[1]]);
        Detection {
            id: identity(&detection.id),
            place: Place::Picture(PixelBox { low, high }),
            variance: None,
        }
    });
    (array.header.clone(), detections.collect())
}

fn place(frame: DetectorFrame, point: &Point) -> Place {
    let point = Vector3::new(point.x, point.y, point.z);
    match frame {
        DetectorFrame::Map => Place::Map(point.xy()),
        DetectorFrame::Camera => Place::Camera(point),
        DetectorFrame::Optical => Place::Camera(from_optical(point)),
    }
}

/// A positive number stays itself, so that it can be matched with ground truth. Other text is
/// hashed.
fn identity(id: &str) -> Option<TargetId> {
    let hashed = || TargetId::new(text::hash(id));
    if id.is_empty() { None } else { id.parse().ok().or_else(hashed) }
}
