//! The stored format: two lines of JSON. The first gives the version, and a checksum of the second.

use serde::{Deserialize, Serialize};

use crate::policy::Learnt;
use crate::rig::{CameraId, Rig, text};

const FORMAT: &str = "dog_iu state";
const VERSION: u32 = 1;
/// Places and angles that differ by less than this are the same, whatever rounding has done.
const TOLERANCE: f64 = 1e-6;

#[derive(Deserialize, Serialize)]
struct Header {
    format: String,
    version: u32,
    /// The 64-bit FNV-1a hash of the second line, in hexadecimal.
    #[serde(default)]
    checksum: String,
}

#[derive(Deserialize, Serialize)]
struct Body {
    #[serde(flatten)]
    conditions: Conditions,
    learnt: Learnt,
}

/// The conditions under which a camera learns. What it has learnt holds only while they are the
/// same.
#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Conditions {
    policy: String,
    frame: String,
    position: [f64; 2],
    /// The pan, the tilt and the zoom of each action.
    aims: Vec<[f64; 3]>,
}

impl Conditions {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        Self {
            policy: rig.policy.kind.to_string(),
            frame: rig.frame.clone(),
            position: rig[camera].position,
            aims: rig[camera].aims().iter().map(|aim| [aim.pan, aim.tilt, aim.zoom]).collect(),
        }
    }

    /// The text of a file that holds what was learnt under these conditions.
    pub fn encode(&self, learnt: Learnt) -> serde_json::Result<String> {
        let body = serde_json::to_string(&Body { conditions: self.clone(), learnt })?;
        let header = Header { format: FORMAT.into(), version: VERSION, checksum: checksum(&body) };
        Ok(format!("{}\n{body}\n", serde_json::to_string(&header)?))
    }

    /// Reads what was learnt. An error continues a sentence that starts with the file's name.
    pub fn decode(&self, bytes: &[u8]) -> Result<Learnt, String> {
        let text = text::decode(bytes)?;
        let (header, body) = text.split_once('\n').unwrap_or((&text, ""));
        let header = serde_json::from_str::<Header>(header).ok().filter(|it| it.format == FORMAT);
        let header = header.ok_or("is damaged, or is not a camera's state")?;
        if header.version != VERSION {
            return Err(format!(
                "is of version {}, and this release reads {VERSION}",
                header.version
            ));
        }
        if header.checksum != checksum(body.trim_end()) {
            return Err("is damaged: its checksum is wrong".into());
        }
        let Body { conditions, learnt } =
            serde_json::from_str(body).map_err(|error| format!("is damaged: {error}"))?;
        if conditions.policy != self.policy {
            Err(format!("was learnt by the policy {:?}", conditions.policy))
        } else if conditions.frame != self.frame || !are_same(&conditions.position, &self.position)
        {
            Err("was learnt in another place".into())
        } else if !are_same(conditions.aims.as_flattened(), self.aims.as_flattened()) {
            Err("was learnt for other aims".into())
        } else if !learnt.is_possible(self.aims.len()) {
            Err("is damaged: it holds impossible numbers".into())
        } else {
            Ok(learnt)
        }
    }
}

fn checksum(body: &str) -> String {
    format!("{:016x}", text::hash(body))
}

fn are_same(ours: &[f64], theirs: &[f64]) -> bool {
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < TOLERANCE)
}
