//! What a formula's inputs and nodes hold.

use super::arguments::{array, exclusive, shared, variant, words};
use super::error::{sy_error, sy_status};
use super::expr::sy_expr;
use super::guard::{construct, guard};
use crate::error::{Error, Status};
use crate::expr::inference::Kind;
use crate::system::memory;
use core::ffi::c_char;

/// Makes the same formula, where the input `names[i]` holds `kinds[i]`, one of `sy_kind`. Its warnings
/// and its folding follow from that, and "pandas" refuses what pandas would answer differently.
///
/// `kinds` then tells what the formula relies on. An SY_KIND_FLAG or an SY_KIND_WHOLE has become SY_KIND_FLAG if
/// its values must be 0 or 1, and SY_KIND_NUMBER if it does not matter that they are integers. An SY_KIND_ANY that is
/// compared with a string has become SY_KIND_TEXT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_with_kinds(
    expr: *const sy_expr,
    names: *const *const c_char,
    kinds: *mut u32,
    count: usize,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    use Kind::*;
    let kind = |number| match number == Whole as u32 {
        true => Ok(Whole),
        false => variant(number, &[Number, Truth, Flag, String, Text, Category, Any], "kind"),
    };
    // SAFETY: the pointers follow the header's rules, so `kinds` has `count` places.
    unsafe {
        construct(out, error, || {
            let (expr, names) = (&shared(expr, "expr")?.expr, words(names, count, "names")?);
            let mut given =
                memory::try_collect(array(kinds, count, "kinds")?.iter().copied().map(kind))?;
            let made = expr.with_kinds(&names, &mut given)?;
            (0..).zip(given).for_each(|(index, kind)| kinds.add(index).write(kind as u32));
            Ok(made.into())
        })
    }
}

/// Which of `sy_kind` the node at `index` holds; the last node's is the result's. Outside "pandas", all
/// but a member's name are numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_kind(
    expr: *const sy_expr,
    index: usize,
    kind: *mut u32,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            let handle = shared(expr, "expr")?;
            let kinds = handle
                .kinds
                .get_or_try_init(|| Ok::<_, Error>(memory::boxed(handle.expr.kinds()?)?))?;
            let beyond =
                || Error::new(Status::InvalidArgument, format!("there is no node {index}"));
            *exclusive(kind, "kind")? = *kinds.get(index).ok_or_else(beyond)? as u32;
            Ok(())
        })
    }
}
