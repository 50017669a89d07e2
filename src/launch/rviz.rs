//! RViz, opened on `rviz/rig.rviz` with its view fitted to the rig.

use anyhow::Context;
use serde_json::{Value, json};

use super::process::{Plan, Process, Role, ros_arguments, utf8};
use super::programs::on_path;
use crate::rig::{Rig, yaml};

const CONFIG: &str = include_str!("../../rviz/rig.rviz");
/// The side of the square of the window in which the rig is to fit, in pixels.
const VIEW_PIXELS: f64 = 760.0;

pub(super) fn add(
    plan: &mut Plan,
    rig: &Rig,
    namespace: Option<&str>,
    sim_time: bool,
) -> anyhow::Result<()> {
    let name = "rviz2";
    let program = on_path(name).context("RViz is missing: there is no rviz2 on the PATH")?;
    let config = plan.scratch.write("rig.rviz", &fitted_config(rig))?;
    let mut arguments = vec!["-d".into(), utf8(&config)?.into()];
    // RViz makes several nodes, which must not all be given one name.
    arguments.extend(ros_arguments(None, namespace, &[&json!({ "use_sim_time": sim_time })]));
    plan.processes.push(Process { name: name.into(), role: Role::RosTool, program, arguments });
    Ok(())
}

fn fitted_config(rig: &Rig) -> String {
    let mut config: Value = yaml::from_str(CONFIG).expect("the shipped file is YAML");
    let [low, high] = rig.extent();
    let manager = &mut config["Visualization Manager"];
    manager["Global Options"]["Fixed Frame"] = json!(rig.frame);
    let view = &mut manager["Views"]["Current"];
    view["X"] = json!((low.x + high.x) / 2.0);
    view["Y"] = json!((low.y + high.y) / 2.0);
    view["Scale"] = json!(VIEW_PIXELS / (high - low).max());
    yaml::to_string(&config).expect("it was read from YAML")
}
