//! Subscribes to a camera's detector, and filters what it finds.

mod camera_info;
mod messages;

use std::rc::Rc;
use std::time::Instant;

use self::camera_info::CameraInfoInput;
use self::messages::{Candidate, Message};
use super::topics::{Input, stamp_if_set};
use crate::camera::{BoxScale, Detection, DetectionFilter, Fault, Place};
use crate::geometry::Lens;
use crate::rig::{CameraConfig, DetectorKind, Stamp};

/// What came of one message.
pub enum Received {
    Usable(Detections),
    /// The message cannot be used, and a fault says why.
    Refused,
}

pub struct Detections {
    /// The message's stamp. It is `None` if the detector left it empty.
    pub stamp: Option<Stamp>,
    pub frame_id: String,
    pub detections: Vec<Detection>,
    pub lens: Option<Rc<Lens>>,
    /// Whether the message held nothing even before it was filtered.
    pub was_empty: bool,
}

pub struct DetectorInput {
    messages: Input<Message>,
    filter: DetectionFilter,
    /// The source of the lens, which only boxes in pixels need.
    camera_info: Option<CameraInfoInput>,
    camera: CameraConfig,
    first_message: Option<Instant>,
    /// Whether the graph has ever shown the detector's publisher, which it does not through a
    /// remapping.
    was_in_graph: bool,
}

impl DetectorInput {
    pub fn new(node: &mut r2r::Node, camera: &CameraConfig) -> anyhow::Result<Self> {
        let config = &camera.detector;
        let filter = match config.kind {
            // A pose has no class and no score to be filtered by.
            DetectorKind::PoseArray => DetectionFilter::default(),
            DetectorKind::Detection3d | DetectorKind::Detection2d => DetectionFilter::new(config),
        };
        let camera_info = (config.kind == DetectorKind::Detection2d)
            .then(|| CameraInfoInput::new(node, camera.topic(&config.info_topic), config.rectified))
            .transpose()?;
        let messages = messages::subscribe(node, camera)?;
        Ok(Self {
            messages,
            filter,
            camera_info,
            camera: camera.clone(),
            first_message: None,
            was_in_graph: false,
        })
    }

    pub fn poll(&mut self) -> Option<Received> {
        self.camera_info.iter_mut().for_each(CameraInfoInput::receive);
        let Message { header, candidates } = self.messages.next()?;
        self.first_message.get_or_insert_with(Instant::now);
        let was_empty = candidates.is_empty();
        let mut detections = Vec::with_capacity(candidates.len());
        for Candidate { best, detection } in candidates {
            if self.filter.admits(best.as_ref().map(|best| (best.class_id.as_str(), best.score))) {
                match detection {
                    Some(detection) => detections.push(detection),
                    None => self.filter.lacks_depth(),
                }
            }
        }
        let lens = self.camera_info.as_ref().and_then(CameraInfoInput::lens);
        let lacks_lens = self.camera_info.is_some() && lens.is_none();
        if !self.filter.end_frame(detections.len()) || lacks_lens {
            return Some(Received::Refused);
        }
        if let Some(lens) = &lens {
            let scale = BoxScale::of(&self.camera.detector, lens.nominal_size());
            for detection in &mut detections {
                if let Place::Picture(outline) = &mut detection.place {
                    *outline = scale.in_picture(*outline);
                }
            }
        }
        Some(Received::Usable(Detections {
            stamp: stamp_if_set(&header),
            frame_id: header.frame_id,
            detections,
            lens,
            was_empty,
        }))
    }

    /// Whether the detector's publisher is there, even if it has sent nothing.
    pub fn is_connected(&mut self, node: &r2r::Node) -> bool {
        let is_in_graph = self.messages.has_publisher(node);
        self.was_in_graph |= is_in_graph;
        is_in_graph || (!self.was_in_graph && self.first_message.is_some())
    }

    /// Asks for a latched `CameraInfo` once boxes have come without one. It may have been published
    /// once, before this node listened.
    pub fn request_latched_camera_info(&mut self, node: &mut r2r::Node) -> anyhow::Result<()> {
        match &mut self.camera_info {
            Some(camera_info) if self.first_message.is_some() => camera_info.ask_for_latched(node),
            _ => Ok(()),
        }
    }

    pub fn faults(&mut self, node: &r2r::Node, is_starting: bool) -> impl Iterator<Item = Fault> {
        let camera_info = self.camera_info.as_ref().filter(|_| self.first_message.is_some());
        let faults = [
            self.messages.mismatch(node),
            camera_info.and_then(|camera_info| camera_info.fault(is_starting)),
            self.filter.fault(&self.camera.topic(&self.camera.detector.topic), is_starting),
        ];
        faults.into_iter().flatten()
    }
}
