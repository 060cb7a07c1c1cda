//! A folder imports only from those above it, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const STAGES: &str =
    "system error grammar parse expr notation eval compile calculus backend legacy ffi";

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// Each module, and the modules that it names: in `use` lines, and in paths anywhere else.
fn imports() -> BTreeMap<Vec<String>, BTreeSet<Vec<String>>> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let module = |file: &Path| {
        let path = file.strip_prefix(&source).unwrap().with_extension("");
        Vec::from_iter(
            path.iter().map(|it| it.to_str().unwrap().to_owned()).filter(|it| it != "mod"),
        )
    };
    let stages = STAGES.split(' ').flat_map(|stage| files(&source.join(stage)));
    let texts =
        BTreeMap::from_iter(stages.map(|it| (module(&it), fs::read_to_string(it).unwrap())));
    let used = |own: &Vec<String>, statement: &str| {
        let statement = statement.split(" as ").next().unwrap();
        let mut words = statement.split(|it: char| !it.is_alphanumeric() && it != '_');
        let mut path = match words.next().unwrap() {
            "crate" => vec![],
            "super" => own[..own.len() - 1].to_vec(),
            child => [own.clone(), vec![child.into()]].concat(),
        };
        let (mut found, head) =
            (vec![], statement.split('{').next().unwrap().matches("::").count());
        for (position, word) in words.filter(|word| !word.is_empty()).enumerate() {
            let longer = [path.clone(), vec![word.into()]].concat();
            match texts.contains_key(&longer) {
                true if position + 1 < head => path = longer,
                true => found.push(longer),
                false => found.push(path.clone()),
            }
        }
        found.into_iter().filter(|it| texts.contains_key(it))
    };
    let of = |(own, text): (&Vec<String>, &String)| {
        let statements = text.split("\nuse ").skip(1).map(|rest| rest.split(';').next().unwrap());
        let code = text.split("#[cfg(test)]\nmod").next().unwrap().lines();
        let code =
            code.filter(|line| !line.starts_with("use ") && !line.trim_start().starts_with("//"));
        let words = code
            .flat_map(|line| line.split(|it: char| !it.is_alphanumeric() && !"_:".contains(it)));
        let paths = words.filter(|word| word.contains("::") && !word.starts_with(':'));
        let named = statements.chain(paths).flat_map(|statement| used(own, statement));
        (own.clone(), named.filter(|it| it != own).collect())
    };
    texts.iter().map(of).collect()
}

#[test]
fn stages_import_upwards() {
    let stage = |module: &[String]| STAGES.split(' ').position(|stage| stage == module[0]);
    for (module, used) in imports() {
        assert!(used.iter().all(|used| stage(used) <= stage(&module)), "{module:?}: {used:?}");
    }
}

#[test]
fn there_is_no_circle() {
    let mut left = imports();
    assert!(left.values().map(BTreeSet::len).sum::<usize>() > 300);
    // A module of a circle uses one that is left, and is used by one.
    while let Some((free, _)) = left.iter().find(|(own, used)| {
        !used.iter().any(|it| left.contains_key(it)) || !left.values().any(|it| it.contains(*own))
    }) {
        left.remove(&free.clone());
    }
    assert!(left.is_empty(), "{:?}", left.keys());
}
