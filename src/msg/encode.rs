//! From the cores' types to bytes.

use super::wire::{self, Message};
use crate::camera::{Heading, LinkReport, Report, Turn};
use crate::policy::{Estimate, EstimateState};
use crate::rig::{Rig, Stamp};
use crate::score::Score;
use crate::world::{Scene, Target};

pub fn encode_heading(rig: &Rig, Heading { turn, echo }: &Heading) -> Vec<u8> {
    let (echo_camera, echo_transit) =
        echo.map(|(id, transit)| (rig[id].name.clone(), transit)).unwrap_or_default();
    wire::Heading { echo_camera, echo_transit, ..heading_of(rig, turn) }.encode()
}

pub fn encode_report(rig: &Rig, report: &Report) -> Vec<u8> {
    let wire::Heading {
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
    } = heading_of(rig, &report.turn);
    wire::Report {
        header,
        camera,
        round,
        action,
        probability: report.probability,
        probabilities: report.probabilities.clone(),
        log_weights: report.log_weights.clone(),
        yaw,
        observed,
        measured: report.measured.into(),
        phase,
        sightings,
        estimates: report.estimates.iter().map(estimate).collect(),
        links: report.links.iter().map(link).collect(),
        rig_digest,
        instance,
    }
    .encode()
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

/// `limit` is the number of rounds after which the scorer stops.
pub fn encode_rig(rig: &Rig, limit: Option<u64>) -> Vec<u8> {
    wire::Rig {
        format_version: super::format_version(rig),
        yaml: rig.to_yaml(),
        rounds: limit.unwrap_or(0),
    }
    .encode()
}

fn heading_of(rig: &Rig, turn: &Turn) -> wire::Heading {
    let sightings = turn.observation.iter().flat_map(|observation| &observation.sightings);
    let sightings = sightings.map(|sighting| wire::Sighting {
        id: sighting.id.map_or(0, u64::from),
        x: sighting.position.x,
        y: sighting.position.y,
        variance: sighting.variance,
    });
    wire::Heading {
        header: header(rig, turn.sent),
        camera: rig[turn.camera].name.clone(),
        round: turn.round.0 as u64,
        action: turn.action as u32,
        yaw: turn.yaw,
        observed: turn.observation.is_some(),
        phase: turn.observation.as_ref().map_or(0.0, |observation| observation.phase),
        sightings: sightings.collect(),
        rig_digest: turn.origin.rig_digest,
        instance: turn.origin.instance,
        ..Default::default()
    }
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
