//! Checks grammars with custom quotes and scanners. Parsing any text must return either an error
//! with a valid position, or an expression that survives being written and parsed again.

use super::choices::Choices;
use super::evaluators::same;
use super::parsing::check_error;
use shuntyard::{Arithmetic, Expr, Flags, Format, Grammar, Implicit, Names, Quotes, Status};

const DELIMITERS: [(&str, &str); 12] = [
    ("`", "`"),
    ("[", "]"),
    ("\"", "\""),
    ("'", "'"),
    ("#", "\n"),
    ("/*", "*/"),
    ("--", "\n"),
    ("(*", "*)"),
    ("${", "}"),
    ("\"\"", "\"\""),
    ("+*", " "),
    ("«", "»"),
];

/// A scanner for an assembler's operands: `$FF`, `%101`, `.loop` and `*`.
pub fn assembler(rest: &[u8]) -> usize {
    let digits =
        |is_digit: fn(&u8) -> bool| match rest[1..].iter().take_while(|it| is_digit(it)).count() {
            0 => 0,
            count => count + 1,
        };
    match rest[0] {
        b'$' => digits(u8::is_ascii_hexdigit),
        b'%' => digits(|byte| matches!(byte, b'0' | b'1')),
        b'.' => digits(u8::is_ascii_lowercase),
        first => usize::from(first == b'*'),
    }
}

/// A badly behaved scanner. It claims parts of numbers, names and spaces, and sometimes more bytes
/// than the text has.
fn greedy(rest: &[u8]) -> usize {
    if matches!(rest[0], b'2' | b'v' | 0xCF) {
        rest.get(1).map_or(1, |next| usize::from(next % 4))
    } else {
        0
    }
}

pub fn check(bytes: &[u8]) {
    let mut choices = Choices(bytes);
    let mut grammar = Grammar::new(choices.pick(&["math", "c"])).unwrap();
    let options = choices.below(96);
    grammar.set_c_literals(options & 1 == 1).unwrap();
    grammar.set_decimal_comma(options & 14 == 14).unwrap();
    grammar
        .set_implicit_multiplication(if options & 14 == 2 { Implicit::On } else { Implicit::Off })
        .unwrap();
    match options / 16 {
        0 | 1 => grammar.set_scanner(assembler).unwrap(),
        2 => grammar.set_scanner(greedy).unwrap(),
        _ => {}
    }
    for _ in 0..4 {
        let choice = choices.below(3 * DELIMITERS.len());
        let (open, close) = DELIMITERS[choice / 3];
        let kind = [Quotes::Comment, Quotes::Name, Quotes::String][choice % 3];
        let refusal = grammar.define_quotes(open, close, kind).err();
        assert!(refusal.is_none_or(|error| error.status() == Status::InvalidDefinition));
    }
    let text = &*String::from_utf8_lossy(choices.0);
    let has_scanner = options / 16 < 3;
    let has_greedy_scanner = options / 16 == 2;
    for format in [Format::Infix, Format::Rpn, Format::RpnCounted, Format::Prefix] {
        match grammar.parse_as(format, text) {
            Ok(expr) => assert!(check_round_trips(&grammar, &expr) || has_scanner, "{text}"),
            Err(error) => check_error(&error, text),
        }
    }
    let complete = grammar.parse(text);
    assert_eq!(
        grammar.to_rpn(text),
        complete.clone().and_then(|it| it.write(Format::Rpn)),
        "{text}"
    );
    match (grammar.parse_leading(choices.0), str::from_utf8(choices.0).ok().and(complete.ok())) {
        (Ok((leading, _)), Some(complete)) => {
            assert_eq!(tree(&leading), tree(&complete), "{text}");
            check_values(&grammar, text, &complete);
        }
        (Ok((leading, used)), None) if !has_greedy_scanner => {
            assert_eq!(
                grammar.parse(&text[..used]).map(|it| tree(&it)),
                Ok(tree(&leading)),
                "{text}"
            );
        }
        (leading, complete) => assert!(complete.is_none(), "{text}: {leading:?}"),
    }
}

fn tree(expr: &Expr) -> String {
    format!("{expr:?}")
}

/// Checks that `expr` is unchanged after being written and parsed again. Returns `false` if a
/// writer reported that its text would be ambiguous, which a scanner can cause.
pub fn check_round_trips(grammar: &Grammar, expr: &Expr) -> bool {
    for format in [Format::Order, Format::Tree, Format::Json, Format::Dot] {
        assert!(!expr.write(format).unwrap().is_empty());
    }
    let folded = expr.fold(&["a"], &[-2.5], &[]).unwrap();
    let both =
        [expr, &folded].into_iter().flat_map(|it| [(it, Format::Infix), (it, Format::RpnCounted)]);
    let refusals = both.filter(|&(expr, format)| match expr.write(format) {
        Ok(text) => {
            assert_eq!(
                grammar.parse_as(format, &text).map(|it| tree(&it)),
                Ok(tree(expr)),
                "{text}"
            );
            false
        }
        Err(error) => error.status() == Status::AmbiguousText || panic!("{error}"),
    });
    refusals.count() == 0
}

/// Checks that a formula has the same value whether its variables are passed as inputs or supplied
/// by a resolver, and that evaluation errors have valid positions.
fn check_values(grammar: &Grammar, text: &str, expr: &Expr) {
    let names = expr.names(Names::Variables).unwrap();
    let declared = Vec::from_iter(names.iter().map(|name| format!("{name}[]")));
    let declared = Vec::from_iter(declared.iter().map(String::as_str));
    let values = Vec::from_iter(names.iter().map(|name| name.len() as f64));
    let resolved = expr.calculate(Arithmetic::Unchecked, |it| {
        Ok((names.contains(&it.token) && it.node.children().len() == 0)
            .then_some(it.token.len() as f64))
    });
    if let Ok(once) = grammar.calculate(text, &declared, &values) {
        let compiled = expr.compile(&declared, Flags::INTERPRET).unwrap().eval(&values).unwrap();
        assert!(same(once, compiled) && same(once, resolved.unwrap()), "{text}");
    }
    for arithmetic in [Arithmetic::Checked, Arithmetic::Unchecked] {
        let errors = [
            expr.calculate(arithmetic, |_| Ok(Some(0.0))).err(),
            expr.calculate_integer(arithmetic, |_| Ok(Some(i64::MIN))).err(),
        ];
        errors.iter().flatten().for_each(|error| check_error(error, text));
    }
}
