//! The report as one HTML page, with no script and nothing to fetch. maud escapes all text.

mod cameras;
mod charts;
mod heat;
mod links;
mod map;
mod tiles;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::Analysis;
use super::format::seconds;
use crate::rig::Rig;
use crate::score::Findings;

/// Were some text ever to get through as markup, it could still neither run nor load anything.
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
/// A longer table shows this many rows until it is opened.
const FIRST_ROWS: usize = 16;
/// The most rows in a table, so that the page stays small on a large rig. The CSV files have every
/// row.
const MAX_ROWS: usize = 500;

/// The whole report. `title` names the bag.
pub fn page(title: &str, rig: &Rig, analysis: &Analysis) -> String {
    let warnings: Vec<_> = analysis.losses.iter().chain(&analysis.notes).collect();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(CONTENT_SECURITY_POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (title) " · dog-iu report" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (header(title, rig, analysis))
                (tiles::section(analysis))
                @if !warnings.is_empty() {
                    aside {
                        strong { "Before you rely on these figures" }
                        ul { @for warning in warnings { li { (warning) } } }
                    }
                }
                (charts::reward(analysis))
                (map::section(rig, analysis))
                (cameras::regret(rig, analysis))
                (cameras::headings(rig, analysis))
                (links::section(rig, analysis))
                (charts::clocks(rig, analysis))
                (cameras::missing(analysis))
                @if let Some(theory) = &analysis.theory { (guarantees(theory, analysis.unit)) }
                (appendix(rig, analysis))
                footer { "Made by dog-iu " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    page.into_string()
}

fn header(title: &str, rig: &Rig, analysis: &Analysis) -> Markup {
    html! {
        header {
            p.kicker { "Camera rig report" }
            h1 { (title) }
            p.muted {
                (analysis.cameras.len()) " cameras · " (rig.objective.kind) " objective · policy "
                (analysis.policy) " · " (analysis.summary.rounds) " rounds of "
                (seconds(analysis.period)) " (" (seconds(analysis.duration())) ")"
                @if analysis.namespace != "/" { " · namespace " (analysis.namespace) }
            }
        }
    }
}

fn guarantees(theory: &Findings, unit: &str) -> Markup {
    let best = &theory.best_fixed;
    let rows = theory.rows().map(|guarantee| {
        let row = guarantee.bound;
        html! {
            td { (guarantee.name) }
            td { (format!("{:.3}", row.measured)) }
            td { (guarantee.relation) " " (format!("{:.3}", row.bound)) }
            td.bad[!row.holds] { (row.verdict()) }
        }
    });
    html! {
        section {
            h2 { "The paper's guarantees" }
            p {
                "From Sharma, Xu and Tzoumas, “Asynchronous Distributed Bandit Submodular "
                "Maximization under Heterogeneous Communication Delays”."
            }
            p {
                "The best fixed headings in hindsight earn " (format!("{:.2}", best.lower))
                @if !best.exact { " to " (format!("{:.2}", best.upper)) } " " (unit) " a round. "
                (format!(
                    "Curvature is {:.3}, and the cameras' coin adds up to {:.2}. ",
                    theory.curvature, theory.coin
                ))
                "A vacuous bound holds, but says no more than the range of the reward does."
            }
            (table(&["Statement", "Measured", "Bound", "Verdict"], rows))
            @for caveat in &theory.caveats { p.muted { "Note: " (caveat) "." } }
        }
    }
}

fn appendix(rig: &Rig, analysis: &Analysis) -> Markup {
    let topics = analysis.topics.iter().map(|topic| {
        html! { td { (topic.name) " " span.muted { (topic.type_name) } } td { (topic.messages) } }
    });
    html! {
        section {
            h2 { "What was recorded" }
            details {
                summary { (analysis.topics.len()) " topics" }
                (table(&["Topic", "Messages"], topics))
            }
            details { summary { "The rig, with every default resolved" } pre { (rig.to_yaml()) } }
        }
    }
}

/// Draws a table. Each of `rows` is the cells of one row.
fn table(columns: &[&str], rows: impl Iterator<Item = Markup>) -> Markup {
    let rows: Vec<Markup> = rows.collect();
    let (shown, rest) = rows[..rows.len().min(MAX_ROWS)].split_at(rows.len().min(FIRST_ROWS));
    html! {
        div.table {
            table {
                thead { tr { @for column in columns { th { (column) } } } }
                tbody { @for row in shown { tr { (row) } } }
                tbody.rest { @for row in rest { tr { (row) } } }
            }
            @if !rest.is_empty() {
                label.more {
                    input type="checkbox";
                    " Show " (rest.len()) " more"
                    @if rows.len() > MAX_ROWS { " (of " (rows.len()) " in all)" }
                }
            }
        }
    }
}

/// A horizontal scale in a table's cell, on which marks are placed by value.
#[derive(Clone, Copy)]
struct Gauge {
    low: f64,
    high: f64,
}

impl Gauge {
    /// A scale that holds `values`. It starts at 0, or lower if a value is negative.
    fn spanning(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values.fold((0.0, 1e-9), |(low, high), v| (v.min(low), v.max(high)));
        Self { low, high }
    }

    /// A mark of the style sheet's `class`, between two values.
    fn mark(self, class: &str, a: f64, b: f64) -> Markup {
        let [from, to] =
            [a.min(b), a.max(b)].map(|v| 100.0 * (v - self.low) / (self.high - self.low));
        html! { i class=(class) style=(format!("left:{from:.1}%;width:{:.1}%", to - from)) {} }
    }
}

fn or_dash(text: Option<String>) -> String {
    text.unwrap_or_else(|| "–".into())
}
