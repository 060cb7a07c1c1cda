//! Writing and parsing the notations. The tables in `cases/` cover the common cases.

use crate::cases::rows;
use serde_json::json;
use shuntyard::Format::*;
use shuntyard::{Expr, Fixity, Grammar, Implicit, Meaning, Names, Status};

fn parse(formula: &str) -> Expr {
    Grammar::math().parse(formula).unwrap()
}

#[test]
fn writes_each_format() {
    let table = [
        (Sexpr, "-f() + v[1] ? 2 : 3", "(?: (+ (u- (f)) ([] v 1)) 2 3)"),
        (Tree, "(1 + 2) * f(x)", "*\n├── +\n│   ├── 1\n│   └── 2\n└── f\n    └── x\n"),
        (Infix, "(t=(1);(not (t)))", "t = 1; not t"),
        (Infix, "2^(-(x))*((a?b:c)!)", "2 ^ -x * (a ? b : c)!"),
        (RpnCounted, "2*x + sin(a) * (1 + y)", "2 x * a 1 sin 1 y + * +"),
        (RpnCounted, "f(0, x)", "0 x 2 f"),
        (RpnCounted, "a + (1 + g(f))", "a 1 f 1 g + +"),
        (RpnCounted, "f(a) + (1 + g)", "a 1 f 1 (g) + +"),
        (
            Order,
            "_00 + _02 * 2 - 1",
            "_01 = _02 * 2;\n_03 = _00 + _01;\n_04 = _03 - 1;\n_04 is a result\n",
        ),
        (Order, "x + (x = 5)", "_00 = x;\n_01 = x = 5;\n_02 = _00 + _01;\n_02 is a result\n"),
        (
            Order,
            "t = 2; not v[t]!",
            "_00 = t = 2;\n_01 = v[t];\n_02 = _01!;\n_03 = not _02;\n_03 is a result\n",
        ),
        (Order, "a || -b", "if (!a) {\n  _00 = -b;\n}\n_01 = a || _00;\n_01 is a result\n"),
        (
            Order,
            "a ? -b : ~c",
            "if (a) {\n  _00 = -b;\n} else {\n  _01 = ~c;\n}\n_02 = a ? _00 : _01;\n_02 is a result\n",
        ),
    ];
    for (format, formula, expected) in table {
        assert_eq!(parse(formula).write(format).unwrap(), expected);
    }
    let c = Grammar::new("c").unwrap();
    assert_eq!(
        c.parse("-(-(p->q).r)+(f)(a,(b,c))").unwrap().write(Infix).unwrap(),
        "- -p->q.r + (f)(a, (b, c))"
    );
}

/// Users store counted RPN, so the meaning of these texts must never change.
#[test]
fn stored_counted_rpn() {
    let table = [
        ("3 2 5 2 atan2 +", "3 + atan2(2, 5)"),
        ("0 g 1 2 2 h 3 3 f", "f(g(), h(1, 2), 3)"),
        ("a 1 f 1 g + +", "a + (1 + g(f))"),
        ("a 1 f 1 (g) + +", "f(a) + (1 + g)"),
        ("2 (min) * x u- v 0 [] ?:", "2 * min ? -x : v[0]"),
    ];
    for (counted, infix) in table {
        assert_eq!(
            Grammar::math().parse_as(RpnCounted, counted).unwrap().write(Infix).unwrap(),
            infix
        );
    }
}

#[test]
fn parses_each_format() {
    let table = [
        (Rpn, "3 2 5 atan2 +", Ok("3 + atan2(2, 5)")),
        (Rpn, "\u{FEFF}3\t-4 *\r\n", Ok("3 * -4")),
        (Prefix, "+ sin -1 u- x", Ok("sin(-1) + -x")),
        (Rpn, "1 +", Err((Status::MissingOperand, 2..3))),
        (Rpn, "1 2 3 +", Err((Status::MissingOperator, 6..7))),
        (Rpn, "1 2 max", Err((Status::AmbiguousCall, 4..7))),
        (Rpn, "1 2+", Err((Status::UnknownToken, 2..4))),
        (Rpn, "1 2 =", Err((Status::InvalidOperand, 4..5))),
        (Rpn, " ", Err((Status::MissingOperand, 1..1))),
        (RpnCounted, "1 2 atan2", Err((Status::MissingOperand, 4..9))),
        (Prefix, "+ 1", Err((Status::MissingOperand, 0..1))),
        (Prefix, "+ 1 2 3", Err((Status::MissingOperator, 6..7))),
    ];
    for (format, text, expected) in table {
        let found = Grammar::math().parse_as(format, text).map(|expr| expr.write(Infix).unwrap());
        assert_eq!(
            found.map_err(|error| (error.status(), error.span().unwrap())),
            expected.map(String::from)
        );
    }
    for text in ["1 2 max", "1 2 f"] {
        assert!(Grammar::math().parse_as(Rpn, text).unwrap_err().message().contains("counted RPN"));
    }
}

#[test]
fn json_and_dot_escape_special_characters() {
    let mut grammar = Grammar::math();
    grammar.define_operator("\"\\&", Fixity::InfixLeft, 5, Meaning::none()).unwrap();
    let expr = grammar.parse("1e999 \"\\& f(0x10)").unwrap();
    let nodes = json!([
        {"kind": "number", "token": "1e999", "span": [0, 5], "children": [], "value": null},
        {"kind": "number", "token": "0x10", "span": [12, 16], "children": [], "value": 16.0},
        {"kind": "call", "token": "f", "span": [10, 11], "children": [1]},
        {"kind": "infix", "token": "\"\\&", "span": [6, 9], "children": [0, 2]},
    ]);
    let written: serde_json::Value = serde_json::from_str(&expr.write(Json).unwrap()).unwrap();
    assert_eq!(written, json!({"version": 1, "root": 3, "nodes": nodes}));
    assert!(
        expr.write(Dot)
            .unwrap()
            .contains("n3 [label=\"\\\"\\\\&amp;\"];\n  n3 -> n0;\n  n3 -> n2;\n")
    );
}

#[test]
fn lists_of_names() {
    let expr = parse("t = f(x, pi) * v[i]; u = x = t + g(f()); x + e");
    let table = [
        (Names::Variables, &["x", "v", "i"][..]),
        (Names::Assigned, &["t", "x", "u"]),
        (Names::Functions, &["f", "g"]),
        (Names::Constants, &["pi", "e"]),
        (Names::Arrays, &["v"]),
    ];
    for (which, expected) in table {
        assert_eq!(expr.names(which).unwrap(), expected);
    }
    assert_eq!(
        Grammar::new("c").unwrap().parse("p->q += n++").unwrap().names(Names::Variables).unwrap(),
        ["p", "n"]
    );
}

#[test]
fn the_reason_for_each_kind_of_step() {
    for [dialect, formula, number, start] in rows(include_str!("cases/reasons.tsv")) {
        let implicit = [("implied", Implicit::On), ("tight", Implicit::Tight)];
        let implicit = implicit.into_iter().find(|it| it.0 == dialect);
        let mut grammar = Grammar::new(implicit.map_or(&dialect, |_| "math")).unwrap();
        implicit.into_iter().for_each(|it| grammar.set_implicit_multiplication(it.1).unwrap());
        let mut reasons = Vec::new();
        grammar.trace(&formula, |step| reasons.push(step.reason.to_string())).unwrap();
        let found = &reasons[number.parse::<usize>().unwrap() - 1];
        assert!(found.starts_with(&start), "{formula}, step {number}: {found}");
    }
}

#[test]
fn the_trace_of_the_textbook_example() {
    let expected = "\
Token  Action           Output                     Stack
3      add to output    3
+      push to stack    3                          +
4      add to output    3 4                        +
*      push to stack    3 4                        * +
2      add to output    3 4 2                      * +
/      pop to output    3 4 2 *                    +
       push to stack    3 4 2 *                    / +
(      push to stack    3 4 2 *                    ( / +
1      add to output    3 4 2 * 1                  ( / +
-      push to stack    3 4 2 * 1                  - ( / +
5      add to output    3 4 2 * 1 5                - ( / +
)      pop to output    3 4 2 * 1 5 -              ( / +
       discard bracket  3 4 2 * 1 5 -              / +
^      push to stack    3 4 2 * 1 5 -              ^ / +
2      add to output    3 4 2 * 1 5 - 2            ^ / +
^      push to stack    3 4 2 * 1 5 - 2            ^ ^ / +
3      add to output    3 4 2 * 1 5 - 2 3          ^ ^ / +
end    pop to output    3 4 2 * 1 5 - 2 3 ^ ^ / +
";
    assert_eq!(Grammar::math().trace_table("3 + 4 * 2 / (1 - 5) ^ 2 ^ 3").unwrap(), expected);
}

#[test]
fn the_execution_order_when_one_operator_is_not_one_line() {
    let table = [
        ("pandas", "1 < x <= 3", "_00 = 1 < x; _01 = x <= 3; _02 = _00 and _01; _02"),
        (
            "pandas",
            "m & ~n & ~(m > 1)",
            "_00 = m & ~n; _01 = m > 1; _02 = ~_01; _03 = _00 & _02; _03",
        ),
        ("pandas", "-x + `_00`", "_01 = -x; _02 = _01 + `_00`; _02"),
        ("c", "x += x++", "_00 = x; _01 = x++; _02 = _00 + _01; _03 = x = _02; _03"),
        ("c", "v[i + 1] = 2", "_00 = i + 1; _01 = v[_00] = 2; _01"),
        ("c", "v[i] = i++", "_00 = i; _01 = i++; _02 = v[_00] = _01; _02"),
        ("c", "p->q.n++", "_00 = p->q; _01 = _00.n++; _01"),
    ];
    for (dialect, formula, lines) in table {
        let listing = Grammar::new(dialect).unwrap().execution_order(formula).unwrap();
        assert_eq!(listing.replace('\n', " "), format!("{lines} is a result "));
    }
}
