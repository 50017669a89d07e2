//! The CSV files of an analysis. A camera's name can never look like a spreadsheet's formula. A
//! preset's name can, so it is marked as text.

use std::io::Write;

use serde::Serialize;

use super::Analysis;
use super::history::Bin;
use super::spreadsheet::{self, as_text};
use crate::rig::{CameraId, Rig};
use crate::score::{Interval, Scored};

pub const ROUNDS: &str = "rounds.csv";
const REGRET_COLUMNS: &str = "regret,regret_estimate,regret_low,regret_high,regret_bound";

/// Writes `rounds.csv` as the rounds go by, since it is the one table that grows with the bag.
pub struct Rounds<W: Write>(csv::Writer<W>);

impl<W: Write> Rounds<W> {
    pub fn new(out: W) -> csv::Result<Self> {
        let header = "round,time,reward,synchronous_reward,clairvoyant_reward,ground_truth,missing";
        spreadsheet::start(out, header.split(',')).map(Self)
    }

    pub fn write(&mut self, rig: &Rig, scored: &Scored) -> csv::Result<()> {
        let score = &scored.score;
        let missing: Vec<&str> = score.missing.iter().map(|&id| rig[id].name.as_str()).collect();
        self.0.serialize((
            score.round.0,
            rig.period().start(score.round).0 as f64 / 1e9,
            score.reward,
            score.synchronous_reward,
            scored.clairvoyant,
            score.ground_truth,
            missing.join(" "),
        ))
    }

    pub fn finish(mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// The name and content of each other table.
pub fn files(rig: &Rig, analysis: &Analysis) -> csv::Result<[(&'static str, Vec<u8>); 4]> {
    Ok([
        ("cameras.csv", cameras(analysis)?),
        ("links.csv", links(analysis)?),
        ("regret.csv", regret(rig, analysis)?),
        ("headings.csv", headings(rig, analysis)?),
    ])
}

/// The cells under `REGRET_COLUMNS`.
#[derive(Serialize)]
struct RegretCells {
    exact: Option<f64>,
    estimate: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
    bound: Option<f64>,
}

impl RegretCells {
    fn new(exact: Option<f64>, estimate: Option<Interval>, bound: Option<f64>) -> Self {
        Self {
            exact,
            estimate: estimate.map(|interval| interval.value),
            low: estimate.map(|interval| interval.low),
            high: estimate.map(|interval| interval.high),
            bound,
        }
    }
}

fn cameras(analysis: &Analysis) -> csv::Result<Vec<u8>> {
    let header = format!(
        "camera,{REGRET_COLUMNS},rounds_without_report,rounds_without_frame,late_reports,\
         clock_offset"
    );
    let rows = analysis.cameras.iter().map(|camera| {
        (
            &camera.name,
            RegretCells::new(camera.regret, camera.regret_estimate, Some(camera.regret_bound)),
            camera.rounds_without_report,
            camera.rounds_without_frame,
            camera.late_reports,
            camera.clock_offset,
        )
    });
    spreadsheet::table(header.split(','), rows)
}

fn links(analysis: &Analysis) -> csv::Result<Vec<u8>> {
    let header = "from,to,received,late,lost,mean_delay,clock_offset";
    spreadsheet::table(header.split(','), analysis.links.iter())
}

fn regret(rig: &Rig, analysis: &Analysis) -> csv::Result<Vec<u8>> {
    let rows = bins_and_cameras(rig, analysis).map(|(bin, id)| {
        let regret = bin.regrets[id.0];
        let cells = RegretCells::new(
            regret.exact.map(|exact| exact.regret.value),
            regret.estimate.map(|estimate| estimate.regret),
            regret.of_kind(analysis.regret_is_estimate).map(|shown| shown.bound),
        );
        (bin.end, &rig[id].name, cells)
    });
    spreadsheet::table(format!("rounds,camera,{REGRET_COLUMNS}").split(','), rows)
}

fn headings(rig: &Rig, analysis: &Analysis) -> csv::Result<Vec<u8>> {
    // A rig whose cameras only pan has no columns for the rest of an aim.
    let only_pans = rig.cameras.iter().all(|camera| camera.has_plain_aims());
    let rest = if only_pans { "" } else { ",tilt_deg,zoom,preset" };
    let degrees = |angle: f64| (angle.to_degrees() * 1e6).round() / 1e6;
    let rows = bins_and_cameras(rig, analysis).flat_map(|(bin, id)| {
        rig[id].aims().into_iter().enumerate().map(move |(action, aim)| {
            let rest = (degrees(aim.tilt), aim.zoom, rig[id].preset_name(action).map(as_text));
            // An empty list takes no cell, whereas `None` would take one.
            let rest = Vec::from_iter((!only_pans).then_some(rest));
            let probability = bin.cameras[id.0].probability(action);
            (bin.end, &rig[id].name, action, degrees(aim.pan), probability, rest)
        })
    });
    spreadsheet::table(format!("rounds,camera,action,yaw_deg,probability{rest}").split(','), rows)
}

fn bins_and_cameras<'a>(
    rig: &'a Rig,
    analysis: &'a Analysis,
) -> impl Iterator<Item = (&'a Bin, CameraId)> {
    analysis.history.iter().flat_map(|bin| rig.ids().map(move |id| (bin, id)))
}
