//! Decodes messages into the cores' types. What passes here is safe to index and compute with.

use std::rc::Rc;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};

use super::Form;
use super::shared_fields::move_shared_fields;
use super::wire::{self, DecodeError, Message};
use crate::camera::{Heading, LinkReport, MAX_SIGHTINGS, Origin, PlayedRound, Report};
use crate::geometry::{Aim, Base, Covariance, Point};
use crate::objective;
use crate::policy::{Estimate, EstimateState};
use crate::rig::{CameraConfig, CameraId, DetectorKind, MAX_COORDINATE, Rig, Round};
use crate::tracking::{Observation, Sighting, TargetId};
use crate::world::{Manoeuvre, Scene, Target};

/// The greatest phase that is believed, in rounds. A frame is taken within its round; this leaves
/// room for a stall.
const MAX_PHASE: f64 = 1e4;
/// No delay or clock offset of this many seconds is believed.
const MAX_SECONDS: f64 = 1e10;

/// Why a message is not used. Each text continues a sentence about the message.
#[derive(Debug, thiserror::Error)]
pub enum Rejected {
    #[error(transparent)]
    Undecodable(#[from] DecodeError),
    #[error("its sender is not in the rig")]
    UnknownSender,
    #[error("its round number is wild")]
    WildRound,
    #[error("its `{0}` is out of range")]
    Field(&'static str),
}

pub fn decode_heading(rig: &Rig, bytes: &[u8], form: Form) -> Result<Heading, Rejected> {
    let (heading, view) = match form {
        Form::Plain => (wire::Heading::decode(bytes)?, None),
        Form::Detailed => {
            wire::DetailedHeading::decode(bytes).map(|all| (all.heading, Some(all.view)))?
        }
    };
    check(heading.echo_transit.abs() < MAX_SECONDS, "echo_transit")?;
    let echo = rig.id_of(&heading.echo_camera).map(|camera| (camera, heading.echo_transit));
    Ok(Heading { played: played_round(rig, heading, view)?, echo })
}

pub fn decode_report(rig: &Rig, bytes: &[u8], form: Form) -> Result<Report, Rejected> {
    let (report, view) = match form {
        Form::Plain => (wire::Report::decode(bytes)?, None),
        Form::Detailed => {
            wire::DetailedReport::decode(bytes).map(|all| (all.report, Some(all.view)))?
        }
    };
    let played = played_round(rig, move_shared_fields!(report => Heading), view)?;
    let wire::Report { probability, probabilities, log_weights, .. } = report;
    check(is_share(probability) && probability >= 1e-100, "probability")?;
    let one_each = probabilities.len() == rig[played.camera].actions();
    check(one_each && probabilities.iter().copied().all(is_share), "probabilities")?;
    check(log_weights.iter().all(|weight| weight.is_finite()), "log_weights")?;
    Ok(Report {
        played,
        measured: report.measured.into(),
        probability,
        probabilities,
        log_weights,
        estimates: report.estimates.iter().map(estimate).collect::<Result<_, _>>()?,
        links: report.links.iter().map(|wire| link(rig, wire)).collect::<Result<_, _>>()?,
    })
}

pub fn decode_truth(rig: &Rig, bytes: &[u8]) -> Result<Scene, Rejected> {
    let truth = wire::GroundTruth::decode(bytes)?;
    let target = |target: &wire::Target| {
        let id = TargetId::new(target.id).ok_or(Rejected::Field("id"))?;
        Ok(Target {
            id,
            position: point(target.x, target.y)?,
            velocity: point(target.vx, target.vy)?,
        })
    };
    let targets = truth.targets.iter().map(target).collect::<Result<_, Rejected>>()?;
    Ok(Scene::new(truth.header.stamp.into(), targets).with_manoeuvre(Manoeuvre::of(rig)))
}

fn played_round(
    rig: &Rig,
    heading: wire::Heading,
    view: Option<wire::View>,
) -> Result<PlayedRound, Rejected> {
    let camera = rig.id_of(&heading.camera).ok_or(Rejected::UnknownSender)?;
    let action = heading.action as usize;
    check(action < rig[camera].actions(), "action")?;
    check(heading.yaw.abs() <= 1e6, "yaw")?;
    check(heading.phase.abs() <= MAX_PHASE, "phase")?;
    check(heading.sightings.len() <= MAX_SIGHTINGS, "sightings")?;
    let aim = match &view {
        // The action's own tilt and zoom stand in for those that were measured.
        None => Aim { pan: heading.yaw, ..rig[camera].aims()[action] },
        Some(view) => {
            check(view.tilt.abs() <= 1e10, "tilt")?;
            check((0.01..=1000.0).contains(&view.zoom), "zoom")?;
            check(view.covariances.len() == heading.sightings.len(), "covariances")?;
            Aim { pan: heading.yaw, tilt: view.tilt, zoom: view.zoom }
        }
    };
    let bases = view.as_ref().map_or(&[][..], |view| &view.base);
    check(bases.len() <= usize::from(rig[camera].has_base()), "base")?;
    let base = bases.first().map(base).transpose()?;
    let sightings = sightings(rig, camera, &heading.sightings, view.as_ref())?;
    Ok(PlayedRound {
        camera,
        round: round(heading.round)?,
        sent: heading.header.stamp.into(),
        action,
        aim,
        observation: heading.observed.then(|| {
            Rc::new(Observation {
                viewpoint: match base {
                    // A plain message cannot say where a robot was. Its sightings still count.
                    None if rig[camera].has_base() => rig.known_model(camera).unlocated(aim),
                    _ => rig.known_model(camera).carried_by(base).viewpoint(aim),
                },
                phase: heading.phase,
                sightings,
            })
        }),
        origin: Origin { rig_digest: heading.rig_digest, instance: heading.instance },
    })
}

/// Decodes a camera's sightings. A `view` must have a covariance for each.
fn sightings(
    rig: &Rig,
    camera: CameraId,
    sightings: &[wire::Sighting],
    view: Option<&wire::View>,
) -> Result<Vec<Sighting>, Rejected> {
    // A camera's own sightings have the same floor. It also keeps every weight finite.
    let least_variance = objective::of(rig).least_variance();
    let sighting = |(index, sighting): (usize, &wire::Sighting)| {
        let position = point(sighting.x, sighting.y)?;
        check(sighting.variance >= 0.0 && sighting.variance.is_finite(), "variance")?;
        let covariance = match view.map(|view| &view.covariances[index]) {
            Some(&wire::Covariance { xx, xy, yy }) => Covariance { xx, xy, yy },
            None => assumed_covariance(&rig[camera], position, sighting.variance),
        };
        check(covariance.is_valid(), "covariance")?;
        let covariance = covariance.at_least(least_variance);
        Ok(Sighting { id: TargetId::new(sighting.id), position, covariance })
    };
    sightings.iter().enumerate().map(sighting).collect()
}

fn base(base: &wire::Base) -> Result<Base, Rejected> {
    let wire::Base { x, y, z, qx, qy, qz, qw, vx, vy, yaw_rate } = *base;
    let rotation = Quaternion::new(qw, qx, qy, qz);
    check((rotation.norm() - 1.0).abs() < 1e-3, "base")?;
    check([x, y, z, vx, vy, yaw_rate].iter().all(|value| value.abs() <= MAX_COORDINATE), "base")?;
    let pose = Isometry3::from_parts([x, y, z].into(), UnitQuaternion::new_normalize(rotation));
    Ok(Base { pose, velocity: Point::new(vx, vy), yaw_rate })
}

/// The covariance of a sighting in a plain message, which has only one variance. A box's error is
/// nearly all along its ray, so all that the feet themselves do not account for goes there.
fn assumed_covariance(camera: &CameraConfig, position: Point, variance: f64) -> Covariance {
    let outwards = (position - Point::from(camera.position)).try_normalize(0.0);
    let is_box = camera.detector.kind == DetectorKind::Detection2d;
    match outwards.filter(|_| is_box && !camera.has_base()) {
        Some(outwards) => {
            let across = camera.detector.ground_variance().min(variance);
            Covariance::elliptical(outwards, 2.0 * variance - across, across)
        }
        None => Covariance::circular(variance),
    }
}

fn estimate(estimate: &wire::Estimate) -> Result<Estimate, Rejected> {
    let state = match estimate.state {
        wire::Estimate::PROVISIONAL => EstimateState::Provisional,
        wire::Estimate::RESOLVED => EstimateState::Resolved,
        wire::Estimate::EXPIRED => EstimateState::Expired,
        wire::Estimate::DROPPED => EstimateState::Dropped,
        _ => return Err(Rejected::Field("state")),
    };
    check(is_share(estimate.reward) && estimate.gain.is_finite(), "reward")?;
    Ok(Estimate {
        round: round(estimate.round)?,
        reward: estimate.reward,
        gain: estimate.gain,
        state,
    })
}

fn link(rig: &Rig, link: &wire::Link) -> Result<LinkReport, Rejected> {
    let wire::Link { neighbour, received, late, missed, delay, clock_offset } = *link;
    check((neighbour as usize) < rig.cameras.len(), "neighbour")?;
    let [delay, clock_offset] =
        [delay, clock_offset].map(|seconds| (seconds.abs() < MAX_SECONDS).then_some(seconds));
    Ok(LinkReport {
        neighbour: CameraId(neighbour as usize),
        received,
        late,
        missed,
        delay,
        clock_offset,
    })
}

fn round(number: u64) -> Result<Round, Rejected> {
    if number < 1 << 53 { Ok(Round(number as i64)) } else { Err(Rejected::WildRound) }
}

fn point(x: f64, y: f64) -> Result<Point, Rejected> {
    check(x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE, "x or y")?;
    Ok(Point::new(x, y))
}

fn is_share(value: f64) -> bool {
    (0.0..=1.0).contains(&value)
}

fn check(holds: bool, field: &'static str) -> Result<(), Rejected> {
    if holds { Ok(()) } else { Err(Rejected::Field(field)) }
}
