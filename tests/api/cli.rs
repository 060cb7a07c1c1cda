//! Runs the `shunt` command, and checks its output and exit status.

use std::io::Write;
use std::process::{Child, Command, Output, Stdio};

fn start(arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shunt"));
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Writes `input` to the command, and returns its exit status, standard output and standard error.
fn finish(mut child: Child, input: &[u8]) -> (i32, String, String) {
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn formulas_and_options() {
    let table: [(&[&str], &str); 17] = [
        (&["--to", "reasons", "1"], "`1` is an operand, so it goes straight to the output."),
        (&["--dialect", "tinyexpr", "--eval", "-2^2"], "4"),
        (&["--dialect", "python", "--eval", "--var", "e=0", "1 / e if e else 0 or 7"], "7"),
        (&["3+4*2"], "3 4 2 * +"),
        (&["-x^2", "--to", "prefix"], "u- ^ x 2"),
        (&["--no-spaces", "-(a+b)"], "ab+u-"),
        (&["--x"], "x u- u-"),
        (&["--from", "rpn", "--to", "infix", "1 2 + 3 *"], "(1 + 2) * 3"),
        (&["--eval", "--var", "x=-pi/2", "--var", "v[2]=1,2", "sin(x) + v[1]"], "1"),
        (&["--eval", "-1/0"], "-inf"),
        (&["--eval", "2^100"], "1.2676506002282294e30"),
        (&["--eval", "--decimal-comma", "--var", "x=0,5", "max(x; 0,25)"], "0,5"),
        (&["--fold", "--var", "k=2", "--keep", "e", "--to", "infix", "e * (k + 1)"], "e * 3"),
        (&["--dialect", "c", "--eval", "6 ^ 3"], "5"),
        (&["--implicit-multiplication", "1/2x"], "1 2 / x *"),
        (&["--implicit-multiplication=tight", "--ignore-case", "NOT 1/2x"], "1 NOT 2 x * /"),
        (&["--to", "trace", "1"], "Token  Action         Output  Stack\n1      add to output  1"),
    ];
    for (arguments, expected) in table {
        assert_eq!(
            finish(start(arguments), b""),
            (0, format!("{expected}\n"), String::new()),
            "{arguments:?}"
        );
    }
}

#[test]
fn definitions_and_derivatives() {
    let table: [(&[&str], &str); 5] = [
        (&["--define", "f(x) = 2*x", "--define", "g(x) = f(x) + 1", "--eval", "g(3)"], "7"),
        (&["--derivative", "x", "x^3"], "3 * x^2"),
        (&["--derivative", "x", "--to", "rpn", "x^3"], "3 x 2 ^ *"),
        (&["--derivative", "x", "--eval", "--var", "x=2", "x^3"], "12"),
        (&["--derivative", "x", "--fold", "--var", "k=2", "k * x^2 + k^2 * x"], "4 * x + 4"),
    ];
    for (arguments, expected) in table {
        assert_eq!(finish(start(arguments), b""), (0, format!("{expected}\n"), String::new()));
    }
}

#[test]
fn warnings() {
    let big = "9007199254740993";
    let table: [(&[&str], i32, &str, &str); 9] = [
        (&["1<x<2"], 0, "1 x < 2 <\n", "shunt: warning: line 1, column 4"),
        (&["t/tau"], 0, "t tau /\n", "shunt: warning: line 1, column 3"),
        (&["--deny-warnings", "--eval", "--var", "tau=2", "--var", "t=6", "t/tau"], 0, "3\n", ""),
        (&["--no-warnings", "1<x<2"], 0, "1 x < 2 <\n", ""),
        (&["--deny-warnings", "1<x<2"], 1, "", "shunt: line 1, column 4"),
        (&[], 0, "1\nx max\n", "shunt: warning: line 2, column 1"),
        (&["--integer", "--deny-warnings", big], 0, "9007199254740993\n", ""),
        (&["--eval", "--var", "x=9007199254740993", "x%2"], 0, "0\n", "shunt: warning: --var x"),
        (&["--dialect", "pandas", "--eval", "-7 // 2"], 0, "-4\n", ""),
    ];
    for (arguments, status, expected, said) in table {
        let (found, out, err) = finish(start(arguments), b"1\nmax(x)\n");
        assert_eq!((found, &*out), (status, expected), "{arguments:?}");
        assert!(err.starts_with(said) && err.is_empty() == said.is_empty(), "{arguments:?}: {err}");
    }
}

#[test]
fn integer_checked_and_quoting_options() {
    let quotes = ["--name-quotes", "[", "]", "--comment", "--", r"\n", "--string-quotes", "'", "'"];
    let table: [(&[&str], &[&str], i32, &str); 9] = [
        (&[], &["--integer", "--var", "id=71111112902814738", "id % 10 + 7 / 2"], 0, "11\n"),
        (
            &[],
            &["--eval", "--integer", "--var", "v[2]=5,6", "v[1] << 60"],
            0,
            "6917529027641081856\n",
        ),
        (&[], &["--integer", "--c-literals", "010 + 'A' + 1UL"], 0, "74\n"),
        (&[], &["--integer", "--checked", "2^63"], 1, "overflow in `^`"),
        (&[], &["--checked", "--var", "x=0", "1/x"], 1, "column 2: division by zero"),
        (&[], &["--checked", "--var", "v[1]=0", "v[1]"], 1, "has the elements 0 to 0"),
        (&[], &["--integer", "--var", "x=1.5", "x"], 2, "expected a whole number"),
        (&quotes, &["--eval", "--var", "unit price=2", "[unit price] * 3 -- each"], 0, "6\n"),
        (&quotes, &["--no-spaces", "[a b] == 'c d'"], 0, "[a b]'c d'==\n"),
    ];
    for (grammar, arguments, status, words) in table {
        let (found, out, err) = finish(start(&[grammar, arguments].concat()), b"");
        let says_so = if status == 0 { out == words } else { err.contains(words) };
        assert!(found == status && says_so, "{arguments:?}: {out}{err}");
    }
}

#[test]
fn files_in_any_common_encoding_and_line_ending() {
    let text = "größe × 2\r\n\r\n \r\n1 – 3";
    let wide = |mark: &str, order: fn(u16) -> [u8; 2]| {
        Vec::from_iter(format!("{mark}{text}").encode_utf16().flat_map(order))
    };
    let files = [
        text.replace("\r\n", "\n").into_bytes(),
        format!("\u{FEFF}{}", text.replace('\n', "")).into_bytes(),
        wide("\u{FEFF}", u16::to_le_bytes),
        wide("\u{FEFF}", u16::to_be_bytes),
        wide("", u16::to_le_bytes),
        b"gr\xF6\xDFe \xD7 2\r\n1 \x96 3\r\n".to_vec(),
    ];
    for file in files {
        assert_eq!(
            finish(start(&[]), &file),
            (0, "größe 2 ×\n1 3 –\n".into(), String::new()),
            "{file:?}"
        );
    }
}

#[test]
fn utf16_is_detected_without_a_byte_order_mark() {
    for name in ["π", "φ1", "売上高合計金額税込価格", "一", "上"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let file = Vec::from_iter(format!("{name}*2\n").encode_utf16().flat_map(order));
            assert_eq!(finish(start(&[]), &file), (0, format!("{name} 2 *\n"), String::new()));
        }
    }
    let (status, out, _) = finish(start(&[]), b"1 + 2 + 3\nstray\0\n4\n");
    assert_eq!((status, out.as_str()), (1, "1 2 + 3 +\n4\n"));
}

#[test]
fn a_mistyped_option_gets_a_hint() {
    let hint = "shunt: `--evl` is not an option; did you mean `--eval`?\n";
    assert_eq!(finish(start(&["--evl"]), b""), (0, "evl u- u-\n".into(), hint.into()));
    assert!(finish(start(&["--evl", "1"]), b"").2.starts_with(hint));
    assert!(finish(start(&["--decimal"]), b"").2.contains("`--decimal-comma`"));
    for arguments in [&["--", "--evl"][..], &["-val"], &["--a*b"], &["--dialect", "c", "--count"]] {
        assert_eq!(finish(start(arguments), b"").2, "");
    }
}

#[test]
fn an_unknown_option_gets_a_warning() {
    let table: [(&[&str], i32); 4] =
        [(&["--csv"], 0), (&["--skip-rows"], 0), (&["--csv", "1+2"], 2), (&["--sep=;"], 1)];
    for (arguments, status) in table {
        let (found, _, err) = finish(start(arguments), b"");
        let warning = format!("shunt: warning: `{}` is not an option", arguments[0]);
        assert!(found == status && err.starts_with(&warning), "{arguments:?}: {err}");
    }
    for arguments in [["--", "--csv"], ["--no-warnings", "--csv"]] {
        assert_eq!(finish(start(&arguments), b""), (0, "csv u- u-\n".into(), String::new()));
    }
}

#[test]
fn a_line_over_the_limit_is_refused_and_the_rest_convert() {
    let text = format!("{}\r\n{}1\n\u{FEFF}1+2+3\n1+2+34\n4", "1".repeat(9000), " ".repeat(50));
    let wide = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for file in [text.as_bytes(), &wide] {
        let (status, out, err) = finish(start(&["--max-length", "5"]), file);
        assert_eq!((status, &*out), (1, "1 2 + 3 +\n4\n"));
        let places = Vec::from_iter(err.lines().map(|it| it.split(':').nth(1).unwrap()));
        assert_eq!(places, [" line 1", " line 2", " line 4"]);
    }
}

/// Writes `piece` to the command's standard input repeatedly, until the command exits.
fn feed_without_end(mut child: Child, piece: &str) -> Output {
    let mut input = child.stdin.take().unwrap();
    let block = piece.repeat(10_000);
    while input.write_all(block.as_bytes()).is_ok() {}
    child.wait_with_output().unwrap()
}

#[test]
fn an_endless_line_is_refused() {
    let output = feed_without_end(start(&["--max-length", "100"]), "1");
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr).unwrap().contains("the limit of 100 bytes"));
}

#[test]
fn a_closed_error_pipe_stops_the_command() {
    for line in ["1+\n", "1<x<2\n"] {
        let mut child = start(&[]);
        drop(child.stderr.take());
        assert_eq!(feed_without_end(child, line).status.code(), Some(2));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_gives_status_2() {
    for argument in ["--help", "-h", "--version", "1+2"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_shunt"));
        let output = command.arg(argument).stdout(full).output().unwrap();
        assert!(output.status.code() == Some(2) && !output.stderr.is_empty(), "{argument}");
    }
}

#[test]
fn a_bad_line_is_reported_and_the_rest_convert() {
    let report = "shunt: line 3, column 2: found `)` without a `(` before it\n  2)\n   ^\n";
    assert_eq!(
        finish(start(&[]), b"1+1\r\n\r\n2)\r\n3*3\r\n"),
        (1, "1 1 +\n3 3 *\n".into(), report.into())
    );
}

#[test]
fn invalid_options_give_status_2() {
    let table: [&[&str]; 6] = [
        &["--eval", "--var", "x=1,000", "x"],
        &["--eval", "--var", "x=1", "--var", "x=2", "x"],
        &["--file", "no such file"],
        &["--eval", "--var", "x", "x"],
        &["--var", "x=1", "x"],
        &["--no-spaces", "--to", "json", "1"],
    ];
    for arguments in table {
        let (status, out, err) = finish(start(arguments), b"");
        assert!(status == 2 && out.is_empty() && !err.is_empty(), "{arguments:?}");
    }
}

#[test]
fn a_closed_output_pipe_stops_the_command_quietly() {
    let mut child = start(&[]);
    drop(child.stdout.take());
    assert_eq!(finish(child, &b"1+2\n".repeat(100_000)), (0, String::new(), String::new()));
}

#[test]
fn unsigned_integers_and_raw_strings() {
    let table: [(&[&str], &str, bool); 5] = [
        (&["--integer", "0xFFFFFFFFFFFFFFFF"], "18446744073709551615", false),
        (&["--integer", "--var", "x=10000000000000000000", "x / 2"], "5000000000000000000", true),
        (&["--integer", "9223372036854775808 > -1"], "0", true),
        (&["--eval", "9223372036854775808 > -1"], "1", false),
        (&["--raw-string-quotes", "'", "'", r"'C:\' + x"], r"'C:\' x +", false),
    ];
    for (arguments, expected, warns) in table {
        let (status, out, err) = finish(start(arguments), b"");
        assert_eq!((status, out.trim(), err.contains("unsigned")), (0, expected, warns));
    }
}
