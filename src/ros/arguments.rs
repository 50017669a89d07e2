//! The ROS arguments that r2r does not hand on, or reads by other rules than rclcpp and rclpy do.
//!
//! rcl has read the same arguments first, and has refused any that are malformed.

use std::path::Path;

use log::LevelFilter;
use serde_json::Value;

use crate::exit::BadInput;
use crate::rig::{text, yaml};

const MAX_FILE_BYTES: usize = 64 << 20;
/// The options of rcl that are followed by a value.
const FLAGS_WITH_VALUE: &str = "-p --param --params-file -r --remap -e --enclave --log-level \
                                --log-config-file --log-file-name";

/// A parameter, for the nodes that `key` names.
struct Override {
    key: String,
    name: String,
    value: Value,
}

struct RosOption {
    flag: String,
    /// The word after the flag. It is empty for a flag that takes no value.
    value: String,
}

/// The options between `--ros-args` and `--`.
pub struct Arguments(Vec<RosOption>);

impl Arguments {
    pub fn of_process() -> Self {
        let (mut words, mut options, mut is_for_ros) = (std::env::args(), Vec::new(), false);
        while let Some(word) = words.next() {
            match word.as_str() {
                "--ros-args" => is_for_ros = true,
                "--" => is_for_ros = false,
                _ if is_for_ros => {
                    let has_value = FLAGS_WITH_VALUE.split(' ').any(|option| option == word);
                    let value = has_value.then(|| words.next()).flatten();
                    options.push(RosOption { flag: word, value: value.unwrap_or_default() });
                }
                _ => {}
            }
        }
        Self(options)
    }

    /// Whether `--disable-OUTPUT-logs` is given, and no `--enable-OUTPUT-logs` after it.
    pub fn disables_logs(&self, output: &str) -> bool {
        let ending = format!("able-{output}-logs");
        let last = self.0.iter().rfind(|option| option.flag.ends_with(&ending));
        last.is_some_and(|option| option.flag.starts_with("--disable"))
    }

    /// The level given for `logger`, or else for its nearest ancestor, or else for all.
    pub fn log_level(&self, logger: &str) -> Option<LevelFilter> {
        let rules = self.0.iter().filter(|option| option.flag == "--log-level");
        let applying = rules.filter_map(|RosOption { value: rule, .. }| {
            let (name, level) = rule.split_once(":=").unwrap_or(("", rule));
            let applies = name.is_empty() || format!("{logger}.").starts_with(&format!("{name}."));
            // Nothing of ours is fatal. `unset` does not parse, and so leaves it to an ancestor.
            let level = if level.eq_ignore_ascii_case("fatal") { "off" } else { level };
            Some((name.len(), level.parse().ok().filter(|_| applies)?))
        });
        applying.max_by_key(|&(nearness, _)| nearness).map(|(_, level)| level)
    }

    /// The parameters given to the node whose full name is `node`. A later one prevails.
    pub fn parameters(&self, node: &str) -> Result<Vec<(String, Value)>, BadInput> {
        let mut all = Vec::new();
        for RosOption { flag, value } in &self.0 {
            match flag.as_str() {
                "-p" | "--param" => all.extend(read_rule(value)?),
                "--params-file" => all.extend(read_file(value.as_ref())?),
                _ => {}
            }
        }
        // rcl gathers the parameters of each key where that key first comes.
        let mut keys: Vec<&str> = Vec::new();
        for Override { key, .. } in &all {
            if !keys.contains(&key.as_str()) {
                keys.push(key);
            }
        }
        keys.retain(|key| applies_to(key, node));
        let of_keys = keys.iter().flat_map(|key| all.iter().filter(move |one| one.key == *key));
        Ok(of_keys.map(|one| (one.name.clone(), one.value.clone())).collect())
    }
}

/// Reads a rule of the form `[NODE:]NAME:=YAML`.
fn read_rule(rule: &str) -> Result<Option<Override>, BadInput> {
    let Some((target, text)) = rule.split_once(":=") else { return Ok(None) };
    let (key, name) = target.split_once(':').unwrap_or(("/**", target));
    let leaves = yaml::leaves(text).map_err(|error| BadInput(format!("-p {target}: {error}")))?;
    let value = leaves.into_iter().next().map(|(_, value)| value);
    Ok(value.map(|value| Override { key: key.into(), name: name.into(), value }))
}

fn read_file(path: &Path) -> Result<Vec<Override>, BadInput> {
    if !path.is_file() {
        log::warn!(
            "{} is a pipe, which only rcl can read: of its keys, only `/**` and this node's own \
             name are taken",
            path.display()
        );
        return Ok(Vec::new());
    }
    let refuse = |reason: String| BadInput(format!("{}: {reason}", path.display()));
    let text = text::read(path, MAX_FILE_BYTES).map_err(refuse)?;
    let leaves = yaml::leaves(&text).map_err(|error| refuse(error.to_string()))?;
    let overrides = leaves.into_iter().filter_map(|(keys, value)| {
        let split = keys.iter().position(|key| key.starts_with("ros__parameters"))?;
        let key = keys[..split].join("/").replace("//", "/");
        Some(Override { key, name: keys[split + 1..].join("."), value })
    });
    Ok(overrides.collect())
}

/// Whether the `key` of a rule or a parameter file names the node whose full name is `node`.
fn applies_to(key: &str, node: &str) -> bool {
    let parts = |name: &'_ str| -> Vec<String> {
        name.strip_prefix('/').unwrap_or(name).split('/').map(String::from).collect()
    };
    if matches(&parts(key), &parts(node)) {
        return true;
    }
    // The first release took a bare name in any namespace, so its files must go on working.
    let is_bare_name = node.rsplit('/').next() == Some(key);
    if is_bare_name {
        log::warn!(
            "other ROS nodes would take the key `{key}` for /{key} alone: write `/**/{key}`"
        );
    }
    is_bare_name
}

/// Whether `name` fits `pattern`, in which `*` stands for one part of a name and `**` for any
/// number.
fn matches(pattern: &[String], name: &[String]) -> bool {
    let Some((first, rest)) = pattern.split_first() else { return name.is_empty() };
    if first == "**" {
        return (0..=name.len()).any(|skipped| matches(rest, &name[skipped..]));
    }
    name.split_first()
        .is_some_and(|(part, tail)| (first == "*" || first == part) && matches(rest, tail))
}
