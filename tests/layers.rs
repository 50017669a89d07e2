//! The source keeps to the order of modules in docs/architecture.md.

use std::fs;
use std::path::{Path, PathBuf};

/// Each file under `path`, without its tests.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect();
    }
    if path.iter().any(|part| part.to_string_lossy().trim_end_matches(".rs").ends_with("tests")) {
        return Vec::new();
    }
    let text = fs::read_to_string(path).unwrap();
    vec![(path.into(), text.split("#[cfg(test)]\nmod tests {").next().unwrap().into())]
}

#[test]
fn a_module_imports_only_those_above_it() {
    let page = fs::read_to_string("docs/architecture.md").unwrap();
    let modules: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let library = fs::read_to_string("src/lib.rs").unwrap();
    let declared = library.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    assert_eq!(declared.filter(|&module| module != "testing").collect::<Vec<_>>(), modules);

    for (rank, module) in modules.iter().enumerate() {
        let folder = Path::new("src").join(module);
        for (path, text) in
            sources(&if folder.is_dir() { folder } else { folder.with_extension("rs") })
        {
            let below = modules[rank + 1..].iter().map(|below| format!("crate::{below}"));
            let guarded = [("ros", "r2r::"), ("rig/yaml.rs", "serde_yaml::")];
            let guarded =
                guarded.iter().filter(|(owner, _)| !path.starts_with(Path::new("src").join(owner)));
            for forbidden in below.chain(guarded.map(|(_, name)| name.to_string())) {
                assert!(!text.contains(&forbidden), "{} uses {forbidden}", path.display());
            }
        }
    }
}
