//! From bytes to the cores' types. What passes here is safe to index and compute with.

use std::rc::Rc;

use super::wire::{self, DecodeError, Message};
use crate::camera::{Heading, LinkReport, MAX_SIGHTINGS, Origin, Report, Turn};
use crate::geometry::Point;
use crate::objective::{Observation, Sighting, TargetId};
use crate::policy::{Estimate, EstimateState};
use crate::rig::{CameraId, MAX_COORDINATE, ObjectiveKind, Rig, Round};
use crate::world::{Scene, Target};

/// In rounds. A frame is taken within its round; this leaves room for a stall.
const MAX_PHASE: f64 = 1e4;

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

pub fn decode_heading(rig: &Rig, bytes: &[u8]) -> Result<Heading, Rejected> {
    let heading = wire::Heading::decode(bytes)?;
    check(heading.echo_transit.abs() < 1e10, "echo_transit")?;
    let echo = rig.id_of(&heading.echo_camera).map(|camera| (camera, heading.echo_transit));
    Ok(Heading { turn: turn(rig, heading)?, echo })
}

pub fn decode_report(rig: &Rig, bytes: &[u8]) -> Result<Report, Rejected> {
    let report = wire::Report::decode(bytes)?;
    let wire::Report {
        header,
        camera,
        round,
        action,
        yaw,
        observed,
        phase,
        sightings,
        rig_digest,
        instance,
        ..
    } = report;
    let heading = wire::Heading {
        header,
        camera,
        round,
        action,
        yaw,
        observed,
        phase,
        sightings,
        rig_digest,
        instance,
        ..Default::default()
    };
    let turn = turn(rig, heading)?;
    let wire::Report { probability, probabilities, log_weights, .. } = report;
    check(is_share(probability) && probability >= 1e-100, "probability")?;
    let one_each = probabilities.len() == rig[turn.camera].actions();
    check(one_each && probabilities.iter().copied().all(is_share), "probabilities")?;
    check(log_weights.iter().all(|weight| weight.is_finite()), "log_weights")?;
    Ok(Report {
        turn,
        measured: report.measured.into(),
        probability,
        probabilities,
        log_weights,
        estimates: report.estimates.iter().map(estimate).collect::<Result<_, _>>()?,
        links: report.links.iter().map(|wire| link(rig, wire)).collect::<Result<_, _>>()?,
    })
}

pub fn decode_truth(bytes: &[u8]) -> Result<Scene, Rejected> {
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
    Ok(Scene::new(truth.header.stamp.into(), targets))
}

fn turn(rig: &Rig, heading: wire::Heading) -> Result<Turn, Rejected> {
    let camera = rig.id_of(&heading.camera).ok_or(Rejected::UnknownSender)?;
    let action = heading.action as usize;
    check(action < rig[camera].actions(), "action")?;
    check(heading.yaw.abs() <= 1e6, "yaw")?;
    check(heading.phase.abs() <= MAX_PHASE, "phase")?;
    check(heading.sightings.len() <= MAX_SIGHTINGS, "sightings")?;
    // As for a camera's own sightings; it also keeps every weight finite.
    let informed = rig.objective.kind == ObjectiveKind::Information;
    let least_variance = if informed { rig.objective.noise.powi(2) } else { 0.0 };
    let sighting = |sighting: &wire::Sighting| {
        check(sighting.variance >= 0.0 && sighting.variance.is_finite(), "variance")?;
        let variance = sighting.variance.max(least_variance);
        Ok(Sighting {
            id: TargetId::new(sighting.id),
            position: point(sighting.x, sighting.y)?,
            variance,
        })
    };
    let sightings = heading.sightings.iter().map(sighting).collect::<Result<_, Rejected>>()?;
    Ok(Turn {
        camera,
        round: round(heading.round)?,
        sent: heading.header.stamp.into(),
        action,
        yaw: heading.yaw,
        observation: heading
            .observed
            .then(|| Rc::new(Observation::new(heading.yaw, heading.phase, sightings))),
        origin: Origin { rig_digest: heading.rig_digest, instance: heading.instance },
    })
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
        [delay, clock_offset].map(|seconds| (seconds.abs() < 1e10).then_some(seconds));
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
