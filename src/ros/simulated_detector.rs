//! Publishes simulated detections in the message and frame that the rig file gives a real detector.

use nalgebra::Vector3;
use r2r::geometry_msgs::msg::{PoseArray, PoseWithCovariance};
use r2r::sensor_msgs::msg::CameraInfo;
use r2r::std_msgs::msg::Header;
use r2r::vision_msgs::msg::{
    Detection2D, Detection2DArray, Detection3D, Detection3DArray, ObjectHypothesis,
    ObjectHypothesisWithPose,
};
use r2r::{Publisher, QosProfile};

use super::tf::optical_frame;
use super::topics::{header, pose_at};
use crate::camera::{BoxScale, Detection, PixelBox, Place};
use crate::geometry::to_optical;
use crate::rig::{CameraConfig, CameraId, DetectorFrame, DetectorKind, Rig, Stamp};
use crate::world::Exposure;

enum Publishers {
    Detection3d(Publisher<Detection3DArray>),
    PoseArray(Publisher<PoseArray>),
    Detection2d { boxes: Publisher<Detection2DArray>, info: Publisher<CameraInfo> },
}

pub struct DetectorOutput {
    publishers: Publishers,
    camera: CameraConfig,
    frame: DetectorFrame,
    frame_id: String,
}

impl DetectorOutput {
    pub fn new(node: &mut r2r::Node, rig: &Rig, id: CameraId) -> r2r::Result<Self> {
        let camera = &rig[id];
        let (config, qos) = (&camera.detector, QosProfile::default);
        let topic = camera.topic(&config.topic);
        let publishers = match config.kind {
            DetectorKind::Detection3d => {
                Publishers::Detection3d(node.create_publisher(&topic, qos())?)
            }
            DetectorKind::PoseArray => Publishers::PoseArray(node.create_publisher(&topic, qos())?),
            DetectorKind::Detection2d => Publishers::Detection2d {
                boxes: node.create_publisher(&topic, qos())?,
                info: node.create_publisher(&camera.topic(&config.info_topic), qos())?,
            },
        };
        let frame = if config.kind == DetectorKind::Detection2d {
            DetectorFrame::Optical
        } else {
            config.frame
        };
        let frame_id = match frame {
            DetectorFrame::Map => rig.frame.clone(),
            DetectorFrame::Camera => camera.name.clone(),
            DetectorFrame::Optical => optical_frame(&camera.name),
        };
        Ok(Self { publishers, camera: camera.clone(), frame, frame_id })
    }

    pub fn publish(
        &self,
        stamp: Stamp,
        Exposure { detections, lens }: &Exposure,
    ) -> r2r::Result<()> {
        let header = header(&self.frame_id, stamp);
        match &self.publishers {
            Publishers::PoseArray(publisher) => {
                let points = detections.iter().filter_map(|one| self.position(one.place));
                publisher.publish(&PoseArray { header, poses: points.map(pose_at).collect() })
            }
            Publishers::Detection3d(publisher) => {
                let found = detections.iter().filter_map(|one| self.detection_3d(&header, one));
                publisher.publish(&Detection3DArray { detections: found.collect(), header })
            }
            Publishers::Detection2d { boxes, info } => {
                if let Some(lens) = lens {
                    let calibration = camera_info(lens.size, lens.focal);
                    info.publish(&CameraInfo { header: header.clone(), ..calibration })?;
                }
                let found = detections
                    .iter()
                    .filter_map(|one| self.detection_2d(&header, one, lens.as_ref()?.size));
                boxes.publish(&Detection2DArray { detections: found.collect(), header })
            }
        }
    }

    fn detection_3d(&self, header: &Header, detection: &Detection) -> Option<Detection3D> {
        let point = self.position(detection.place)?;
        let mut message = Detection3D {
            header: header.clone(),
            results: vec![self.hypothesis(point, detection.variance.unwrap_or(0.0))],
            id: id_text(detection),
            ..Default::default()
        };
        message.bbox.center = pose_at(point);
        Some(message)
    }

    fn detection_2d(
        &self,
        header: &Header,
        detection: &Detection,
        picture_size: [f64; 2],
    ) -> Option<Detection2D> {
        let Place::Picture(outline) = detection.place else { return None };
        let PixelBox { low, high } =
            BoxScale::of(&self.camera.detector, picture_size).in_network(outline);
        let mut message = Detection2D {
            header: header.clone(),
            results: vec![self.hypothesis(Vector3::zeros(), 0.0)],
            id: id_text(detection),
            ..Default::default()
        };
        let (bbox, axes) = (&mut message.bbox, [0, 1]);
        [bbox.center.position.x, bbox.center.position.y] =
            axes.map(|axis| low[axis].midpoint(high[axis]));
        [bbox.size_x, bbox.size_y] = axes.map(|axis| high[axis] - low[axis]);
        Some(message)
    }

    /// A place as a point in the detector's own frame and units.
    fn position(&self, place: Place) -> Option<Vector3<f64>> {
        let metres = match place {
            Place::Map(position) => position.push(0.0),
            Place::Camera(point) if self.frame == DetectorFrame::Optical => to_optical(point),
            Place::Camera(point) => point,
            Place::Picture(_) | Place::Unresolved(_) => return None,
        };
        Some(metres.component_div(&Vector3::from(self.camera.detector.position_scale)))
    }

    /// A hypothesis that passes the camera's filters.
    fn hypothesis(&self, point: Vector3<f64>, variance: f64) -> ObjectHypothesisWithPose {
        let config = &self.camera.detector;
        let class_id = config.classes.first().map_or("target", String::as_str).into();
        let mut covariance = vec![0.0; 36];
        for (axis, scale) in config.position_scale.iter().enumerate() {
            covariance[7 * axis] = variance / scale.powi(2);
        }
        ObjectHypothesisWithPose {
            hypothesis: ObjectHypothesis { class_id, score: config.min_score.max(1.0) },
            pose: PoseWithCovariance { pose: pose_at(point), covariance },
        }
    }
}

fn id_text(detection: &Detection) -> String {
    detection.id.map(|id| id.to_string()).unwrap_or_default()
}

/// The calibration of an ideal lens, from the picture's size and focal lengths in pixels.
pub(super) fn camera_info(size: [f64; 2], [fx, fy]: [f64; 2]) -> CameraInfo {
    let [x, y] = size.map(|size| size / 2.0);
    CameraInfo {
        width: size[0] as u32,
        height: size[1] as u32,
        distortion_model: "plumb_bob".into(),
        d: vec![0.0; 5],
        k: vec![fx, 0.0, x, 0.0, fy, y, 0.0, 0.0, 1.0],
        r: vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        p: vec![fx, 0.0, x, 0.0, 0.0, fy, y, 0.0, 0.0, 0.0, 1.0, 0.0],
        ..Default::default()
    }
}
