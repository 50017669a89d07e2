//! Which processes a host runs, with which arguments.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use serde_json::{Value, json};

use super::process::{Plan, Process, Role, ros_arguments, utf8};
use super::restart::Backoff;
use super::scratch::Scratch;
use super::{detector, gazebo, network, rviz};
use crate::bag;
use crate::exit::BadInput;
use crate::onvif;
use crate::rig::{CameraConfig, CameraId, HeadKind, Network, Rig, Setting, TargetsKind, is_topic};
use crate::state;
use crate::world::Targets;

const LOG_LEVELS: [&str; 5] = ["debug", "info", "warn", "error", "fatal"];

#[derive(clap::Args)]
pub struct Options {
    /// Stop after this many scored rounds
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..1 << 53))]
    pub rounds: Option<u64>,
    /// Record to a new rosbag2 folder
    #[arg(long, value_name = "DIR")]
    pub record: Option<PathBuf>,
    /// Keep what the cameras learn in this folder, and take it up again from there
    #[arg(long, value_name = "DIR")]
    pub state: Option<PathBuf>,
    /// Start only this host's share. The host with the rig's first camera also runs the scorer and
    /// the target node
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    pub cameras: Vec<String>,
    /// Put the nodes and their topics in this ROS namespace
    #[arg(long, value_name = "NAME")]
    pub namespace: Option<String>,
    /// Take the time from /clock
    #[arg(long)]
    pub use_sim_time: bool,
    /// Also open RViz
    #[arg(long)]
    pub rviz: bool,
    /// Have the nodes log only what is at least this severe
    #[arg(long, value_name = "LEVEL", ignore_case = true, value_parser = LOG_LEVELS)]
    pub log_level: Option<String>,
    /// Print the summary as one JSON object, and all else on standard error
    #[arg(long)]
    pub json: bool,
}

impl Plan {
    /// Lists this host's processes. Whatever a node would refuse is refused here, so that nothing
    /// starts. `rig` was loaded from `path` with `settings`.
    pub fn new(
        rig: &Rig,
        path: &Path,
        settings: &[Setting],
        options: &Options,
    ) -> anyhow::Result<Self> {
        let cameras = hosted_cameras(rig, options)?;
        let runs_scorer = cameras.contains(&CameraId(0));
        refuse_unrunnable(rig, options, runs_scorer)?;

        let folder = nodes_folder()?;
        let settings: Vec<String> = settings.iter().map(Setting::to_string).collect();
        let sim_time = options.use_sim_time || rig.targets.kind == TargetsKind::Gazebo;
        let common_parameters = json!({
            "rig": utf8(path)?,
            "set": (!settings.is_empty()).then_some(settings),
            "use_sim_time": sim_time.then_some(true),
        });
        let nodes = Nodes { rig, options, folder: &folder, common_parameters };
        let mut processes = if runs_scorer { nodes.scorer_and_targets()? } else { Vec::new() };
        for id in cameras {
            processes.extend(nodes.of_camera(&rig[id])?);
        }

        let is_local = match rig.network {
            Network::Auto => !rig.is_real() && options.cameras.is_empty(),
            network => network == Network::Local,
        };
        let environment = if is_local {
            network::local_environment(&folder, processes.len())
        } else {
            BTreeMap::new()
        };
        let mut plan = Self {
            processes,
            environment,
            ends_with_scorer: options.rounds.is_some(),
            backoff: Backoff::default(),
            scratch: Scratch::default(),
        };
        let namespace = options.namespace.as_deref();
        if runs_scorer {
            gazebo::add(&mut plan, rig, &folder, namespace, is_local)?;
        }
        if runs_scorer && detector::starts_detector(rig) {
            plan.processes.push(detector::process(rig, &folder, namespace)?);
        }
        if options.rviz {
            rviz::add(&mut plan, rig, namespace, sim_time)?;
        }
        Ok(plan)
    }
}

/// Writes the command lines of our own nodes.
struct Nodes<'a> {
    rig: &'a Rig,
    options: &'a Options,
    /// The folder of their executables.
    folder: &'a Path,
    common_parameters: Value,
}

impl Nodes<'_> {
    /// The scorer, and the target node if the rig is simulated.
    fn scorer_and_targets(&self) -> Result<Vec<Process>, BadInput> {
        let record = self.options.record.as_deref().map(utf8).transpose()?;
        let parameters = json!({
            "rounds": self.options.rounds,
            "record": record,
            // The folder is vacant now, so all that a restarted scorer finds there is its own.
            "append": record.map(|_| true),
            "json": self.options.json.then_some(true),
        });
        let mut nodes = vec![self.node("scorer_node", "scorer_node", Role::Scorer, &parameters)];
        if !self.rig.is_real() {
            nodes.push(self.node("target_node", "target_node", Role::Node, &json!({})));
        }
        Ok(nodes)
    }

    /// A camera's node, after its driver if it is a real ONVIF camera.
    fn of_camera(&self, camera: &CameraConfig) -> Result<Vec<Process>, BadInput> {
        let (name, state) = (&camera.name, self.options.state.as_deref().map(utf8).transpose()?);
        let mut nodes = Vec::new();
        if self.rig.is_real() && camera.head.kind == HeadKind::Onvif {
            // This refuses a camera whose password cannot be found.
            onvif::Driver::of(camera).map_err(BadInput)?;
            let parameters = json!({ "camera": name });
            nodes.push(self.node("onvif_node", &format!("{name}_onvif"), Role::Node, &parameters));
        }
        let parameters = json!({ "camera": name, "state": state });
        nodes.push(self.node("camera_node", name, Role::Node, &parameters));
        Ok(nodes)
    }

    fn node(&self, executable: &str, name: &str, role: Role, parameters: &Value) -> Process {
        let namespace = self.options.namespace.as_deref();
        let mut arguments =
            ros_arguments(Some(name), namespace, &[&self.common_parameters, parameters]);
        if let Some(level) = &self.options.log_level {
            arguments.extend(["--log-level".into(), level.clone()]);
        }
        Process { name: name.into(), role, program: self.folder.join(executable), arguments }
    }
}

/// The cameras whose nodes run on this host.
fn hosted_cameras(rig: &Rig, options: &Options) -> Result<BTreeSet<CameraId>, BadInput> {
    if options.cameras.is_empty() {
        return Ok(rig.ids().collect());
    }
    options.cameras.iter().map(|name| rig.find(name.trim()).map_err(BadInput)).collect()
}

fn refuse_unrunnable(rig: &Rig, options: &Options, runs_scorer: bool) -> anyhow::Result<()> {
    refuse_simulator_only_policy(rig)?;
    if !runs_scorer && (options.rounds.is_some() || options.record.is_some() || options.json) {
        let first = &rig[CameraId(0)].name;
        let reason = format!(
            "rounds, record and json belong to the scorer, which runs on the host that has {first}"
        );
        return Err(BadInput(reason).into());
    }
    if let Some(namespace) = options.namespace.as_deref().filter(|name| !is_topic(name)) {
        return Err(BadInput(format!("`{namespace}` is not a ROS namespace")).into());
    }
    if runs_scorer && !rig.is_real() {
        Targets::new(rig)?;
    }
    options.record.as_deref().map_or(Ok(()), bag::check_vacant)?;
    Ok(options.state.as_deref().map_or(Ok(()), state::prepare).map_err(BadInput)?)
}

/// Refuses a policy that needs ground truth, which no node has.
pub fn refuse_simulator_only_policy(rig: &Rig) -> Result<(), BadInput> {
    let kind = rig.policy.kind;
    if kind.needs_ground_truth() {
        return Err(BadInput(format!(
            "policy.kind: `{kind}` knows every target, so it runs only in the simulator"
        )));
    }
    Ok(())
}

/// The folder of the nodes, which is beside this executable, or in a sourced workspace.
fn nodes_folder() -> anyhow::Result<PathBuf> {
    let own = env::current_exe().context("cannot tell where dog-iu is")?;
    let prefixes = env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    let installed = env::split_paths(&prefixes).map(|prefix| prefix.join("lib/dog_iu"));
    let mut folders = own.parent().map(Path::to_owned).into_iter().chain(installed);
    folders.find(|folder| folder.join("camera_node").is_file()).ok_or_else(|| {
        anyhow!(
            "the ROS nodes are not installed: use scripts/run, or build the package with colcon \
             and source its workspace; `dog-iu simulate` needs no ROS"
        )
    })
}
