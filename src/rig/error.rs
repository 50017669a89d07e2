//! Why a rig is refused.

use std::fmt;
use std::ops::RangeInclusive;

/// What to tell someone who has put a password where it does not belong.
pub const PASSWORD_ADVICE: &str =
    "give the password in the environment, as DOG_IU_ONVIF_PASSWORD or DOG_IU_ONVIF_PASSWORD_FILE";

/// A rig that cannot be used: where the fault is, and what it is.
#[derive(Debug, thiserror::Error)]
pub struct RigError {
    pub file: String,
    pub line: Option<usize>,
    pub problem: Problem,
}

impl fmt::Display for RigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        if !self.problem.key.is_empty() {
            write!(f, ": {}", self.problem.key)?;
        }
        write!(f, ": {}", self.problem.reason)
    }
}

/// What is wrong with one key.
#[derive(Debug)]
pub struct Problem {
    /// The key, dotted as `--set` takes it. It is empty for the file as a whole.
    pub key: String,
    pub reason: String,
}

pub(super) type Checked<T = ()> = Result<T, Problem>;

impl Problem {
    pub(super) fn new(key: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { key: key.into(), reason: reason.into() }
    }

    /// Rewords serde's complaint about `key`, and suggests the nearest valid word.
    pub(super) fn from_serde(key: String, message: &str) -> Self {
        let unknown = [("unknown field `", "unknown key"), ("unknown variant `", "unknown value")]
            .into_iter()
            .find_map(|(prefix, what)| Some((message.strip_prefix(prefix)?, what)))
            .and_then(|(rest, what)| Some((rest.rsplit_once("`, expected ")?, what)));
        let Some(((word, expected), what)) = unknown else {
            return Self::new(key, in_plain_words(message));
        };
        if word.to_lowercase().starts_with("passw") {
            return Self::new(key, format!("a rig file is not secret: {PASSWORD_ADVICE}"));
        }
        let choices: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
        Self::new(key, format!("{what} `{word}`; {}", suggest(word, &choices)))
    }
}

/// Rewords a complaint of serde's so that it names no Rust type, and repeats no login.
fn in_plain_words(message: &str) -> String {
    let message = match message.rsplit_once("expected ") {
        Some((found, wanted)) if found.contains('@') && wanted.starts_with("struct ") => {
            "expected a section of keys, and no login".into()
        }
        Some((found, wanted)) => {
            let wanted = match wanted {
                "f64" => "a number",
                "usize" | "u64" | "u32" => "a whole number, 0 or more",
                "a sequence" => "a list",
                _ if wanted.starts_with("struct ") => "a section of keys",
                _ => wanted,
            };
            format!("{found}expected {wanted}")
        }
        None => message.to_owned(),
    };
    message.replace("missing field", "missing key")
}

/// Suggests the choice that is nearest to `word`, or else lists the choices.
pub fn suggest(word: &str, choices: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |choice: &&&str| strsim::jaro_winkler(&word, &choice.to_lowercase());
    match choices.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(best) if likeness(&best) >= 0.8 => format!("did you mean `{best}`?"),
        _ if choices.len() > 24 => format!("expected one of {}, …", choices[..24].join(", ")),
        _ => format!("expected one of {}", choices.join(", ")),
    }
}

/// Refuses `key` for `reason` unless the condition `holds`.
pub(super) fn require(holds: bool, key: &str, reason: impl Into<String>) -> Checked {
    if holds { Ok(()) } else { Err(Problem::new(key, reason)) }
}

/// Refuses `key` unless its value is in `range`.
pub(super) fn within<T>(key: &str, value: T, range: RangeInclusive<T>) -> Checked
where
    T: PartialOrd + fmt::Display,
{
    if range.contains(&value) {
        return Ok(());
    }
    Err(Problem::new(
        key,
        format!("must be from {} to {}, not {value}", range.start(), range.end()),
    ))
}

/// Checks each of a list of numbers as `within` does.
pub(super) fn all_within(key: &str, values: &[f64], range: RangeInclusive<f64>) -> Checked {
    values.iter().try_for_each(|&value| within(key, value, range.clone()))
}

/// Names the section in which a nested check failed.
pub(super) fn under<T>(section: impl fmt::Display, checked: Checked<T>) -> Checked<T> {
    checked.map_err(|Problem { key, reason }| {
        let dot = if key.is_empty() { "" } else { "." };
        Problem::new(format!("{section}{dot}{key}"), reason)
    })
}
