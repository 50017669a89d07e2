//! The table of links.

use std::cmp::Ordering;

use maud::{Markup, html};

use super::{Gauge, or_dash, table};
use crate::report::Analysis;
use crate::report::analysis::LinkQuality;
use crate::report::format::{percent, seconds};
use crate::rig::Rig;

/// A link that loses or delays more than this share of its headings is marked.
const MAX_SOUND_LOSS: f64 = 0.05;

pub fn section(rig: &Rig, analysis: &Analysis) -> Markup {
    let mut links: Vec<_> =
        analysis.links.iter().map(|link| (link, LinkQuality::of([link]))).collect();
    links.sort_by(|(_, a), (_, b)| worst_first(a, b));
    let deadline = f64::from(rig.links.max_delay) * analysis.period;
    let delays = links.iter().filter_map(|(_, quality)| quality.delay);
    let gauge = Gauge::spanning(delays.chain([deadline]));
    let rows = links.iter().map(|(link, LinkQuality { delay, late, lost })| {
        html! {
            td { (link.from) " → " (link.to) }
            td { (link.received) }
            td.bad[*late > MAX_SOUND_LOSS] { (percent(*late)) }
            td.bad[*lost > MAX_SOUND_LOSS] { (percent(*lost)) }
            td { (or_dash(link.clock_offset.map(seconds))) }
            td { (or_dash(delay.map(seconds))) }
            td.gauge { div {
                (gauge.mark("room", 0.0, deadline))
                @if let Some(delay) = delay { (gauge.mark("bar", 0.0, *delay)) }
            } }
        }
    });
    let columns =
        ["Link", "Received", "Late", "Lost", "Clock offset", "Mean delay", "Against max_delay"];
    html! {
        section {
            h2 { "Delay and loss per link" }
            @if links.is_empty() {
                p { "This rig has no links: each camera learns alone." }
            } @else {
                p {
                    "As each receiver measured it, the worst link first. A heading is late once "
                    "its round has closed, after " (rig.links.max_delay) " rounds ("
                    (seconds(deadline))
                    "), and lost if it never came, whether the network or its sender failed."
                }
                (table(&columns, rows))
            }
        }
    }
}

/// Orders links by their losses, and then by their delays. Losses are compared in whole percents,
/// so that one stray heading does not outrank a slow link.
fn worst_first(a: &LinkQuality, b: &LinkQuality) -> Ordering {
    let loss = |link: &LinkQuality| (100.0 * (link.late + link.lost)).round();
    let delay = |link: &LinkQuality| link.delay.unwrap_or(f64::MAX);
    loss(b).total_cmp(&loss(a)).then(delay(b).total_cmp(&delay(a)))
}
