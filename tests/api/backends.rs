//! Cases that random formulas seldom reach: register spills, large stack frames, the switch from
//! the interpreter to native code, and panics in callbacks.

use crate::properties::evaluators::agree;
use shuntyard::{Backend, Flags, Grammar, Meaning};
use std::panic::{AssertUnwindSafe, catch_unwind};

const ROWS: [[f64; 6]; 2] = [[1.5, -2.0, 0.25, 1.0, 2.0, 3.0], [0.0, 7.0, -1.0, 4.0, 5.0, 6.0]];

#[test]
fn many_live_values() {
    // The counts are chosen to exceed, in turn, the registers, the interpreter's two frame sizes,
    // and the native stack frame.
    for count in [5, 14, 30, 300, 700] {
        for term in
            ["(a * #)", "sin(a + #)", "(a ? b * # : c)", "tick(#)", "(t# = v[a * #])", "min(b, #)"]
        {
            let terms =
                (0..count).map(|index| format!("{} - (", term.replace('#', &index.to_string())));
            let formula = format!("{}c{}", String::from_iter(terms), ")".repeat(count));
            if !(term.contains('=') && count > 30) {
                agree("math", &formula, &ROWS);
            }
        }
    }
    agree("math", &format!("tick({}c)", "a + b, ".repeat(600)), &ROWS);
}

#[test]
fn arguments_swap_registers() {
    for formula in [
        "t = a + 1; u = b + 1; atan2(u, t)",
        "t = a + 1; u = b + 1; w = c + 1; fma(w, t, u)",
        "t = a + 1; (b + 1) / t",
    ] {
        agree("math", formula, &ROWS);
    }
}

/// On AArch64, code and data of this size exceed the range of a literal load, of a conditional
/// branch and of a load's immediate offset.
#[test]
fn megabytes_of_native_code() {
    let mut grammar = Grammar::math();
    let last = Meaning::pure(|all| all[all.len() - 1] - all[0]);
    grammar.define_function("span", 1..=9999, last).unwrap();
    let terms = |from: usize, len: usize, between| {
        let term = |at: usize| format!("v[{}] * {at}.1", at * 7 % 5000);
        Vec::from_iter((from..from + len).map(term)).join(between)
    };
    let sum = terms(0, 90_000, "+");
    let other = terms(90_000, 90_000, "-");
    let many = terms(0, 5000, ",");
    let formula = format!("t = x ? {sum} : {other}; t + span({many}) + span(t, w[x]) + 0.7");
    let expr = grammar.parse(&formula).unwrap();
    let programs = [Flags::INTERPRET, Flags::NATIVE_NOW]
        .map(|flags| expr.compile(&["v[5000]", "w[2]", "x"], flags).unwrap());
    let small = grammar.parse("1").unwrap().compile(&[], Flags::NATIVE_NOW).unwrap();
    assert_eq!(programs[1].backend(), small.backend());
    for x in [0.0, 1.0] {
        let values = Vec::from_iter((0..5002).map(|it| f64::from(it).sqrt()).chain([x]));
        assert_eq!(programs[1].eval(&values), programs[0].eval(&values));
    }
}

#[test]
fn a_hot_program_turns_native() {
    let has_native_code = cfg!(native) && std::env::var_os("SHUNTYARD_TEST_NO_NATIVE").is_none();
    let native = if has_native_code { Backend::Native } else { Backend::Interpreter };
    let table = [
        (Flags::default(), [Backend::Interpreter, native]),
        (Flags::NATIVE_NOW, [native, native]),
        (Flags::INTERPRET, [Backend::Interpreter; 2]),
    ];
    for (flags, expected) in table {
        let program = Grammar::math().parse("2 * x + 1").unwrap().compile(&["x"], flags).unwrap();
        let before = program.backend();
        (0..2000).map(f64::from).for_each(|x| assert_eq!(program.eval(&[x]), Ok(2.0 * x + 1.0)));
        assert_eq!([before, program.backend()], expected);
    }
}

#[test]
fn a_callbacks_panic_reaches_the_caller() {
    let mut grammar = Grammar::math();
    grammar
        .define_function("fail", 0..=0, Meaning::impure(|_| std::panic::resume_unwind(Box::new(7))))
        .unwrap();
    for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
        let program = grammar.parse("1 + fail()").unwrap().compile(&[], flags).unwrap();
        assert_eq!(
            catch_unwind(AssertUnwindSafe(|| program.eval(&[]))).unwrap_err().downcast_ref(),
            Some(&7)
        );
    }
}

#[test]
fn no_callback_runs_for_a_bad_formula() {
    let mut grammar = Grammar::math();
    grammar.define_function("launch", 0..=0, Meaning::impure(|_| unreachable!())).unwrap();
    for formula in ["launch() + nope", "launch() + (1"] {
        assert!(grammar.calculate(formula, &[], &[]).is_err());
    }
}

#[test]
fn many_names() {
    let names = Vec::from_iter((0..1000).map(|index| format!("x{index}")));
    for count in [127, 128, 129, 1000] {
        let names = Vec::from_iter(names[..count].iter().map(String::as_str));
        let formula = format!("t = {}; t", names.join("+"));
        let values = Vec::from_iter((0..count).map(|it| it as f64));
        assert_eq!(Grammar::math().calculate(&formula, &names, &values), Ok(values.iter().sum()));
    }
}
