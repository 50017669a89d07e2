//! A node's parameters. They are read once, at start: the rig file is the one source of settings,
//! so there are no parameter services, whose twelve endpoints a node would slow a large rig's
//! discovery.

use std::collections::BTreeMap;

use r2r::ParameterValue;

use crate::exit::BadInput;
use crate::rig::{Rig, Setting, suggest};

const COMMON: [&str; 3] = ["rig", "set", "use_sim_time"];

pub struct Parameters(BTreeMap<String, ParameterValue>);

impl Parameters {
    /// `own` are those that this node has beside the common ones.
    pub fn of(node: &r2r::Node, own: &[&str]) -> Self {
        let given = node.params.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let known = [&COMMON, own].concat();
        // Launch files often give every node the same parameters, so a stranger is no error.
        for name in given.keys().filter(|name| !known.contains(&name.as_str())) {
            log::warn!("the parameter `{name}` is ignored; {}", suggest(name, &known));
        }
        Self(
            given.iter().map(|(name, parameter)| (name.clone(), parameter.value.clone())).collect(),
        )
    }

    pub fn rig(&self) -> anyhow::Result<Rig> {
        let path = self.text("rig")?.ok_or_else(|| {
            BadInput("the parameter `rig` is needed: add --ros-args -p rig:=FILE".into())
        })?;
        let settings = self.get("set", "a list of KEY=VALUE", |value| match value {
            ParameterValue::StringArray(all) => Some(all.clone()),
            ParameterValue::String(one) => Some(vec![one.clone()]),
            _ => None,
        })?;
        let settings: Result<Vec<Setting>, _> =
            settings.iter().flatten().map(|text| text.parse()).collect();
        Ok(Rig::load(path.as_ref(), &settings.map_err(BadInput)?)?)
    }

    /// An empty one counts as not given.
    pub fn text(&self, name: &str) -> Result<Option<String>, BadInput> {
        let text =
            self.get(name, "text", |value| TryInto::<String>::try_into(value.clone()).ok())?;
        Ok(text.filter(|text| !text.is_empty()))
    }

    pub fn flag(&self, name: &str) -> Result<bool, BadInput> {
        let flag = self.get(name, "true or false", |value| value.clone().try_into().ok())?;
        Ok(flag.unwrap_or(false))
    }

    /// 0 counts as not given.
    pub fn count(&self, name: &str) -> Result<Option<u64>, BadInput> {
        let count = self.get(name, "a whole number, 0 or more", |value| match value {
            ParameterValue::Integer(count) => u64::try_from(*count).ok(),
            _ => None,
        })?;
        Ok(count.filter(|&count| count > 0))
    }

    fn get<T>(
        &self,
        name: &str,
        kind: &str,
        convert: impl Fn(&ParameterValue) -> Option<T>,
    ) -> Result<Option<T>, BadInput> {
        let refuse =
            |value| BadInput(format!("the parameter `{name}` must be {kind}, not {value:?}"));
        self.0.get(name).map(|value| convert(value).ok_or_else(|| refuse(value))).transpose()
    }
}
