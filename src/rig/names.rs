//! What the names in a rig file may look like.

use super::error::{Checked, require};

/// Whether `name` can be a ROS topic or namespace.
pub fn is_topic(name: &str) -> bool {
    name.len() <= 200 && name.strip_prefix('/').unwrap_or(name).split('/').all(is_topic_token)
}

/// Whether `name` can be a camera's, which is also that of its node and a part of its topics.
pub(super) fn is_camera_name(name: &str) -> bool {
    name.len() <= 64 && is_topic_token(name) && !name.starts_with('_') && !name.contains("__")
}

pub(super) fn is_frame_or_joint_name(name: &str) -> bool {
    (1..=200).contains(&name.len()) && name.chars().all(|c| c.is_ascii_graphic())
}

/// Checks the name of a preset or a zone, which must differ from those `earlier` in its list.
pub(super) fn validate_display_name<'a>(
    name: &str,
    mut earlier: impl Iterator<Item = &'a String>,
) -> Checked {
    let is_printable = (1..=64).contains(&name.chars().count()) && !name.contains(char::is_control);
    require(is_printable, "name", "must be 1 to 64 printable characters")?;
    require(earlier.all(|other| other != name), "name", format!("`{name}` is taken"))
}

fn is_topic_token(token: &str) -> bool {
    token.starts_with(|c: char| !c.is_ascii_digit())
        && token.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
