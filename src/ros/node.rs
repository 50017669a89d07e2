//! What every node has: its rig, parameters, log, ROS time, diagnostics, and a loop that ends on a
//! signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, panic};

use anyhow::Context;
use r2r::QosProfile;
use r2r::rosgraph_msgs::msg::Clock;
use rustix::process::{Signal, set_parent_process_death_signal};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::arguments::Arguments;
use super::diagnostics::Diagnostics;
use super::parameter_services::ParameterServices;
use super::parameters::Parameters;
use super::rosout::Rosout;
use super::timeout::Timeout;
use super::topics::{Input, stamp_of, system_time};
use crate::camera::Fault;
use crate::exit::{BadInput, print};
use crate::launch::SUPERVISED;
use crate::rig::{CameraId, Rig, Stamp, TargetsKind};

/// A signal does not wake rcl, so no wait is longer than this.
const LONGEST_WAIT: Duration = Duration::from_millis(250);
/// How long /clock may be silent at the start, while DDS finds it, and later.
const CLOCK_TIMEOUT: Timeout =
    Timeout { at_start: Duration::from_secs(10), later: Duration::from_secs(5) };
/// A rendered world has no time until Gazebo and the detector are up. Its target node says so.
const RENDERED_TIMEOUT: Timeout =
    Timeout { at_start: Duration::from_secs(120), later: Duration::from_secs(40) };

struct SimTime {
    timeout: Timeout,
    topic: Input<Clock>,
    now: Option<Stamp>,
    last_change: Instant,
}

pub struct Node {
    /// It comes first so that it is dropped first, while it can still publish the last lines.
    rosout: Rosout,
    pub ros: r2r::Node,
    pub parameters: Parameters,
    services: ParameterServices,
    /// The node's name, with its namespace.
    pub name: String,
    sim_time: Option<SimTime>,
    diagnostics: Diagnostics,
    stop: Arc<AtomicBool>,
}

impl Node {
    /// `own` are the parameters that this node has beside `rig`, `set` and `use_sim_time`.
    pub fn start(executable: &str, own: &[&str]) -> anyhow::Result<(Self, Rig)> {
        if env::args_os().any(|argument| argument.to_str().is_none()) {
            return Err(BadInput("ROS arguments must be UTF-8".into()).into());
        }
        if env::args().any(|argument| argument == "--help" || argument == "-h") {
            let optional: String = own.iter().map(|name| format!(" [-p {name}:=…]")).collect();
            print(format_args!(
                "Usage: {executable} --ros-args -p rig:=FILE [-p set:=[KEY=VALUE,…]] [-p \
                 use_sim_time:=true]{optional}"
            ))?;
            std::process::exit(0);
        }
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::clone(&stop))?;
        }
        if env::var_os(SUPERVISED).is_some() {
            set_parent_process_death_signal(Some(Signal::TERM))?;
        }
        let mut ros = r2r::Node::create(create_context()?, executable, "")
            .context("cannot create the ROS node")?;
        let arguments = Arguments::of_process();
        let rosout = Rosout::start(&mut ros, &arguments)?;
        let mut parameters = Parameters::of(&ros, &arguments, own)?;
        let rig = parameters.rig()?;
        // r2r reads use_sim_time only along with its own parameter services, which cannot refuse a
        // change with a reason. So we follow /clock ourselves.
        let follow = |ros: &mut r2r::Node| {
            let topic =
                Input::typed(ros, "/clock", QosProfile::default().best_effort().keep_last(1))?;
            let timeout = if rig.renders() { RENDERED_TIMEOUT } else { CLOCK_TIMEOUT };
            anyhow::Ok(SimTime { timeout, topic, now: None, last_change: Instant::now() })
        };
        let simulated = parameters.flag("use_sim_time")? || rig.targets.kind == TargetsKind::Gazebo;
        let sim_time = simulated.then(|| follow(&mut ros)).transpose()?;
        let (name, diagnostics) = (ros.fully_qualified_name()?, Diagnostics::new(&mut ros)?);
        parameters.show("use_sim_time", r2r::ParameterValue::Bool(simulated));
        let services = ParameterServices::new(&mut ros)?;
        Ok((Self { rosout, ros, parameters, services, name, sim_time, diagnostics, stop }, rig))
    }

    /// The camera that this node is for: the one that the parameter `camera` names, or else the one
    /// that has the node's own name.
    pub fn camera(&mut self, rig: &Rig) -> anyhow::Result<CameraId> {
        let id = match self.parameters.text("camera")? {
            Some(name) => rig.find(&name),
            None => rig.id_of(&self.ros.name()?).ok_or_else(|| {
                format!("say which camera this is, as in -p camera:={}", rig[CameraId(0)].name)
            }),
        };
        Ok(id.map_err(BadInput)?)
    }

    pub fn uses_sim_time(&self) -> bool {
        self.sim_time.is_some()
    }

    /// The ROS time. If /clock is followed, it is `None` until that has been heard.
    pub fn now(&self) -> Option<Stamp> {
        match &self.sim_time {
            Some(sim_time) => sim_time.now,
            None => Some(system_time()),
        }
    }

    /// Waits for a message, or until the ROS time `wake`. Returns false once the node is to end.
    ///
    /// It takes at most one message for each subscription, and r2r drops what it cannot queue, so
    /// every `Input` must be drained before the next call.
    pub fn spin(&mut self, wake: Option<Stamp>) -> bool {
        let wait = match (wake.zip(self.now()), self.uses_sim_time()) {
            (Some((wake, now)), _) if wake <= now => Duration::ZERO,
            (Some((wake, now)), false) => {
                Duration::from_secs_f64(wake.since(now)).min(LONGEST_WAIT)
            }
            // Simulated time moves only with a message.
            _ => LONGEST_WAIT,
        };
        self.spin_for(wait)
    }

    /// Like `spin`, with a wait on the wall clock.
    pub fn spin_for(&mut self, wait: Duration) -> bool {
        self.rosout.publish();
        self.ros.spin_once(wait);
        self.services.answer(&self.parameters);
        if let Some(sim_time) = &mut self.sim_time {
            let heard = sim_time.topic.by_ref().last().map(|message| stamp_of(&message.clock));
            if heard.is_some() && heard != sim_time.now {
                (sim_time.now, sim_time.last_change) = (heard, Instant::now());
            }
        }
        !self.stop.load(Ordering::Relaxed)
    }

    /// Whether it is time to call `diagnose`, which it is once a second.
    pub fn is_diagnosis_due(&self) -> bool {
        self.diagnostics.is_due()
    }

    /// Publishes and logs the node's faults. `values` is an object of figures to publish with them.
    pub fn diagnose(
        &mut self,
        mut faults: Vec<Fault>,
        values: &serde_json::Value,
    ) -> anyhow::Result<()> {
        if let Some(SimTime { timeout, now, last_change, .. }) = self.sim_time
            && last_change.elapsed() > timeout.current(now.is_some())
            && !faults.iter().any(|fault| fault.name.starts_with("gazebo"))
        {
            let cause =
                if now.is_some() { "/clock has stopped" } else { "nothing comes on /clock" };
            let fix = "start or resume the simulator or bag (`--clock`), or turn use_sim_time off";
            // With no time, every other fault is either its symptom or out of date.
            faults = vec![Fault::new(
                "no_clock",
                format!("use_sim_time is on and {cause}, so no round starts: {fix}"),
            )];
        }
        self.diagnostics.publish(&self.name, self.now().unwrap_or_default(), &faults, values)
    }
}

/// r2r panics when rcl refuses an argument, and that would pass for a crash.
fn create_context() -> Result<r2r::Context, BadInput> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let created = panic::catch_unwind(r2r::Context::create);
    panic::set_hook(hook);
    let reason = match created {
        Ok(Ok(context)) => return Ok(context),
        Ok(Err(error)) => error.to_string(),
        Err(payload) => payload.downcast_ref::<String>().cloned().unwrap_or_default(),
    };
    Err(BadInput(format!("rcl refused the ROS arguments or environment: {reason}")))
}
