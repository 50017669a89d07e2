//! The headline figures at the top of the page.

use maud::{Markup, html};

use super::or_dash;
use crate::report::Analysis;
use crate::report::analysis::LinkQuality;
use crate::report::format::{percent, rewards, seconds};

pub fn section(analysis: &Analysis) -> Markup {
    html! {
        div.tiles {
            (watching(analysis))
            (reward(analysis))
            (regret(analysis))
            (link_delay(analysis))
            (complete_rounds(analysis))
        }
    }
}

fn tile(name: &str, figure: &str, unit: &str, remark: &str) -> Markup {
    html! { div { h3 { (name) } p.figure { (figure) " " small { (unit) } } p.muted { (remark) } } }
}

fn watching(analysis: &Analysis) -> Markup {
    let watching = analysis.summary.watching;
    let unit = if watching.watched_is_estimate { "targets, estimated" } else { "targets" };
    let first_sight = match watching.time_to_first_sight {
        Some(time) => format!("first seen after {} on average", seconds(time)),
        None if watching.watched_is_estimate => "this needs ground truth".into(),
        None => "nobody was seen".into(),
    };
    let (watched, detected) =
        (format!("{:.2}", watching.watched), format!("{:.2}", watching.detected));
    let moves = format!("{:.0}", watching.moves_per_hour);
    html! {
        (tile("Watched", &watched, unit, &analysis.verdict_on_moving()))
        (tile("Detected", &detected, unit, "in a round's reported frames"))
        (tile("Ever seen", &or_dash(watching.share_seen.map(percent)), "", &first_sight))
        (tile("Moves", &moves, "an hour", "the mean for a head"))
    }
}

fn reward(analysis: &Analysis) -> Markup {
    let mean = analysis.summary.mean_reward;
    let remark = match analysis.theory.as_ref().filter(|_| !analysis.regret_is_estimate) {
        Some(theory) if theory.clairvoyant_reward > 0.0 => format!(
            "{:.0}% of the clairvoyant {:.2}",
            100.0 * mean / theory.clairvoyant_reward,
            theory.clairvoyant_reward
        ),
        Some(_) => "no target came within reach".into(),
        None => "from detections".into(),
    };
    tile("Mean reward", &format!("{mean:.2}"), analysis.unit, &remark)
}

fn regret(analysis: &Analysis) -> Markup {
    let name = if analysis.regret_is_estimate { "Estimated regret" } else { "Regret" };
    let worst = analysis.worst_camera().map(|camera| {
        format!("most at {}: {}", camera.name, rewards(analysis.regret_of(camera).value))
    });
    tile(name, &rewards(analysis.mean_regret()), "per camera", &worst.unwrap_or_default())
}

fn link_delay(analysis: &Analysis) -> Markup {
    let LinkQuality { delay, late, lost } = LinkQuality::of(&analysis.links);
    let remark = match analysis.links.len() {
        0 => "the rig has no links".into(),
        _ => format!("{} late, {} lost", percent(late), percent(lost)),
    };
    tile("Mean link delay", &or_dash(delay.map(seconds)), "", &remark)
}

fn complete_rounds(analysis: &Analysis) -> Markup {
    let share = analysis.summary.complete_rounds as f64 / analysis.summary.rounds as f64;
    let remark = match analysis.troubled_cameras().len() {
        0 => "no camera missing or late".into(),
        count => format!("{count} of {} cameras missing or late", analysis.cameras.len()),
    };
    tile("Complete rounds", &percent(share), "", &remark)
}
