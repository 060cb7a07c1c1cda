//! Checks integer evaluation against Rust's 64-bit operations, applied with C's rules for signed
//! and unsigned operands.

use super::choices::Choices;
use shuntyard::{Arithmetic, Grammar, Status};

/// A formula and its expected result.
struct Case {
    text: String,
    is_unsigned: bool,
    /// The result with wrapping arithmetic, or the first error in evaluation order.
    wrapping: Result<u64, Status>,
    /// Whether a signed operation overflows, which is an error in checked arithmetic.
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
        let text = format!("({} ? {} : {})", x.text, y.text, z.text);
        let is_unsigned = y.is_unsigned || z.is_unsigned;
        return combine(&[&x, if is_true { &y } else { &z }], text, is_unsigned, |it| {
            Ok((it[1], false))
        });
    }
    let text = format!("({} {operator} {})", x.text, y.text);
    // In C, the type of a shift depends only on its left operand.
    let is_shift = matches!(operator, "<<" | ">>");
    let computes_unsigned = x.is_unsigned || y.is_unsigned && !is_shift;
    let is_unsigned = match operator {
        "<" | "==" | "&&" | "||" => false,
        "," => y.is_unsigned,
        _ => computes_unsigned,
    };
    let short_circuits = operator == if is_true { "||" } else { "&&" };
    if short_circuits {
        return combine(&[&x], text, false, |_| Ok((is_true.into(), false)));
    }
    combine(&[&x, &y], text, is_unsigned, |it| compute(operator, it[0], it[1], computes_unsigned))
}

/// Builds the case for an operation that evaluates `operands` in order, and then applies
/// `operation` to their values.
fn combine(
    operands: &[&Case],
    text: String,
    is_unsigned: bool,
    operation: impl Fn(&[u64]) -> Result<(u64, bool), Status>,
) -> Case {
    let mut overflows = false;
    let values = Result::<Vec<_>, _>::from_iter(operands.iter().map(|operand| {
        overflows |= operand.overflows;
        operand.wrapping
    }));
    let outcome = values.and_then(|values| operation(&values));
    overflows |= outcome.is_ok_and(|(_, overflows)| overflows);
    Case { text, is_unsigned, wrapping: outcome.map(|(bits, _)| bits), overflows }
}

/// Returns the wrapped result of one operation, and whether it overflowed a signed integer.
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

/// Returns a random literal, or the variable `lowest`, whose value is `i64::MIN`.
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
