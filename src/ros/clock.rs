//! A camera's own clock, and how it relates to ROS time, in which drivers stamp their messages.

use std::fs::File;
use std::os::fd::AsFd;

use anyhow::Context;
use rustix::time::{ClockId, DynamicClockId, Timespec, clock_gettime, clock_gettime_dynamic};

use super::node::Node;
use super::topics::system_time;
use crate::exit::BadInput;
use crate::rig::{CameraClock, ClockSource, Stamp};

/// A comparison of two clocks that takes more seconds than this was preempted, and is tried again.
const MAX_READ_TIME: f64 = 20e-6;

/// The least change that is a step, in seconds. NTP slews anything smaller.
const MIN_STEP: f64 = 0.05;

enum Source {
    /// Without `use_sim_time`, ROS time is the system clock.
    Ros,
    Tai,
    Ptp(File),
}

pub struct Clock {
    config: CameraClock,
    source: Source,
    /// The source's first reading, from which injected drift counts.
    origin: Option<Stamp>,
    /// The source minus ROS time, in nanoseconds, at the last reading.
    source_offset: i64,
    /// The source's time at which the monotonic clock read zero. It jumps only when the source is
    /// stepped.
    boot: Option<Stamp>,
}

impl Clock {
    /// Opens the camera's clock. Under `use_sim_time` every camera follows /clock, as no other
    /// clock would agree with it.
    pub fn new(node: &Node, config: &CameraClock) -> anyhow::Result<Self> {
        let refuse = |error: std::io::Error| {
            BadInput(format!(
                "clock.device: {} is not a readable PTP clock: {error}",
                config.device
            ))
        };
        let source = match config.source {
            _ if node.uses_sim_time() => Source::Ros,
            ClockSource::Ros | ClockSource::System => Source::Ros,
            ClockSource::Tai => Source::Tai,
            ClockSource::Ptp => {
                let device = File::open(&config.device).map_err(refuse)?;
                clock_gettime_dynamic(DynamicClockId::Dynamic(device.as_fd()))
                    .map_err(|error| refuse(error.into()))?;
                Source::Ptp(device)
            }
        };
        Ok(Self { config: config.clone(), source, origin: None, source_offset: 0, boot: None })
    }

    /// Reads the camera's clock. It gives `None` while ROS time is not known.
    pub fn now(&mut self, node: &Node) -> anyhow::Result<Option<Stamp>> {
        let Some(ros_now) = node.now() else { return Ok(None) };
        self.source_offset = match &self.source {
            Source::Ros => 0,
            Source::Tai => offset_from_system(|| clock_gettime_dynamic(DynamicClockId::Tai))?,
            Source::Ptp(device) => offset_from_system(|| {
                clock_gettime_dynamic(DynamicClockId::Dynamic(device.as_fd()))
            })?,
        };
        self.origin.get_or_insert(Stamp(ros_now.0.saturating_add(self.source_offset)));
        Ok(Some(self.own_time(ros_now)))
    }

    /// By how many seconds the clock has been stepped since the last call, if it has. Simulated
    /// time has no steady clock to be compared with.
    pub fn step(&mut self, node: &Node) -> anyhow::Result<Option<f64>> {
        if node.uses_sim_time() {
            return Ok(None);
        }
        let boot = Stamp(
            self.source_offset - offset_from_system(|| Ok(clock_gettime(ClockId::Monotonic)))?,
        );
        let moved = self.boot.replace(boot).map(|before| boot.since(before));
        Ok(moved.filter(|seconds| seconds.abs() > MIN_STEP))
    }

    pub fn own_time(&self, ros_time: Stamp) -> Stamp {
        let source = Stamp(ros_time.0.saturating_add(self.source_offset));
        self.config.reading(source, self.origin.unwrap_or(source))
    }

    pub fn ros_time(&self, own_time: Stamp) -> Stamp {
        let source = self.config.source_time(own_time, self.origin.unwrap_or(own_time));
        Stamp(source.0.saturating_sub(self.source_offset))
    }
}

/// How far a clock is ahead of the system's, in nanoseconds.
fn offset_from_system(read: impl Fn() -> rustix::io::Result<Timespec>) -> anyhow::Result<i64> {
    let (mut shortest, mut offset) = (f64::INFINITY, 0);
    for _ in 0..4 {
        let before = system_time();
        let reading = read().context("cannot read the camera's clock")?;
        let after = system_time();
        let nanos = reading.tv_sec.saturating_mul(1_000_000_000).saturating_add(reading.tv_nsec);
        let read_time = after.since(before).abs();
        if read_time < shortest {
            (shortest, offset) = (read_time, nanos - before.0.midpoint(after.0));
        }
        if shortest <= MAX_READ_TIME {
            break;
        }
    }
    Ok(offset)
}
