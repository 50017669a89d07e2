//! A node's parameters. They are read once, at the start: the rig file is the one source of
//! settings, and every node of a rig must have the same.

use r2r::ParameterValue;
use serde_json::{Value, json};

use super::arguments::Arguments;
use crate::exit::BadInput;
use crate::rig::{Rig, Setting, suggest};

const COMMON: [&str; 3] = ["rig", "set", "use_sim_time"];
/// Every parameter that some node has.
const DECLARED: [Declaration; 9] = [
    Declaration {
        name: "rig",
        kind: Kind::Text,
        description: "The rig file, or the name of a built-in rig.",
    },
    Declaration {
        name: "set",
        kind: Kind::Settings,
        description: "Keys of the rig to change, each as KEY=VALUE.",
    },
    Declaration {
        name: "use_sim_time",
        kind: Kind::Flag,
        description: "Take the time from /clock.",
    },
    Declaration {
        name: "camera",
        kind: Kind::Text,
        description: "Which of the rig's cameras this node is for.",
    },
    Declaration {
        name: "state",
        kind: Kind::Text,
        description: "A folder in which to keep what the camera learns.",
    },
    Declaration {
        name: "rounds",
        kind: Kind::Count,
        description: "Stop after this many scored rounds; with 0, never.",
    },
    Declaration {
        name: "record",
        kind: Kind::Text,
        description: "A new rosbag2 folder to record to.",
    },
    Declaration {
        name: "append",
        kind: Kind::Flag,
        description: "If `record` holds an earlier recording, go on in a new file.",
    },
    Declaration {
        name: "json",
        kind: Kind::Flag,
        description: "Print the summary as one JSON object.",
    },
];

struct Declaration {
    name: &'static str,
    kind: Kind,
    description: &'static str,
}

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Settings,
    Flag,
    Count,
}

impl Kind {
    /// The value for what was `given`, which is null if nothing was. An error says what is needed.
    fn read(self, given: &Value) -> Result<ParameterValue, &'static str> {
        let text = |value: &Value| value.as_str().map(String::from);
        match (self, given) {
            (Self::Text, Value::Null) => Ok(ParameterValue::String(String::new())),
            (Self::Text, _) => text(given).map(ParameterValue::String).ok_or("text"),
            (Self::Settings, _) => {
                let all = match given {
                    Value::Null => Some(Vec::new()),
                    Value::Array(all) => all.iter().map(text).collect(),
                    one => text(one).map(|one| vec![one]),
                };
                all.map(ParameterValue::StringArray).ok_or("a list of KEY=VALUE")
            }
            (Self::Flag, Value::Null) => Ok(ParameterValue::Bool(false)),
            (Self::Flag, Value::Bool(flag)) => Ok(ParameterValue::Bool(*flag)),
            // rcl reads these words of YAML 1.1 as booleans too.
            (Self::Flag, _) => match text(given).unwrap_or_default().to_lowercase().as_str() {
                "y" | "yes" | "on" => Ok(ParameterValue::Bool(true)),
                "n" | "no" | "off" => Ok(ParameterValue::Bool(false)),
                _ => Err("true or false"),
            },
            (Self::Count, Value::Null) => Ok(ParameterValue::Integer(0)),
            (Self::Count, _) => (given.as_i64().filter(|&count| count >= 0))
                .map(ParameterValue::Integer)
                .ok_or("a whole number, 0 or more"),
        }
    }
}

pub struct Parameter {
    pub name: &'static str,
    pub description: &'static str,
    pub value: ParameterValue,
}

pub struct Parameters(Vec<Parameter>);

impl Parameters {
    /// Reads a node's parameters. `own` are those that this node has beside the common ones.
    pub fn of(node: &r2r::Node, arguments: &Arguments, own: &[&str]) -> anyhow::Result<Self> {
        // `Arguments` finds all that r2r does and more, except in a file that is a pipe.
        let found = node.params.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let mut given: serde_json::Map<_, _> =
            found.iter().map(|(name, one)| (name.clone(), to_json(&one.value))).collect();
        given.extend(arguments.parameters(&node.fully_qualified_name()?)?);

        let known = [&COMMON, own].concat();
        // Launch files often give every node the same parameters, so an unknown one is no error.
        for name in given.keys().filter(|name| !known.contains(&name.as_str())) {
            log::warn!("the parameter `{name}` is ignored; {}", suggest(name, &known));
        }
        let declared = DECLARED.into_iter().filter(|declared| known.contains(&declared.name));
        let parameters = declared.map(|Declaration { name, kind, description }| {
            let given = given.get(name).unwrap_or(&Value::Null);
            let refuse =
                |kind| BadInput(format!("the parameter `{name}` must be {kind}, not {given}"));
            Ok(Parameter { name, description, value: kind.read(given).map_err(refuse)? })
        });
        Ok(Self(parameters.collect::<Result<_, BadInput>>()?))
    }

    pub fn all(&self) -> &[Parameter] {
        &self.0
    }

    pub fn get(&self, name: &str) -> Option<&Parameter> {
        self.0.iter().find(|parameter| parameter.name == name)
    }

    /// Has a parameter show the value in force, where the node has worked that out for itself.
    pub fn show(&mut self, name: &str, value: ParameterValue) {
        if let Some(parameter) = self.0.iter_mut().find(|parameter| parameter.name == name) {
            parameter.value = value;
        }
    }

    pub fn rig(&self) -> anyhow::Result<Rig> {
        let path = self.text("rig")?.ok_or_else(|| {
            BadInput("the parameter `rig` is needed: add --ros-args -p rig:=FILE".into())
        })?;
        let settings: Result<Vec<Setting>, _> =
            self.typed::<Vec<String>>("set")?.iter().map(|text| text.parse()).collect();
        Ok(Rig::load(path.as_ref(), &settings.map_err(BadInput)?)?)
    }

    /// A text parameter. An empty one counts as not given.
    pub fn text(&self, name: &str) -> anyhow::Result<Option<String>> {
        Ok(Some(self.typed::<String>(name)?).filter(|text| !text.is_empty()))
    }

    pub fn flag(&self, name: &str) -> anyhow::Result<bool> {
        self.typed(name)
    }

    /// A whole-number parameter. A value of 0 counts as not given.
    pub fn count(&self, name: &str) -> anyhow::Result<Option<u64>> {
        Ok(u64::try_from(self.typed::<i64>(name)?).ok().filter(|&count| count > 0))
    }

    fn typed<T>(&self, name: &str) -> anyhow::Result<T>
    where
        ParameterValue: TryInto<T>,
    {
        let value = self.get(name).and_then(|parameter| parameter.value.clone().try_into().ok());
        value
            .ok_or_else(|| anyhow::anyhow!("the parameter `{name}` is not declared with this type"))
    }
}

fn to_json(value: &ParameterValue) -> Value {
    match value {
        ParameterValue::NotSet => Value::Null,
        ParameterValue::Bool(flag) => json!(flag),
        ParameterValue::Integer(number) => json!(number),
        ParameterValue::String(text) => json!(text),
        ParameterValue::StringArray(texts) => json!(texts),
        other => json!({ "type": other.type_name() }),
    }
}
