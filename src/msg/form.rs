//! A camera that sends detailed messages sends each one twice: in full, and as it was released.

use crate::camera::PlayedRound;
use crate::rig::CameraConfig;

/// Which of the two forms a message has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The message is a `Heading` or a `Report`.
    Plain,
    /// The message is a `DetailedHeading` or a `DetailedReport`.
    Detailed,
}

impl Form {
    /// The forms that a camera sends, the detailed one first so that it tends to arrive first.
    pub fn sent_by(camera: &CameraConfig) -> &'static [Self] {
        if camera.needs_detailed_messages() {
            &[Self::Detailed, Self::Plain]
        } else {
            &[Self::Plain]
        }
    }
}

/// Drops the plain copies from a process that is heard in detail. A program that knows only the
/// released messages is never heard in detail, so it can still stand in for any camera.
pub struct DuplicateFilter {
    /// For each camera, the process that last sent a detailed message.
    detailed: Vec<Option<u64>>,
}

impl DuplicateFilter {
    pub fn new(cameras: usize) -> Self {
        Self { detailed: vec![None; cameras] }
    }

    /// Whether this message is one to use.
    pub fn admits(&mut self, form: Form, played: &PlayedRound) -> bool {
        let (detailed, instance) = (&mut self.detailed[played.camera.0], played.origin.instance);
        if form == Form::Detailed {
            *detailed = Some(instance);
        }
        form == Form::Detailed || *detailed != Some(instance)
    }
}
