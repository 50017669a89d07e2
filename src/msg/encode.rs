//! Encodes the cores' types as messages.

use super::Form;
use super::shared_fields::move_shared_fields;
use super::wire::{self, Message};
use crate::camera::{Heading, LinkReport, PlayedRound, Report};
use crate::geometry::{Base, Covariance};
use crate::policy::{Estimate, EstimateState};
use crate::rig::{Rig, Stamp};
use crate::score::Score;
use crate::world::{Scene, Target};

pub fn encode_heading(rig: &Rig, Heading { played, echo }: &Heading, form: Form) -> Vec<u8> {
    let (echo_camera, echo_transit) =
        echo.map(|(id, transit)| (rig[id].name.clone(), transit)).unwrap_or_default();
    let heading = wire::Heading { echo_camera, echo_transit, ..heading_of(rig, played) };
    match form {
        Form::Plain => heading.encode(),
        Form::Detailed => wire::DetailedHeading { heading, view: view_of(played) }.encode(),
    }
}

pub fn encode_report(rig: &Rig, report: &Report, form: Form) -> Vec<u8> {
    let heading = heading_of(rig, &report.played);
    let plain = wire::Report {
        probability: report.probability,
        probabilities: report.probabilities.clone(),
        log_weights: report.log_weights.clone(),
        measured: report.measured.into(),
        estimates: report.estimates.iter().map(estimate).collect(),
        links: report.links.iter().map(link).collect(),
        ..move_shared_fields!(heading => Report)
    };
    match form {
        Form::Plain => plain.encode(),
        Form::Detailed => {
            wire::DetailedReport { report: plain, view: view_of(&report.played) }.encode()
        }
    }
}

pub fn encode_truth(rig: &Rig, scene: &Scene) -> Vec<u8> {
    let target = |Target { id, position, velocity }: &Target| wire::Target {
        id: id.get(),
        x: position.x,
        y: position.y,
        vx: velocity.x,
        vy: velocity.y,
    };
    let targets = scene.targets().iter().map(target).collect();
    wire::GroundTruth { header: header(rig, scene.start()), targets }.encode()
}

pub fn encode_score(rig: &Rig, score: &Score) -> Vec<u8> {
    wire::Score {
        header: header(rig, rig.period().start(score.round)),
        round: score.round.0 as u64,
        reward: score.reward,
        synchronous_reward: score.synchronous_reward,
        rounds: score.summary.rounds,
        mean_reward: score.summary.mean_reward,
        mean_synchronous_reward: score.summary.mean_synchronous_reward,
        complete: score.missing.is_empty(),
        missing: score.missing.iter().map(|&id| rig[id].name.clone()).collect(),
        ground_truth: score.ground_truth,
    }
    .encode()
}

/// Encodes the rig message. `limit` is the number of rounds after which the scorer stops.
pub fn encode_rig(rig: &Rig, limit: Option<u64>) -> Vec<u8> {
    wire::Rig {
        format_version: super::format_version(rig),
        yaml: rig.to_short_yaml(),
        rounds: limit.unwrap_or(0),
    }
    .encode()
}

fn heading_of(rig: &Rig, played: &PlayedRound) -> wire::Heading {
    let sightings = played.observation.iter().flat_map(|observation| &observation.sightings);
    let sightings = sightings.map(|sighting| wire::Sighting {
        id: sighting.id.map_or(0, u64::from),
        x: sighting.position.x,
        y: sighting.position.y,
        variance: sighting.variance(),
    });
    wire::Heading {
        header: header(rig, played.sent),
        camera: rig[played.camera].name.clone(),
        round: played.round.0 as u64,
        action: played.action as u32,
        yaw: played.aim.pan,
        observed: played.observation.is_some(),
        phase: played.observation.as_ref().map_or(0.0, |observation| observation.phase),
        sightings: sightings.collect(),
        rig_digest: played.origin.rig_digest,
        instance: played.origin.instance,
        ..Default::default()
    }
}

fn view_of(played: &PlayedRound) -> wire::View {
    let sightings = played.observation.iter().flat_map(|observation| &observation.sightings);
    let covariances = sightings.map(|sighting| {
        let Covariance { xx, xy, yy } = sighting.covariance;
        wire::Covariance { xx, xy, yy }
    });
    wire::View {
        tilt: played.aim.tilt,
        zoom: played.aim.zoom,
        covariances: covariances.collect(),
        base: Vec::from_iter(played.base().map(base)),
    }
}

fn base(Base { pose, velocity, yaw_rate }: Base) -> wire::Base {
    let ([x, y, z], [qx, qy, qz, qw]) =
        (pose.translation.vector.into(), pose.rotation.coords.into());
    wire::Base { x, y, z, qx, qy, qz, qw, vx: velocity.x, vy: velocity.y, yaw_rate }
}

fn header(rig: &Rig, stamp: Stamp) -> wire::Header {
    wire::Header { stamp: stamp.into(), frame_id: rig.frame.clone() }
}

fn estimate(estimate: &Estimate) -> wire::Estimate {
    let state = match estimate.state {
        EstimateState::Provisional => wire::Estimate::PROVISIONAL,
        EstimateState::Resolved => wire::Estimate::RESOLVED,
        EstimateState::Expired => wire::Estimate::EXPIRED,
        EstimateState::Dropped => wire::Estimate::DROPPED,
    };
    wire::Estimate {
        round: estimate.round.0 as u64,
        reward: estimate.reward,
        gain: estimate.gain,
        state,
    }
}

fn link(link: &LinkReport) -> wire::Link {
    wire::Link {
        neighbour: link.neighbour.0 as u32,
        received: link.received,
        late: link.late,
        missed: link.missed,
        delay: link.delay.unwrap_or(f64::NAN),
        clock_offset: link.clock_offset.unwrap_or(f64::NAN),
    }
}
