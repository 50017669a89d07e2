//! From a detector's messages to detections.

use std::rc::Rc;

use nalgebra::Vector3;
use r2r::geometry_msgs::msg::{Point, PoseArray};
use r2r::sensor_msgs::msg::CameraInfo;
use r2r::std_msgs::msg::Header;
use r2r::vision_msgs::msg::{
    Detection2DArray, Detection3D, Detection3DArray, ObjectHypothesisWithPose,
};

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
    info: Option<Input<CameraInfo>>,
    /// The lens, or why there is none.
    calibration: Result<Rc<Lens>, String>,
    camera: CameraConfig,
    map_frame: String,
    /// Set by the last message, if it could not be taken at its word.
    fault: Option<Fault>,
}

impl DetectorInput {
    pub fn new(node: &mut r2r::Node, rig: &Rig, camera: &CameraConfig) -> anyhow::Result<Self> {
        let (topic, config) = (camera.topic(&camera.detector.topic), camera.detector.clone());
        let mut info = None;
        let messages = match config.kind {
            DetectorKind::Detection3d => {
                Input::typed(node, &topic, sensor_qos())?.convert(move |array: Detection3DArray| {
                    let wanted = array
                        .detections
                        .iter()
                        .filter(|detection| passes(&config, &detection.results));
                    (array.header, wanted.map(|detection| in_space(&config, detection)).collect())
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
                info = Some(Input::typed(node, &camera.topic(&config.info_topic), sensor_qos())?);
                Input::typed(node, &topic, sensor_qos())?
                    .convert(move |array| in_image(&config, array))
            }
        };
        Ok(Self {
            messages,
            info,
            calibration: Err("nothing has come".into()),
            camera: camera.clone(),
            map_frame: rig.frame.clone(),
            fault: None,
        })
    }

    pub fn poll(&mut self) -> Option<Detections> {
        if let Some(info) = self.info.iter_mut().flatten().last() {
            self.calibration = lens(&info, self.camera.detector.rectified).map(Rc::new);
        }
        loop {
            let (header, detections) = self.messages.next()?;
            if let (Some(_), Err(cause)) = (&self.info, &self.calibration) {
                let topic = self.camera.topic(&self.camera.detector.info_topic);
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
                lens: self.calibration.clone().ok(),
            });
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

fn lens(info: &CameraInfo, rectified: bool) -> Result<Lens, String> {
    let entry = |matrix: &[f64], index: usize| matrix.get(index).copied().unwrap_or(0.0);
    let size = [info.width, info.height].map(f64::from);
    if rectified {
        Lens::new(
            size,
            [0, 5].map(|at| entry(&info.p, at)),
            [2, 6].map(|at| entry(&info.p, at)),
            "",
            &[],
        )
    } else {
        Lens::new(
            size,
            [0, 4].map(|at| entry(&info.k, at)),
            [2, 5].map(|at| entry(&info.k, at)),
            &info.distortion_model,
            &info.d,
        )
    }
}

/// A detection is what its best hypothesis says. One with none passes only where nothing is
/// filtered.
fn passes(config: &DetectorConfig, results: &[ObjectHypothesisWithPose]) -> bool {
    let unfiltered = config.classes.is_empty() && config.min_score <= 0.0;
    unfiltered
        || best(results).is_some_and(|best| {
            let hypothesis = &best.hypothesis;
            hypothesis.score >= config.min_score
                && (config.classes.is_empty() || config.classes.contains(&hypothesis.class_id))
        })
}

fn best(results: &[ObjectHypothesisWithPose]) -> Option<&ObjectHypothesisWithPose> {
    results.iter().max_by(|a, b| a.hypothesis.score.total_cmp(&b.hypothesis.score))
}

/// Detectors put the position in the box or in the hypothesis, and leave the other at zero.
fn in_space(config: &DetectorConfig, detection: &Detection3D) -> Detection {
    let (centre, posed) =
        (&detection.bbox.center.position, best(&detection.results).map(|best| &best.pose));
    let position =
        posed.filter(|_| *centre == Point::default()).map_or(centre, |posed| &posed.pose.position);
    // The diagonal entries of the two axes that lie along the ground.
    let across = if config.frame == DetectorFrame::Optical { [0, 14] } else { [0, 7] };
    let variance = posed.and_then(|posed| {
        Some((posed.covariance.get(across[0])? + posed.covariance.get(across[1])?) / 2.0)
    });
    Detection { id: identity(&detection.id), place: place(config.frame, position), variance }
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
