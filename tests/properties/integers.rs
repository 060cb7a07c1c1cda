//! Integer formulas agree with Rust's own 64-bit operations, applied by C's rules.

use super::choices::Choices;
use shuntyard::{Arithmetic, Grammar, Status};

/// A formula, and what it comes to.
struct Case {
    text: String,
    is_unsigned: bool,
    /// The bits, or the error that evaluation meets first.
    wrapping: Result<u64, Status>,
    overflows: bool,
}

pub fn check(bytes: &[u8]) {
    let Case { text, wrapping, overflows, .. } = case(&mut Choices(bytes), 5);
    let mut grammar = Grammar::new("c").unwrap();
    grammar.set_c_literals(true).unwrap();
    let expr = grammar.parse(&text).unwrap();
    let run = |arithmetic| {
        let value = expr.calculate_integer(arithmetic, |_| Ok(Some(i64::MIN)));
        value.map(|value| value as u64).map_err(|error| error.status())
    };
    assert_eq!(run(Arithmetic::Unchecked), wrapping, "{text}");
    assert_eq!(
        run(Arithmetic::Checked),
        if overflows { Err(Status::Overflow) } else { wrapping },
        "{text}"
    );
}

fn case(choices: &mut Choices, depth: u32) -> Case {
    let kind = if depth == 0 { 0 } else { choices.below(8) };
    if kind == 0 {
        return operand(choices);
    }
    let operator = choices
        .pick(&["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", "<", "==", "&&", "||", ","]);
    let (x, y) = (case(choices, depth - 1), case(choices, depth - 1));
    let is_true = x.wrapping != Ok(0);
    if kind == 1 {
        let z = case(choices, depth - 1);
        let (text, is_unsigned) =
            (format!("({} ? {} : {})", x.text, y.text, z.text), y.is_unsigned || z.is_unsigned);
        return after(&[&x, if is_true { &y } else { &z }], text, is_unsigned, |it| {
            Ok((it[1], false))
        });
    }
    let text = format!("({} {operator} {})", x.text, y.text);
    let in_unsigned = x.is_unsigned || y.is_unsigned && !matches!(operator, "<<" | ">>");
    let is_unsigned = match operator {
        "<" | "==" | "&&" | "||" => false,
        "," => y.is_unsigned,
        _ => in_unsigned,
    };
    if operator == if is_true { "||" } else { "&&" } {
        return after(&[&x], text, false, |_| Ok((is_true.into(), false)));
    }
    after(&[&x, &y], text, is_unsigned, |it| compute(operator, it[0], it[1], in_unsigned))
}

/// The case that evaluates `operands` in order, and then does `last` with their values.
fn after(
    operands: &[&Case],
    text: String,
    is_unsigned: bool,
    last: impl Fn(&[u64]) -> Result<(u64, bool), Status>,
) -> Case {
    let mut overflows = false;
    let values = Result::<Vec<_>, _>::from_iter(operands.iter().map(|operand| {
        overflows |= operand.overflows;
        operand.wrapping
    }));
    let outcome = values.and_then(|values| last(&values));
    overflows |= outcome.is_ok_and(|(_, overflows)| overflows);
    Case { text, is_unsigned, wrapping: outcome.map(|(bits, _)| bits), overflows }
}

fn compute(operator: &str, a: u64, b: u64, is_unsigned: bool) -> Result<(u64, bool), Status> {
    let (x, y) = (a as i64, b as i64);
    let (result, overflows) = match operator {
        "/" | "%" if b == 0 => return Err(Status::DivisionByZero),
        "<<" | ">>" if b > 63 => return Err(Status::Domain),
        "/" if is_unsigned => ((a / b) as i64, false),
        "%" if is_unsigned => ((a % b) as i64, false),
        ">>" if is_unsigned => ((a >> b) as i64, false),
        "<" if is_unsigned => ((a < b).into(), false),
        "+" => x.overflowing_add(y),
        "-" => x.overflowing_sub(y),
        "*" => x.overflowing_mul(y),
        "/" => x.overflowing_div(y),
        "%" => (x.wrapping_rem(y), false),
        "<<" => (x << b, x << b >> b != x),
        ">>" => (x >> b, false),
        "&" => (x & y, false),
        "|" => (x | y, false),
        "^" => (x ^ y, false),
        "<" => ((x < y).into(), false),
        "==" => ((x == y).into(), false),
        "," => (y, false),
        _ => ((y != 0).into(), false),
    };
    Ok((result as u64, overflows && !is_unsigned))
}

fn operand(choices: &mut Choices) -> Case {
    let bits = match choices.below(3) {
        0 => choices.below(70) as u64,
        1 => choices.pick(&[i64::MAX as u64, 1 << 63, u64::MAX, 1 << 32]),
        _ => u64::from_le_bytes([0; 8].map(|_| choices.below(256) as u8)),
    };
    let suffix = choices.pick(&["", "", "", "u", "L", "llU"]);
    let is_unsigned = suffix.contains(['u', 'U']) || bits > i64::MAX as u64;
    let (text, bits, is_unsigned) = match choices.below(6) {
        0 => (format!("{bits}{suffix}"), bits, is_unsigned),
        1 => (format!("{bits:#x}{suffix}"), bits, is_unsigned),
        2 => (format!("0{bits:o}{suffix}"), bits, is_unsigned),
        3 => (format!("~{bits}{suffix}"), !bits, is_unsigned),
        4 => (format!("(-{bits}{suffix})"), bits.wrapping_neg(), is_unsigned),
        _ => ("lowest".into(), 1 << 63, false),
    };
    Case { text, is_unsigned, wrapping: Ok(bits), overflows: false }
}
