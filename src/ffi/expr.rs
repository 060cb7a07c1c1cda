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

/// A parsed formula. It is immutable, and needs neither its text nor its grammar to stay alive.
pub struct sy_expr {
    pub(super) expr: Expr,
    /// By `Names`, each made when it is first asked for.
    lists: [OnceBox<NameList>; 6],
    pub(super) kinds: OnceBox<Vec<Kind>>,
}

/// C strings, and the array of pointers to them.
struct NameList {
    _text: String,
    pointers: Vec<*const c_char>,
}

/// One node of an expression. Its pointers are valid as long as the expression is.
#[repr(C)]
pub struct sy_node {
    /// One of `sy_node_kind`.
    pub kind: u32,
    /// How many operands or arguments it has.
    pub child_count: u32,
    /// Their indices, from left to right. Each is below this node's own.
    pub children: *const u32,
    /// The token as typed, with no NUL, and a name without its quotes; "?:", "[]" or "()" where there
    /// is no single one.
    pub token: *const c_char,
    /// Its length in bytes.
    pub token_len: usize,
    /// The token's first byte in the source.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
    /// A number's value; NaN for every other kind.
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

fn format(number: u32) -> Result<Format> {
    use Format::*;
    variant(number, &[Rpn, RpnCounted, Prefix, Infix, Order, Sexpr, Tree, Json, Dot], "format")
}

/// Parses `text_len` bytes of infix text. Names need no declaration.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_parse(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    out: *mut *mut sy_expr,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { sy_parse_as(grammar, Format::Infix as u32, text, text_len, out, error) }
}

/// Parses text in SY_FORMAT_RPN, _RPN_COUNTED, _PREFIX or _INFIX.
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
            grammar.parse_as(self::format(format)?, text).map(Into::into)
        })
    }
}

/// Parses the formula that a longer text starts with. It stops at the first token that cannot
/// continue it while an operator is due and no bracket is open. `used`, which may be NULL, gets the
/// end of its last token. The rest need not be UTF-8, and its length costs nothing.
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

/// Frees an expression.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_free(expr: *mut sy_expr) {
    // SAFETY: the handle follows the header's rules.
    unsafe { free(expr) }
}

/// Writes an expression in one of `sy_format`.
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
            shared(expr, "expr")?.expr.write_to(self::format(format)?, out)
        })
    }
}

/// Makes an expression in which the constants, the given variables and all that follows from them
/// are numbers. It never changes a result, and never calls an impure callback.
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

/// As `sy_expr_fold`, but leaves the names in `keep` alone: a variable called "e", for one.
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
            let (expr, room) = (&shared(expr, "expr")?.expr, &mut Default::default());
            let scope = &mut Scope::new(room);
            add_inputs(scope, names, count)?;
            let values = array(values, scope.width(), "values")?;
            fold::run(expr, scope, values, &words(keep, keep_count, "keep")?).map(Into::into)
        })
    }
}

/// Makes the derivative, for reading and storing: an ordinary expression in the same grammar, as short as
/// a person would write it. `by` is a variable, a constant's name, or an element such as "p[1]".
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

/// The number of nodes; 0 for NULL. They are in postfix order, so the last is the root, and a host
/// can evaluate with its own types in one loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_node_count(expr: *const sy_expr) -> usize {
    // SAFETY: the handle follows the header's rules.
    unsafe { expr.as_ref() }.map_or(0, |expr| expr.expr.nodes().len())
}

/// Describes the node at `index`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_node(
    expr: *const sy_expr,
    index: usize,
    out: *mut sy_node,
    error: *mut sy_error,
) -> sy_status {
    let describe = |expr: &Expr| {
        let beyond =
            || format!("node {index} is beyond the last, which is {}", expr.root().index());
        expr.node(index)
            .map(sy_node::of)
            .ok_or_else(|| Error::new(Status::InvalidArgument, beyond()))
    };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            set(out, describe(&shared(expr, "expr")?.expr)?);
            if out.is_null() { Err(null("out")) } else { Ok(()) }
        })
    }
}

/// Gives one of the lists of `sy_names`. The array and its strings belong to the expression. The
/// list of variables can go straight to `sy_compile`, unless one is an array or ends in "]".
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
            let which = variant(
                which,
                &[Variables, Assigned, Functions, Constants, Arrays, Totals],
                "list",
            )?;
            let (names, count) = (exclusive(names, "names")?, exclusive(count, "count")?);
            let list = shared(expr, "expr")?.list(which)?;
            (*names, *count) = (list.as_ptr(), list.len());
            Ok(())
        })
    }
}

/// Lists the parts of the formula that are unlikely to mean what they say, in the order of the text.
/// It fills up to `cap` entries, and `*count` gets the number in all. `sy_error_render` draws one.
/// Each has the status SY_ERR_DOUBTFUL; or SY_ERR_INEXACT, which holds on doubles alone; or
/// SY_ERR_UNSIGNED, which holds on integers alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_warnings(
    expr: *const sy_expr,
    out: *mut sy_error,
    cap: usize,
    count: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, so `out` has room for `cap` entries.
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

impl sy_expr {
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
