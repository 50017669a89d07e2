//! Keeps a rig's DDS traffic on this machine.

use std::collections::BTreeMap;
use std::env;
use std::path::Path;

const PROFILE: &str = "config/fastdds_local.xml";
const PROFILE_VARIABLE: &str = "FASTRTPS_DEFAULT_PROFILES_FILE";

/// ROS's own LOCALHOST range finds only about 32 processes, and silently misses the rest. So with
/// Fast DDS a profile binds everything to the loopback interface instead, unless the user has a
/// profile of their own. `nodes` is the folder of the node executables.
pub(super) fn local_environment(nodes: &Path) -> BTreeMap<String, String> {
    let is_set = |variable: &str| env::var_os(variable).is_some_and(|value| !value.is_empty());
    let other_dds = env::var("RMW_IMPLEMENTATION")
        .is_ok_and(|rmw| !rmw.is_empty() && !rmw.contains("fastrtps"));
    let own_profile = is_set(PROFILE_VARIABLE) || is_set("FASTDDS_DEFAULT_PROFILES_FILE");
    // Installed, or in a checkout's `target/<profile>`.
    let profile = ["../../share/dog_iu", "../.."]
        .iter()
        .find_map(|root| nodes.join(root).join(PROFILE).canonicalize().ok());
    let variables = match profile.filter(|_| !other_dds && !own_profile) {
        Some(profile) => vec![
            (PROFILE_VARIABLE, profile.to_string_lossy().into_owned()),
            ("ROS_AUTOMATIC_DISCOVERY_RANGE", "SYSTEM_DEFAULT".into()),
            ("ROS_STATIC_PEERS", String::new()),
        ],
        None if env::var("ROS_DISTRO").is_ok_and(|distro| distro == "humble") => {
            vec![("ROS_LOCALHOST_ONLY", "1".into())]
        }
        None => vec![
            ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST".into()),
            ("ROS_STATIC_PEERS", String::new()),
        ],
    };
    variables.into_iter().map(|(name, value)| (name.into(), value)).collect()
}
