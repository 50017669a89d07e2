//! Counts for each camera and each link, over a whole run.

use super::analysis::{CameraFigures, LinkFigures};
use super::history::{Regret, RunningStats};
use super::trail::Trail;
use crate::camera::Report;
use crate::rig::{CameraId, Link, Rig};
use crate::score::Scored;

pub struct Tally {
    cameras: Vec<CameraTally>,
}

#[derive(Default)]
struct CameraTally {
    no_report: u64,
    no_frame: u64,
    late_reports: u64,
    /// How often each action was drawn.
    draws: Vec<u64>,
    trail: Trail,
    /// The links into this camera, in order of sender.
    links: Vec<LinkTally>,
}

#[derive(Default)]
struct LinkTally {
    from: CameraId,
    received: u64,
    late: u64,
    missed: u64,
    delay: RunningStats,
    clock_offset: RunningStats,
}

impl Tally {
    pub fn new(rig: &Rig) -> Self {
        let camera = |id| CameraTally {
            draws: vec![0; rig[id].actions()],
            links: rig
                .links_into(id)
                .iter()
                .map(|link| LinkTally { from: link.from, ..LinkTally::default() })
                .collect(),
            ..CameraTally::default()
        };
        Self { cameras: rig.ids().map(camera).collect() }
    }

    /// Counts what a report says of its links. `is_late` says that its round is already scored.
    pub fn add_report(&mut self, report: &Report, is_late: bool) {
        let camera = &mut self.cameras[report.played.camera.0];
        camera.late_reports += u64::from(is_late);
        for heard in &report.links {
            let Ok(index) = camera.links.binary_search_by_key(&heard.neighbour, |link| link.from)
            else {
                continue;
            };
            let link = &mut camera.links[index];
            link.received += u64::from(heard.received);
            link.late += u64::from(heard.late.min(heard.received));
            link.missed += u64::from(heard.missed);
            heard.delay.iter().for_each(|&s| link.delay.add_weighted(s, heard.received.into()));
            heard.clock_offset.iter().for_each(|&offset| link.clock_offset.add(offset));
        }
    }

    pub fn add_round(&mut self, scored: &Scored) {
        for (camera, report) in self.cameras.iter_mut().zip(&scored.reports) {
            match report {
                Some(report) => {
                    camera.no_frame += u64::from(report.played.observation.is_none());
                    camera.trail.add(&report.played);
                    camera.draws[report.played.action] += 1;
                }
                None => camera.no_report += 1,
            }
        }
    }

    /// The figures of each camera. `is_estimate` says which kind of regret the bound is given for.
    pub fn cameras(&self, rig: &Rig, regrets: &[Regret], is_estimate: bool) -> Vec<CameraFigures> {
        let figures = |id: CameraId| {
            let (camera, regret) = (&self.cameras[id.0], regrets[id.0]);
            let reports = camera.draws.iter().sum::<u64>().max(1) as f64;
            let mut ahead = RunningStats::default();
            let offsets = camera.links.iter().filter_map(|link| link.clock_offset.mean());
            offsets.for_each(|offset| ahead.add(-offset));
            CameraFigures {
                name: rig[id].name.clone(),
                regret: regret.exact.map(|exact| exact.regret.value),
                regret_estimate: regret.estimate.map(|estimate| estimate.regret),
                regret_bound: regret.of_kind(is_estimate).map_or(0.0, |shown| shown.bound),
                rounds_without_report: camera.no_report,
                rounds_without_frame: camera.no_frame,
                late_reports: camera.late_reports,
                clock_offset: ahead.mean(),
                heading_shares: camera.draws.iter().map(|&draws| draws as f64 / reports).collect(),
                trail: camera.trail.viewpoints().to_vec(),
            }
        };
        rig.ids().map(figures).collect()
    }

    /// The figures of each link, in the order of [`Rig::all_links`].
    pub fn links(&self, rig: &Rig) -> Vec<LinkFigures> {
        let figures = |(link, tally): (&Link, &LinkTally)| LinkFigures {
            from: rig[link.from].name.clone(),
            to: rig[link.to].name.clone(),
            received: tally.received,
            late: tally.late,
            // A late heading was first counted as missed.
            lost: tally.missed.saturating_sub(tally.late),
            mean_delay: tally.delay.mean(),
            clock_offset: tally.clock_offset.mean(),
        };
        let tallies = self.cameras.iter().flat_map(|camera| &camera.links);
        rig.all_links().zip(tallies).map(figures).collect()
    }
}
