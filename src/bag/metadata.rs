//! `metadata.yaml`, the table of contents of a bag's folder.

use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::TopicInfo;
use crate::msg::wire::{self, Message};
use crate::rig::yaml;

pub const FILE_NAME: &str = "metadata.yaml";

/// The version of the metadata that Humble writes. Every later rosbag2 reads it too, whereas Humble
/// cannot read Jazzy's version 9.
const VERSION: u32 = 5;

/// One storage file of a bag that is being written. Times are in nanoseconds.
#[derive(Clone, Debug)]
pub struct FileSummary {
    pub name: String,
    pub first_time: u64,
    pub last_time: u64,
    pub messages: u64,
}

/// What a reader takes from the metadata. The storage files themselves say the rest.
#[derive(Deserialize)]
pub struct Metadata {
    pub relative_file_paths: Vec<String>,
    pub message_count: u64,
}

#[derive(Serialize, Deserialize)]
struct Document<T> {
    rosbag2_bagfile_information: T,
}

pub fn read(dir: &Path) -> io::Result<Metadata> {
    let path = dir.join(FILE_NAME);
    if !fs::metadata(&path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let document: Document<Metadata> =
        yaml::from_str(&fs::read_to_string(path)?).map_err(io::Error::other)?;
    Ok(document.rosbag2_bagfile_information)
}

pub fn write(dir: &Path, files: &[FileSummary], topics: &[TopicInfo]) -> io::Result<()> {
    use serde_json::json;

    let used = || files.iter().filter(|file| file.messages > 0);
    let first = used().map(|file| file.first_time).min().unwrap_or(0);
    let last = used().map(|file| file.last_time).max().unwrap_or(0);
    let topics = topics.iter().map(|topic| {
        json!({
            "topic_metadata": {
                "name": topic.name,
                "type": topic.type_name,
                "serialization_format": "cdr",
                "offered_qos_profiles": offered_qos(&topic.type_name),
            },
            "message_count": topic.messages,
        })
    });
    let details = files.iter().map(|file| {
        json!({
            "path": file.name,
            "starting_time": { "nanoseconds_since_epoch": file.first_time },
            "duration": { "nanoseconds": file.last_time - file.first_time },
            "message_count": file.messages,
        })
    });
    let information = json!({
        "version": VERSION,
        "storage_identifier": "mcap",
        "duration": { "nanoseconds": last - first },
        "starting_time": { "nanoseconds_since_epoch": first },
        "message_count": files.iter().map(|file| file.messages).sum::<u64>(),
        "topics_with_message_count": topics.collect::<Vec<_>>(),
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": files.iter().map(|file| &file.name).collect::<Vec<_>>(),
        "files": details.collect::<Vec<_>>(),
    });
    let text = yaml::to_string(&Document { rosbag2_bagfile_information: information })
        .map_err(io::Error::other)?;
    fs::write(dir.join(FILE_NAME), text)
}

/// Whether this is the type of the rig or of its map, which describe the whole run.
pub fn is_latched(type_name: &str) -> bool {
    [wire::Rig::TYPE, wire::SiteMap::TYPE].contains(&type_name)
}

/// The QoS with which `ros2 bag play` offers a topic, in rmw's numbers: keep-last and reliable,
/// and for the rig and its map transient-local, so that a late subscriber still gets them.
pub fn offered_qos(type_name: &str) -> String {
    let (depth, durability) = if is_latched(type_name) { (1, 1) } else { (10, 2) };
    let unset = "{sec: 0, nsec: 0}";
    format!(
        "- {{history: 1, depth: {depth}, reliability: 1, durability: {durability}, \
         deadline: {unset}, lifespan: {unset}, liveliness: 1, \
         liveliness_lease_duration: {unset}, avoid_ros_namespace_conventions: false}}"
    )
}
