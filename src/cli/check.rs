//! `dog-iu check`.

use clap::Args;
use serde_json::json;

use super::RigArgs;
use crate::exit::{BadInput, print};
use crate::launch::gazebo_to_start;
use crate::objective::reward_scale;
use crate::rig::{CameraId, GazeboVersion, Rig};
use crate::world::Targets;
use crate::world::gazebo::OwnWorld;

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
}

impl Check {
    pub fn run(self) -> anyhow::Result<()> {
        let rig = self.rig.load()?;
        if !rig.is_real() {
            Targets::new(&rig)?;
        }
        if gazebo_to_start(&rig).is_some() {
            OwnWorld::of(&rig).map_err(BadInput)?;
        }
        Ok(match (self.json, self.resolved) {
            (true, _) => print(as_json(&rig)),
            (_, true) => print(rig.to_yaml().trim_end()),
            _ => print(as_table(&rig)),
        }?)
    }
}

fn hears(rig: &Rig, camera: CameraId) -> Vec<&str> {
    rig.links_into(camera).iter().map(|link| rig[link.from].name.as_str()).collect()
}

fn as_json(rig: &Rig) -> serde_json::Value {
    let camera = |id: CameraId| {
        let headings: Vec<f64> =
            rig[id].aims().iter().map(|aim| (aim.pan.to_degrees() * 1e9).round() / 1e9).collect();
        json!({
            "name": rig[id].name,
            "position": rig[id].position,
            "headings_deg": headings,
            "learning_rate": rig.learning_rate(id),
            "neighbours": hears(rig, id),
        })
    };
    json!({
        "cameras": rig.ids().map(camera).collect::<Vec<_>>(),
        "links": rig.all_links().count(),
        "reward_scale": reward_scale(rig),
        "digest": format!("{:016x}", rig.digest()),
        "needs_gzserver": gazebo_to_start(rig) == Some(GazeboVersion::Classic),
        "warnings": rig.warnings(),
    })
}

fn as_table(rig: &Rig) -> String {
    let width = rig.cameras.iter().map(|camera| camera.name.len()).fold(6, usize::max);
    let mut lines = vec![
        format!(
            "{} cameras, {} links ({}), max_delay {} rounds of {} s",
            rig.cameras.len(),
            rig.all_links().count(),
            rig.links.topology,
            rig.links.max_delay,
            rig.period().seconds() as f32,
        ),
        format!(
            "policy {}, objective {} (full reward at {:.1} {}), targets {}, digest {:016x}\n",
            rig.policy.kind,
            rig.objective.kind,
            reward_scale(rig),
            rig.objective.kind.unit(),
            rig.targets.kind,
            rig.digest(),
        ),
        format!(
            "{:width$}  {:>8} {:>8}  headings  view  range  learning rate  hears",
            "camera", "x", "y"
        ),
    ];
    lines.extend(rig.ids().map(|id| {
        let camera = &rig[id];
        let [x, y] = camera.position;
        format!(
            "{:width$}  {x:>8.2} {y:>8.2}  {:>8}  {:>3.0}°  {:>5.1}  {:>13.5}  {}",
            camera.name,
            camera.actions(),
            camera.fov_deg,
            camera.range,
            rig.learning_rate(id),
            hears(rig, id).join(" "),
        )
    }));
    lines.join("\n")
}
