//! Features for embedding formulas in another language: custom quotes and scanners, C literals,
//! parsing a formula at the start of a longer text, resolvers, and integer evaluation.

use crate::cases::rows;
use crate::properties::tokens::{assembler, check_round_trips};
use shuntyard::Arithmetic::{Checked, Unchecked};
use shuntyard::Fixity::*;
use shuntyard::{Column, Flags, Format, Grammar, Meaning, Names, Quotes, Result, Status};

/// Returns the grammar that the tables call `math`, `quotes`, `c`, `preprocessor` or `assembler`.
fn grammar(name: &str) -> Grammar {
    let mut grammar =
        Grammar::new(if matches!(name, "math" | "quotes") { "math" } else { "c" }).unwrap();
    grammar.set_c_literals(name == "preprocessor").unwrap();
    if name == "assembler" {
        grammar.set_scanner(assembler).unwrap();
    }
    let comments =
        [("#", "\n"), ("//", "\n"), ("/*", "*/")].map(|delimiters| (delimiters, Quotes::Comment));
    let names = [("`", "`"), ("[", "]")].map(|delimiters| (delimiters, Quotes::Name));
    let strings = [("\"", "\""), ("'", "'")].map(|delimiters| (delimiters, Quotes::String));
    for ((open, close), kind) in [&comments[..], &names, &strings].concat() {
        if name == "quotes" {
            grammar.define_quotes(open, close, kind).unwrap();
        }
    }
    grammar
}

/// Formats a result as the tables do: the value, or `!` followed by the byte offset of the error.
fn outcome(result: Result<impl ToString>) -> String {
    result.map_or_else(|error| format!("!{}", error.span().unwrap().start), |it| it.to_string())
}

#[test]
fn custom_tokens_convert_to_rpn() {
    for [name, formula, expected] in rows(include_str!("cases/tokens.tsv")) {
        let grammar = grammar(&name);
        assert_eq!(outcome(grammar.to_rpn(&formula)), expected, "{formula}");
        if let Ok(expr) = grammar.parse(&formula) {
            assert!(check_round_trips(&grammar, &expr), "{formula}");
        }
    }
}

#[test]
fn parse_leading_stops_at_the_end_of_the_formula() {
    for [text, rpn, used] in rows(include_str!("cases/leading.tsv")) {
        let found = Grammar::math().parse_leading(&text);
        assert_eq!(found.as_ref().map_or(String::new(), |(_, used)| used.to_string()), used);
        assert_eq!(outcome(found.and_then(|(expr, _)| expr.write(Format::Rpn))), rpn, "{text}");
    }
    let mut short = grammar("c");
    short.set_max_length(5).unwrap();
    assert_eq!(short.parse_leading("p->qr) and a long rest").unwrap().1, 5);
    assert_eq!(short.parse_leading("1 + 23").unwrap_err().status(), Status::TooLong);
}

#[test]
fn integer_formulas_have_the_expected_values() {
    for [name, formula, expected, checked] in rows(include_str!("cases/integers.tsv")) {
        let arithmetic = if checked.is_empty() { Unchecked } else { Checked };
        let expr = grammar(&name).parse(&formula).unwrap();
        let found = expr.calculate_integer(arithmetic, |it| {
            Ok((it.token == "id").then_some(71111112902814738))
        });
        assert_eq!(outcome(found), expected, "{formula}");
    }
}

#[test]
fn the_resolver_is_called_only_for_operands_that_are_evaluated() {
    let table = [
        ("math", "a + f(b, 3) * v[a]", "a[] b[] f[2.0, 3.0] a[] v[2.0] 6"),
        ("math", "0 && f(a) || sin(0)", "0"),
        ("math", "t = a; t * t", "a[] 4"),
        ("math", "0 && (t = 1); t", "t[] 2"),
        ("math", "pi - no", "pi[] no[] !5"),
        ("math", "1 + fail + a", "fail[] !4"),
        ("math", "sin(a, 1)", "a[] !0"),
        ("c", "n += 1, n++, n", "n[] 4"),
        ("c", "p->q + (f)(1)", "p[] ->[2.0, NaN] f[] ()[2.0, 1.0] 4"),
        ("quotes", "`a b` + 'c'", "a b[] 'c'[] 4"),
    ];
    for (name, formula, expected) in table {
        let mut log = String::new();
        let result = grammar(name).parse(formula).unwrap().calculate(Unchecked, |it| {
            log += &format!("{}{:?} ", it.token, it.operands);
            if it.token == "fail" {
                Err("no".into())
            } else {
                Ok((!matches!(it.token, "pi" | "no")).then_some(2.0))
            }
        });
        assert_eq!(log + &outcome(result), expected, "{formula}");
    }
}

#[test]
fn checked_floating_point_errors_name_the_failing_operation() {
    let table = [
        ("1 / (1 / 0)", Status::DivisionByZero, "column 8: division by zero in `/`"),
        ("0 % 0", Status::DivisionByZero, "`%`"),
        ("0 ^ -1", Status::DivisionByZero, "`^`"),
        ("log(0)", Status::Domain, "out of the domain of `log`"),
        ("1.5 & 1", Status::Domain, "`&`"),
        ("171!", Status::Overflow, "overflow in `!`"),
    ];
    let checked = |formula| Grammar::math().parse(formula)?.calculate(Checked, |_| Ok(None));
    for (formula, status, words) in table {
        let error = checked(formula).unwrap_err();
        assert!(error.status() == status && error.to_string().contains(words), "{error}");
    }
    assert_eq!(checked("0 ? 1 / 0 : inf + 1"), Ok(f64::INFINITY));
}

#[test]
fn quoted_tokens_can_be_compiled_folded_and_written() {
    let expr =
        grammar("quotes").parse("`t\"` = `a[0]` * `pi`; `t\"` + ('x\n' == [v w][1])").unwrap();
    assert_eq!(expr.names(Names::Variables).unwrap(), ["a[0]", "pi", "'x\n'", "v w"]);
    let (names, values) = (["a[0][]", "pi", "'x\n'", "v w[2]"], [2.0, 3.0, 7.0, 0.0, 7.0]);
    let program = expr.compile(&names, Flags::default()).unwrap();
    let mut out = [0.0; 9];
    program.eval_batch(&Vec::from_iter(values.iter().map(Column::repeat)), &mut out, 1).unwrap();
    assert_eq!((program.eval(&values), out), (Ok(7.0), [7.0; 9]));
    let folded = expr.fold(&names, &values, &[]).unwrap();
    assert_eq!(folded.write(Format::Infix).unwrap(), "`t\"` = 6; 7");

    let json: serde_json::Value = serde_json::from_str(&expr.write(Format::Json).unwrap()).unwrap();
    assert_eq!([&json["nodes"][0]["token"], &json["nodes"][0]["name"]], ["`t\"`", "t\""]);
    assert_eq!([&json["nodes"][6]["kind"], &json["nodes"][6]["token"]], ["literal", "'x\n'"]);
    assert!(expr.write(Format::Dot).unwrap().contains(r#"[label="'x\n'", shape=box]"#));
    assert_eq!(expr.write(Format::Tree).unwrap().lines().count(), expr.nodes().len());
}

#[test]
fn written_text_never_parses_differently_under_a_scanner() {
    let mut grammar = grammar("assembler");
    assert_eq!(grammar.parse("* * 2").unwrap().write(Format::RpnCounted).unwrap(), "(*) 2 *");
    let literal =
        |rest: &[u8]| ["-1", "a b"].into_iter().find(|it| rest.starts_with(it.as_bytes()));
    grammar.set_scanner(move |rest| literal(rest).map_or(0, str::len)).unwrap();
    assert_eq!(grammar.parse("-(1)").unwrap().write(Format::Infix).unwrap(), "- 1");
    let error = grammar.parse("a + b").unwrap().write(Format::RpnCounted).unwrap_err();
    assert_eq!(error.status(), Status::AmbiguousText);
}

#[test]
fn ambiguous_definitions_are_refused() {
    type Change = fn(&mut Grammar) -> Result;
    let table: [Change; 9] = [
        |g| g.define_quotes("<", ">", Quotes::Name),
        |g| g.define_quotes("rem", "\n", Quotes::Comment),
        |g| g.define_quotes("(", ")", Quotes::String),
        |g| g.define_quotes("(-", "-)", Quotes::Comment),
        |g| g.define_quotes("$", "", Quotes::Name),
        |g| g.define_quotes("`", "'", Quotes::String),
        |g| g.define_operator("//", InfixLeft, 120, Meaning::none()),
        |g| g.define_operator("#!", Prefix, 130, Meaning::none()),
        |g| g.set_c_literals(true),
    ];
    for change in table {
        let mut grammar = grammar("quotes");
        assert_eq!(change(&mut grammar).unwrap_err().status(), Status::InvalidDefinition);
        assert_eq!(grammar.to_rpn("(-1 < 'a') // b").unwrap(), "1 u- 'a' <");
    }
}

/// Each of these inputs would take minutes if reading one token scanned the rest of the text.
#[test]
fn time_stays_linear() {
    let grammar = grammar("quotes");
    let count = 300_000;
    for piece in ["a /* ", "` ", "1/**/", "'\\"] {
        for format in [Format::Infix, Format::Rpn] {
            assert!(grammar.parse_as(format, &piece.repeat(count)).is_err());
        }
    }
    let text = format!("1 + 2 {}", "x".repeat(10 * count));
    assert!((0..count / 10).all(|_| grammar.parse_leading(&text).unwrap().1 == 5));
}

#[test]
fn a_backslash_does_not_escape_the_end_of_a_raw_string() {
    let mut grammar = Grammar::math();
    grammar.define_quotes("'", "'", Quotes::RawString).unwrap();
    assert_eq!(grammar.to_rpn(r"dir == 'C:\' + 1").unwrap(), r"dir 'C:\' 1 + ==");
    let again = grammar.parse_as(Format::RpnCounted, r"dir 'C:\' ==").unwrap();
    assert_eq!(again.write(Format::Infix).unwrap(), r"dir == 'C:\'");
}

#[test]
fn integers_keep_their_signedness_as_inputs_and_results() {
    use shuntyard::{Arithmetic, Integer};
    let c = Grammar::new("c").unwrap();
    let calculate = |formula| {
        c.parse(formula).unwrap().calculate_typed(Arithmetic::Checked, |question| {
            Ok(Some(question.operands.first().copied().unwrap_or(Integer::unsigned(1))))
        })
    };
    assert_eq!(calculate("0xFFFFFFFFFFFFFFFF"), Ok(Integer::unsigned(u64::MAX)));
    assert_eq!(calculate("same(one - 2) / 2"), Ok(Integer::unsigned(u64::MAX / 2)));
    assert_eq!(calculate("same(1 - 3) / 2"), Ok(Integer::signed(-1)));
    let statuses = |formula| {
        Vec::from_iter(c.parse(formula).unwrap().warnings().unwrap().map(|it| it.status()))
    };
    assert_eq!(statuses("9223372036854775808 > -1"), [Status::Unsigned]);
    assert_eq!(statuses("9223372036854775809"), [Status::Inexact, Status::Unsigned]);
    assert_eq!(statuses("0x8000000000000000 + 18446744073709551616"), []);
}
