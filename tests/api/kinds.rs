//! What inputs and nodes hold, and the tokens that pandas adds.

use shuntyard::Kind::*;
use shuntyard::{Arithmetic, Format, Grammar, Status};

fn pandas() -> Grammar {
    Grammar::new("pandas").unwrap()
}

#[test]
fn kinds_decide_the_result_and_what_is_relied_on() {
    let expr = pandas().parse("b & n > 1 & f & t == 'a'").unwrap();
    let mut kinds = [Truth, Flag, Flag, Any];
    let typed = expr.with_kinds(&["b", "n", "f", "t"], &mut kinds).unwrap();
    assert_eq!(kinds, [Truth, Number, Flag, Text]);
    assert_eq!(typed.kinds().unwrap().last(), Some(&Truth));
    assert_eq!((expr.warnings().unwrap().len(), typed.warnings().unwrap().len()), (1, 0));
    let error = expr.with_kinds(&["b"], &mut [Text]).unwrap_err();
    assert_eq!((error.status(), error.span()), (Status::InvalidOperand, Some(2..3)));
    let member = Grammar::new("c").unwrap().parse("p->m > 1").unwrap().kinds().unwrap();
    assert_eq!(member, [Number, Member, Number, Number, Number]);
}

#[test]
fn folding_keeps_a_truth_value() {
    let folded = pandas().parse("where(x, k > 1, ~True) * k").unwrap().fold(&["k"], &[2.0], &[]);
    assert_eq!(folded.unwrap().write(Format::Infix).unwrap(), "where(x, True, False) * 2");
}

#[test]
fn pythons_tokens() {
    for (formula, value) in [
        ("1_000 + @x", 1002.0),
        ("1_0.2_5e0_1", 102.5),
        ("0xF_F + v[-1]", 262.0),
        ("1_234_567_890_123_456_789.5", 1.2345678901234568e18),
    ] {
        let stored = pandas().parse(formula).unwrap().write(Format::RpnCounted).unwrap();
        let again = pandas().parse_as(Format::RpnCounted, &stored).unwrap().write(Format::Infix);
        assert_eq!(again.unwrap(), formula);
        assert_eq!(pandas().calculate(formula, &["@x", "v[2]"], &[2.0, 0.0, 7.0]), Ok(value));
    }
    let large = pandas().parse("9_007_199_254_740_993").unwrap();
    assert_eq!(large.calculate_integer(Arithmetic::Checked, |_| Ok(None)), Ok(9007199254740993));
    assert_eq!(large.warnings().unwrap().len(), 1);
    for refused in ["1_", "1__0", "1_.5", "1._5", "@", "@ x", "@1", "x @y"] {
        assert!(pandas().parse(refused).is_err(), "{refused}");
    }
}

#[test]
fn text_and_categories_can_be_tested_for_missing_values() {
    let expr = pandas().parse("isnan(s)").unwrap();
    for kind in [Text, Category, String] {
        let typed = expr.with_kinds(&["s"], &mut [kind]).unwrap();
        assert_eq!(typed.kinds().unwrap(), [kind, Truth]);
    }
}
