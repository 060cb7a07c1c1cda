//! Applies the correction that a hint suggests, and checks that the result has the intended value.

use crate::properties::evaluators::same;
use shuntyard::{Column, Error, Flags, Format, Grammar, Implicit, Kind};

const NAN: f64 = f64::NAN;
const X: [f64; 4] = [1.0, 15.25, NAN, -4.0];
const Y: [f64; 4] = [3.0, 1.0, 2.0, 9.0];

/// Returns the formula's first warning or, if it has none, its error.
fn diagnostic(grammar: &Grammar, formula: &str) -> Option<Error> {
    let first_warning = || grammar.parse(formula).ok()?.warnings().unwrap().next();
    let error = grammar.calculate(formula, &["x", "y", "my x"], &[1.0; 3]).err();
    first_warning().or(error)
}

/// Returns the code in backticks that follows the words `lead` in the formula's diagnostic.
fn suggested_code(grammar: &Grammar, formula: &str, lead: &str) -> String {
    let error = diagnostic(grammar, formula).unwrap_or_else(|| panic!("{formula} is accepted"));
    assert!(error.message().len() < 256, "{error}");
    let Some((_, rest)) = error.message().split_once(&format!("{lead} `")) else {
        panic!("{formula}: {error}")
    };
    // The code may itself contain a name in backticks, so its end is recognised by the words that
    // follow it.
    let end = ["`, or ", "`; ", "` if ", "` at ", "` in ", "` between", "` or ", "` before"]
        .iter()
        .filter_map(|it| rest.find(it))
        .min();
    rest[..end.unwrap_or(rest.len() - 1)].into()
}

fn evaluate_on_columns(grammar: &Grammar, formula: &str) -> [f64; 4] {
    assert_eq!(diagnostic(grammar, formula), None, "{formula}");
    let program = grammar.parse(formula).unwrap().compile(&["x", "y", "my x"], Flags::INTERPRET);
    let mut out = [0.0; 4];
    let columns = [Column::new(&X), Column::new(&Y), Column::new(&X)];
    program.unwrap().eval_batch(&columns, &mut out, 1).unwrap();
    out
}

/// The expected values are the results of pandas' `DataFrame.eval` on the columns `X` and `Y`.
#[test]
fn a_method_is_rewritten_as_a_formula_with_its_value() {
    let table = [
        ("x.between(10, 20)", [0.0, 1.0, 0.0, 0.0]),
        ("x.between(-4, y - 2, inclusive='right')", [1.0, 0.0, 0.0, 0.0]),
        ("x.between(right=1, left=-4, inclusive='left')", [0.0, 0.0, 0.0, 1.0]),
        ("x.between(-4, 1, 'neither')", [0.0; 4]),
        ("~x.between(0, 20) & y > 2", [0.0, 0.0, 0.0, 1.0]),
        ("x.fillna(-1)", [1.0, 15.25, -1.0, -4.0]),
        ("2 * x.fillna(value=y + 1).abs()", [2.0, 30.5, 6.0, 8.0]),
        ("x.isna()", [0.0, 0.0, 1.0, 0.0]),
        ("`my x`.notnull()", [1.0, 1.0, 0.0, 1.0]),
        ("not(x + y).isnull()", [1.0, 1.0, 0.0, 1.0]),
        ("x.isin([15.25, -4])", [0.0, 1.0, 0.0, 1.0]),
        ("x.isin(y) | y.isin((2,))", [1.0, 0.0, 1.0, 0.0]),
        ("x.clip(2, 9)", [2.0, 9.0, NAN, 2.0]),
        ("x.clip(upper=y)", [1.0, 1.0, NAN, -4.0]),
        ("x.clip(0) + y.clip(None, 2)", [3.0, 16.25, NAN, 2.0]),
        ("(x - y).abs()", [2.0, 14.25, NAN, 13.0]),
        ("x.round(1) + x.round()", [2.0, 30.2, NAN, -8.0]),
        ("x.where(y > 2, 0) + y.mask(y == 1, 7)", [4.0, 7.0, 2.0, 5.0]),
        ("x.mean()", [12.25 / 3.0; 4]),
        ("y / x.count()", [1.0, 1.0 / 3.0, 2.0 / 3.0, 3.0]),
        ("x.sum() + x.prod()", [-48.75; 4]),
        ("x.max() - x.min()", [19.25; 4]),
        ("(x * 0).any()", [0.0; 4]),
        ("x.all()", [1.0; 4]),
        ("x.fillna(y.max())", [1.0, 15.25, 9.0, -4.0]),
        ("np.abs(x) + @np.clip(y, 2, 3)", [4.0, 17.25, NAN, 7.0]),
        ("pd.isna(x)", [0.0, 0.0, 1.0, 0.0]),
        ("max(y, 2) + min(y, 2)", [5.0, 3.0, 4.0, 11.0]),
        ("y + 1 if x > 0 else -y", [4.0, 2.0, -2.0, -9.0]),
        ("2 * (x > 0 ? y : 0) + 1", [7.0, 3.0, 1.0, 1.0]),
    ];
    let pandas = Grammar::new("pandas").unwrap();
    for (formula, expected) in table {
        let hint = suggested_code(&pandas, formula, "type");
        let found = evaluate_on_columns(&pandas, &hint);
        assert!(found.into_iter().zip(expected).all(|(a, b)| same(a, b)), "{hint}: {found:?}");
    }
    assert_eq!(suggested_code(&pandas, "y - y.mean()", "or"), "y - mean(y)");
    let long = format!("{}x.between(1, 2)", "y > 0 & ".repeat(50));
    assert_eq!(suggested_code(&pandas, &long, "for this call, type"), "(1 <= x <= 2)");
}

#[test]
fn a_method_without_an_equivalent_gets_no_formula() {
    let pandas = Grammar::new("pandas").unwrap();
    let formulas = "x.fillna('a')¦x.fillna()¦x.max(0)¦np.max(x, 0)¦x.shift(1).abs()¦x.clip(1, 2, 3)¦\
        x.mean(skipna=False)¦x.isin({1})¦x.between(1¦x if y¦x.abs(é";
    for formula in formulas.split('¦') {
        let error = diagnostic(&pandas, formula).unwrap();
        assert!(!error.message().split("type `").skip(1).any(|it| it.contains("(x")), "{error}");
    }
}

/// Returns the grammar for a name such as `math`, `math comma` or `math implicit`.
fn grammar(name: &str) -> Grammar {
    let mut grammar = Grammar::new(name.split(' ').next().unwrap()).unwrap();
    grammar.set_decimal_comma(name.ends_with("comma")).unwrap();
    if name.ends_with("implicit") {
        grammar.set_implicit_multiplication(Implicit::On).unwrap();
    }
    grammar
}

/// Each row has five fields: a grammar, a mistaken formula, the words that precede the suggested
/// code in the hint, the formula with `#` where that code belongs, and a reference formula with the
/// intended value.
#[test]
fn the_code_of_a_hint_corrects_the_mistake() {
    let table = [
        ("math", "sin y", "type", "#", "sin(y)"),
        ("math", "1 + sqrt y^2 * 3", "type", "1 + # * 3", "1 + abs(y) * 3"),
        ("math", "2 * exp 1e-3 - y", "type", "2 * # - y", "2 * exp(0.001) - y"),
        ("math implicit", "sin 30", "type", "#", "sin(30)"),
        ("math implicit", "2 cos y", "type", "2 #", "2 * cos(y)"),
        ("math implicit", "1 / sin y", "type", "1 / #", "1 / sin(y)"),
        ("math", "a = 1\na + y", "type", "a = 1#\na + y", "1 + y"),
        ("math", "a = y\r\n(a + 1) * 2", "type", "a = y#\r\n(a + 1) * 2", "2 * y + 2"),
        ("c", "a = 1\n~a", "type", "a = 1#\n~a", "-2"),
        ("math implicit", "x = 2\nx + y", "type", "x = 2#\nx + y", "2 + y"),
        ("math implicit", "a = 2\nb = a", "type", "a = 2#\nb = a", "2"),
        ("math comma", "max(1,2)", "type", "max(1#2)", "2"),
        ("math comma", "pow(y+2,3)", "type", "pow(y+2#3)", "(y + 2)^3"),
        ("math comma", "max(x, y)", "type", "max(x# y)", "max(x; y)"),
        ("math comma", "1.5", "type", "1#5", "3 / 2"),
        ("math", "1,5", "type", "1#5", "3 / 2"),
        ("math", "max(1; y)", "expected", "max(1# y)", "y"),
        ("pandas comma", "y.clip(1,5; 4)", "type", "#", "minimum(maximum(y; 1,5); 4)"),
        ("math", "2y", "type", "2#y", "y + y"),
        ("math", "y(2)", "type", "y#(2)", "y + y"),
        ("math", "1 + √(y + 7)", "type", "1 + #", "1 + (y + 7)^0.5"),
        ("math", "∛y * 2", "type", "# * 2", "2 * cbrt(y)"),
        ("math", "sin(90°)", "type", "sin(#)", "1"),
        ("math", "2 * (y + 1)³", "as in", "2 * #", "2 * pow(y + 1, 3)"),
        ("c", "y⁻¹²", "as in", "#", "pow(y, -12)"),
        ("math", "y < ∞", "type", "y < #", "1"),
        ("math", "y + 1 = 4", "type", "y + 1 # 4", "y == 3"),
        ("math", "if(y = 1, 2, 3)", "type", "if(y # 1, 2, 3)", "3 - (y == 1)"),
        ("math", "not abs(y) > (2)", "type", "#", "y <= 2"),
        ("math", "~(y > 2)", "type", "#(y > 2)", "y <= 2"),
        ("math", "0 && 1 | 1", "type", "0 && 1 # 1", "1"),
        ("c", "(y + 1) & 2 == 2", "around", "(#) == 2", "(y + 1) % 4 >= 2"),
        ("c", "2 == y & (2)", "around", "2 == (#)", "y % 4 >= 2"),
        ("pandas", "y ^ 2", "type", "y # 2", "y * y"),
        ("pandas", "y = 2", "type", "y # 2", "y == 2"),
        ("pandas", "!(y > 2)", "type", "#(y > 2)", "y <= 2"),
    ];
    for (name, mistake, lead, corrected, meant) in table {
        let grammar = grammar(name);
        let corrected = corrected.replace('#', &suggested_code(&grammar, mistake, lead));
        let [found, expected] = [&*corrected, meant].map(|it| evaluate_on_columns(&grammar, it));
        assert!(found.into_iter().zip(expected).all(|(a, b)| same(a, b)), "{corrected}");
    }
}

fn warnings(grammar: &Grammar, formula: &str) -> Vec<Error> {
    grammar.parse(formula).unwrap().warnings().unwrap().collect()
}

#[test]
fn a_function_name_used_as_a_factor_gets_a_warning() {
    let grammar = grammar("math implicit");
    let table = [
        ("sin^2 x", 1),
        ("-sin x + 5 min", 2),
        ("sin cos x", 2),
        ("(sin) x + max * 2 + 2 sin(x)", 0),
        ("sum = 2; 3 sum", 0),
    ];
    for (formula, count) in table {
        assert_eq!(warnings(&grammar, formula).len(), count, "{formula}");
    }
}

#[test]
fn a_call_warns_about_a_suspicious_constant_in_the_definition() {
    let table = [
        ("f(t) = exp(-t / tau)", Some("`tau`")),
        ("f(a) = a * (1 - e^2)", Some("`e`")),
        ("f(t) = 2 * decay(t)", Some("`tau`")),
        ("f(t) = decay(t)", Some("`tau`")),
        ("f(tau) = 1 / tau", None),
        ("f(t) = e^t * (tau)", None),
        ("f(t) = tau = 2; t / tau", None),
    ];
    for (definition, constant) in table {
        let mut grammar = Grammar::math();
        grammar.define_formula("decay(t) = exp(-t / tau)").unwrap();
        grammar.define_formula(definition).unwrap();
        match (&warnings(&grammar, "1 + f(x)")[..], constant) {
            ([], None) => {}
            ([warning], Some(name)) => {
                assert!(warning.message().contains(name) && warning.span() == Some(4..5));
            }
            (found, _) => panic!("{definition}: {found:?}"),
        }
    }
}

#[test]
fn brackets_after_in_make_a_list_only_of_constants_or_with_a_comma() {
    let pandas = Grammar::new("pandas").unwrap();
    let table = [
        ("a in (@v)", "a in @v"),
        ("a not in ((b)) & c", "a not in b & c"),
        ("a in (maximum(b, 1) + 1)", "a in maximum(b, 1) + 1"),
        ("a in (b,)", "a in [b]"),
        ("a in (abs(b), c)", "a in [abs(b), c]"),
        ("a in (-1)", "a in [-1]"),
        ("a in ('b')", "a in ['b']"),
        ("a in ()", "a in []"),
    ];
    for (formula, plain) in table {
        let rpn = |text| pandas.parse(text).unwrap().write(Format::RpnCounted).unwrap();
        assert_eq!(rpn(formula), rpn(plain));
    }
}

/// Type-checks a pandas formula in which `x` and `y` are numbers.
fn type_error(expr: &shuntyard::Expr) -> Option<Error> {
    expr.with_kinds(&["x", "y", "my x"], &mut [Kind::Number; 3]).err()
}

#[test]
fn a_type_error_is_corrected_with_the_users_own_operand() {
    let table = [
        ("not y - 1", [0.0, 1.0, 0.0, 0.0]),
        ("2 * ~(y - 1) + 1", [1.0, 3.0, 1.0, 1.0]),
        ("~abs(y - 2) | y > 5", [0.0, 0.0, 1.0, 1.0]),
        ("not `my x`", [0.0; 4]),
        ("x > 0 and y - 1", [1.0, 0.0, 0.0, 0.0]),
        ("(y & 2) | (x < 0)", [1.0, 0.0, 1.0, 1.0]),
        ("y % 2 & x > 0", [1.0, 1.0, 0.0, 0.0]),
        ("(x > 0) + (y > 2)", [2.0, 1.0, 0.0, 1.0]),
        ("(y in [1, 2]) - (x > 0)", [-1.0, 0.0, 1.0, 0.0]),
        ("-isnan(x)", [0.0, 0.0, -1.0, 0.0]),
    ];
    let pandas = Grammar::new("pandas").unwrap();
    for (formula, expected) in table {
        let error = type_error(&pandas.parse(formula).unwrap()).expect(formula);
        let (_, hint) = error.message().split_once("type `").expect(formula);
        let (new, old) = hint.split_once("` in place of `").expect(formula);
        let corrected = formula.replacen(old.strip_suffix('`').unwrap(), new, 1);
        assert_eq!(type_error(&pandas.parse(&corrected).unwrap()), None, "{corrected}");
        assert_eq!(evaluate_on_columns(&pandas, &corrected), expected, "{corrected}");
    }
}

#[test]
fn a_type_error_describes_an_operand_that_it_cannot_quote() {
    let pandas = Grammar::new("pandas").unwrap();
    let too_long = pandas.parse(&format!("not x{}", " + y".repeat(20))).unwrap();
    let not_infix = pandas.parse_as(Format::Rpn, "x y + not").unwrap();
    for expr in [too_long, not_infix] {
        let error = type_error(&expr).unwrap();
        assert!(error.message().ends_with("; compare the number with 0 instead"), "{error}");
    }
}
