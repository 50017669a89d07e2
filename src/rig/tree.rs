//! Edits to a rig while it is still an untyped tree: `--set`, and defaults under overrides.

use std::fmt;
use std::str::FromStr;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::error::{Checked, Problem};
use super::yaml;

/// One `--set KEY=VALUE`.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    /// The key's new value, as YAML.
    pub value: String,
}

impl FromStr for Setting {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
            Some((key, value))
                if key.split('.').count() <= 16 && !key.split('.').any(str::is_empty) =>
            {
                Ok(Self { key: key.into(), value: value.into() })
            }
            _ => Err(format!("`{text}` is not KEY=VALUE, as in links.max_delay=20")),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.key, self.value)
    }
}

impl Setting {
    /// Puts the value into `tree`. In a list, a step of the key is an index or the `name` of an
    /// entry. Returns the key with names replaced by indices.
    pub(super) fn apply(&self, tree: &mut Value) -> Checked<String> {
        let refuse = |reason: String| Problem::new(&self.key, reason);
        let mut node = tree;
        let mut path = Vec::new();
        for step in self.key.split('.') {
            if node.is_null() {
                *node = if path == ["cameras"] { json!([]) } else { json!({}) };
            }
            node = match node {
                Value::Object(map) => {
                    path.push(step.to_owned());
                    map.entry(step).or_insert(Value::Null)
                }
                Value::Array(items) => {
                    let named = items.iter().position(|item| item["name"] == step);
                    let index = match (named, step.parse::<usize>()) {
                        (Some(index), _) => index,
                        (None, Ok(index)) if index < items.len() => index,
                        (None, Err(_)) if path == ["cameras"] => {
                            items.push(json!({ "name": step }));
                            items.len() - 1
                        }
                        _ => return Err(refuse(format!("the list has no entry `{step}`"))),
                    };
                    path.push(index.to_string());
                    &mut items[index]
                }
                _ => return Err(refuse(format!("`{}` has no keys", path.join(".")))),
            };
        }
        *node = yaml::parse(&self.value).map_err(|error| refuse(error.reason))?;
        Ok(path.join("."))
    }
}

/// Lays `top` over `base`, section by section.
pub(super) fn overlay(base: &mut Value, top: &Value) {
    match (base, top) {
        (Value::Object(base), Value::Object(top)) => {
            for (key, value) in top {
                overlay(base.entry(key).or_insert(Value::Null), value);
            }
        }
        (base, top) => *base = top.clone(),
    }
}

/// The smallest tree that gives `whole` when it is laid over `base`.
pub(super) fn difference(whole: &Value, base: &Value) -> Value {
    let (Value::Object(whole), Value::Object(_)) = (whole, base) else { return whole.clone() };
    let changed = whole.iter().filter(|(key, value)| base[key] != **value);
    changed
        .map(|(key, value)| (key.clone(), difference(value, &base[key])))
        .collect::<Map<_, _>>()
        .into()
}

/// Whether the dotted `key` is in the tree.
pub(super) fn has(tree: &Value, key: &str) -> bool {
    tree.pointer(&format!("/{}", key.replace('.', "/"))).is_some()
}

/// Deserialises the tree. A key with no value takes its default.
pub(super) fn typed<T: DeserializeOwned>(mut tree: Value) -> Checked<T> {
    drop_nulls(&mut tree);
    serde_path_to_error::deserialize(tree).map_err(|error| {
        let steps = error.path().iter().map(|step| match step {
            serde_path_to_error::Segment::Seq { index } => index.to_string(),
            other => other.to_string(),
        });
        Problem::from_serde(steps.collect::<Vec<_>>().join("."), &error.inner().to_string())
    })
}

fn drop_nulls(tree: &mut Value) {
    match tree {
        Value::Object(map) => {
            map.retain(|_, value| !value.is_null());
            map.values_mut().for_each(drop_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}
