//! Compiles each C and C++ program with warnings as errors, links it to the real library, and runs
//! it. `SHUNTYARD_TEST_RUNNER` names a command to run the programs under.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

enum Link {
    Shared,
    Static,
    /// The program loads the library itself.
    None,
}

/// Returns the folder of the built libraries, which Cargo puts next to this test.
fn libraries() -> PathBuf {
    env::current_exe().unwrap().parent().unwrap().into()
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(
        output.status.success() && err.is_empty(),
        "{command:?}: {}\n{out}{err}",
        output.status
    );
    out.into_owned()
}

/// Runs a command that builds `path`, unless an earlier run built it with the same command from the
/// same sources. That saves rebuilding when the tests are repeated under another runner.
fn make(path: &Path, command: &mut Command) {
    let sources = ["c-tests", "examples", "include"].map(|it| Path::new(ROOT).join(it));
    let files =
        sources.iter().flat_map(|it| fs::read_dir(it).unwrap()).map(|it| it.unwrap().path());
    let files = files.chain([libraries().join("libshuntyard.a")]);
    let times = Vec::from_iter(files.map(|it| it.metadata().unwrap().modified().unwrap()));
    let recipe = format!("{command:?} {times:?}");
    let record = format!("{}.made", path.display());
    let record_file = fs::File::options().create(true).append(true).open(&record).unwrap();
    record_file.lock().unwrap();
    if !path.exists() || fs::read_to_string(&record).unwrap() != recipe {
        record_file.set_len(0).unwrap();
        output(command);
        fs::write(&record, recipe).unwrap();
    }
}

fn build(source: &str, standard: &str, link: Link) -> Command {
    let target = env!("SHUNTYARD_TARGET");
    let mut build = cc::Build::new();
    build.cargo_metadata(false).target(target).host(target).opt_level(1).debug(false);
    build.cpp(standard.contains("++")).std(standard).warnings_into_errors(true).flag("-pedantic");
    let program = Path::new(SCRATCH).join(source.replace(['/', '.'], "_") + "_" + standard);
    let mut compile = build.include(format!("{ROOT}/include")).get_compiler().to_command();
    compile.arg(format!("{ROOT}/{source}")).arg("-o").arg(&program);
    match link {
        Link::Shared => compile.arg("-L").arg(libraries()).arg("-lshuntyard"),
        Link::Static => compile.arg(libraries().join("libshuntyard.a")),
        Link::None => &mut compile,
    };
    if source == "c-tests/no_memory.c" {
        let wrapped = ["malloc", "calloc", "realloc", "free", "posix_memalign", "pthread_create"];
        compile.args(wrapped.map(|name| format!("-Wl,--wrap={name}")));
    }
    if source == "c-tests/real_time.c" {
        let wrapped = ["malloc", "calloc", "realloc", "posix_memalign"];
        compile.args(wrapped.map(|name| format!("-Wl,--wrap={name}")));
    }
    if ["examples/integral.c", "examples/stiff.c"].contains(&source) {
        compile.args(["-lgsl", "-lgslcblas"]);
    }
    make(&program, compile.args(["-lpthread", "-ldl", "-lm"]));

    let runner = env::var("SHUNTYARD_TEST_RUNNER").unwrap_or_default();
    let mut command = Command::new("env");
    command.args(runner.split_whitespace()).arg(program).env("LD_LIBRARY_PATH", libraries());
    command
}

/// Declares a test for each program, which must exit with 0 and print nothing. The programs print
/// only their failures, so this also shows that the library prints nothing.
macro_rules! silent {
    ($($name:ident: $file:literal, $standard:literal, $link:ident;)*) => {$(
        #[test]
        fn $name() {
            assert_eq!(output(&mut build(concat!("c-tests/", $file), $standard, Link::$link)), "");
        }
    )*};
}

silent! {
    abi: "abi.c", "c11", Shared;
    arrays: "arrays.c", "c99", Shared;
    backtrace: "backtrace.c", "c99", Shared;
    batch: "batch.c", "c99", Shared;
    block_callbacks: "block_callbacks.c", "c99", Shared;
    buffers: "buffers.c", "c99", Shared;
    c_library_in_every_environment: "c_library.c", "c99", Shared;
    derivatives: "derivatives.c", "c99", Shared;
    environment: "environment.c", "c99", Shared;
    errors: "errors.c", "c99", Shared;
    expr: "expr.c", "c99", Shared;
    forks: "forks.c", "c99", Shared;
    grammar: "grammar.c", "c99", Shared;
    host: "host.c", "c99", None;
    host_code: "host_code.c", "c99", Shared;
    limits: "limits.c", "c99", Shared;
    nulls: "nulls.c", "c99", Shared;
    program: "program.c", "c99", Shared;
    python_dialect: "python_dialect.c", "c99", Shared;
    real_time: "real_time.c", "c99", Static;
    single_rows: "single_rows.c", "c99", Shared;
    static_library_from_cpp11: "static.cpp", "c++11", Static;
    systems: "systems.c", "c99", Shared;
    threads: "threads.c", "c99", Shared;
    workers: "workers.c", "c99", Shared;
    wrapper: "wrapper.cpp", "c++17", Shared;
}

#[test]
fn decimal_comma_locale() {
    let locale = format!("{SCRATCH}/de_DE.ISO-8859-1");
    make(
        locale.as_ref(),
        Command::new("localedef").args(["-i", "de_DE", "-f", "ISO-8859-1", &locale]),
    );
    assert_eq!(output(build("c-tests/locale.c", "c99", Link::Shared).env("LOCPATH", SCRATCH)), "");
}

#[test]
#[cfg(feature = "legacy-symbols")]
fn a_cancelled_thread() {
    assert_eq!(output(&mut build("c-tests/cancelled.c", "c99", Link::Shared)), "");
}

#[test]
#[cfg(feature = "legacy-symbols")]
fn no_memory() {
    assert_eq!(output(&mut build("c-tests/no_memory.c", "c99", Link::Static)), "");
}

#[test]
#[cfg(feature = "legacy-symbols")]
fn legacy_from_c89() {
    let printed = output(&mut build("c-tests/legacy.c", "c89", Link::Shared));
    assert_eq!(printed, include_str!("expected/legacy.txt"));
}

#[test]
#[cfg(feature = "legacy-symbols")]
fn the_later_revision() {
    for standard in ["c99", "c++11"] {
        let printed = output(&mut build("c-tests/later_revision.c", standard, Link::Shared));
        assert_eq!(
            printed,
            "order:\n_00 = b * c;\n_01 = a - _00;\n_01 is a result\norder:\n_00 = "
        );
    }
}

#[test]
fn examples() {
    for name in [
        "assembler",
        "breakpoint",
        "demo",
        "filter",
        "fit",
        "integers",
        "integral",
        "spreadsheet",
        "stiff",
    ] {
        let expected = fs::read_to_string(format!("{ROOT}/c-tests/expected/{name}.txt")).unwrap();
        assert_eq!(
            output(&mut build(&format!("examples/{name}.c"), "c99", Link::Shared)),
            expected
        );
    }
}

#[test]
fn the_calculator() {
    let printed = output(&mut build("examples/calculator.cpp", "c++17", Link::Shared));
    assert_eq!(printed, include_str!("expected/calculator.txt"));
}

#[test]
fn the_committed_headers_are_current() {
    for name in ["shuntyard.h", "shuntyard_legacy.h"] {
        let [generated, committed] = [env!("OUT_DIR").into(), format!("{ROOT}/include")]
            .map(|folder| fs::read_to_string(format!("{folder}/{name}")).unwrap());
        assert!(generated == committed, "include/{name} is stale: run `make headers`");
    }
}

/// Compares the exported symbols with `expected/exports.txt`. Names may be added to that list, but
/// never removed.
#[test]
#[cfg(feature = "legacy-symbols")]
fn the_exports_are_pinned() {
    let mut nm = Command::new("nm");
    nm.args(["-D", "--defined-only", "-j"])
        .arg(libraries().join("libshuntyard.so"))
        .env("LC_ALL", "C");
    assert_eq!(output(&mut nm), include_str!("expected/exports.txt"));
}
