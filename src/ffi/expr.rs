//! `sy_expr`: a parsed formula.

use super::arguments::{
    add_inputs, array, exclusive, null, set, shared, sized_formula, variant, word, words,
};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use super::grammar::{or_math, sy_grammar};
use super::guard::{construct, free, guard};
use crate::error::{Error, Result, Status};
use crate::eval::fold;
use crate::eval::scope::Scope;
use crate::expr::inference::Kind;
use crate::expr::names::Names;
use crate::expr::{Expr, Node};
use crate::notation::format::Format;
use crate::system::memory;
use crate::system::sharing::OnceBox;
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::c_char;
use core::fmt::Write;
use core::mem::MaybeUninit;
use core::ptr;

/// A parsed formula, which this header calls an expression. It is immutable, and does not need the
/// text or the grammar to stay alive.
pub struct sy_expr {
    pub(super) expr: Expr,
    /// The results of `sy_expr_names`, indexed by `Names`. Each list is built on first use.
    lists: [OnceBox<NameList>; 6],
    /// What sort of value each node computes, such as a number or a boolean. The list is built on
    /// the first call of `sy_expr_kind`.
    kinds: OnceBox<Vec<Kind>>,
}

/// A list of names for C. `_text` holds all the names, each followed by a NUL, and `pointers`
/// points to the start of each.
struct NameList {
    _text: String,
    pointers: Vec<*const c_char>,
}

/// One node of an expression's syntax tree. The pointers in it stay valid until the expression is
/// freed.
#[repr(C)]
pub struct sy_node {
    /// An `sy_node_kind` value.
    pub kind: u32,
    /// The number of the node's operands or arguments.
    pub child_count: u32,
    /// The node indices of the children, from left to right. Each is less than this node's own
    /// index.
    pub children: *const u32,
    /// The node's token as it was typed, not NUL-terminated. A quoted name comes without its
    /// quotes. The token is "?:" for a conditional, "[]" for a subscript, and "()" for an indirect
    /// call such as "(f)(x)".
    pub token: *const c_char,
    /// The length of `token` in bytes.
    pub token_len: usize,
    /// The byte offset in the formula at which the token starts.
    pub start: usize,
    /// The byte offset just past the end of the token.
    pub end: usize,
    /// The value, if the node is a number. It is NaN for every other kind of node.
    pub value: f64,
}

impl sy_node {
    pub(super) fn of(node: Node) -> Self {
        sy_node {
            kind: node.kind() as u32,
            child_count: node.operands(),
            children: node.child_indices().as_ptr(),
            token: node.token().as_ptr().cast(),
            token_len: node.token().len(),
            start: node.span().start,
            end: node.span().end,
            value: node.value().unwrap_or(f64::NAN),
        }
    }
}

impl From<Expr> for sy_expr {
    fn from(expr: Expr) -> Self {
        sy_expr { expr, lists: Default::default(), kinds: OnceBox::default() }
    }
}

fn format_from_number(number: u32) -> Result<Format> {
    use Format::*;
    variant(number, &[Rpn, RpnCounted, Prefix, Infix, Order, Sexpr, Tree, Json, Dot], "format")
}

/// Parses an infix formula, which you can then inspect, convert or compile. Variables need not be
/// declared: unknown names are reported only when the formula is compiled or computed.
///
/// `text` has `text_len` bytes, and need not be NUL-terminated. `*out` receives the expression,
/// which you free with `sy_expr_free`. After a syntax error, `error` holds the position of the
/// offending token.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_parse(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        construct(out, error, || {
            let grammar = or_math(grammar);
            grammar.parse(sized_formula(grammar.rules(), text, text_len, "text")?).map(Into::into)
        })
    }
}

/// Like `sy_parse`, but reads the notation that `format` names: SY_FORMAT_RPN,
/// SY_FORMAT_RPN_COUNTED, SY_FORMAT_PREFIX or SY_FORMAT_INFIX. The other formats can only be
/// written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_parse_as(
    grammar: *const sy_grammar,
    format: u32,
    text: *const c_char,
    text_len: usize,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        construct(out, error, || {
            let grammar = or_math(grammar);
            let text = sized_formula(grammar.rules(), text, text_len, "text")?;
            grammar.parse_as(format_from_number(format)?, text).map(Into::into)
        })
    }
}

/// Like `sy_parse`, but reads only the formula at the start of a longer text. Given "base + 4, x",
/// it reads "base + 4". It stops at the first token that cannot continue the formula, provided that
/// all brackets are closed and no operand is missing.
///
/// `*used` receives the byte offset just past the formula's last token. `used` may be NULL. The
/// rest of the text need not be UTF-8, and its length does not affect the time of the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_parse_leading(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    out: *mut *mut sy_expr,
    used: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        set(used, 0);
        construct(out, error, || {
            let text = array(text.cast::<u8>(), text_len, "text")?;
            let (expr, end) = or_math(grammar).parse_leading(text)?;
            set(used, end);
            Ok(expr.into())
        })
    }
}

/// Frees an expression. Programs and other expressions that were made from it stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_free(expr: *mut sy_expr) {
    // SAFETY: the handle follows the header's rules.
    unsafe { free(expr) }
}

/// Writes an expression as text, in a notation such as RPN, infix or JSON. `format` is an
/// `sy_format` value. `out`, `cap` and `len` follow the rules for output text at the top of this
/// header.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_write(
    expr: *const sy_expr,
    format: u32,
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        fill(out, cap, len, error, |out| {
            shared(expr, "expr")?.expr.write_to(format_from_number(format)?, out)
        })
    }
}

/// Folds constants: makes a new expression in which every part that can already be computed is
/// replaced by its value. With x = 2, "x * 3 + y" becomes "6 + y". Folding never changes the
/// formula's result, and never calls an impure callback.
///
/// `names` lists the `count` variables whose `values` are known. The grammar's constants are
/// replaced too. `*out` receives the new expression, which you free with `sy_expr_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_fold(
    expr: *const sy_expr,
    names: *const *const c_char,
    values: *const f64,
    count: usize,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { sy_expr_fold_except(expr, names, values, count, ptr::null(), 0, out, error) }
}

/// Like `sy_expr_fold`, but does not replace the `keep_count` names in `keep`. Use it when a
/// variable that you will supply later has the name of a constant, such as "e".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_fold_except(
    expr: *const sy_expr,
    names: *const *const c_char,
    values: *const f64,
    count: usize,
    keep: *const *const c_char,
    keep_count: usize,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        construct(out, error, || {
            let expr = &shared(expr, "expr")?.expr;
            let storage = &mut Default::default();
            let scope = &mut Scope::new(storage);
            add_inputs(scope, names, count)?;
            let values = array(values, scope.width(), "values")?;
            fold::run(expr, scope, values, &words(keep, keep_count, "keep")?).map(Into::into)
        })
    }
}

/// Differentiates an expression symbolically: "x^3" gives "3 * x^2". The derivative is an ordinary,
/// simplified expression in the same grammar, meant to be read or stored. To compute derivatives,
/// prefer `sy_compile_gradient`.
///
/// The derivative is taken with respect to `by`, which names a variable, a constant, or an element
/// such as "p[1]". `*out` receives the new expression, which you free with `sy_expr_free`.
///
/// Returns SY_ERR_NOT_DIFFERENTIABLE if a part of the formula has no known derivative, or if the
/// grammar lacks a function or an operator that the derivative needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_derivative(
    expr: *const sy_expr,
    by: *const c_char,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        construct(out, error, || {
            shared(expr, "expr")?.expr.derivative(word(by, "by")?).map(Into::into)
        })
    }
}

/// Returns the number of nodes in an expression, or 0 if `expr` is NULL. Nodes are numbered in
/// postfix order: children come before their parent, and the root is last. So one loop over the
/// nodes can evaluate a formula with your own number type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_node_count(expr: *const sy_expr) -> usize {
    // SAFETY: the handle follows the header's rules.
    unsafe { expr.as_ref() }.map_or(0, |expr| expr.expr.nodes().len())
}

/// Fills `*out` with the node at `index`. Returns SY_ERR_INVALID_ARGUMENT unless `index` is less
/// than `sy_expr_node_count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_node(
    expr: *const sy_expr,
    index: usize,
    out: *mut sy_node,
    error: *mut sy_error,
) -> sy_status {
    let describe = |expr: &Expr| {
        let out_of_range =
            || format!("node {index} is beyond the last, which is {}", expr.root().index());
        expr.node(index)
            .map(sy_node::of)
            .ok_or_else(|| Error::new(Status::InvalidArgument, out_of_range()))
    };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            set(out, describe(&shared(expr, "expr")?.expr)?);
            if out.is_null() { Err(null("out")) } else { Ok(()) }
        })
    }
}

/// Lists the names that a formula uses, such as its variables or its functions. `which` is an
/// `sy_names` value that chooses the list. `*names` receives an array of `*count` strings. The
/// array and the strings belong to the expression, and stay valid until it is freed.
///
/// You can pass the list of variables straight to `sy_compile`, unless a variable is an array or
/// its name ends in "]". See "Values" at the top of this header for how to declare those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_names(
    expr: *const sy_expr,
    which: u32,
    names: *mut *const *const c_char,
    count: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    use Names::*;
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            set(names, ptr::null());
            set(count, 0);
            let lists = &[Variables, Assigned, Functions, Constants, Arrays, Totals];
            let which = variant(which, lists, "list")?;
            let names = exclusive(names, "names")?;
            let count = exclusive(count, "count")?;
            let list = shared(expr, "expr")?.list(which)?;
            (*names, *count) = (list.as_ptr(), list.len());
            Ok(())
        })
    }
}

/// Lists the likely mistakes in a valid formula, such as "1 < x < 2" in a dialect that does not
/// chain comparisons. The warnings come in the order of the text.
///
/// `out` receives the first `cap` warnings, and `*count` receives the total number, which may be
/// larger. `sy_error_render` can display each one. A warning has one of these statuses:
/// - SY_ERR_DOUBTFUL applies however the formula is computed.
/// - SY_ERR_INEXACT applies only if the formula is computed on doubles.
/// - SY_ERR_UNSIGNED applies only if the formula is computed on integers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_warnings(
    expr: *const sy_expr,
    out: *mut sy_error,
    cap: usize,
    count: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, so `out` has space for `cap` entries.
    unsafe {
        guard(error, || {
            set(count, 0);
            let warnings = shared(expr, "expr")?.expr.warnings()?;
            array(out.cast::<MaybeUninit<sy_error>>(), cap, "out")?;
            *exclusive(count, "count")? = warnings.len();
            for (index, warning) in warnings.take(cap).enumerate() {
                sy_error::report(out.add(index), Some(&warning));
            }
            Ok(())
        })
    }
}

/// Copies an expression, and declares what sort of data each input holds, such as booleans or text.
/// Warnings and folding take the kinds into account. The "pandas" dialect also uses them to refuse
/// a formula for which pandas would give a different answer.
///
/// `kinds[i]` is the `sy_kind` of the input `names[i]`, and both arrays have `count` entries.
/// `*out` receives the new expression, which you free with `sy_expr_free`.
///
/// On success, the call overwrites `kinds` to tell you what the formula requires of each input:
/// - An input declared as SY_KIND_FLAG or SY_KIND_WHOLE comes back as SY_KIND_FLAG if the formula
///   uses it as a boolean, so that its values must be 0 or 1. It comes back as SY_KIND_NUMBER if
///   the formula does not rely on its values being integers.
/// - An input declared as SY_KIND_ANY comes back as SY_KIND_TEXT if it is compared with a string.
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
    // SAFETY: the pointers follow the header's rules, so `kinds` has `count` entries.
    unsafe {
        construct(out, error, || {
            let expr = &shared(expr, "expr")?.expr;
            let names = words(names, count, "names")?;
            let mut given =
                memory::try_collect(array(kinds, count, "kinds")?.iter().copied().map(kind))?;
            let typed = expr.with_kinds(&names, &mut given)?;
            for (index, required) in given.into_iter().enumerate() {
                kinds.add(index).write(required as u32);
            }
            Ok(typed.into())
        })
    }
}

/// Tells what sort of value a node computes, such as a boolean. `*kind` receives the `sy_kind` of
/// the node at `index`. Ask about the last node to learn the kind of the formula's result.
///
/// Only "python" and "pandas" track kinds. In other dialects every node is an SY_KIND_NUMBER,
/// except a member's name, such as the "m" of "p.m". Returns SY_ERR_INVALID_ARGUMENT if there is no
/// node at `index`.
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
            let out_of_range =
                || Error::new(Status::InvalidArgument, format!("there is no node {index}"));
            *exclusive(kind, "kind")? = *kinds.get(index).ok_or_else(out_of_range)? as u32;
            Ok(())
        })
    }
}

impl sy_expr {
    /// Returns one of the lists of names as C strings, and builds it on first use.
    fn list(&self, which: Names) -> Result<&[*const c_char]> {
        let list = self.lists[which as usize].get_or_try_init(|| -> Result<_> {
            let names = self.expr.names(which)?;
            let text =
                memory::written(|out| names.iter().try_for_each(|name| write!(out, "{name}\0")))?;
            let pointers =
                memory::collect(text.split_inclusive('\0').map(|name| name.as_ptr().cast()))?;
            Ok(memory::boxed(NameList { _text: text, pointers })?)
        });
        Ok(&list?.pointers)
    }
}
