//! Each folder of `src` imports only from the folders above it, so no folders import each other in a circle.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// The folders, in the order of the table in architecture.md.
const FOLDERS: [&str; 15] = [
    "system", "error", "grammar", "parse", "expr", "notation", "eval", "compile", "calculus",
    "asm", "scalar", "batch", "program", "legacy", "ffi",
];

/// The subfolders of the batch engine, in the order in which they may use each other.
const BATCH_FOLDERS: [&str; 4] = ["rewrite", "lower", "kernels", "jit"];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// Every word that follows `prefix` in the file's code.
fn names_after(prefix: &str, file: &Path) -> BTreeSet<String> {
    let text = fs::read_to_string(file).unwrap();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| line.split(prefix).skip(1));
    let first_word = |path: &str| path.chars().take_while(|it| it.is_alphanumeric()).collect();
    paths.map(first_word).collect()
}

/// Returns how many imports of the `folders` it has checked.
fn check_order(parent: &Path, prefix: &str, folders: &[&str]) -> usize {
    let mut checked = 0;
    for (position, folder) in folders.iter().enumerate() {
        for file in files(&parent.join(folder)) {
            for used in names_after(prefix, &file) {
                assert!(!folders[position + 1..].contains(&&*used), "{file:?} imports {used}");
                checked += usize::from(folders.contains(&&*used));
            }
        }
    }
    checked
}

#[test]
fn folders_import_only_from_those_above() {
    assert!(check_order(&source(), "crate::", &FOLDERS) > 300);
    assert!(check_order(&source().join("batch"), "crate::batch::", &BATCH_FOLDERS) > 5);
}

#[test]
fn every_folder_has_a_place_in_the_order() {
    for path in fs::read_dir(source()).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(!path.is_dir() || name == "bin" || FOLDERS.contains(&name), "{name}");
    }
}
