//! The station's layers: `shell`, `features`, `context` and `ui` each use only those after them, and no feature uses
//! another. They are modules of one crate, so the compiler does not hold that order. This reads their source instead.

use std::path::Path;

/// From the top down.
const LAYERS: [&str; 4] = ["shell", "features", "context", "ui"];

/// Splits source into words, `::` and single marks. Comments, strings and characters are left out.
fn tokens(source: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = comment_or_literal(rest).unwrap_or_else(|| {
            // A raw identifier names the same thing as the plain one.
            rest = rest.strip_prefix("r#").unwrap_or(rest);
            let length = match first {
                _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                _ if rest.starts_with("::") => 2,
                _ => first.len_utf8(),
            };
            tokens.push(&rest[..length]);
            length
        });
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The length of the comment, string or character that the text starts with, if it does.
fn comment_or_literal(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if text.starts_with("/*") {
        let mut end = 2;
        while !text[end..].starts_with("*/") {
            let inner = &text[end..];
            end += if inner.starts_with("/*") { comment_or_literal(inner)? } else { inner.chars().next()?.len_utf8() };
        }
        return Some(end + 2);
    }
    if let Some(raw) = ["r", "br", "cr"].iter().find_map(|prefix| text.strip_prefix(prefix)) {
        let hashes = raw.len() - raw.trim_start_matches('#').len();
        let inside = raw[hashes..].strip_prefix('"')?;
        let closing = format!("\"{}", &raw[..hashes]);
        return Some(text.len() - inside.len() + inside.find(&closing)? + closing.len());
    }
    let mut chars = text.char_indices();
    let (_, quote) = chars.next()?;
    // Otherwise a single quote starts a lifetime or a label.
    let is_char = quote == '\'' && (text[1..].starts_with('\\') || text.chars().nth(2) == Some('\''));
    if quote != '"' && !is_char {
        return None;
    }
    loop {
        match chars.next()? {
            (_, '\\') => _ = chars.next(),
            (at, c) if c == quote => return Some(at + 1),
            _ => {}
        }
    }
}

/// Reads one path, or a whole tree of them as in `use`, and adds each to `found` as a path from the crate's root.
fn read_paths<'a>(tokens: &mut &[&'a str], mut path: Vec<&'a str>, found: &mut Vec<Vec<&'a str>>) {
    while let Some(&segment) = tokens.split_off_first() {
        match segment {
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            "{" => {
                while let Some(&next) = tokens.first() {
                    match next {
                        "}" => break,
                        "," => *tokens = &tokens[1..],
                        "as" => *tokens = &tokens[2..],
                        _ => read_paths(tokens, path.clone(), found),
                    }
                }
                tokens.split_off_first();
                return;
            }
            name => path.push(name),
        }
        match tokens {
            ["::", next, ..] if *next != "<" => *tokens = &tokens[1..],
            _ => break,
        }
    }
    found.push(path);
}

/// Whether code in a module may name a path. Both start at the crate's root.
///
/// A path that stops short of a layer or a feature is refused too, since a name or a glob for `crate`, `station` or
/// `features` would let later paths reach anything unseen.
fn may_use(module: &[&str], path: &[&str]) -> bool {
    let depth = |layer: &str| LAYERS.iter().position(|each| *each == layer);
    match (module, path) {
        (_, ["format" | "hints" | "spreadsheet", ..]) => true,
        (["station", "features"], ["station", "features", ..]) => true,
        (["station", "features", own, ..], ["station", "features", used, ..]) => own == used,
        (["station", "shell", ..], ["station", "features", used]) => *used == "ALL",
        (_, ["station", "features", ..]) => false,
        (["station", own, ..], ["station", used, ..]) => {
            depth(own).zip(depth(used)).is_some_and(|(own, used)| own <= used)
        }
        _ => false,
    }
}

/// What a file uses that it must not. `file` is its path below `app/src/station`.
fn violations(file: &str, source: &str) -> Vec<String> {
    let mut module = vec!["station"];
    module.extend(file.trim_end_matches(".rs").split('/').filter(|part| *part != "mod"));
    let all = tokens(source);
    let mut rest = &all[..];
    // For each open brace, whether it is that of a module within the file.
    let mut braces = Vec::new();
    let mut violations = Vec::new();
    loop {
        let skipped = match rest {
            [] => return violations,
            ["pub", "(", "crate" | "super" | "self" | "in", ..] => rest.iter().position(|it| *it == ")").unwrap(),
            ["mod", name, "{", ..] => {
                module.push(name);
                braces.push(true);
                3
            }
            ["{", ..] => {
                braces.push(false);
                1
            }
            ["}", ..] => {
                if braces.pop() == Some(true) {
                    module.pop();
                }
                1
            }
            ["#", "[", "path" | "macro_use", ..] | ["extern", "crate", ..] => {
                violations.push(format!("`{}`, which hides what is used", rest[..3].join(" ")));
                3
            }
            ["crate" | "super", ..] | ["self", "::", ..] => {
                let mut paths = Vec::new();
                read_paths(&mut rest, module.clone(), &mut paths);
                violations.extend(paths.iter().filter(|path| !may_use(&module, path)).map(|path| path.join("::")));
                0
            }
            _ => 1,
        };
        rest = &rest[skipped..];
    }
}

/// The paths of the Rust files below a folder, from that folder.
fn sources(folder: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(sources(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else if name.ends_with(".rs") {
            files.push(name);
        }
    }
    files
}

#[test]
fn no_feature_uses_another_and_no_layer_uses_one_above_it() {
    let station = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/station");
    let files = sources(&station);
    for layer in LAYERS {
        assert!(files.contains(&format!("{layer}/mod.rs")), "there is no {layer}");
    }
    let mut faults = Vec::new();
    // The station's own `mod.rs` only names the layers, and what the command line and the tests take from them.
    for file in files.iter().filter(|file| *file != "mod.rs") {
        if !LAYERS.iter().any(|layer| file.starts_with(&format!("{layer}/"))) {
            faults.push(format!("{file} is in no layer"));
        }
        let source = std::fs::read_to_string(station.join(file)).unwrap();
        faults.extend(violations(file, &source).iter().map(|used| format!("{file} uses {used}")));
    }
    assert!(faults.is_empty(), "what features share belongs in `context` or `ui`:\n{}", faults.join("\n"));
}

#[test]
fn a_feature_that_uses_another_is_caught_however_that_is_spelt() {
    let tasks = "station::features::tasks::Board";
    for (source, used) in [
        ("use crate::station::features::tasks::Board;", tasks),
        ("pub(super) use super::super::tasks::Board as Plans;", tasks),
        ("use self::super::{super::tasks::Board, grid};", tasks),
        ("use crate::{format, station::{ui::icons as pictures, features::{map::grid, tasks::{Board}}}};", tasks),
        ("use {std::fmt, crate::station::features::tasks::Board};", tasks),
        ("use crate :: station /* a /* nested */ note */ :: features\n::r#tasks::Board;", tasks),
        ("fn f() { let board = super::super::tasks::Board::<u8>::default(); }", tasks),
        ("fn f<'a>(board: &'a crate::station::features::tasks::Board) -> &'a str { \"\" }", tasks),
        ("fn f() { g('\"', '\\'', \"\\\"//\", r#\"\"\"#, super::super::tasks::Board) }", tasks),
        ("macro_rules! board { () => { $crate::station::features::tasks::Board }; }", tasks),
        ("mod inner { fn f() {} use super::super::super::tasks::Board; }", tasks),
        ("mod inner { fn f() {} } use super::super::tasks::Board;", tasks),
        // Through what `features/mod.rs` or the station's `mod.rs` has imported or exports again.
        ("use super::super::Board;", "station::features::Board"),
        ("use crate::station::Lanes;", "station::Lanes"),
        // Through a name or a glob for a module that holds other features.
        ("use super::super::*;", "station::features::*"),
        ("use crate::station::features::{self as all};", "station::features"),
        ("use crate::station;", "station"),
        ("use crate as root;", ""),
    ] {
        assert_eq!(violations("features/map/tools.rs", source), [used], "{source}");
    }
    for file in ["features/map/mod.rs", "features/network.rs"] {
        assert_eq!(violations(file, "use super::tasks::Board;"), [tasks], "{file}");
    }
    for source in ["#[path = \"../tasks/board.rs\"] mod board;", "extern crate self as muster;"] {
        assert_eq!(violations("features/map/mod.rs", source).len(), 1, "{source}");
    }
}

#[test]
fn a_layer_that_uses_one_above_it_is_caught() {
    for (file, source, used) in [
        ("ui/widgets.rs", "use crate::station::context::Cx;", "station::context::Cx"),
        ("ui/mod.rs", "pub use super::shell::Station;", "station::shell::Station"),
        ("context/jobs.rs", "use super::super::features::map::MapView;", "station::features::map::MapView"),
        ("context/jobs.rs", "use crate::station::features::ALL;", "station::features::ALL"),
        ("context/jobs.rs", "fn f(_: crate::station::Launch) {}", "station::Launch"),
        ("features/mod.rs", "use super::shell::Station;", "station::shell::Station"),
        ("features/map/mod.rs", "use crate::cli::main;", "cli::main"),
        // The shell knows the features only as a list.
        ("shell/mod.rs", "use super::features::map;", "station::features::map"),
    ] {
        assert_eq!(violations(file, source), [used], "{file}: {source}");
    }
}

#[test]
fn what_keeps_to_the_layers_is_let_through() {
    for (file, source) in [
        ("features/map/tools.rs", "use super::{*, grid::draw}; use crate::{format, station::{context::Cx, ui}};"),
        ("features/map/tools.rs", "pub(in crate::station) struct A(pub(super) u8); fn f(&self) { self.g() }"),
        ("features/map/tools.rs", "/// See [`crate::station::shell`].\nconst A: &str = \"super::super::tasks\";"),
        ("features/network.rs", "mod tests { use super::*; }"),
        ("features/mod.rs", "use self::map::MapView; use super::context::Feature;"),
        ("shell/mod.rs", "use super::{features::ALL, context::Cx, ui::theme};"),
        ("context/jobs.rs", "use super::{poll, super::ui::icons};"),
    ] {
        assert_eq!(violations(file, source), [""; 0], "{file}: {source}");
    }
}
