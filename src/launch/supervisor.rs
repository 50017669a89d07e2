//! Starts a plan's processes, starts a crashed node again, and ends them all together.

use std::collections::BTreeMap;
use std::io;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use futures::future::{join_all, select_all};
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, Command};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, sleep_until, timeout};

use super::process::{Plan, Process, Role};
use super::programs::on_path;
use super::restart::ExitReason;
use crate::exit::BadInput;

/// The variable that is set for the nodes that `up` starts, so that they end if it is killed.
pub const SUPERVISED: &str = "DOG_IU_SUPERVISED";
/// A process that has not ended this long after it was asked to is killed, so that a rig stops
/// within 2 s.
const GRACE_PERIOD: Duration = Duration::from_millis(1600);

struct Supervised<'a> {
    process: &'a Process,
    /// The running process. It is absent while the process waits to be started again.
    child: Option<Child>,
    /// When the process was last started, or while it waits, when it will be.
    start: Instant,
    /// The number of its crashes in quick succession.
    streak: usize,
}

enum Event {
    RestartDue,
    Ended(ExitStatus),
}

impl Supervised<'_> {
    async fn next_event(&mut self) -> io::Result<Event> {
        let Some(child) = &mut self.child else {
            sleep_until(self.start).await;
            return Ok(Event::RestartDue);
        };
        child.wait().await.map(Event::Ended)
    }
}

struct Supervisor<'a> {
    plan: &'a Plan,
    processes: Vec<Supervised<'a>>,
    /// How often each node has crashed, by its name.
    crashes: BTreeMap<&'a str, usize>,
}

/// Runs the plan, and returns once no process is left. A process that dies stops no other, unless
/// it refused its input. Any crash along the way makes the whole run an error.
pub fn supervise(plan: &Plan) -> anyhow::Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let mut supervisor = Supervisor { plan, processes: Vec::new(), crashes: BTreeMap::new() };
        let outcome = supervisor.watch().await;
        let stopped = stop(supervisor.processes).await;
        outcome.and(stopped)?;
        let crashes: Vec<String> =
            supervisor.crashes.iter().map(|(name, count)| format!("{count} of {name}")).collect();
        if !crashes.is_empty() {
            bail!("there were crashes during the run: {}", crashes.join(", "));
        }
        Ok(())
    })
}

impl Supervisor<'_> {
    /// Starts every process, and then looks after them until the rig is to end.
    async fn watch(&mut self) -> anyhow::Result<()> {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let mut hangup = signal(SignalKind::hangup())?;
        for process in &self.plan.processes {
            let child = start(self.plan, process)
                .with_context(|| format!("cannot start {}", process.program.display()))?;
            let (child, start) = (Some(child), Instant::now());
            self.processes.push(Supervised { process, child, start, streak: 0 });
        }
        log::info!("started {} processes; Ctrl-C ends them", self.processes.len());
        while !self.processes.is_empty() {
            let events =
                select_all(self.processes.iter_mut().map(|one| Box::pin(one.next_event())));
            let (event, index) = tokio::select! {
                _ = interrupt.recv() => return Ok(()),
                _ = terminate.recv() => return Ok(()),
                _ = hangup.recv() => return Ok(()),
                (event, index, _) = events => (event?, index),
            };
            let process = self.processes[index].process;
            match event {
                Event::RestartDue => self.restart(index),
                Event::Ended(status)
                    if process.role == Role::Scorer && self.plan.ends_with_scorer =>
                {
                    self.processes.remove(index);
                    return outcome_of(&process.name, status);
                }
                Event::Ended(status) => self.handle_end(index, status)?,
            }
        }
        Err(anyhow!("every process has ended"))
    }

    fn handle_end(&mut self, index: usize, status: ExitStatus) -> anyhow::Result<()> {
        let Process { name, role, .. } = self.processes[index].process;
        let consequence = match ExitReason::of(status) {
            _ if !role.is_ours() => "the nodes run on, and reconnect if it is started again",
            ExitReason::Stopped => "the rest run on, and it rejoins if it is started again",
            // Its files were changed under a running rig, which is no reason to end the rest.
            ExitReason::Refused if self.crashes.contains_key(name.as_str()) => {
                "it now refuses its input, so it is not started again; the rest run on"
            }
            ExitReason::Refused => {
                self.processes.remove(index);
                return outcome_of(name, status);
            }
            ExitReason::Crashed => {
                *self.crashes.entry(name).or_default() += 1;
                self.back_off(index, &format!("has ended ({status})"));
                return Ok(());
            }
        };
        log::warn!("{name} has ended ({status}); {consequence}");
        self.processes.remove(index);
        Ok(())
    }

    fn back_off(&mut self, index: usize, reason: &str) {
        let one = &mut self.processes[index];
        let delay = self.plan.backoff.delay(&mut one.streak, one.start.elapsed());
        (one.child, one.start) = (None, Instant::now() + delay);
        log::warn!("{} {reason}; it starts again in {} s", one.process.name, delay.as_secs_f64());
    }

    fn restart(&mut self, index: usize) {
        match start(self.plan, self.processes[index].process) {
            Ok(child) => self.processes[index].child = Some(child),
            // Its executable may be in the middle of an upgrade.
            Err(error) => self.back_off(index, &format!("cannot be started ({error})")),
        }
    }
}

fn start(plan: &Plan, process: &Process) -> io::Result<Child> {
    // setpriv makes another program end if we are killed. Our own nodes see to that themselves.
    let mut command = match on_path("setpriv").filter(|_| !process.role.is_ours()) {
        Some(setpriv) => {
            let mut command = Command::new(setpriv);
            command.args(["--pdeathsig", "INT", "--"]).arg(&process.program);
            command
        }
        None => Command::new(&process.program),
    };
    command
        .args(&process.arguments)
        .envs(&plan.environment)
        .env(SUPERVISED, "1")
        .stdin(Stdio::null());
    if process.role != Role::Scorer {
        command.stdout(io::stderr());
    }
    // It gets a group of its own, so that Ctrl-C reaches it once, from us, and reaches its children
    // too.
    command.process_group(0).spawn()
}

/// Ends every process that is still running, and gives the scorer's outcome.
async fn stop(processes: Vec<Supervised<'_>>) -> anyhow::Result<()> {
    let mut running: Vec<(&Process, Child)> =
        processes.into_iter().filter_map(|one| Some((one.process, one.child?))).collect();
    let signal_all = |running: &[(&Process, Child)], signal: Signal| {
        for group in running.iter().filter_map(|(_, child)| Pid::from_raw(child.id()? as i32)) {
            // It fails only for a process that has just ended.
            let _ = kill_process_group(group, signal);
        }
    };
    signal_all(&running, Signal::INT);
    let all_ended = join_all(running.iter_mut().map(|(_, child)| child.wait()));
    if timeout(GRACE_PERIOD, all_ended).await.is_err() {
        signal_all(&running, Signal::KILL);
    }
    let mut outcome = Ok(());
    for (process, child) in &mut running {
        let status = child.wait().await?;
        if process.role == Role::Scorer {
            outcome = outcome_of(&process.name, status);
        }
    }
    outcome
}

fn outcome_of(name: &str, status: ExitStatus) -> anyhow::Result<()> {
    match ExitReason::of(status) {
        ExitReason::Stopped => Ok(()),
        ExitReason::Refused => {
            Err(BadInput(format!("{name} refused its input, as it says above")).into())
        }
        ExitReason::Crashed => Err(anyhow!("{name} failed ({status})")),
    }
}
