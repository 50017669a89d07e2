//! What the first release promised, as far as it can be checked with no ROS. The expected values
//! are in `fixtures/v1`, and `ros/test_released.py` checks the nodes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;

/// Each map is keyed by the arguments of `dog-iu`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Surface {
    flags: BTreeMap<String, Vec<String>>,
    /// The names of the fields, by the path of the object that holds them.
    json_fields: BTreeMap<String, BTreeMap<String, Vec<String>>>,
    digests: BTreeMap<String, String>,
    rewards: BTreeMap<String, BTreeMap<String, Rewards>>,
}

#[derive(Debug, Deserialize)]
struct Rewards {
    mean_reward: f64,
    mean_synchronous_reward: f64,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn fixtures() -> PathBuf {
    root().join("tests/fixtures/v1")
}

fn surface() -> Surface {
    serde_yaml::from_str(&fs::read_to_string(fixtures().join("surface.yaml")).unwrap()).unwrap()
}

/// Runs `dog-iu` among the fixtures. The argument `OUT` stands for a scratch folder.
fn run(arguments: &str) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let words = arguments.split(' ').map(|word| match word {
        "OUT" => scratch.path().as_os_str(),
        _ => word.as_ref(),
    });
    let mut command = Command::new(env!("CARGO_BIN_EXE_dog-iu"));
    let output = command.args(words).current_dir(fixtures()).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn json(arguments: &str) -> Value {
    serde_json::from_str(&run(&format!("{arguments} --json"))).unwrap()
}

/// The fields and constants of a `.msg` file, in order, without comments or spacing.
fn declarations(path: &Path) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap();
    let code = text.lines().map(|line| line.split('#').next().unwrap());
    let words = code.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    words.filter(|line| !line.is_empty()).collect()
}

/// Adds the path of every field under `value`, as in `$.cameras[].name`.
fn collect_paths(value: &Value, path: &str, paths: &mut BTreeSet<String>) {
    paths.insert(path.into());
    for (name, field) in value.as_object().into_iter().flatten() {
        collect_paths(field, &format!("{path}.{name}"), paths);
    }
    for item in value.as_array().into_iter().flatten() {
        collect_paths(item, &format!("{path}[]"), paths);
    }
}

#[test]
fn the_released_messages_keep_their_fields_exactly() {
    let files: Vec<_> = fs::read_dir(fixtures().join("msg")).unwrap().flatten().collect();
    assert_eq!(files.len(), 9);
    for file in files {
        let ours = root().join("msg").join(file.file_name());
        assert_eq!(declarations(&ours), declarations(&file.path()), "{}", ours.display());
    }
}

#[test]
fn every_subcommand_keeps_its_flags() {
    for (subcommand, flags) in surface().flags {
        let help = run(&format!("{subcommand} --help"));
        // A flag's line begins with the flag and its value, which two spaces part from its help.
        let listed: Vec<_> =
            help.lines().filter_map(|line| line.trim().split("  ").next()).collect();
        for flag in flags {
            assert!(listed.contains(&flag.as_str()), "{subcommand} has lost {flag}:\n{help}");
        }
    }
}

#[test]
fn no_json_field_goes() {
    for (arguments, objects) in surface().json_fields {
        let mut paths = BTreeSet::new();
        collect_paths(&json(&arguments), "$", &mut paths);
        let released = objects
            .iter()
            .flat_map(|(object, names)| names.iter().map(move |name| format!("{object}.{name}")));
        let lost: Vec<_> = released.filter(|path| !paths.contains(path)).collect();
        assert!(lost.is_empty(), "{arguments} has lost {lost:?}");
    }
}

/// Otherwise a rig whose hosts are upgraded one at a time would report `different_rig`.
#[test]
fn a_released_rig_keeps_its_digest() {
    for (arguments, digest) in surface().digests {
        assert_eq!(json(&arguments)["digest"], digest, "{arguments}");
    }
}

#[test]
fn the_papers_policies_earn_the_same_rewards_for_a_seed() {
    let mut changed = Vec::new();
    for (arguments, policies) in surface().rewards {
        for (policy, released) in policies {
            let arguments = format!("{arguments} --set policy.kind={policy}");
            let now: Rewards = serde_json::from_value(json(&arguments)).unwrap();
            let differences = [
                now.mean_reward - released.mean_reward,
                now.mean_synchronous_reward - released.mean_synchronous_reward,
            ];
            if differences.iter().any(|difference| difference.abs() > 1e-9) {
                changed.push(format!("{arguments}\n  was {released:?}\n  is  {now:?}"));
            }
        }
    }
    assert!(changed.is_empty(), "{}", changed.join("\n"));
}
