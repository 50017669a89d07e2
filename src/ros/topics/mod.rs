//! What every topic needs: subscriptions, publishers, names, QoS and stamps.

mod conversions;
mod input;
mod qos;

use anyhow::Context;
use r2r::{PublisherUntyped, QosProfile};

pub use self::conversions::{header, pose_at, stamp_if_set, stamp_of, system_time, time_of};
pub use self::input::Input;
pub use self::qos::{link_qos, record_qos, sensor_qos};
use crate::msg::topic::Topic;

/// A publisher of one of our own messages, which takes them encoded.
pub fn raw_publisher(
    node: &mut r2r::Node,
    topic: &Topic,
    qos: QosProfile,
) -> anyhow::Result<PublisherUntyped> {
    node.create_publisher_untyped(&topic.name, topic.schema.type_name, qos)
        .with_context(|| format!("cannot publish {}", topic.name))
}

/// The topic's name under the node's namespace.
pub fn absolute(node: &r2r::Node, topic: &str) -> String {
    if topic.starts_with('/') {
        return topic.into();
    }
    format!("{}/{topic}", node.namespace().unwrap_or_default().trim_end_matches('/'))
}

/// Whether the graph shows any publisher on `topic`. It does not see through remapping.
pub fn is_published(node: &r2r::Node, topic: &str) -> bool {
    node.get_publishers_info_by_topic(&absolute(node, topic), false)
        .is_ok_and(|all| !all.is_empty())
}
