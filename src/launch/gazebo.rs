//! The processes that a Gazebo rig adds: gzserver, or gz sim and the bridge.

use std::env;
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Context;
use serde_json::json;

use super::process::{Plan, Process, Role, ros_arguments, utf8};
use super::programs::{in_package, on_path};
use crate::exit::BadInput;
use crate::rig::{GazeboVersion, Rig, Setting, TargetsKind};
use crate::world::gazebo::{self, CustomWorld, classic};

const LOOPBACK: &str = "127.0.0.1";
const PARTITION: &str = "GZ_PARTITION";

/// The Gazebo that starts with the rig, if any does.
pub fn gazebo_to_start(rig: &Rig) -> Option<GazeboVersion> {
    let config = &rig.targets.gazebo;
    (rig.targets.kind == TargetsKind::Gazebo && config.start).then_some(config.version)
}

/// The setting that makes a rig use Harmonic, if it names no version and this machine has no other.
pub fn gazebo_fallback(rig: &Rig) -> Option<Setting> {
    let may_choose = gazebo_to_start(rig).is_some() && !rig.targets.gazebo.is_version_given;
    if !may_choose || on_path("gzserver").is_some() || gz_sim().is_none() {
        return None;
    }
    log::info!("there is no gzserver on the PATH, so the rig uses Gazebo Harmonic");
    "targets.gazebo.version=harmonic".parse().ok()
}

/// Finds Harmonic's `gz`. Classic has a program of that name too, which has no `sim` command.
fn gz_sim() -> Option<PathBuf> {
    on_path("gz").filter(|gz| {
        Command::new(gz).args(["sim", "--versions"]).output().is_ok_and(|out| out.status.success())
    })
}

/// Adds Gazebo to the plan, if the rig starts it. With `is_local`, Gazebo is kept to this machine
/// as far as it allows. `folder` is where the nodes are.
pub(super) fn add(
    plan: &mut Plan,
    rig: &Rig,
    folder: &Path,
    namespace: Option<&str>,
    is_local: bool,
) -> anyhow::Result<()> {
    let Some(version) = gazebo_to_start(rig) else { return Ok(()) };
    let world = match CustomWorld::of(rig).map_err(BadInput)? {
        // Gazebo looks for a relative path among its own worlds too.
        Some(custom) => std::path::absolute(custom.path)?,
        None => plan.scratch.write("rig.sdf", &gazebo::generated_world(rig)?)?,
    };
    match version {
        GazeboVersion::Classic => add_classic(plan, rig, folder, &world, is_local),
        GazeboVersion::Harmonic => add_harmonic(plan, rig, &world, namespace, is_local),
    }
}

fn add_classic(
    plan: &mut Plan,
    rig: &Rig,
    folder: &Path,
    world: &Path,
    is_local: bool,
) -> anyhow::Result<()> {
    let mut program = on_path("gzserver").context(
        "Gazebo Classic is missing: there is no gzserver on the PATH. Install it, or let \
         scripts/run set it up, or for Gazebo Harmonic add --set targets.gazebo.version=harmonic",
    )?;
    let mut variables =
        vec![("GAZEBO_MASTER_URI", format!("http://{LOOPBACK}:{}", vacant_master_port()?))];
    if is_local {
        // gzserver listens on every interface whatever it is told, but it can hang up on strangers.
        let addresses = ["GAZEBO_IP", "GAZEBO_IP_WHITE_LIST", "IGN_IP"];
        variables.extend(addresses.map(|name| (name, LOOPBACK.into())));
    }
    if rig.targets.gazebo.world.is_none() {
        // This world needs no model from the internet, and no sound card to complain about.
        variables.push(("GAZEBO_MODEL_DATABASE_URI", String::new()));
        variables.push(("ALSOFT_DRIVERS", "null".into()));
    }
    plan.environment.extend(variables.into_iter().map(|(name, value)| (name.into(), value)));
    let mut arguments = vec![utf8(world)?.into()];
    if rig.renders() {
        on_path("Xvfb").context(
            "Gazebo Classic cannot render: there is no Xvfb on the PATH. Install xvfb, or let \
             scripts/run set it up",
        )?;
        arguments.splice(..0, [utf8(&program)?, "--pause", "--lockstep"].map(String::from));
        program = folder.join("with_display");
    }
    plan.processes.push(Process { name: "gzserver".into(), role: Role::Tool, program, arguments });
    Ok(())
}

/// The master's port, once it is known to be free. If it were taken, our gzserver would die and the
/// rig would follow the other.
fn vacant_master_port() -> anyhow::Result<u16> {
    let address = classic::master_address();
    let port = address.rsplit(':').next().and_then(|port| port.parse().ok());
    let port = port.ok_or_else(|| BadInput(format!("GAZEBO_MASTER_URI: no port in {address}")))?;
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).with_context(|| {
        format!(
            "gzserver cannot have port {port}. To use a Gazebo that is running, add --set \
             targets.gazebo.start=false; to start another, set a port in GAZEBO_MASTER_URI"
        )
    })?;
    Ok(port)
}

fn add_harmonic(
    plan: &mut Plan,
    rig: &Rig,
    world: &Path,
    namespace: Option<&str>,
    is_local: bool,
) -> anyhow::Result<()> {
    let gz = gz_sim()
        .context("Gazebo Harmonic is missing: `gz sim` does not run. Install the ros_gz package")?;
    let bridge = in_package("ros_gz_bridge", "parameter_bridge")
        .context("ros_gz_bridge, the link to Gazebo Harmonic, is in no sourced workspace")?;
    let file = plan.scratch.write("bridge.yaml", &gazebo::bridge_file(rig).map_err(BadInput)?)?;
    if is_local {
        plan.environment.insert("GZ_IP".into(), LOOPBACK.into());
    }
    // A server that finds another in its partition leaves /clock to that one.
    if env::var_os(PARTITION).is_none_or(|partition| partition.is_empty()) {
        let partition = format!("dog_iu_{:08x}", rand::random::<u32>());
        log::info!("to open a window on Gazebo: {PARTITION}={partition} gz sim -g");
        plan.environment.insert(PARTITION.into(), partition);
    }
    let name = "ros_gz_bridge";
    let parameters = json!({ "config_file": utf8(&file)? });
    let mut server = vec!["sim", "-s", "-r"];
    server.extend(rig.renders().then_some("--headless-rendering"));
    server.push(utf8(world)?);
    plan.processes.extend([
        Process {
            name: "gz_sim".into(),
            role: Role::Tool,
            program: gz,
            arguments: server.into_iter().map(String::from).collect(),
        },
        Process {
            name: name.into(),
            role: Role::RosTool,
            program: bridge,
            arguments: ros_arguments(Some(name), namespace, &[&parameters]),
        },
    ]);
    Ok(())
}
