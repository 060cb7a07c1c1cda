//! Generates the C headers into `OUT_DIR`, and tells the crate what the target can do.

use cbindgen::{Builder, Config, DocumentationStyle, Language, RenameRule, Style};
use std::env::var;
use std::path::Path;

/// In the order their declarations appear in shuntyard.h.
const SOURCES: [&str; 16] = [
    "src/ffi/one_call.rs",
    "src/ffi/error.rs",
    "src/ffi/describe.rs",
    "src/ffi/expr.rs",
    "src/ffi/program.rs",
    "src/ffi/grammar.rs",
    "src/ffi/callback.rs",
    "src/ffi/trace.rs",
    "src/ffi/legacy.rs",
    "src/error/status.rs",
    "src/parse/item.rs",
    "src/expr/names.rs",
    "src/grammar/mod.rs",
    "src/notation/mod.rs",
    "src/backend/program/mod.rs",
    "src/legacy/listing.rs",
];

/// The Rust enums that C sees, and their names there.
const ENUMS: [(&str, &str); 11] = [
    ("Status", "sy_err"),
    ("Format", "sy_format"),
    ("NodeKind", "sy_node_kind"),
    ("Names", "sy_names"),
    ("Backend", "sy_backend"),
    ("Fixity", "sy_fixity"),
    ("Category", "sy_category"),
    ("sy_option", "sy_option"),
    ("Implicit", "sy_implicit"),
    ("Action", "sy_action"),
    ("Operands", "sy_legacy_operands"),
];

const LEGACY_PREAMBLE: &str = "\
/* The five functions of the old Wikipedia shunting-yard example, byte for byte.
 * Generated from the Rust source by cbindgen. Licence: MIT OR Apache-2.0.
 *
 * Every token is one character: a to z and digits are operands, + - * / % = ! are operators, and
 * A to Z are functions of 0 to 25 arguments. New code should use shuntyard.h.
 */";

fn main() {
    println!("cargo::rerun-if-changed=src");
    configure_target();
    let out = var("OUT_DIR").unwrap();
    write_header(main_config(), &SOURCES, &Path::new(&out).join("shuntyard.h"));
    let legacy = config("SHUNTYARD_LEGACY_H", LEGACY_PREAMBLE, "", "");
    write_header(
        legacy,
        &["src/ffi/legacy_symbols.rs"],
        &Path::new(&out).join("shuntyard_legacy.h"),
    );
}

fn configure_target() {
    let is =
        |key: &str, value: &str| var(format!("CARGO_CFG_TARGET_{key}")).is_ok_and(|it| it == value);
    println!("cargo::rustc-check-cfg=cfg(native, small_core)");
    if var("CARGO_FEATURE_NATIVE").is_ok()
        && is("ARCH", "x86_64")
        && is("POINTER_WIDTH", "64")
        && is("OS", "linux")
    {
        println!("cargo::rustc-cfg=native");
    }
    if is("OS", "linux") {
        // The standard library leaves destructors with the host's threads. They would dangle if
        // `dlclose` unmapped the code.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
    // The C tests need the target's name to choose a compiler.
    println!("cargo::rustc-env=SHUNTYARD_TARGET={}", var("TARGET").unwrap());
}

/// cbindgen's own guards have comments that C89 does not allow, and no room for `ending` inside.
fn config(guard: &str, preamble: &str, macros: &str, ending: &str) -> Config {
    let for_cpp = |line: &str| format!("#ifdef __cplusplus\n{line}\n#endif\n");
    Config {
        language: Language::C,
        style: Style::Both,
        documentation_style: DocumentationStyle::Doxy,
        usize_is_size_t: true,
        no_includes: true,
        header: Some(format!("{}\n\n#ifndef {guard}\n#define {guard}", preamble.trim_end())),
        after_includes: Some(format!("{macros}\n{}", for_cpp("extern \"C\" {").trim_end())),
        trailer: Some(format!("{ending}{}\n#endif /* {guard} */", for_cpp("}"))),
        ..Config::default()
    }
}

fn main_config() -> Config {
    let mut macros = format!("\n#define SY_VERSION \"{}\"\n", var("CARGO_PKG_VERSION").unwrap());
    for part in ["MAJOR", "MINOR", "PATCH"] {
        let number = var(format!("CARGO_PKG_VERSION_{part}")).unwrap();
        macros += &format!("#define SY_VERSION_{part} {number}\n");
    }
    let ending = concat!(include_str!("src/ffi/inline.h"), "\n");
    let mut config = config("SHUNTYARD_H", include_str!("src/ffi/preamble.h"), &macros, ending);
    config.sys_includes = vec!["stddef.h".into(), "stdint.h".into()];
    config.documentation_style = DocumentationStyle::C99;
    config.enumeration.rename_variants = RenameRule::QualifiedScreamingSnakeCase;
    config.export.include = ENUMS.map(|(rust, _)| rust.into()).into();
    config.export.rename = ENUMS.map(|(rust, c)| (rust.into(), c.into())).into();
    config
}

fn write_header(config: Config, sources: &[&str], path: &Path) {
    let builder = sources.iter().fold(Builder::new().with_config(config), Builder::with_src);
    builder.generate().expect("cbindgen reads the sources").write_to_file(path);
}
