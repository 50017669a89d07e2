//! The sections that are mainly a chart over time.

use maud::{Markup, PreEscaped, html};

use crate::report::Analysis;
use crate::report::chart::{Chart, Series};
use crate::report::format::seconds;
use crate::report::history::Bin;
use crate::rig::Rig;

/// A line through the end of each bin for which `value` is known.
pub fn line(analysis: &Analysis, name: &str, value: impl Fn(&Bin) -> Option<f64>) -> Series {
    Series::new(name, analysis.history.iter().filter_map(|bin| Some((bin.end as f64, value(bin)?))))
}

/// A chart against the rounds. Series with no points are left out.
pub fn over_time(y_label: &str, height: i32, mut series: Vec<Series>) -> Markup {
    series.retain(|series| !series.points.is_empty());
    let chart = Chart {
        x_label: "rounds".into(),
        y_label: y_label.into(),
        series,
        y_includes: vec![0.0],
        width: 920,
        height,
        ..Chart::default()
    };
    html! {
        figure role="img" aria-label={ (y_label) " over time" } { (PreEscaped(chart.to_svg())) }
    }
}

pub fn reward(analysis: &Analysis) -> Markup {
    let series = vec![
        line(analysis, &analysis.policy.to_string(), |bin| bin.reward.mean()),
        Series { dashed: true, ..line(analysis, "clairvoyant", |bin| bin.clairvoyant.mean()) },
    ];
    let width = analysis.history.first().map_or(1, |bin| bin.rounds);
    html! {
        section {
            h2 { "Reward over time" }
            p {
                "What the whole rig earned in a round, F(D" sub { "t" } ")"
                @if width > 1 { ", averaged over " (width) " rounds at a time" } ". "
                @if analysis.theory.is_some() {
                    "The clairvoyant yardstick knows every target and points the cameras greedily."
                } @else {
                    "With no ground truth it is worked out from the cameras' own detections, and "
                    "there is no clairvoyant yardstick."
                }
            }
            (over_time(analysis.unit, 300, series))
        }
    }
}

pub fn clocks(rig: &Rig, analysis: &Analysis) -> Markup {
    let milliseconds = |time: Option<f64>| time.map(|time| time * 1e3);
    let allowed = rig.clock.max_skew() * analysis.period;
    let series = vec![
        line(analysis, "spread of a round's frames", |bin| milliseconds(bin.frame_spread.mean())),
        line(analysis, "greatest offset between neighbours", |b| {
            milliseconds(b.clock_offset.max())
        }),
        Series {
            dashed: true,
            ..line(analysis, "clock.max_skew", |_| milliseconds(Some(allowed)))
        },
    ];
    let offsets = analysis.cameras.iter().filter_map(|camera| Some((camera, camera.clock_offset?)));
    let furthest = offsets.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    html! {
        section {
            h2 { "Clock skew" }
            p {
                @if let Some(spread) = analysis.clocks.max_frame_spread {
                    "The frames of one round were up to " (seconds(spread)) " apart, or "
                    (format!("{:.2}", spread / analysis.period)) " rounds. "
                    "Turning heads and slow detectors add to that, so clock.max_skew applies only "
                    "to the offset. "
                }
                @match furthest {
                    Some((camera, offset)) if offset.abs() > allowed / 2.0 => strong {
                        "On average, the clock of " (camera.name) " was " (seconds(offset.abs()))
                        @if offset > 0.0 { " ahead of" } @else { " behind" } " its neighbours'."
                    },
                    Some((_, offset)) => {
                        "On average, every clock was within " (seconds(offset.abs().max(1e-4)))
                        " of its neighbours'."
                    },
                    None => "Clock offsets are measured only over links that run both ways.",
                }
            }
            (over_time("ms", 220, series))
        }
    }
}
