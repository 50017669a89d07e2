//! Finds a subscriber to a head's commands whose QoS keeps it from hearing them.
//!
//! r2r has neither QoS events nor the graph's list of subscribers, and a recorder that does hear
//! would pass for the driver. So publishers that offer more, and send nothing, count who connects.

use std::time::Duration;

use r2r::qos::LivelinessPolicy;
use r2r::{PublisherUntyped, QosProfile};

use crate::camera::Fault;

/// DDS connects the publishers one after another, so a mismatch must be seen this many times in a
/// row.
const CONFIRMATIONS: u32 = 3;

pub(super) struct QosProbe {
    topic: String,
    /// This publisher offers all that a subscriber can ask for.
    offers_all: PublisherUntyped,
    /// This publisher offers only durability beyond what the commands have.
    latched: PublisherUntyped,
    mismatches_in_a_row: u32,
}

impl QosProbe {
    pub fn new(node: &mut r2r::Node, topic: &str, type_name: &str) -> r2r::Result<Self> {
        let (latched, short) = (QosProfile::default().transient_local(), Duration::from_millis(10));
        let offers_all = (latched.clone().deadline(short))
            .liveliness(LivelinessPolicy::ManualByTopic)
            .liveliness_lease_duration(short);
        Ok(Self {
            topic: topic.into(),
            offers_all: node.create_publisher_untyped(topic, type_name, offers_all)?,
            latched: node.create_publisher_untyped(topic, type_name, latched)?,
            mismatches_in_a_row: 0,
        })
    }

    /// Reports a subscriber that only the probes reach. Call it once a second, with the number of
    /// subscribers that the commands do reach.
    pub fn fault(&mut self, subscribers: usize) -> Option<Fault> {
        let has_more = |probe: &PublisherUntyped| {
            probe.get_inter_process_subscription_count().is_ok_and(|count| count > subscribers)
        };
        self.mismatches_in_a_row =
            if has_more(&self.offers_all) { self.mismatches_in_a_row + 1 } else { 0 };
        let (asked, fix) = if has_more(&self.latched) {
            ("transient-local durability", "volatile")
        } else {
            ("a deadline or a liveliness", "ask for neither")
        };
        let message = format!(
            "a subscriber to {} asks for {asked} in its QoS, so DDS gives it no command: if it is \
             the head's driver, make it {fix}",
            self.topic,
        );
        (self.mismatches_in_a_row >= CONFIRMATIONS).then(|| Fault::new("qos_mismatch", message))
    }
}
