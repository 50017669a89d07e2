//! Turns `msg/*.msg` into plain Rust structs, so that bags are read and written with no ROS
//! installed and the `.msg` files stay the only definition of what is on the wire.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

/// The standard types that our messages nest.
const STANDARD: [(&str, &str); 2] = [
    ("builtin_interfaces/Time", "int32 sec\nuint32 nanosec\n"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp\nstring frame_id\n"),
];

/// The text of each message's definition, by `package/Type`.
type Definitions = BTreeMap<String, String>;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=msg");
    let mut definitions: Definitions =
        STANDARD.iter().map(|&(name, text)| (name.into(), text.into())).collect();
    for entry in fs::read_dir("msg")? {
        let path = entry?.path();
        if let Some(name) = path.file_name().and_then(|n| n.to_str()?.strip_suffix(".msg")) {
            definitions.insert(format!("dog_iu/{name}"), fs::read_to_string(&path)?);
        }
    }
    let mut code = String::new();
    for name in definitions.keys() {
        write_struct(&mut code, name, &definitions)?;
    }
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("msg.rs"), code)?)
}

/// Appends the struct for one message, with its constants and its `Message` implementation.
fn write_struct(code: &mut String, name: &str, all: &Definitions) -> std::fmt::Result {
    let (mut fields, mut constants) = (String::new(), String::new());
    for (ros_type, rest) in declarations(&all[name]) {
        let rust_type = rust_type(ros_type);
        match rest.split_once('=') {
            Some((constant, value)) => {
                writeln!(constants, "pub const {constant}: {rust_type} = {value};")?;
            }
            None => writeln!(fields, "pub {rest}: {rust_type},")?,
        }
    }
    let mut definition = all[name].clone();
    let mut nested = Vec::new();
    collect_nested(name, all, &mut nested);
    for inner in &nested {
        write!(definition, "{}\nMSG: {inner}\n{}", "=".repeat(80), all[inner])?;
    }
    let (short, type_name) = (rust_type(name), name.replace('/', "/msg/"));
    writeln!(
        code,
        "#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
         pub struct {short} {{ {fields} }}
         impl {short} {{ {constants} }}
         impl Message for {short} {{
             const TYPE: &str = {type_name:?};
             const DEFINITION: &str = {definition:?};
         }}"
    )
}

/// The type, and what follows it, on each line that is not a comment.
fn declarations(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines()
        .filter_map(|line| line.split('#').next()?.trim().split_once(char::is_whitespace))
        .map(|(ros_type, rest)| (ros_type, rest.trim()))
}

/// Adds to `found` each type that a message holds, at any depth, in the order of first use.
fn collect_nested(name: &str, all: &Definitions, found: &mut Vec<String>) {
    for (ros_type, _) in declarations(&all[name]) {
        let element = ros_type.trim_end_matches("[]");
        for inner in [element.to_owned(), format!("dog_iu/{element}")] {
            if all.contains_key(&inner) && !found.contains(&inner) {
                found.push(inner.clone());
                collect_nested(&inner, all, found);
            }
        }
    }
}

fn rust_type(ros_type: &str) -> String {
    if let Some(element) = ros_type.strip_suffix("[]") {
        return format!("Vec<{}>", rust_type(element));
    }
    for (ros, rust) in [("uint", "u"), ("int", "i"), ("float", "f")] {
        if let Some(bits) = ros_type.strip_prefix(ros) {
            return format!("{rust}{bits}");
        }
    }
    match ros_type {
        "string" => "String".into(),
        other => other.rsplit('/').next().unwrap_or(other).into(),
    }
}
