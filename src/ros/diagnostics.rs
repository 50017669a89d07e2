//! Faults, on /diagnostics once a second and in the log at a limited rate.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::{Publisher, QosProfile};

use super::topics::header;
use crate::camera::Fault;
use crate::rig::Stamp;

const INTERVAL: Duration = Duration::from_secs(1);
/// No fault is logged twice within this time, even one that comes and goes.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// When a fault was last logged, and whether its end has been logged since.
struct Logged {
    at: Instant,
    cleared: bool,
}

pub struct Diagnostics {
    publisher: Publisher<DiagnosticArray>,
    last: Instant,
    logged: BTreeMap<&'static str, Logged>,
}

impl Diagnostics {
    pub fn new(node: &mut r2r::Node) -> r2r::Result<Self> {
        let publisher = node.create_publisher("/diagnostics", QosProfile::default())?;
        Ok(Self { publisher, last: Instant::now(), logged: BTreeMap::new() })
    }

    pub fn is_due(&self) -> bool {
        self.last.elapsed() >= INTERVAL
    }

    pub fn publish(
        &mut self,
        node: &str,
        now: Stamp,
        faults: &[Fault],
        values: &serde_json::Value,
    ) -> anyhow::Result<()> {
        self.last = Instant::now();
        let mut by_name: BTreeMap<&'static str, Vec<&str>> = BTreeMap::new();
        faults.iter().for_each(|fault| by_name.entry(fault.name).or_default().push(&fault.message));
        self.log(node, &by_name);

        let figures = values
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, value)| (key.clone(), value.to_string()));
        let named =
            by_name.iter().map(|(name, messages)| (format!("fault.{name}"), messages.join("; ")));
        let firsts: Vec<&str> = by_name.values().map(|messages| messages[0]).collect();
        let status = DiagnosticStatus {
            level: if faults.is_empty() {
                DiagnosticStatus::OK as u8
            } else {
                DiagnosticStatus::WARN as u8
            },
            name: format!("dog_iu: {}", node.trim_start_matches('/')),
            message: if faults.is_empty() { "OK".into() } else { firsts.join("; ") },
            hardware_id: node.into(),
            values: named.chain(figures).map(|(key, value)| KeyValue { key, value }).collect(),
        };
        Ok(self
            .publisher
            .publish(&DiagnosticArray { header: header("", now), status: vec![status] })?)
    }

    fn log(&mut self, node: &str, faults: &BTreeMap<&'static str, Vec<&str>>) {
        for (&name, messages) in faults {
            if self.logged.get(name).is_none_or(|logged| logged.at.elapsed() >= LOG_INTERVAL) {
                let more = if messages.len() > 1 {
                    format!(" (and {} more)", messages.len() - 1)
                } else {
                    String::new()
                };
                log::warn!("{node} {name}: {}{more}", messages[0]);
                self.logged.insert(name, Logged { at: Instant::now(), cleared: false });
            }
        }
        for (name, logged) in self.logged.iter_mut().filter(|(name, _)| !faults.contains_key(*name))
        {
            if !std::mem::replace(&mut logged.cleared, true) {
                log::info!("{node} {name}: cleared");
            }
        }
    }
}
