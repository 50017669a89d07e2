//! What goes into and comes out of a camera. `msg/` has the same on the wire, field by field.

use std::rc::Rc;

use crate::objective::Observation;
use crate::policy::Estimate;
use crate::rig::{CameraId, Round, Stamp};

/// No frame holds more; the rest are dropped.
pub const MAX_SIGHTINGS: usize = 4096;

pub enum Output {
    Command(Command),
    Heading(Heading),
    Report(Report),
}

/// Turn the pan joint to an angle within its limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Command {
    /// On the camera's clock.
    pub at: Stamp,
    pub joint: f64,
}

/// Which process sent a message, and with which rig.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// 0 if unknown.
    pub rig_digest: u64,
    pub instance: u64,
}

/// What a camera did in a round.
#[derive(Clone, Debug, PartialEq)]
pub struct Turn {
    pub camera: CameraId,
    pub round: Round,
    /// On the camera's clock.
    pub sent: Stamp,
    pub action: usize,
    /// That the head really held.
    pub yaw: f64,
    /// `None` if no usable frame came.
    pub observation: Option<Rc<Observation>>,
    pub origin: Origin,
}

/// To the neighbours.
#[derive(Clone, Debug, PartialEq)]
pub struct Heading {
    pub turn: Turn,
    /// A neighbour, and the least transit time that the sender has lately seen from it.
    pub echo: Option<(CameraId, f64)>,
}

/// To the scorer.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub turn: Turn,
    /// The frame's stamp as the sensor gave it; 0 if there was no frame.
    pub measured: Stamp,
    /// With which the action was drawn.
    pub probability: f64,
    pub probabilities: Vec<f64>,
    pub log_weights: Vec<f64>,
    /// Made or corrected since the previous report, oldest first.
    pub estimates: Vec<Estimate>,
    pub links: Vec<LinkReport>,
}

/// What was heard from one neighbour since the previous report.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkReport {
    pub neighbour: CameraId,
    /// Late ones included.
    pub received: u32,
    pub late: u32,
    /// Rounds closed without this neighbour.
    pub missed: u32,
    /// Mean over `received`.
    pub delay: Option<f64>,
    /// The neighbour's clock minus this camera's.
    pub clock_offset: Option<f64>,
}
