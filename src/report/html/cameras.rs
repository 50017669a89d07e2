//! The sections with a row or a panel for each camera.

use maud::{Markup, html};

use super::charts::{line, over_time};
use super::heat::{self, HeatMap};
use super::{Gauge, table};
use crate::report::Analysis;
use crate::report::analysis::CameraFigures;
use crate::report::chart::Series;
use crate::report::format::{percent, rewards};
use crate::report::history::Bin;
use crate::rig::{CameraId, PolicyKind, Rig};

/// Heat maps are drawn for no more cameras than this.
const MAX_PANELS: usize = 64;

pub fn regret(rig: &Rig, analysis: &Analysis) -> Markup {
    let is_estimate = analysis.regret_is_estimate;
    let mut cameras: Vec<_> = analysis.cameras.iter().map(|c| (c, analysis.regret_of(c))).collect();
    cameras.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
    let ends = cameras.iter().flat_map(|(c, regret)| [regret.low, regret.high, c.regret_bound]);
    let gauge = Gauge::spanning(ends);
    let rows = cameras.iter().map(|(camera, regret)| {
        html! {
            td { (camera.name) }
            td { (rewards(regret.value)) }
            @if is_estimate { td { (rewards(regret.low)) " to " (rewards(regret.high)) } }
            td { (format!("{:.0}", camera.regret_bound)) }
            td.gauge { div {
                (gauge.mark("room", 0.0, camera.regret_bound))
                (gauge.mark("bar", 0.0, regret.value))
                @if is_estimate { (gauge.mark("interval", regret.low, regret.high)) }
            } }
        }
    });
    let columns: &[&str] = match is_estimate {
        true => &["Camera", "Estimate", "95% interval", "Bound", "Against the bound"],
        false => &["Camera", "Regret", "Bound", "Against the bound"],
    };
    html! {
        section {
            h2 { @if is_estimate { "Estimated regret" } @else { "Regret" } " per camera" }
            p {
                "How much more a camera would have earned by holding its best single heading, with "
                "its neighbours doing as they did. A round's reward is from 0 to 1, and negative "
                "regret beats every fixed heading. "
                @if is_estimate {
                    strong { "These are estimates" } ", importance-weighted from the headings that "
                    "were tried, as there is no ground truth. They can be far off, above all for "
                    "a policy that seldom explores: go by the interval. "
                } @else {
                    "It is exact, from ground truth. "
                }
                "The bound is Theorem 1's on expected regret"
                @if rig.policy.kind != PolicyKind::DogIu { ", for dog-iu and not for this policy" }
                "; one above the number of rounds promises nothing."
            }
            (regret_over_time(rig, analysis))
            (table(columns, rows))
        }
    }
}

/// Charts the regret. The bound is left to the table, as it is usually so far above that it would
/// flatten the lines.
fn regret_over_time(rig: &Rig, analysis: &Analysis) -> Markup {
    let at = |bin: &Bin, id: CameraId| {
        bin.regrets[id.0].of_kind(analysis.regret_is_estimate).map(|shown| shown.regret.value)
    };
    let mean = line(analysis, "mean of the cameras", |bin| {
        Some(rig.ids().map(|id| at(bin, id)).sum::<Option<f64>>()? / rig.cameras.len() as f64)
    });
    let last = |id: &CameraId| analysis.regret_of(&analysis.cameras[id.0]).value;
    let order = |a: &CameraId, b: &CameraId| last(a).total_cmp(&last(b));
    let extremes = [("most", rig.ids().max_by(order)), ("least", rig.ids().min_by(order))];
    let extremes = extremes.into_iter().filter_map(|(word, id)| -> Option<Series> {
        let id = id.filter(|_| rig.cameras.len() > 1)?;
        Some(line(analysis, &format!("{} ({word})", rig[id].name), |bin| at(bin, id)))
    });
    over_time("rewards", 240, [mean].into_iter().chain(extremes).collect())
}

pub fn headings(rig: &Rig, analysis: &Analysis) -> Markup {
    let choosing = || rig.ids().filter(|&id| rig[id].aims().len() > 1);
    let panel = |id: CameraId| {
        let heat = HeatMap {
            rows: rig[id].aim_labels(),
            columns: analysis.history.len(),
            value: &|action, bin| analysis.history[bin].cameras[id.0].probability(action),
        };
        html! { figure { figcaption { (rig[id].name) } (heat.panel()) } }
    };
    html! {
        section {
            h2 { "Heading probabilities over time" }
            p {
                "A row for each aim, with headings counter-clockwise from +x"
                @if rig.has_bases() { ", or on a robot from the front of its base" }
                ". The run goes from left to right. A dark line is a camera that has settled."
                @if choosing().count() < rig.cameras.len() { " A camera with one aim is left out." }
                @if choosing().count() > MAX_PANELS {
                    " These are the first " (MAX_PANELS) " cameras."
                }
            }
            (heat::legend("probability"))
            div.panels { @for id in choosing().take(MAX_PANELS) { (panel(id)) } }
        }
    }
}

pub fn missing(analysis: &Analysis) -> Markup {
    let troubled = analysis.troubled_cameras();
    let row = |&(index, camera): &(usize, &CameraFigures)| {
        let missing_share = |bin: &Bin| bin.cameras[index].missing as f64 / bin.rounds as f64;
        html! {
            td { (camera.name) }
            td { (percent(camera.rounds_missing() as f64 / analysis.summary.rounds as f64)) }
            td { (camera.rounds_without_report) }
            td { (camera.rounds_without_frame) }
            td { (camera.late_reports) }
            td.gauge { (heat::strip(analysis.history.iter().map(missing_share))) }
        }
    };
    let columns = ["Camera", "Missing", "No report", "No frame", "Late reports", "When"];
    html! {
        section {
            h2 { "Missing and late cameras" }
            @if troubled.is_empty() {
                p { "Every camera reported a frame, in time, in every round." }
            } @else {
                p {
                    "Rounds in which a camera counted for nothing: it sent no report, or its "
                    "detector gave no usable frame. A late report came after its round was scored."
                }
                (table(&columns, troubled.iter().map(row)))
            }
        }
    }
}
