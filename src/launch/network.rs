//! Keeps a rig's DDS traffic on this machine.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};

const PROFILE: &str = "config/fastdds_local.xml";
/// Fast DDS 2 reads the first, and Fast DDS 3 the second.
const PROFILE_VARIABLES: [&str; 2] =
    ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
/// On loopback Cyclone DDS refuses a domain's 11th process, or on Jazzy its 34th. A domain's ports
/// have room for 120.
const CYCLONE_LIMIT: &str = "<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>119\
                             </MaxAutoParticipantIndex></Discovery></Domain></CycloneDDS>";
/// Fast DDS finds only about this many processes in ROS's LOCALHOST range.
const LOCALHOST_PROCESSES: usize = 32;

/// The variables that keep so many `processes` local. `nodes` is the folder of their executables.
///
/// ROS's own LOCALHOST range finds only some processes, and silently misses the rest. So with Fast
/// DDS a profile binds everything to the loopback interface instead, unless the user has a profile
/// of their own.
pub(super) fn local_environment(nodes: &Path, processes: usize) -> BTreeMap<String, String> {
    let given = |variable: &str| env::var(variable).ok().filter(|value| !value.is_empty());
    let middleware = given("RMW_IMPLEMENTATION");
    let may_be = |name: &str| middleware.as_ref().is_none_or(|rmw| rmw.contains(name));
    let own_profile = PROFILE_VARIABLES.into_iter().any(|variable| given(variable).is_some());
    let profile = find_profile(nodes).filter(|_| may_be("fastrtps") && !own_profile);

    let mut variables = vec![("ROS_STATIC_PEERS", String::new())];
    if let Some(profile) = profile {
        variables.extend(PROFILE_VARIABLES.map(|name| (name, profile.display().to_string())));
        variables.push(("ROS_AUTOMATIC_DISCOVERY_RANGE", "SYSTEM_DEFAULT".into()));
    } else {
        variables.push(match given("ROS_DISTRO").as_deref() {
            Some("humble") => ("ROS_LOCALHOST_ONLY", "1".into()),
            _ => ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST".into()),
        });
        if may_be("cyclonedds") {
            // Cyclone reads a list, in which the user's own settings come later and prevail.
            let own = given("CYCLONEDDS_URI").map(|own| format!(",{own}")).unwrap_or_default();
            variables.push(("CYCLONEDDS_URI", format!("{CYCLONE_LIMIT}{own}")));
        }
        if may_be("fastrtps") && processes > LOCALHOST_PROCESSES {
            log::warn!(
                "{PROFILE} is missing or gives way to your own profile, so only about \
                 {LOCALHOST_PROCESSES} of the {processes} processes will find each other: set \
                 `network: open`"
            );
        }
    }
    if let Some(rmw) = middleware.as_ref().filter(|rmw| rmw.contains("zenoh")) {
        log::warn!(
            "{rmw} cannot be kept to this machine from here: the rig reaches whoever its router \
             does, and that listens on every interface unless it is configured not to"
        );
    }
    variables.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// Finds our Fast DDS profile. It is installed beside the nodes, or is in the checkout whose
/// `target/<profile>` they are in. After `--symlink-install` they are in `build`, and only the
/// sourced workspace leads to it.
fn find_profile(nodes: &Path) -> Option<PathBuf> {
    let prefixes = env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    let sourced = env::split_paths(&prefixes).map(|prefix| prefix.join("share/dog_iu"));
    let beside = ["../../share/dog_iu", "../.."].map(|root| nodes.join(root));
    beside.into_iter().chain(sourced).find_map(|root| root.join(PROFILE).canonicalize().ok())
}
