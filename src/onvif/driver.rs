//! Drives an ONVIF camera as a head: joint commands go in, and positions and faults come out.

use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use super::client::Client;
use super::credentials::Credentials;
use super::device::{Device, Position};
use super::error::Error;
use super::joint::Joint;
use crate::camera::Fault;
use crate::geometry::wrap;
use crate::rig::{Axes, Axis, CameraConfig, HeadConfig, HeadKind};

/// A command that could not be sent in this long is dropped: an operator may have the camera.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(5);
/// A repeated command is sent again only to a head that has stood short of it for this long.
const RESEND_AFTER: Duration = Duration::from_secs(1);

/// Joint positions: pan and tilt in radians, and zoom as a magnification. A joint that is absent is
/// not moved.
pub type Positions = Axes<Option<f64>>;

/// An error, and when what caused it may be tried again.
struct Failure {
    error: Error,
    retry_at: Instant,
    /// The number of errors of the same kind that came in a row before this one.
    repeats: u32,
}

impl Failure {
    fn new(now: Instant, error: Error, previous: Option<&Self>) -> Self {
        let same = previous.filter(|before| before.error.fault_name() == error.fault_name());
        let repeats = same.map_or(0, |before| before.repeats.saturating_add(1));
        let seconds = match error {
            // Cameras lock an account that keeps failing.
            Error::Login(_) => 20 << repeats.min(5),
            Error::Unsupported(_) => 10,
            Error::Unreachable(_) | Error::BadReply(_) | Error::Refused(_) => 1,
        };
        Self { error, retry_at: now + Duration::from_secs(seconds), repeats }
    }
}

/// A command, and when it came or was sent.
#[derive(Clone, Copy)]
struct Command {
    joints: Positions,
    at: Instant,
}

/// Drives one camera. Call `handle_command` for each command, and `step` after it and at every poll
/// interval.
pub struct Driver {
    client: Client,
    head: HeadConfig,
    joints: Axes<Option<Joint>>,
    /// The camera's PTZ unit, while there is a session with it.
    device: Option<Device>,
    /// Why there is no `device`, once an attempt to connect has failed.
    connection_failure: Option<Failure>,
    /// Why the last move was not accepted.
    move_failure: Option<Failure>,
    /// The newest command, while it waits to be sent.
    pending: Option<Command>,
    /// The last move that the camera accepted, and when.
    sent: Option<Command>,
    /// The pan and the tilt to send when a command leaves them out. They are the last that were
    /// sent, or else the first that were read. Sending each reading back would make the head creep.
    default_position: Option<Position>,
}

impl Driver {
    /// Finds the camera's password, and contacts nothing yet.
    pub fn of(camera: &CameraConfig) -> Result<Self, String> {
        let (name, head) = (&camera.name, &camera.head);
        let other_kind = || format!("the head of {name} is {}, not onvif", head.kind);
        let address = head.onvif.address.as_ref().filter(|_| head.kind == HeadKind::Onvif);
        let address = address.ok_or_else(other_kind)?;
        let credentials = Credentials::find(head.onvif.user.as_deref(), Some(name))
            .map_err(|reason| format!("{name}: {reason}"))?;
        Ok(Self::new(Client::new(address, credentials, head.onvif.timeout), camera))
    }

    pub(super) fn new(client: Client, camera: &CameraConfig) -> Self {
        let (head, models) = (camera.head.clone(), camera.joints());
        Self {
            client,
            joints: Axes::from_fn(|axis| {
                Some(Joint::new(head.onvif.knots(axis)?, models[axis]?.tolerance))
            }),
            head,
            device: None,
            connection_failure: None,
            move_failure: None,
            pending: None,
            sent: None,
            default_position: None,
        }
    }

    pub fn handle_command(&mut self, now: Instant, mut joints: Positions) {
        let [low, high] = self.head.limits();
        joints.pan = joints.pan.zip(self.joints.pan.as_ref()).map(|(pan, joint)| {
            // A slip ring's commands grow without wrapping, and the camera's range is one turn.
            let middle = joint.value(0.5);
            if self.head.continuous { middle + wrap(pan - middle) } else { pan.clamp(low, high) }
        });
        self.pending = Some(Command { joints, at: now });
    }

    /// Connects if it must, sends the latest command, and reads the position.
    pub fn step(&mut self, now: Instant) -> Option<Positions> {
        if self.connection_failure.as_ref().is_some_and(|failure| now < failure.retry_at) {
            return None;
        }
        let was_connected = self.device.is_some();
        let outcome = self.exchange(now);
        let previous = self.connection_failure.take();
        if let Err(error) = &outcome {
            (self.sent, self.move_failure) = (None, None);
            for axis in Axis::ALL {
                self.joints[axis].iter_mut().for_each(Joint::forget);
            }
            // A restart or a changed clock is mended by a new session, so that is tried first.
            self.connection_failure =
                (!was_connected).then(|| Failure::new(now, error.clone(), previous.as_ref()));
        }
        outcome.ok()
    }

    pub fn faults(&self) -> Vec<Fault> {
        let camera = format!("the camera at {}", self.client.address);
        let failures = self.connection_failure.iter().chain(&self.move_failure);
        let mut faults: Vec<Fault> = failures
            .map(|Failure { error, .. }| {
                Fault::new(error.fault_name(), format!("{camera} {error}"))
            })
            .collect();
        let still = self.joints.present().filter(|(_, joint)| joint.ignores_moves());
        let still: Vec<&str> = still.map(|(axis, _)| axis.name()).collect();
        if !still.is_empty() {
            let message = format!(
                "{camera} accepts AbsoluteMove, but the {} that it reports stays short of the \
                 command: look for a jam or a limit set in the camera; if it never moves, its \
                 firmware ignores the request, so use it as a fixed camera, with head.kind: none",
                still.join(" and ")
            );
            faults.push(Fault::new("onvif_not_moving", message));
        }
        faults
    }

    /// Sends the latest command and reads the position. An error leaves no `device`, so that the
    /// next step begins a new session.
    fn exchange(&mut self, now: Instant) -> Result<Positions, Error> {
        let device = match self.device.take() {
            Some(device) => device,
            None => self.connect()?,
        };
        self.send_pending(now, &device);
        let position = device.position(&device.read(&mut self.client)?)?;
        let positions = self.joint_positions(position)?;
        for (joint, value) in self.joints_with(positions) {
            joint.handle_reading(now, value);
        }
        self.device = Some(device);
        Ok(positions)
    }

    fn connect(&mut self) -> Result<Device, Error> {
        self.client.start_session()?;
        let device = Device::find(&mut self.client, self.head.onvif.profile.as_deref())?;
        let position = device.position(&device.initial_status)?;
        self.joint_positions(position)?;
        self.default_position.get_or_insert(position);
        Ok(device)
    }

    fn send_pending(&mut self, now: Instant, device: &Device) {
        self.pending.take_if(|command| now.saturating_duration_since(command.at) > COMMAND_TIMEOUT);
        if self.move_failure.as_ref().is_some_and(|failure| now < failure.retry_at) {
            return;
        }
        let (Some(pending), Some(default_position)) = (self.pending.take(), self.default_position)
        else {
            return;
        };
        let command = pending.joints;
        if self.move_failure.is_none() && self.is_redundant(now, command) {
            return;
        }
        let fraction = |axis| Some(self.joints[axis].as_ref()?.fraction(command[axis]?));
        let to = Position {
            pan: fraction(Axis::Pan).unwrap_or(default_position.pan),
            tilt: fraction(Axis::Tilt).or(default_position.tilt),
            zoom: fraction(Axis::Zoom),
        };
        let previous = self.move_failure.take();
        match device.move_to(&mut self.client, to) {
            Ok(()) => {
                (self.sent, self.default_position) =
                    (Some(Command { joints: command, at: now }), Some(to));
                self.joints_with(command).for_each(|(joint, to)| joint.target = Some(to));
            }
            Err(error) => self.move_failure = Some(Failure::new(now, error, previous.as_ref())),
        }
    }

    /// Whether the camera has this command already, and is there or on its way. The camera node
    /// repeats its command every round, and each move can make a lens focus again.
    fn is_redundant(&mut self, now: Instant, command: Positions) -> bool {
        let Some(sent) = self.sent.filter(|sent| sent.joints == command) else { return false };
        now.saturating_duration_since(sent.at) < RESEND_AFTER
            || self.joints_with(command).all(|(joint, to)| {
                joint.is_at(to) || (joint.target.is_some() && joint.stalled_for() < RESEND_AFTER)
            })
    }

    fn joint_positions(&self, Position { pan, tilt, zoom }: Position) -> Result<Positions, Error> {
        let (fractions, mut positions) =
            (Axes { pan: Some(pan), tilt, zoom }, Positions::default());
        for (axis, joint) in self.joints.present() {
            let fraction = fractions[axis].ok_or_else(|| {
                Error::Unsupported(format!(
                    "has no absolute {0}, or reports none within its range: give it one {0}, and \
                     leave out head.{0}_joint",
                    axis.name()
                ))
            })?;
            positions[axis] = Some(joint.value(fraction.clamp(0.0, 1.0)));
        }
        // The two ends of a full circle are one place, and a camera may report either.
        if let Some((read, sent)) = positions.pan.zip(self.sent.and_then(|sent| sent.joints.pan))
            && ((read - sent).abs() - TAU).abs() <= self.head.tolerance_deg.to_radians()
        {
            positions.pan = Some(sent + wrap(read - sent));
        }
        Ok(positions)
    }

    /// Each joint for which there is a position, with that position.
    fn joints_with(&mut self, positions: Positions) -> impl Iterator<Item = (&mut Joint, f64)> {
        let Axes { pan, tilt, zoom } = &mut self.joints;
        let all = [(pan, positions.pan), (tilt, positions.tilt), (zoom, positions.zoom)];
        all.into_iter().filter_map(|(joint, position)| joint.as_mut().zip(position))
    }
}
