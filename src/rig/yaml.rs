//! The only module that knows serde_yaml, which is no longer maintained.

use std::cell::Cell;
use std::fmt;

use serde::de::{
    self, DeserializeOwned, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The most values in a document once its aliases are expanded.
const MAX_VALUES: usize = 2_000_000;
/// The deepest nesting of brackets. The parser takes time that is quadratic in it.
const MAX_BRACKETS: usize = 200;

#[derive(Debug, thiserror::Error)]
#[error("{reason}")]
pub struct YamlError {
    pub line: Option<usize>,
    pub reason: String,
}

impl From<serde_yaml::Error> for YamlError {
    fn from(error: serde_yaml::Error) -> Self {
        Self { line: error.location().map(|at| at.line()), reason: error.to_string() }
    }
}

impl YamlError {
    /// Names the causes that cannot be seen in an editor.
    fn with_hint(mut self, text: &str) -> Self {
        let near = || {
            text.lines().take(self.line.unwrap_or(0)).skip(self.line.unwrap_or(0).saturating_sub(2))
        };
        if near().any(|line| line.trim_start_matches(' ').starts_with('\t')) {
            self.reason += "; indent with spaces, not tabs";
        } else if near().any(|line| line.contains('\u{a0}')) {
            self.reason += "; there is a no-break space here, where YAML needs a plain one";
        }
        self
    }
}

pub fn from_str<T: DeserializeOwned>(text: &str) -> Result<T, YamlError> {
    serde_json::from_value(parse(text)?)
        .map_err(|error| YamlError { line: None, reason: error.to_string() })
}

pub fn to_string<T: Serialize>(value: &T) -> Result<String, YamlError> {
    Ok(serde_yaml::to_string(value)?)
}

/// The document, with anchors and merge keys resolved and whole numbers made integers.
pub(super) fn parse(text: &str) -> Result<Value, YamlError> {
    let mut depth = 0usize;
    for byte in text.bytes() {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_BRACKETS {
            let reason = format!("brackets nest deeper than the limit of {MAX_BRACKETS}");
            return Err(YamlError { line: None, reason });
        }
    }
    let budget = Cell::new(MAX_VALUES);
    let parsed =
        BoundedValue { budget: &budget }.deserialize(serde_yaml::Deserializer::from_str(text));
    parsed.map_err(|error| YamlError::from(error).with_hint(text))
}

/// Each value that is not a section, with the keys that lead to it, in the order of the text. It
/// is for files that are not ours, and so takes repeated keys and several documents.
pub fn leaves(text: &str) -> Result<Vec<(Vec<String>, Value)>, YamlError> {
    let mut found = Vec::new();
    for document in serde_yaml::Deserializer::from_str(text) {
        ForeignNode::deserialize(document)?.collect(&[], &mut found);
    }
    Ok(found)
}

/// A part of a YAML file that is not ours, whose keys may repeat and need not be text.
#[derive(Deserialize)]
#[serde(untagged)]
enum ForeignNode {
    Section(#[serde(deserialize_with = "entries")] Vec<(Value, ForeignNode)>),
    Leaf(Value),
}

impl ForeignNode {
    fn collect(self, path: &[String], found: &mut Vec<(Vec<String>, Value)>) {
        match self {
            Self::Leaf(value) => found.push((path.into(), value)),
            Self::Section(entries) => entries.into_iter().for_each(|(key, inner)| {
                let key = key.as_str().map_or_else(|| key.to_string(), String::from);
                inner.collect(&[path, &[key]].concat(), found);
            }),
        }
    }
}

fn entries<'de, D: de::Deserializer<'de>>(input: D) -> Result<Vec<(Value, ForeignNode)>, D::Error> {
    struct Entries;
    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<(Value, ForeignNode)>;
        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a section")
        }
        fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| entries.next_entry().transpose()).collect()
        }
    }
    input.deserialize_map(Entries)
}

/// The line of the dotted `key`, or of the nearest section around it that is in the text.
pub(super) fn line_of(text: &str, key: &str) -> Option<usize> {
    let path: Vec<&str> = key.split('.').collect();
    (1..=path.len()).rev().find_map(|length| {
        // The parser tells where it is only in an error, so `PathFinder` raises one on arrival.
        let finder = PathFinder(&path[..length]);
        let error = finder.deserialize(serde_yaml::Deserializer::from_str(text)).err()?;
        error.location().filter(|_| error.to_string().contains(FOUND)).map(|at| at.line())
    })
}

/// Deserialises any value, and charges it to a budget so that aliases cannot expand without limit.
#[derive(Clone, Copy)]
struct BoundedValue<'a> {
    budget: &'a Cell<usize>,
}

impl BoundedValue<'_> {
    fn spend<E: de::Error>(self, values: usize) -> Result<(), E> {
        let left = self.budget.get().checked_sub(values);
        let reason = || E::custom(format!("expands to more than the limit of {MAX_VALUES} values"));
        self.budget.set(left.ok_or_else(reason)?);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for BoundedValue<'_> {
    type Value = Value;
    fn deserialize<D: de::Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        input.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for BoundedValue<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("plain YAML, with no tags")
    }
    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }
    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }
    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }
    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }
    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }
    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        if !value.is_finite() {
            return Err(E::custom("must be a finite number"));
        }
        let whole = value.fract() == 0.0 && value.abs() < 1e15;
        Ok(if whole { (value as i64).into() } else { value.into() })
    }
    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        self.spend(value.len() / 32)?;
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element_seed(self).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            self.spend(key.len() / 32)?;
            if map.contains_key(&key) {
                return Err(de::Error::custom(format!("the key `{key}` is given twice")));
            }
            map.insert(key, entries.next_value_seed(self)?);
        }
        let merged = match map.shift_remove("<<") {
            Some(Value::Array(sources)) => sources,
            source => source.into_iter().collect(),
        };
        for source in merged {
            let Value::Object(source) = source else {
                return Err(de::Error::custom("`<<` merges only sections of keys"));
            };
            for (key, value) in source {
                map.entry(key).or_insert(value);
            }
        }
        Ok(map.into())
    }
}

/// This is the text of the error with which `PathFinder` reports its arrival.
const FOUND: &str = "<found>";

/// Walks down a path, and fails with `FOUND` at its end.
#[derive(Clone, Copy)]
struct PathFinder<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for PathFinder<'_> {
    type Value = ();
    fn deserialize<D: de::Deserializer<'de>>(self, input: D) -> Result<(), D::Error> {
        input.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for PathFinder<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if self.0.is_empty() { FOUND } else { "a section" })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let (index, rest) = self.0.split_first().ok_or_else(|| de::Error::custom(FOUND))?;
        for _ in 0..index.parse::<usize>().map_err(de::Error::custom)? {
            if items.next_element::<IgnoredAny>()?.is_none() {
                return Ok(());
            }
        }
        items.next_element_seed(PathFinder(rest)).map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let (wanted, rest) = self.0.split_first().ok_or_else(|| de::Error::custom(FOUND))?;
        while let Some(hit) = entries.next_key_seed(KeyMatcher { wanted, last: rest.is_empty() })? {
            if hit {
                return entries.next_value_seed(PathFinder(rest));
            }
            entries.next_value::<IgnoredAny>()?;
        }
        Ok(())
    }
}

/// Tells whether a key is the wanted one; at the end of the path it fails there instead.
struct KeyMatcher<'a> {
    wanted: &'a str,
    last: bool,
}

impl<'de> DeserializeSeed<'de> for KeyMatcher<'_> {
    type Value = bool;
    fn deserialize<D: de::Deserializer<'de>>(self, input: D) -> Result<bool, D::Error> {
        input.deserialize_str(self)
    }
}

impl Visitor<'_> for KeyMatcher<'_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a key")
    }
    fn visit_str<E: de::Error>(self, key: &str) -> Result<bool, E> {
        if key == self.wanted && self.last { Err(E::custom(FOUND)) } else { Ok(key == self.wanted) }
    }
}
