//! The source keeps to the order of modules in docs/architecture.md, and has no import circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The path and the text of each file under `path`, without its tests.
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

/// The names that lead from the crate's root to a module or an item.
type ItemPath = Vec<String>;

/// Spells out the paths at the start of `text`, so that `a::{b, c}` gives `a::b` and `a::c`.
fn expand(text: &mut &str, mut path: ItemPath, found: &mut Vec<ItemPath>) {
    *text = text.trim_start();
    if let Some(group) = text.strip_prefix('{') {
        *text = group;
        loop {
            expand(text, path.clone(), found);
            let (rest, end) = (*text, text.find([',', '}']).unwrap());
            *text = &rest[end + 1..];
            if rest[end..].starts_with('}') {
                return;
            }
        }
    }
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
    match &text[..end] {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        name => path.push(name.into()),
    }
    *text = &text[end..];
    match text.strip_prefix("::") {
        Some(rest) => {
            *text = rest;
            expand(text, path, found);
        }
        None => found.push(path),
    }
}

/// Every path in a module's code that follows `use`, or that begins with `crate` or `super`.
fn paths_named(module: &ItemPath, text: &str) -> Vec<ItemPath> {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    let imports = code.match_indices("use ").map(|(at, keyword)| at + keyword.len());
    let inline = code.match_indices("crate::").chain(code.match_indices("super::"));
    let inline = inline.map(|(at, _)| at).filter(|&at| !code[..at].ends_with("::"));
    let mut found = Vec::new();
    imports.chain(inline).for_each(|at| expand(&mut &code[at..], module.clone(), &mut found));
    found
}

/// The module that defines an item, which its folder's `mod.rs` may only pass on.
fn defining_module(item: &[String], modules: &BTreeMap<ItemPath, Vec<ItemPath>>) -> ItemPath {
    let depth = (0..=item.len()).rfind(|&depth| modules.contains_key(&item[..depth])).unwrap();
    let (module, name) = (&item[..depth], item.get(depth));
    let is_in_child = |path: &&ItemPath| {
        path.len() > depth + 1 && path.starts_with(module) && modules.contains_key(&path[..=depth])
    };
    match modules[module].iter().filter(is_in_child).find(|path| path.last() == name) {
        Some(passed_on) => defining_module(passed_on, modules),
        None => module.to_vec(),
    }
}

/// The imports that lie on a circle, among the files and folders of any one folder. A `mod.rs` and
/// the files under it may use each other, as a trait and its implementations do.
fn circular_imports(files: &[(PathBuf, String)]) -> Vec<String> {
    let parse = |(path, text): &(PathBuf, String)| {
        let path = path.strip_prefix("src").unwrap().with_extension("");
        let names = path.iter().map(|name| name.to_str().unwrap().to_owned());
        let module: ItemPath = names.filter(|name| name != "mod" && name != "lib").collect();
        (module.clone(), paths_named(&module, text))
    };
    let modules: BTreeMap<_, _> = files.iter().map(parse).collect();
    let mut imports = BTreeSet::new();
    for (user, items) in &modules {
        for used in items.iter().map(|item| defining_module(item, &modules)) {
            if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
                imports.insert((user[..=fork].join("/"), used[..=fork].join("/")));
            }
        }
    }
    let leads_back = |(user, used): &&(String, String)| {
        let (mut reached, mut frontier) = (BTreeSet::new(), vec![used]);
        while let Some(file) = frontier.pop() {
            if reached.insert(file) {
                frontier.extend(imports.iter().filter(|(from, _)| from == file).map(|(_, to)| to));
            }
        }
        reached.contains(user)
    };
    imports.iter().filter(leads_back).map(|(user, used)| format!("{user} uses {used}")).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles = circular_imports(&sources(Path::new("src")));
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn a_circle_is_found_through_a_folder_and_what_it_passes_on() {
    let circles = |last: &str| {
        let files = [
            ("src/lib.rs", ""),
            ("src/a/mod.rs", "pub use b::{One, Two};\npub use c::Three;\npub struct Shared;"),
            ("src/a/b.rs", "use super::{\n    Shared,\n    Three,\n};"),
            ("src/a/c/mod.rs", "pub use d::Three;"),
            ("src/a/c/d.rs", last),
        ];
        circular_imports(&files.map(|(path, text)| (path.into(), text.into())))
    };
    assert_eq!(circles("use crate::a::Shared;"), [""; 0]);
    for last in ["use crate::a::Two;", "fn f() { super::super::b::g() }"] {
        assert_eq!(circles(last), ["a/b uses a/c", "a/c uses a/b"], "{last}");
    }
}
