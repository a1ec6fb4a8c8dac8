//! Holds the source to the table of layers in `docs/architecture.md`.

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use imports::Tree;

/// The layers that may not know of the command line.
const WITHOUT_CLAP: [&str; 5] = ["Presentation", "Rig", "Edge", "Engines", "Core"];

/// The place of a top-level module in the table.
struct Layer {
    /// The top layer is 0.
    depth: usize,
    name: String,
}

fn source() -> Tree {
    Tree::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

fn documented_layers() -> BTreeMap<String, Layer> {
    layers(include_str!("../../docs/architecture.md"))
}

/// Reads the table whose first column is `Layer`. A row without a layer continues the one above.
fn layers(page: &str) -> BTreeMap<String, Layer> {
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| Layer |"));
    let rows = table.skip(2).take_while(|line| line.starts_with('|'));
    let mut names: Vec<&str> = Vec::new();
    let mut layers = BTreeMap::new();
    for row in rows {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        if !cells[1].is_empty() {
            names.push(cells[1]);
        }
        for module in cells[2].split('`').skip(1).step_by(2) {
            let depth = names.len() - 1;
            let name = names[depth].to_owned();
            layers.insert(module.to_owned(), Layer { depth, name });
        }
    }
    layers
}

fn uses_of_higher_layers(tree: &Tree, layers: &BTreeMap<String, Layer>) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for [user, used] in tree.uses() {
        if let (Some(lower), Some(upper)) = (user.first(), used.first())
            && layers[upper].depth < layers[lower].depth
        {
            found.insert(format!("{} uses {upper}", user.join("::")));
        }
    }
    found
}

/// Each use of a sibling from which a chain of uses leads back. A module counts with all below it.
fn uses_in_circles(tree: &Tree) -> BTreeSet<String> {
    let mut siblings: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for [user, used] in tree.uses() {
        if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
            let uses = siblings.entry(user[..=fork].join("::")).or_default();
            uses.insert(used[..=fork].join("::"));
        }
    }

    let mut found = BTreeSet::new();
    for (user, all_used) in &siblings {
        for used in all_used {
            if reachable_from(used, &siblings).contains(user) {
                found.insert(format!("{user} uses {used}"));
            }
        }
    }
    found
}

fn reachable_from(start: &str, uses: &BTreeMap<String, BTreeSet<String>>) -> BTreeSet<String> {
    let mut reached = BTreeSet::new();
    let mut unvisited = vec![start];
    while let Some(module) = unvisited.pop() {
        for used in uses.get(module).into_iter().flatten() {
            if reached.insert(used.clone()) {
                unvisited.push(used);
            }
        }
    }
    reached
}

#[test]
fn the_table_has_every_module_and_no_other() {
    let tree = source();
    let modules: BTreeSet<&String> = tree
        .modules
        .keys()
        .filter_map(|path| path.first())
        .collect();
    assert_eq!(modules, documented_layers().keys().collect());
}

#[test]
fn no_module_uses_a_higher_layer() {
    let found = uses_of_higher_layers(&source(), &documented_layers());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn no_siblings_use_each_other_in_a_circle() {
    let found = uses_in_circles(&source());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn clap_stays_out_of_the_lower_layers() {
    let layers = documented_layers();
    let mut found = Vec::new();
    for (path, module) in source().modules {
        let is_barred = path
            .first()
            .is_some_and(|top| WITHOUT_CLAP.contains(&layers[top].name.as_str()));
        if is_barred && module.paths.iter().any(|named| named[0] == "clap") {
            found.push(path.join("::"));
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_made_up_tree_with_both_faults_is_found_out() {
    let tree = Tree::read_with(&|path| {
        let text = match path.join("::").as_str() {
            "" => "mod top; mod low;",
            "top" => "mod a; mod b; mod c; pub use b::Thing;",
            "top::a" => "use super::{Thing, c};",
            "top::b" => r#"pub struct Thing; fn f() { println!("{}", crate::top::a::NAME); }"#,
            "top::c" => "#[cfg(test)] mod tests { use crate::top::a; }",
            _ => "use crate::{top::c::X};",
        };
        text.to_owned()
    });
    let table = layers("| Layer | Module |\n|-|-|\n| Top | `top` |\n| Low | `low` |");

    let upward = uses_of_higher_layers(&tree, &table);
    assert_eq!(Vec::from_iter(upward), ["low uses top"]);
    let circles = uses_in_circles(&tree);
    assert_eq!(
        Vec::from_iter(circles),
        ["top::a uses top::b", "top::b uses top::a"]
    );
}
