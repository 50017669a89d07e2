//! The agreement before and after, as one SVG file.

use maud::{Markup, PreEscaped, html};

use super::Calibration;
use super::agreement::{Agreement, AgreementFigures, Gap, NEAR};
use super::stats::subsample;
use crate::report::plan_view::{MAX_NAMES, PlanView, WIDTH, svg_point};

/// The height of the header, in pixels.
const HEADER_HEIGHT: f64 = 112.0;
const MAX_HEIGHT: f64 = 900.0;
const ROW_HEIGHT: f64 = 30.0;
const MAX_GAPS: usize = 700;
const MAX_ROWS: usize = 32;

const AGREES: &str = "#0072b2";
const DIFFERS: &str = "#d55e00";
const BEFORE: &str = "#b9c0c9";
const AFTER: &str = AGREES;
const STYLE: &str = "text { font: 13px Helvetica, Arial, sans-serif; fill: #222b36 } \
    .site text { stroke: #fffe; stroke-width: 3px; stroke-linejoin: round; paint-order: stroke } \
    .title { font-size: 20px; font-weight: bold } .heading { font-size: 15px; font-weight: bold } \
    .muted { fill: #5d6876 }";

pub fn svg(calibration: &Calibration) -> String {
    let Calibration { rig, before, after, agreement_before, agreement_after, .. } = calibration;
    let view = PlanView::fitting(rig, agreement_after.gaps.iter().map(|gap| gap.from), MAX_HEIGHT);
    let bars_top = HEADER_HEIGHT + view.height + 40.0;
    let height = bars_top + ROW_HEIGHT * rig.cameras.len().min(MAX_ROWS) as f64 + 16.0;
    let title = match before.zip(*after) {
        _ if after.is_none() => "No two cameras saw anybody in one place".into(),
        Some((before, after)) if !calibration.is_unchanged() => format!(
            "The median gap between cameras goes from {:.2} m to {:.2} m",
            before.median_gap, after.median_gap
        ),
        _ => "How well the cameras agree".into(),
    };
    let panel = |left: f64, name: &str, figures: Option<AgreementFigures>, agreement| {
        html! {
            text.heading x=(left + 24.0) y=(HEADER_HEIGHT - 14.0) { (name) (summary(figures)) }
            svg.site x=(left) y=(HEADER_HEIGHT) width=(WIDTH) height=(view.height) {
                (site(calibration, &view, agreement))
            }
        }
    };
    let page = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(2.0 * WIDTH * 0.75) height=(height * 0.75)
            viewBox={ "0 0 " (2.0 * WIDTH) " " (height) } {
            style { (PreEscaped(STYLE)) }
            rect width="100%" height="100%" fill="#fff" {}
            text.title x="24" y="32" { (title) }
            text.muted x="24" y="54" {
                "From above, on frames that were not fitted. A line joins a sighting to the \
                 nearest one of another camera that had it in view: "
                tspan fill=(AGREES) { "under " (NEAR) " m" }
                " or " tspan fill=(DIFFERS) { "more" } "."
            }
            (panel(0.0, "Before", *before, agreement_before))
            (panel(WIDTH, "After", *after, agreement_after))
            g transform={ "translate(24," (bars_top) ")" } { (bars(calibration)) }
        }
    };
    page.into_string() + "\n"
}

fn summary(figures: Option<AgreementFigures>) -> String {
    figures.map_or(String::new(), |AgreementFigures { confirmed, sightings, .. }| {
        format!(": {:.0}% of {sightings} gaps are under {NEAR} m", 100.0 * confirmed)
    })
}

fn site(Calibration { rig, .. }: &Calibration, view: &PlanView, agreement: &Agreement) -> Markup {
    let gaps = subsample(agreement.gaps.iter().collect(), MAX_GAPS);
    let lines = |is_near: bool| -> String {
        let line = |gap: &&Gap| {
            format!("M{}", [gap.from, gap.to].map(|end| svg_point(view.place(end))).join("L"))
        };
        gaps.iter().filter(|gap| (gap.length() < NEAR) == is_near).map(line).collect()
    };
    html! {
        rect x="4" width=(WIDTH - 8.0) height=(view.height) fill="#f6f7f9" {}
        @if let Some(map) = rig.map() { (view.walls(map)) }
        g fill="none" stroke-linecap="round" {
            path d=(lines(false)) stroke=(DIFFERS) stroke-width="1.5" stroke-opacity="0.6" {}
            path d=(lines(true)) stroke=(AGREES) stroke-width="3.5" {}
        }
        @for camera in &rig.cameras {
            @let at = view.place(camera.position.into());
            g transform={ "translate(" (svg_point(at)) ")" } {
                circle r="6" fill="#222b36" stroke="#fff" stroke-width="1.5" {}
                @if rig.cameras.len() <= MAX_NAMES { (view.name(at, &camera.name)) }
            }
        }
        (view.scale_bar())
    }
}

/// Draws two bars for each camera: its median gap before the correction, and under that, after it.
fn bars(Calibration { cameras, .. }: &Calibration) -> Markup {
    const NAMES_WIDTH: f64 = 190.0;
    let gaps = cameras.iter().flat_map(|camera| [camera.before, camera.after]).flatten();
    let scale = WIDTH / gaps.map(|figures| figures.median_gap).fold(1.0, f64::max);
    let bar = |y: f64, figures: Option<AgreementFigures>, colour: &str| {
        let length = figures.map_or(0.0, |one| one.median_gap * scale);
        html! {
            rect x=(NAMES_WIDTH) y=(y) width=(format!("{length:.1}")) height="12" fill=(colour) {}
            text.muted x=(format!("{:.1}", NAMES_WIDTH + length + 6.0)) y=(y + 11.0) {
                (figures.map_or("unknown".into(), |one| format!("{:.2} m", one.median_gap)))
            }
        }
    };
    html! {
        text.heading y="-10" { "Each camera's median gap, before (grey) and after (blue)" }
        @for (row, camera) in cameras.iter().take(MAX_ROWS).enumerate() {
            @let top = row as f64 * ROW_HEIGHT;
            text y=(top + 17.0) { (format!("{:.24}", camera.name)) }
            (bar(top, camera.before, BEFORE))
            (bar(top + 13.0, camera.after, AFTER))
        }
    }
}
