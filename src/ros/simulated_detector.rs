//! Publishes simulated detections in the message and frame that the rig file gives a real detector.

use nalgebra::{Point3, Vector3};
use r2r::geometry_msgs::msg::{Point, Pose, PoseArray, PoseWithCovariance, Quaternion};
use r2r::sensor_msgs::msg::CameraInfo;
use r2r::vision_msgs::msg::{
    Detection2D, Detection2DArray, Detection3D, Detection3DArray, ObjectHypothesis,
    ObjectHypothesisWithPose,
};
use r2r::{Publisher, QosProfile};

use super::topics::header;
use crate::camera::{Detection, Place, pose, to_optical};
use crate::rig::{CameraConfig, DetectorFrame, DetectorKind, Rig, Stamp};

/// The simulated pinhole, in pixels. Its image has no edge: the rig's sector decides what is seen.
const FOCAL: f64 = 1000.0;
const CENTRE: [f64; 2] = [960.0, 540.0];

enum Publishers {
    Detection3d(Publisher<Detection3DArray>),
    PoseArray(Publisher<PoseArray>),
    Detection2d(Publisher<Detection2DArray>, Publisher<CameraInfo>),
}

pub struct DetectorOutput {
    publishers: Publishers,
    camera: CameraConfig,
    frame: DetectorFrame,
    frame_id: String,
}

impl DetectorOutput {
    pub fn new(node: &mut r2r::Node, rig: &Rig, camera: &CameraConfig) -> r2r::Result<Self> {
        let (config, qos) = (&camera.detector, QosProfile::default);
        let topic = camera.topic(&config.topic);
        let publishers = match config.kind {
            DetectorKind::Detection3d => {
                Publishers::Detection3d(node.create_publisher(&topic, qos())?)
            }
            DetectorKind::PoseArray => Publishers::PoseArray(node.create_publisher(&topic, qos())?),
            DetectorKind::Detection2d => Publishers::Detection2d(
                node.create_publisher(&topic, qos())?,
                node.create_publisher(&camera.topic(&config.info_topic), qos())?,
            ),
        };
        let frame = if config.kind == DetectorKind::Detection2d {
            DetectorFrame::Optical
        } else {
            config.frame
        };
        let frame_id = match frame {
            DetectorFrame::Map => rig.frame.clone(),
            DetectorFrame::Camera => camera.name.clone(),
            DetectorFrame::Optical => format!("{}_optical", camera.name),
        };
        Ok(Self { publishers, camera: camera.clone(), frame, frame_id })
    }

    /// `detections` are in the map's frame, and were made while the head held `yaw`.
    pub fn publish(&self, stamp: Stamp, yaw: f64, detections: &[Detection]) -> r2r::Result<()> {
        let header = header(&self.frame_id, stamp);
        let placed = detections
            .iter()
            .filter_map(|detection| Some((detection, self.in_frame(detection.place, yaw)?)));
        let id = |detection: &Detection| detection.id.map(|id| id.to_string()).unwrap_or_default();
        match &self.publishers {
            Publishers::PoseArray(publisher) => publisher.publish(&PoseArray {
                header,
                poses: placed.map(|(_, point)| pose_at(point)).collect(),
            }),
            Publishers::Detection3d(publisher) => {
                let detections = placed.map(|(detection, point)| {
                    let results = vec![self.hypothesis(point, detection.variance.unwrap_or(0.0))];
                    let mut message = Detection3D {
                        header: header.clone(),
                        results,
                        id: id(detection),
                        ..Default::default()
                    };
                    message.bbox.center = pose_at(point);
                    message
                });
                publisher.publish(&Detection3DArray { detections: detections.collect(), header })
            }
            Publishers::Detection2d(publisher, info) => {
                let detections =
                    placed.filter(|(_, point)| point.z > 0.0).map(|(detection, point)| {
                        let results = vec![self.hypothesis(Vector3::zeros(), 0.0)];
                        let mut message = Detection2D {
                            header: header.clone(),
                            results,
                            id: id(detection),
                            ..Default::default()
                        };
                        let pixel = &mut message.bbox.center.position;
                        [pixel.x, pixel.y] =
                            [0, 1].map(|axis| CENTRE[axis] + FOCAL * point[axis] / point.z);
                        message
                    });
                info.publish(&CameraInfo { header: header.clone(), ..pinhole() })?;
                publisher.publish(&Detection2DArray { detections: detections.collect(), header })
            }
        }
    }

    fn in_frame(&self, place: Place, yaw: f64) -> Option<Vector3<f64>> {
        let Place::Map(position) = place else { return None };
        let on_ground = Point3::new(position.x, position.y, 0.0);
        let seen = || pose(&self.camera, yaw).inverse_transform_point(&on_ground).coords;
        Some(match self.frame {
            DetectorFrame::Map => on_ground.coords,
            DetectorFrame::Camera => seen(),
            DetectorFrame::Optical => to_optical(seen()),
        })
    }

    /// One that passes the camera's filters.
    fn hypothesis(&self, point: Vector3<f64>, variance: f64) -> ObjectHypothesisWithPose {
        let config = &self.camera.detector;
        let class_id = config.classes.first().map_or("target", String::as_str).into();
        let covariance =
            (0..36).map(|entry| if [0, 7, 14].contains(&entry) { variance } else { 0.0 }).collect();
        ObjectHypothesisWithPose {
            hypothesis: ObjectHypothesis { class_id, score: config.min_score.max(1.0) },
            pose: PoseWithCovariance { pose: pose_at(point), covariance },
        }
    }
}

fn pose_at(point: Vector3<f64>) -> Pose {
    let orientation = Quaternion { x: 0.0, y: 0.0, z: 0.0, w: 1.0 };
    Pose { position: Point { x: point.x, y: point.y, z: point.z }, orientation }
}

fn pinhole() -> CameraInfo {
    let [x, y] = CENTRE;
    CameraInfo {
        width: 2 * x as u32,
        height: 2 * y as u32,
        distortion_model: "plumb_bob".into(),
        d: vec![0.0; 5],
        k: vec![FOCAL, 0.0, x, 0.0, FOCAL, y, 0.0, 0.0, 1.0],
        r: vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        p: vec![FOCAL, 0.0, x, 0.0, 0.0, FOCAL, y, 0.0, 0.0, 0.0, 1.0, 0.0],
        ..Default::default()
    }
}
