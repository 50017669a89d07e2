//! Makes a checked rig of a file and its `--set`s, and writes a rig back out as YAML.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::error::{Checked, Problem, require, under, within};
use super::names::is_frame_or_joint_name;
use super::{
    CameraConfig, CameraId, Rig, RigError, Setting, Zones, camera_list, first_release, onvif,
    shipped, text, tree, yaml,
};

const FORMAT_VERSION: u32 = 1;
const MAX_BYTES: usize = 4 << 20;
/// `camera_list` takes these sections away before the rest of the file is given its type.
const CAMERA_LIST_KEYS: [&str; 3] = ["grid", "camera", "cameras"];

impl Rig {
    /// Reads the file at `path`, or where there is none, the shipped rig of that name.
    pub fn load(path: &Path, settings: &[Setting]) -> Result<Self, RigError> {
        let name = path.display().to_string();
        if let Some(text) = shipped::rig(&name).filter(|_| !path.is_file()) {
            return Self::parse(&name, text, settings)?.with_map_loaded(&name, text);
        }
        let text = text::read(path, MAX_BYTES).map_err(|mut reason| {
            if !path.exists() {
                reason += &format!("; the built-in rigs are {}", shipped::rig_names().join(", "));
            }
            RigError { file: name.clone(), line: None, problem: Problem::new("", reason) }
        })?;
        let mut rig = Self::parse(&name, &text, settings)?;
        rig.folder = path.parent().map(Path::to_owned);
        rig.with_map_loaded(&name, &text)
    }

    /// Reads the map that the rig names. The rig file's `name` and `text` serve to place an error.
    fn with_map_loaded(mut self, name: &str, text: &str) -> Result<Self, RigError> {
        const KEY: &str = "map.file";
        if let Some(file) = &self.map.file {
            let map = super::map::load(file, self.locate(KEY, file)).map_err(|reason| {
                let line = yaml::line_of(text, KEY).filter(|_| !self.is_set(KEY));
                RigError { file: name.into(), line, problem: Problem::new(KEY, reason) }
            })?;
            self.set_map(map);
        }
        Ok(self)
    }

    /// Makes a rig of `text`. `name` stands for the file in errors. No file is read, so the rig has
    /// no map yet.
    pub fn parse(name: &str, text: &str, settings: &[Setting]) -> Result<Self, RigError> {
        let error = |line, problem| RigError { file: name.into(), line, problem };
        let from_setting = |setting: &Setting, problem| RigError {
            file: if onvif::may_hold_password(&setting.to_string()) {
                format!("{name} with --set {}=…", setting.key)
            } else {
                format!("{name} with --set {setting}")
            },
            line: None,
            problem,
        };
        let mut tree = yaml::parse(text).map_err(|e| error(e.line, Problem::new("", e.reason)))?;
        if !tree.is_object() {
            return Err(error(
                None,
                Problem::new("", "is not a rig file: expected `version: 1` and more keys"),
            ));
        }
        let mut keys_set = Vec::new();
        for setting in settings {
            keys_set.push(setting.apply(&mut tree).map_err(|e| from_setting(setting, e))?);
        }
        let mut rig = Self::from_tree(tree).map_err(|problem| {
            let related =
                |key: &String| is_inside(key, &problem.key) || is_inside(&problem.key, key);
            match keys_set.iter().rposition(related) {
                Some(index) => from_setting(&settings[index], problem),
                None => error(yaml::line_of(text, &problem.key), problem),
            }
        })?;
        rig.keys_set = keys_set;
        Ok(rig)
    }

    /// This rig with some keys changed. It keeps its map, and reads no file.
    pub fn with_settings(&self, name: &str, settings: &[Setting]) -> Result<Self, RigError> {
        let mut rig = Self::parse(name, &self.to_short_yaml(), settings)?;
        if let Some(map) = self.map().filter(|_| rig.map.file.is_some()) {
            rig.share_map(map.clone());
        }
        Ok(rig)
    }

    fn from_tree(mut tree: Value) -> Checked<Self> {
        validate_top_level(&tree)?;
        let cameras = camera_list::take_cameras(&mut tree)?;
        let is_version_given = tree.pointer("/targets/gazebo/version").is_some();
        let mut rig = Self { cameras, ..tree::typed(tree)? };
        rig.targets.gazebo.is_version_given = is_version_given;
        rig.validate_sections()?;
        rig.zones = under("zones", Zones::resolve(&rig.zone_list))?;
        rig.validate_bases()?;
        rig.forbid_private_aims()?;
        rig.validate_rendering()?;
        rig.incoming = under("links", rig.links.resolve(&rig.cameras))?;
        rig.ids = rig.ids().map(|id| (rig[id].name.clone(), id)).collect();
        Ok(rig)
    }

    /// Checks the sections that do not depend on the cameras.
    fn validate_sections(&self) -> Checked {
        let reason = format!("must be given, as {FORMAT_VERSION}");
        require(self.version == FORMAT_VERSION, "version", reason)?;
        require(is_frame_or_joint_name(&self.frame), "frame", "is not a TF frame name")?;
        within("round.period", self.round.period, 0.001..=3600.0)?;
        within("round.horizon", self.round.horizon, 1..=1_000_000_000)?;
        under("objective", self.objective.validate())?;
        under("policy", self.policy.validate())?;
        under("clock", self.clock.validate())?;
        under("targets", self.targets.validate())?;
        let duration = self.round.period * self.round.horizon as f64;
        let reason = "that many rounds outlast ROS time, which ends at 2^31 s";
        require(duration < 2e9, "round.horizon", reason)
    }

    /// A rig file with every default and override written out, which loads as this same rig.
    pub fn to_yaml(&self) -> String {
        yaml::to_string(&self.to_tree()).expect("a rig holds only what YAML has")
    }

    /// The YAML that goes on a topic: `to_yaml` without the later keys that this rig does not use.
    pub fn to_short_yaml(&self) -> String {
        yaml::to_string(&self.to_short_tree()).expect("a rig holds only what YAML has")
    }

    fn to_short_tree(&self) -> Value {
        let (mut tree, mut defaults) = (self.to_tree(), json!(Self::default()));
        defaults["camera"] = json!(CameraConfig::default());
        first_release::drop_unused_keys(&mut tree, &defaults);
        tree
    }

    pub(super) fn to_tree(&self) -> Value {
        let tree_of = |camera: &CameraConfig| json!(camera);
        let mut defaults = tree_of(&self[CameraId(0)]);
        if let Some(defaults) = defaults.as_object_mut() {
            defaults.retain(|key, _| !camera_list::KEYS_WITHOUT_DEFAULT.contains(&key.as_str()));
        }
        let mut tree = json!(self);
        tree["cameras"] = self
            .cameras
            .iter()
            .map(|camera| tree::difference(&tree_of(camera), &defaults))
            .collect();
        tree["camera"] = defaults;
        tree
    }

    /// A hash that is equal on two hosts when their rigs are, although the paths of their files may
    /// differ. It is never 0.
    pub fn digest(&self) -> u64 {
        let mut tree = self.to_short_tree();
        tree["targets"]["file"] = Value::Null;
        tree["targets"]["gazebo"] = Value::Null;
        if let Some(map) = self.map() {
            tree["map"]["file"] = map.digest().into();
        }
        text::hash(&tree.to_string()).max(1)
    }

    /// Where the file that `key` names is: beside the rig file, or in the working directory if it
    /// came from `--set`. `None` stands for a file that is built in beside a built-in rig.
    pub fn locate(&self, key: &str, file: &str) -> Option<PathBuf> {
        if self.is_set(key) {
            return Some(file.into());
        }
        match &self.folder {
            Some(folder) => Some(folder.join(file)),
            None => shipped::file(file).is_none().then(|| file.into()),
        }
    }

    /// Whether `key` came from `--set`.
    fn is_set(&self, key: &str) -> bool {
        self.keys_set.iter().any(|set| is_inside(key, set))
    }
}

/// Refuses a newer format, and then any section that this one does not have.
fn validate_top_level(tree: &Value) -> Checked {
    if tree["version"].as_u64().is_some_and(|version| version > FORMAT_VERSION.into()) {
        let reason = format!("is newer than this dog-iu, which reads {FORMAT_VERSION}");
        return Err(Problem::new("version", reason));
    }
    let defaults = serde_json::to_value(Rig::default()).unwrap_or_default();
    let known: Vec<&str> = keys(&defaults).chain(CAMERA_LIST_KEYS).collect();
    if let Some(key) = keys(tree).find(|key| !known.contains(key)) {
        let reason = format!("unknown key `{key}`; {}", super::suggest(key, &known));
        return Err(Problem::new(key, reason));
    }
    Ok(())
}

/// Whether the dotted `key` is `section`, or lies in it.
fn is_inside(key: &str, section: &str) -> bool {
    format!("{key}.").starts_with(&format!("{section}."))
}

fn keys(tree: &Value) -> impl Iterator<Item = &str> {
    tree.as_object().into_iter().flat_map(|map| map.keys().map(String::as_str))
}
