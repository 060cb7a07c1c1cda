//! Generates the C headers into `OUT_DIR`.
//!
//! cbindgen translates the Rust declarations to C. The templates `src/ffi/*.h.in` hold the rest of
//! each header, and decide the order of the declarations.

use cbindgen::{Builder, Config, DocumentationStyle, Language, RenameRule, Style};
use std::collections::BTreeMap;
use std::env::var;
use std::fs;
use std::path::PathBuf;

/// The files that cbindgen reads: the C API, and the files that define the enums in `ENUMS`.
const SOURCES: [&str; 11] = [
    "src/ffi/mod.rs",
    "src/error/status.rs",
    "src/grammar/mod.rs",
    "src/parse/item.rs",
    "src/expr/inference.rs",
    "src/expr/names.rs",
    "src/notation/format.rs",
    "src/notation/trace.rs",
    "src/program/mod.rs",
    "src/batch/types.rs",
    "src/legacy/listing.rs",
];

/// The Rust name and the C name of each enum in the C API.
const ENUMS: [(&str, &str); 14] = [
    ("Status", "sy_err"),
    ("Format", "sy_format"),
    ("NodeKind", "sy_node_kind"),
    ("Kind", "sy_kind"),
    ("Names", "sy_names"),
    ("Backend", "sy_backend"),
    ("Type", "sy_type"),
    ("Fixity", "sy_fixity"),
    ("Category", "sy_category"),
    ("sy_option", "sy_option"),
    ("Implicit", "sy_implicit"),
    ("Quotes", "sy_quotes"),
    ("Action", "sy_action"),
    ("Operands", "sy_legacy_operands"),
];

pub fn generate() {
    println!("cargo::rerun-if-changed=src");
    let mut declarations = declarations();
    let out = PathBuf::from(var("OUT_DIR").unwrap());
    for (name, is_c89) in [("shuntyard.h", false), ("shuntyard_legacy.h", true)] {
        let template = fs::read_to_string(format!("src/ffi/{name}.in")).unwrap();
        fs::write(out.join(name), expand_template(&template, &mut declarations, is_c89)).unwrap();
    }
    declarations.retain(|name, _| name.to_lowercase().starts_with("sy_"));
    assert!(declarations.is_empty(), "no header template mentions {:?}", declarations.keys());
}

/// Returns each C declaration with its comment, keyed by the declared name. cbindgen's output is
/// split up like this because it groups declarations by kind, and the headers group them by topic.
fn declarations() -> BTreeMap<String, String> {
    let mut config = Config {
        language: Language::C,
        style: Style::Both,
        documentation_style: DocumentationStyle::C99,
        usize_is_size_t: true,
        no_includes: true,
        ..Config::default()
    };
    config.enumeration.rename_variants = RenameRule::QualifiedScreamingSnakeCase;
    config.export.exclude = vec!["sy_legacy_bool".into()];
    config.export.include = ENUMS.map(|(rust, _)| rust.into()).into();
    config.export.rename = ENUMS.map(|(rust, c)| (rust.into(), c.into())).into();
    let builder = SOURCES.iter().fold(Builder::new().with_config(config), Builder::with_src);
    let mut text = Vec::new();
    builder.generate().expect("cbindgen reads the sources").write(&mut text);

    let mut version = format!("#define SY_VERSION \"{}\"", var("CARGO_PKG_VERSION").unwrap());
    for part in ["MAJOR", "MINOR", "PATCH"] {
        let number = var(format!("CARGO_PKG_VERSION_{part}")).unwrap();
        version += &format!("\n#define SY_VERSION_{part} {number}");
    }
    let text = String::from_utf8(text).unwrap();
    let blocks = text.split("\n\n").chain([&*version]).map(str::trim);
    blocks.filter_map(|block| Some((declared_name(block)?.into(), block.into()))).collect()
}

/// Returns the name that a `#define`, a `typedef` or a function prototype declares.
fn declared_name(block: &str) -> Option<&str> {
    let line = block.lines().find(|line| !line.starts_with("//"))?;
    let up_to_the_name = match line.strip_prefix("#define ") {
        Some(rest) => rest.split(' ').next()?,
        None if line.starts_with("typedef") => line.split([')', '{', ';']).next()?,
        None => line.split('(').next()?,
    };
    up_to_the_name.trim_end().rsplit([' ', '*']).next()
}

/// Expands a header template, in which a line `@a b` stands for the declarations of `a` and `b`.
/// Each declaration that is used is removed from `declarations`.
fn expand_template(
    template: &str,
    declarations: &mut BTreeMap<String, String>,
    is_c89: bool,
) -> String {
    let mut header = String::new();
    let mut is_after_a_declaration = false;
    for line in template.lines() {
        let Some(names) = line.strip_prefix('@') else {
            header += &format!("{line}\n");
            is_after_a_declaration = false;
            continue;
        };
        for name in names.split(' ') {
            let block = declarations.remove(name).unwrap_or_else(|| panic!("no {name} to declare"));
            let separator = if is_after_a_declaration { "\n" } else { "" };
            is_after_a_declaration = true;
            header += &format!(
                "{separator}{}\n",
                if is_c89 { with_block_comment(&block) } else { block }
            );
        }
    }
    header
}

/// Rewrites the `//` comment above a one-line declaration as `/* */`, because C89 has no `//`.
fn with_block_comment(block: &str) -> String {
    let (comment, declaration) = block.rsplit_once('\n').unwrap();
    format!("/*{} */\n{declaration}", comment[2..].replace("\n//", "\n *"))
}
