//! In every crate under `app/`, imports between the modules of one folder point one way.
//!
//! It reads the sources as rustfmt leaves them, and follows the names that a folder's root imports.
#![allow(clippy::unwrap_used)]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// For each module of a folder, the others that it names.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// The roots name everything, and a released name is re-exported by the module that it points into.
const EXEMPT: [&str; 4] = ["lib", "main", "mod", "deprecated"];

/// Folders whose own modules form a circle. The list may only shrink.
const TANGLED: [&str; 5] =
    ["core/src/message", "lab/src/protocol", "lab/src/sim", "lab/src/strategy", "node/src/app"];

#[test]
fn no_modules_import_one_another_in_a_circle() {
    let crates = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    let sources = crates.iter().map(|folder| folder.join("src")).filter(|src| src.is_dir());
    let graphs: Vec<_> = sources.flat_map(|src| graphs(src, "crate::")).collect();
    for (from, to) in [("tx", "evidence"), ("probe", "view")] {
        assert!(graphs.iter().any(|(graph, _)| graph.get(from).is_some_and(|it| it.contains(to))));
    }

    let checked = graphs.iter().filter(|(_, src)| !TANGLED.iter().any(|it| src.ends_with(it)));
    let circles = checked.filter_map(|(graph, src)| {
        Some(format!("{}: {}", src.display(), circle(graph)?.join(" -> ")))
    });
    assert_eq!(Vec::from_iter(circles), [""; 0], "move what both need into a module below them");
}

#[test]
fn every_way_to_name_the_root_is_seen() {
    let source = "
use super::{a::{inner, other}, b};
// crate::comment
fn f() { crate::c::g(); }
mod tests {
    use super::own;
    use super::super::d;
}
use super::E;";
    assert_eq!(root_names(source, "crate::", 1), ["a", "b", "c", "d", "E"]);
    assert_eq!(root_names(source, "crate::", 2), ["c"]);
    let inner = "use crate::{a, b}; use crate::c::d; use super::e; use super::super::f;";
    assert_eq!(root_names(inner, "crate::c::", 1), ["d", "e"]);
}

#[test]
fn a_circle_is_found_and_a_diamond_is_none() {
    let mut graph = Graph::new();
    for (from, to) in [("a", "b"), ("a", "c"), ("b", "d"), ("c", "d")] {
        graph.entry(from.into()).or_default().insert(to.into());
    }
    assert_eq!(circle(&graph), None);
    graph.insert("d".into(), ["c".into()].into());
    assert_eq!(circle(&graph).unwrap(), ["d", "c", "d"]);
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Of the folder whose root has this path in its crate, and of each folder within it.
fn graphs(folder: PathBuf, root: &str) -> Vec<(Graph, PathBuf)> {
    let mut all = Vec::new();
    for inner in entries(&folder).into_iter().filter(|it| it.join("mod.rs").exists()) {
        let root = format!("{root}{}::", inner.file_name().unwrap().display());
        all.extend(graphs(inner, &root));
    }
    all.push((graph(&folder, root), folder));
    all
}

fn graph(src: &Path, root: &str) -> Graph {
    let read = |name| fs::read_to_string(src.join(name)).ok();
    let homes = root_imports(&["lib.rs", "main.rs", "mod.rs"].into_iter().find_map(read).unwrap());
    let mut graph = Graph::new();
    let mut paths = entries(src);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(entries(&path));
            continue;
        }
        let Some(file) = path.strip_prefix(src).unwrap().to_str().unwrap().strip_suffix(".rs")
        else {
            continue;
        };
        let module: Vec<_> = file.trim_end_matches("/mod").split('/').collect();
        if !EXEMPT.contains(&module[0]) {
            let names = root_names(&fs::read_to_string(&path).unwrap(), root, module.len());
            let named = names.into_iter().map(|name| homes.get(&name).cloned().unwrap_or(name));
            graph.entry(module[0].into()).or_default().extend(named.filter(|to| to != module[0]));
        }
    }
    graph
}

/// Each name that the root imports, with the module that it comes from.
fn root_imports(source: &str) -> BTreeMap<String, String> {
    let tokens: Vec<_> = source.lines().flat_map(tokens).collect();
    let mut homes = BTreeMap::new();
    for statement in tokens.split(|&token| token == ";") {
        let Some(start) = statement.iter().position(|&token| token == "use") else { continue };
        let words = statement[start + 1..].iter().filter(|&&it| is_word(it) && it != "crate");
        let [home, names @ ..] = &Vec::from_iter(words)[..] else { continue };
        if !EXEMPT.contains(home) {
            homes.extend(names.iter().map(|name| (name.to_string(), home.to_string())));
        }
    }
    // A declared module is its own home, whatever inner module has the same name.
    homes.retain(|name, _| !tokens.windows(2).any(|pair| pair == ["mod", name]));
    homes
}

/// The first name of each path from `root`, in a module `depth` levels below it.
fn root_names(source: &str, root: &str, depth: usize) -> Vec<String> {
    let (mut all, mut depths, mut inline) = (Vec::new(), Vec::new(), false);
    for line in source.lines() {
        let tokens = tokens(line);
        if !line.starts_with(' ') && !tokens.is_empty() {
            inline = matches!(tokens[..], [.., "mod", _, "{"]);
        }
        all.extend(tokens);
        depths.resize(all.len(), depth + usize::from(inline));
    }
    let (mut names, root, up) = (Vec::new(), tokens(root), tokens("super::"));
    for (start, &depth) in depths.iter().enumerate() {
        let rest = &all[start..];
        let climbed = rest
            .strip_prefix(&up.repeat(depth)[..])
            .filter(|path| !path.starts_with(&up) && !all[..start].ends_with(&up));
        let path = rest.strip_prefix(&root[..]).or(climbed);
        names.extend(path.map(first_names).unwrap_or_default());
    }
    names
}

/// `a` of `a::b`, and `a` and `d` of `{a::{b, c}, d}`.
fn first_names(path: &[&str]) -> Vec<String> {
    let (mut names, mut braces, mut previous) = (Vec::new(), 0, ",");
    for &token in path {
        match token {
            "{" => braces += 1,
            "}" => braces -= 1,
            _ if braces <= 1 && ["{", ","].contains(&previous) => names.push(token.into()),
            _ => {}
        }
        if braces == 0 {
            break;
        }
        previous = token;
    }
    names
}

/// The words and single marks of a line, before any comment.
fn tokens(line: &str) -> Vec<&str> {
    let mut rest = line.split("//").next().unwrap().trim_start();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c| !in_word(c)).unwrap_or(rest.len());
        let (token, after) = rest.split_at(word.max(first.len_utf8()));
        tokens.push(token);
        rest = after.trim_start();
    }
    tokens
}

fn is_word(token: &str) -> bool {
    token.starts_with(in_word)
}

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Some circle, with its first module at both ends.
fn circle(graph: &Graph) -> Option<Vec<&str>> {
    // What names nothing that is left lies on no circle.
    let mut left: BTreeSet<&str> = graph.keys().map(String::as_str).collect();
    let next = |left: &BTreeSet<&str>, from: &str| {
        graph[from].iter().map(String::as_str).find(|to| left.contains(to))
    };
    while let Some(&end) = left.iter().find(|module| next(&left, module).is_none()) {
        left.remove(end);
    }
    let mut path = vec![*left.first()?];
    loop {
        let to = next(&left, path.last()?)?;
        let seen = path.iter().position(|&module| module == to);
        path.push(to);
        if let Some(start) = seen {
            return Some(path.split_off(start));
        }
    }
}
