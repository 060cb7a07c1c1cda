//! `sy_grammar`: the operator table, functions, constants and options.

use super::arguments::{exclusive, formula, variant, word};
use super::callback::{HostData, sy_callback, sy_destructor, sy_scanner};
use super::error::{sy_error, sy_status};
use super::guard::{construct, free, guard};
use crate::error::Result;
use crate::grammar::meaning::Meaning;
use crate::grammar::operations::VARIADIC;
use crate::grammar::quotes::Quotes;
use crate::grammar::row::{Category, Fixity};
use crate::grammar::{Grammar, Implicit};
use alloc::borrow::Cow;
use core::ffi::{c_char, c_void};

/// The rules by which formulas are read. A change to one never affects an expression or a program
/// that was made from it before. A change that is refused has no effect.
pub struct sy_grammar(Grammar);

/// As `max_args`: any number of arguments.
pub const SY_VARIADIC: u32 = 0xFFFF_FFFF;
const _: () = assert!(SY_VARIADIC == VARIADIC);

/// The options of `sy_grammar_set_option`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub enum sy_option {
    /// One of `sy_implicit`. Off by default.
    ImplicitMultiplication = 0,
    /// 1: "1,5" is a number, and ";" separates arguments. 0 by default.
    DecimalComma = 1,
    /// 1: function names and word operators match in any case. 0 by default.
    IgnoreCase = 2,
    /// The longest text, in bytes: 64 MiB by default, 1 GiB at most.
    MaxLength = 3,
    /// How many brackets may be open, and how many operators may wait, at once: 1,000,000 by default.
    MaxDepth = 4,
    /// 1: "010" is octal, u, l and ll may follow a whole number, and 'A' is 65. 0 by default.
    CLiterals = 5,
}

/// The grammar, or `math` for NULL. Host code that runs during the call may change or free the
/// handle, so where there is any, a clone keeps these rules alive.
///
/// # Safety
/// `grammar` is NULL or a live handle.
#[inline]
pub unsafe fn or_math<'a>(grammar: *const sy_grammar) -> Cow<'a, Grammar> {
    static MATH: Grammar = Grammar::math();
    // SAFETY: the caller's promise.
    let grammar = unsafe { grammar.as_ref() }.map_or(&MATH, |grammar| &grammar.0);
    if grammar.runs_host_code() { Cow::Owned(grammar.clone()) } else { Cow::Borrowed(grammar) }
}

/// Makes a grammar from the dialect "math", "c", "pandas", "tinyexpr", "muparser" or "empty".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_new(
    dialect: *const c_char,
    out: *mut *mut sy_grammar,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { construct(out, error, || Grammar::new(word(dialect, "dialect")?).map(sy_grammar)) }
}

/// Makes a copy that can be changed on its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_clone(
    grammar: *const sy_grammar,
    out: *mut *mut sy_grammar,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { construct(out, error, || Ok(sy_grammar(or_math(grammar).into_owned()))) }
}

/// Frees a grammar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_free(grammar: *mut sy_grammar) {
    // SAFETY: the handle follows the header's rules.
    unsafe { free(grammar) }
}

/// Sets one of `sy_option`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_set_option(
    grammar: *mut sy_grammar,
    option: u32,
    value: usize,
    error: *mut sy_error,
) -> sy_status {
    use sy_option::*;
    let set = |grammar: &mut Grammar| {
        let switch = || variant(value, &[false, true], "value");
        match variant(
            option,
            &[ImplicitMultiplication, DecimalComma, IgnoreCase, MaxLength, MaxDepth, CLiterals],
            "option",
        )? {
            ImplicitMultiplication => grammar.set_implicit_multiplication(variant(
                value,
                &[Implicit::Off, Implicit::On, Implicit::Tight],
                "value",
            )?),
            DecimalComma => grammar.set_decimal_comma(switch()?),
            IgnoreCase => grammar.set_ignore_case(switch()?),
            CLiterals => grammar.set_c_literals(switch()?),
            MaxLength => grammar.set_max_length(value),
            MaxDepth => grammar.set_max_depth(value),
        }
    };
    // SAFETY: the pointers follow the header's rules.
    unsafe { change(grammar, error, set) }
}

/// Adds an operator, or changes the one of this spelling and category.
///
/// `spelling` is a run of symbols or one word, and `fixity` one of `sy_fixity`. A higher
/// `precedence`, up to 10000, binds tighter: in math, + has 110 and * has 120. `builtin` names
/// its meaning, such as "add", "sqrt" or a function that is defined by a formula; with NULL
/// the operator converts but does not compute.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_operator(
    grammar: *mut sy_grammar,
    spelling: *const c_char,
    fixity: u32,
    precedence: u32,
    builtin: *const c_char,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            let meaning = named(grammar, builtin)?;
            operator(grammar, spelling, fixity, precedence, meaning)
        })
    }
}

/// As `sy_grammar_define_operator`, with a callback as the meaning and SY_CALLBACK_ flags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_host_operator(
    grammar: *mut sy_grammar,
    spelling: *const c_char,
    fixity: u32,
    precedence: u32,
    callback: sy_callback,
    data: *mut c_void,
    destroy: sy_destructor,
    flags: u32,
    error: *mut sy_error,
) -> sy_status {
    let data = HostData { data, destroy };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            operator(grammar, spelling, fixity, precedence, data.meaning(callback, flags)?)
        })
    }
}

/// Adds or changes a function of `min_args` to `max_args` arguments. `builtin` is as for an operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_function(
    grammar: *mut sy_grammar,
    name: *const c_char,
    min_args: u32,
    max_args: u32,
    builtin: *const c_char,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            grammar.define_function(
                word(name, "name")?,
                min_args..=max_args,
                named(grammar, builtin)?,
            )
        })
    }
}

/// As `sy_grammar_define_function`, with a callback as the meaning and SY_CALLBACK_ flags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_host_function(
    grammar: *mut sy_grammar,
    name: *const c_char,
    min_args: u32,
    max_args: u32,
    callback: sy_callback,
    data: *mut c_void,
    destroy: sy_destructor,
    flags: u32,
    error: *mut sy_error,
) -> sy_status {
    let data = HostData { data, destroy };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            grammar.define_function(
                word(name, "name")?,
                min_args..=max_args,
                data.meaning(callback, flags)?,
            )
        })
    }
}

/// Adds or changes a function, given as in "gauss(x, s) = exp(-(x / s)^2 / 2)". The body sees its
/// parameters, its own locals and the constants. It is bound now: later changes do not reach it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_formula(
    grammar: *mut sy_grammar,
    definition: *const c_char,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            grammar.define_formula(formula(grammar.rules(), definition, "definition")?)
        })
    }
}

/// Names the function that gives the slope of a callback by one of its arguments, counted from 0. It
/// takes the same arguments, and may be a built-in, a callback or a formula.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_partial(
    grammar: *mut sy_grammar,
    function: *const c_char,
    argument: u32,
    partial: *const c_char,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            grammar.define_partial(word(function, "function")?, argument, word(partial, "partial")?)
        })
    }
}

/// Adds or changes a constant. A variable of the same name shadows it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_constant(
    grammar: *mut sy_grammar,
    name: *const c_char,
    value: f64,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { change(grammar, error, |grammar| grammar.define_constant(word(name, "name")?, value)) }
}

/// Removes a definition, which must exist. `category` is one of `sy_category`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_remove(
    grammar: *mut sy_grammar,
    spelling: *const c_char,
    category: u32,
    error: *mut sy_error,
) -> sy_status {
    use Category::*;
    let category = || variant(category, &[Prefix, Postfix, Infix, Function, Constant], "category");
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| grammar.remove(word(spelling, "spelling")?, category()?))
    }
}

/// Makes what stands between `open` and `close` one of `sy_quotes`. The opener is a run of symbols
/// that starts no operator. A name or a string opens only where an operand is due.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_quotes(
    grammar: *mut sy_grammar,
    open: *const c_char,
    close: *const c_char,
    kind: u32,
    error: *mut sy_error,
) -> sy_status {
    use Quotes::*;
    let kind = || variant(kind, &[Comment, Name, String, RawString], "kind of quotes");
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            grammar.define_quotes(word(open, "open")?, word(close, "close")?, kind()?)
        })
    }
}

/// Sets the grammar's one scanner, or with NULL removes it. What it finds is a literal, which gets
/// its value as a variable does: from an input whose name is its token, or from a resolver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_set_scanner(
    grammar: *mut sy_grammar,
    scanner: sy_scanner,
    data: *mut c_void,
    destroy: sy_destructor,
    error: *mut sy_error,
) -> sy_status {
    let data = HostData { data, destroy };
    // SAFETY: the pointers follow the header's rules.
    unsafe { change(grammar, error, |grammar| data.set_as_scanner(grammar, scanner)) }
}

unsafe fn change(
    grammar: *mut sy_grammar,
    error: *mut sy_error,
    body: impl FnOnce(&mut Grammar) -> Result,
) -> sy_status {
    // SAFETY: the caller passes on pointers that follow the header's rules.
    unsafe { guard(error, || body(&mut exclusive(grammar, "grammar")?.0)) }
}

unsafe fn operator(
    grammar: &mut Grammar,
    spelling: *const c_char,
    fixity: u32,
    precedence: u32,
    meaning: Meaning,
) -> Result {
    use Fixity::*;
    let fixity = variant(fixity, &[Prefix, Postfix, InfixLeft, InfixRight, InfixNone], "fixity")?;
    // SAFETY: the caller passes on a pointer that follows the header's rules.
    grammar.define_operator(unsafe { word(spelling, "spelling")? }, fixity, precedence, meaning)
}

unsafe fn named(grammar: &Grammar, builtin: *const c_char) -> Result<Meaning> {
    if builtin.is_null() {
        return Ok(Meaning::none());
    }
    // SAFETY: the caller passes on a pointer that follows the header's rules.
    grammar.meaning(unsafe { word(builtin, "builtin")? })
}
