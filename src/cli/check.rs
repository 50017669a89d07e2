//! `dog-iu check`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::RigArgs;
use crate::exit::{BadInput, print};
use crate::launch::{gazebo_to_start, starts_detector};
use crate::objective::reward_scale;
use crate::report::{Reach, Site, site_plot};
use crate::rig::{CameraConfig, CameraId, GazeboVersion, Rig};
use crate::world::Targets;
use crate::world::gazebo::CustomWorld;

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    rig: RigArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print the rig file with every default and override written out
    #[arg(long, conflicts_with = "json")]
    resolved: bool,
    /// Draw the site as SVG, with what each camera can reach and what none can
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Check {
    pub fn run(self) -> anyhow::Result<()> {
        let rig = self.rig.load()?;
        if !rig.is_real() {
            Targets::new(&rig)?;
        }
        if gazebo_to_start(&rig).is_some() {
            CustomWorld::of(&rig).map_err(BadInput)?;
        }
        let reach = self.plot.map(|path| plot(&rig, &path)).transpose()?;
        Ok(match (self.json, self.resolved) {
            (true, _) => print(as_json(&rig, reach.as_ref())),
            (_, true) => print(rig.to_yaml().trim_end()),
            _ => print(as_table(&rig)),
        }?)
    }
}

fn plot(rig: &Rig, path: &Path) -> Result<Reach, BadInput> {
    let name = path.display();
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
        return Err(BadInput(format!("--plot {name}: the plot is SVG, so end its name with .svg")));
    }
    let site = Site::of(rig);
    let reach = Reach::of(rig, &site);
    std::fs::write(path, site_plot::svg(rig, &site, &reach))
        .map_err(|error| BadInput(format!("cannot write {name}: {error}")))?;
    log::info!("wrote {name}: the cameras can reach {:.1}% of the site", 100.0 * reach.share);
    Ok(reach)
}

/// An angle in degrees, without the noise of a conversion from radians.
fn degrees(angle: f64) -> f64 {
    (angle.to_degrees() * 1e9).round() / 1e9
}

/// The values without repeats, in the order in which they first came.
fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.fold(Vec::new(), |mut found, value| {
        if !found.contains(&value) {
            found.push(value);
        }
        found
    })
}

fn headings(camera: &CameraConfig) -> Vec<f64> {
    let all = camera.aims().into_iter().map(|aim| degrees(aim.pan));
    if camera.has_plain_aims() { all.collect() } else { distinct(all) }
}

/// The line under a camera's row, for one that does more or less than pan.
fn other_aims(camera: &CameraConfig) -> Option<String> {
    if camera.is_fixed() {
        let aim = camera.aims()[0];
        return Some(format!("fixed at {}°, tilt {}°", degrees(aim.pan), degrees(aim.tilt)));
    }
    if camera.preset_name(0).is_some() {
        return Some(format!("presets {}", camera.aim_labels().join(", ")));
    }
    let aims = camera.aims();
    let tilts = distinct(aims.iter().map(|aim| degrees(aim.tilt)));
    let tilts: Vec<String> = tilts.iter().map(|tilt| format!("{tilt}°")).collect();
    let zooms = distinct(aims.iter().map(|aim| aim.zoom));
    let zooms: Vec<String> = zooms.iter().map(|zoom| format!("×{zoom}")).collect();
    (!camera.has_plain_aims()).then(|| {
        format!("{} aims, with tilts {} and zooms {}", aims.len(), tilts.join(" "), zooms.join(" "))
    })
}

/// The names of the cameras that this one hears.
fn neighbours(rig: &Rig, camera: CameraId) -> Vec<&str> {
    rig.links_into(camera).iter().map(|link| rig[link.from].name.as_str()).collect()
}

fn as_json(rig: &Rig, reach: Option<&Reach>) -> serde_json::Value {
    let camera = |id: CameraId| {
        let aims = rig[id].aims().into_iter().enumerate().map(|(action, aim)| {
            json!({
                "heading_deg": degrees(aim.pan),
                "tilt_deg": degrees(aim.tilt),
                "zoom": aim.zoom,
                "preset": rig[id].preset_name(action),
            })
        });
        json!({
            "name": rig[id].name,
            "position": rig[id].position,
            "base_frame": rig[id].base_frame(),
            "headings_deg": headings(&rig[id]),
            "aims": aims.collect::<Vec<_>>(),
            "learning_rate": rig.learning_rate(id),
            "neighbours": neighbours(rig, id),
            "reach": reach.map(|reach| reach.by_camera[id.0]),
        })
    };
    let zones: Vec<_> = rig
        .zone_reach()
        .iter()
        .map(|(zone, share)| json!({ "name": zone.name, "reach": share }))
        .collect();
    json!({
        "cameras": rig.ids().map(camera).collect::<Vec<_>>(),
        "links": rig.all_links().count(),
        "reward_scale": reward_scale(rig),
        "digest": format!("{:016x}", rig.digest()),
        "needs_gzserver": gazebo_to_start(rig) == Some(GazeboVersion::Classic),
        "needs_display": gazebo_to_start(rig) == Some(GazeboVersion::Classic) && rig.renders(),
        "needs_detector": starts_detector(rig),
        "reach": reach.map(|reach| reach.share),
        "zones": zones,
        "warnings": rig.warnings(),
    })
}

/// A number with its noun, as in "1 camera" and "4 cameras".
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn as_table(rig: &Rig) -> String {
    let width = rig.cameras.iter().map(|camera| camera.name.len()).fold(6, usize::max);
    let mut lines = vec![format!(
        "{}, {} ({}), max_delay {} rounds of {} s",
        counted(rig.cameras.len(), "camera"),
        counted(rig.all_links().count(), "link"),
        rig.links.topology,
        rig.links.max_delay,
        rig.period().seconds() as f32,
    )];
    lines.extend(map_line(rig));
    lines.push(format!(
        "policy {}, objective {} (full reward at {:.1} {}), targets {}, digest {:016x}\n",
        rig.policy.kind,
        rig.objective.kind,
        reward_scale(rig),
        rig.objective.kind.unit(),
        rig.targets.kind,
        rig.digest(),
    ));
    lines.push(format!(
        "{:width$}  {:>8} {:>8}  headings  view  range  learning rate  hears",
        "camera", "x", "y"
    ));
    for id in rig.ids() {
        lines.push(camera_row(rig, id, width));
        lines.extend(camera_notes(rig, id).map(|note| format!("  {note}")));
    }
    lines.extend(rig.zone_reach().iter().map(|(zone, share)| {
        format!("zone {}: {:.0}% of it can be seen", zone.name, (100.0 * share).floor())
    }));
    lines.join("\n")
}

fn map_line(rig: &Rig) -> Option<String> {
    let map = rig.map()?;
    let (layout, [low, high]) = (map.layout(), map.extent());
    let told = if rig.map.known { "" } else { ", of which the cameras are not told" };
    Some(format!(
        "a map of {} × {} cells of {} m, from ({:.1}, {:.1}) to ({:.1}, {:.1}){told}",
        layout.columns, layout.rows, layout.resolution, low.x, low.y, high.x, high.y,
    ))
}

/// A camera's row of the table, in which names take `width` characters.
fn camera_row(rig: &Rig, id: CameraId, width: usize) -> String {
    let camera = &rig[id];
    let [x, y] = camera.position;
    format!(
        "{:width$}  {x:>8.2} {y:>8.2}  {:>8}  {:>3.0}°  {:>5.1}  {:>13.5}  {}",
        camera.name,
        headings(camera).len(),
        camera.fov_deg,
        camera.range,
        rig.learning_rate(id),
        neighbours(rig, id).join(" "),
    )
}

/// The lines under a camera's row.
fn camera_notes(rig: &Rig, id: CameraId) -> impl Iterator<Item = String> {
    let camera = &rig[id];
    let base = camera.base_frame().map(|frame| {
        let topic = camera.tf_topic();
        format!("rides on `{frame}` from {topic}: its position and angles are in that frame")
    });
    let count = rig.forbidden_aims(id);
    let forbidden = (count > 0)
        .then(|| format!("never used, as they look into a private zone: {count} more aims"));
    [base, other_aims(camera), forbidden].into_iter().flatten()
}
