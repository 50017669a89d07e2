//! The QoS profiles that the nodes use, and why two profiles do not connect.

use std::time::Duration;

use r2r::QosProfile;
use r2r::qos::{DurabilityPolicy, ReliabilityPolicy};

use crate::rig::{Durability, Qos, Reliability};

/// The QoS for headings on a link, from the rig file's settings.
pub fn link_qos(qos: &Qos) -> QosProfile {
    let mut profile = QosProfile::default().keep_last(qos.depth());
    if qos.reliability() != Reliability::Reliable {
        profile = profile.best_effort();
    }
    if qos.durability() == Durability::TransientLocal {
        profile = profile.transient_local();
    }
    // Zero stands for none.
    let duration = |seconds: Option<f64>| seconds.map_or(Duration::ZERO, Duration::from_secs_f64);
    profile.deadline(duration(qos.deadline)).lifespan(duration(qos.lifespan))
}

/// The QoS for reports, ground truth and scores, of which none should be lost while a reader is
/// busy.
pub fn record_qos() -> QosProfile {
    QosProfile::default().keep_last(200)
}

/// The QoS for what drivers publish. Best-effort connects to reliable publishers as well.
pub fn sensor_qos() -> QosProfile {
    QosProfile::default().best_effort().keep_last(20)
}

/// A QoS policy in which a publisher offers less than a subscription asks for.
pub(super) struct Incompatibility {
    pub policy: &'static str,
    /// This continues the sentence "NODE publishes TOPIC".
    pub cause: &'static str,
}

pub(super) fn incompatibility(
    offered: &QosProfile,
    wanted: &QosProfile,
) -> Option<Incompatibility> {
    let (policy, cause) = if wanted.reliability == ReliabilityPolicy::Reliable
        && offered.reliability == ReliabilityPolicy::BestEffort
    {
        ("reliability", "best-effort and this node asks for reliable")
    } else if wanted.durability == DurabilityPolicy::TransientLocal
        && offered.durability == DurabilityPolicy::Volatile
    {
        ("durability", "volatile and this node asks for transient-local")
    } else if !wanted.deadline.is_zero()
        && (offered.deadline.is_zero()
            || offered.deadline > wanted.deadline + Duration::from_micros(1))
    {
        ("deadline", "with a longer deadline than this node asks for")
    } else {
        return None;
    };
    Some(Incompatibility { policy, cause })
}
