//! `sy_grammar`: the operator table, functions, constants and options.

use super::arguments::{exclusive, formula, variant, word};
use super::callback::{HostData, sy_block_callback, sy_callback, sy_destructor, sy_scanner};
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

/// The rules for parsing formulas: the operators, functions, constants and options. Wherever a
/// function takes a `const sy_grammar *`, NULL stands for the "math" dialect.
///
/// Changing a grammar never affects an expression or a program that was made from it earlier. A
/// change that fails leaves the grammar as it was.
pub struct sy_grammar(Grammar);

/// Pass this as `max_args` to define a function with no upper limit on its number of arguments.
pub const SY_VARIADIC: u32 = 0xFFFF_FFFF;
const _: () = assert!(SY_VARIADIC == VARIADIC);

/// The options of `sy_grammar_set_option`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub enum sy_option {
    /// Whether "2x" means "2 * x". The value is an `sy_implicit`, and the default is
    /// SY_IMPLICIT_OFF.
    ImplicitMultiplication = 0,
    /// If 1, then "1,5" is a number, and ";" separates arguments. The default is 0.
    DecimalComma = 1,
    /// If 1, function names and word operators such as "and" ignore case. The default is 0.
    IgnoreCase = 2,
    /// The maximum length of a formula in bytes. The default is 64 MiB, and the limit is 1 GiB.
    MaxLength = 3,
    /// The maximum nesting depth: how many brackets may be open, and how many operators may be
    /// waiting for an operand, at one time. The default is 1,000,000.
    MaxDepth = 4,
    /// If 1, literals are read as in C: "010" is octal, an integer may end in u, l or ll, and 'A'
    /// is 65. The default is 0.
    CLiterals = 5,
}

/// Returns the grammar behind a handle, or the `math` dialect if the handle is NULL.
///
/// A callback or a scanner may change or free the handle in the middle of a call. So if the grammar
/// has either, this function returns a clone, which keeps the current rules alive.
///
/// # Safety
/// `grammar` is NULL or a live handle.
#[inline]
pub unsafe fn or_math<'a>(grammar: *const sy_grammar) -> Cow<'a, Grammar> {
    static MATH: Grammar = Grammar::bare_math();
    // SAFETY: the caller promises that `grammar` is NULL or a live handle.
    let grammar = unsafe { grammar.as_ref() }.map_or(&MATH, |grammar| &grammar.0);
    if grammar.runs_host_code() { Cow::Owned(grammar.clone()) } else { Cow::Borrowed(grammar) }
}

/// Creates a grammar that you can then change. `dialect` names the rules to start from: "math",
/// "c", "python", "pandas", "tinyexpr", "muparser" or "empty". `*out` receives the grammar, which you free
/// with `sy_grammar_free`. Returns SY_ERR_INVALID_ARGUMENT for an unknown dialect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_new(
    dialect: *const c_char,
    out: *mut *mut sy_grammar,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { construct(out, error, || Grammar::new(word(dialect, "dialect")?).map(sy_grammar)) }
}

/// Copies a grammar. Changing the copy does not affect the original, nor the reverse. `*out`
/// receives the copy, which you free with `sy_grammar_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_clone(
    grammar: *const sy_grammar,
    out: *mut *mut sy_grammar,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        let copy = grammar.as_ref().map_or(Grammar::math(), |grammar| grammar.0.clone());
        construct(out, error, || Ok(sy_grammar(copy)))
    }
}

/// Frees a grammar. Expressions and programs that were made from it stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_free(grammar: *mut sy_grammar) {
    // SAFETY: the handle follows the header's rules.
    unsafe { free(grammar) }
}

/// Sets an option of a grammar. `option` is an `sy_option` value; that enum says what `value` means
/// for each option.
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
        let implicit = || variant(value, &[Implicit::Off, Implicit::On, Implicit::Tight], "value");
        let options =
            &[ImplicitMultiplication, DecimalComma, IgnoreCase, MaxLength, MaxDepth, CLiterals];
        match variant(option, options, "option")? {
            ImplicitMultiplication => grammar.set_implicit_multiplication(implicit()?),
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

/// Adds an operator. It replaces an existing operator with the same spelling and the same position
/// (prefix, postfix or infix). So defining an infix "-" does not affect the prefix "-".
///
/// `spelling` is a sequence of symbols such as "**", or one word such as "mod". `fixity` is an
/// `sy_fixity` value. `precedence` is from 0 to 10000, and a higher one binds tighter: in the
/// "math" dialect, + has 110 and * has 120.
///
/// `builtin` names what the operator computes: a built-in such as "add" or "sqrt", or a function
/// from `sy_grammar_define_formula`. If `builtin` is NULL, formulas with the operator can be parsed
/// and converted, but can be computed only with an `sy_resolver` that supplies the operator's
/// value.
///
/// Returns SY_ERR_INVALID_DEFINITION if the operator is malformed or conflicts with the grammar.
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
            let meaning = meaning_by_name(grammar, builtin)?;
            define_operator(grammar, spelling, fixity, precedence, meaning)
        })
    }
}

/// Adds or replaces an operator that your callback computes. `spelling`, `fixity` and `precedence`
/// are the same as for `sy_grammar_define_operator`. The other arguments are the same as for
/// `sy_grammar_define_host_function`.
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
            define_operator(grammar, spelling, fixity, precedence, data.meaning(callback, flags)?)
        })
    }
}

/// Adds or replaces an operator whose callback computes many rows of a batch in one call. The
/// callback can also stop the evaluation, by returning an error status. The other arguments are the
/// same as for `sy_grammar_define_host_operator`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_block_operator(
    grammar: *mut sy_grammar,
    spelling: *const c_char,
    fixity: u32,
    precedence: u32,
    callback: sy_block_callback,
    data: *mut c_void,
    destroy: sy_destructor,
    flags: u32,
    error: *mut sy_error,
) -> sy_status {
    let data = HostData { data, destroy };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            let meaning = data.meaning_on_blocks(callback, flags)?;
            define_operator(grammar, spelling, fixity, precedence, meaning)
        })
    }
}

/// Adds or replaces the function `name`, which takes from `min_args` to `max_args` arguments.
/// `builtin` names what the function computes, as for `sy_grammar_define_operator`, and may be
/// NULL.
///
/// Returns SY_ERR_INVALID_DEFINITION if the function is malformed or conflicts with the grammar.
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
            let name = word(name, "name")?;
            let meaning = meaning_by_name(grammar, builtin)?;
            grammar.define_function(name, min_args..=max_args, meaning)
        })
    }
}

/// Adds or replaces a function that your callback computes. The function is called `name`, and
/// takes from `min_args` to `max_args` arguments. `flags` is 0, or SY_CALLBACK_ flags combined with
/// `|`.
///
/// `data` is passed to every call of `callback`. The library owns `data` from now on, even if this
/// call fails, and releases it by calling `destroy`, which may be NULL.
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
            let name = word(name, "name")?;
            let meaning = data.meaning(callback, flags)?;
            grammar.define_function(name, min_args..=max_args, meaning)
        })
    }
}

/// Adds or replaces a function whose callback computes many rows of a batch in one call. The other
/// arguments are the same as for `sy_grammar_define_host_function`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_grammar_define_block_function(
    grammar: *mut sy_grammar,
    name: *const c_char,
    min_args: u32,
    max_args: u32,
    callback: sy_block_callback,
    data: *mut c_void,
    destroy: sy_destructor,
    flags: u32,
    error: *mut sy_error,
) -> sy_status {
    let data = HostData { data, destroy };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        change(grammar, error, |grammar| {
            let name = word(name, "name")?;
            grammar.define_function(
                name,
                min_args..=max_args,
                data.meaning_on_blocks(callback, flags)?,
            )
        })
    }
}

/// Adds or replaces a function that is defined by a formula. `definition` gives its name,
/// parameters and body, as in "gauss(x, s) = exp(-(x / s)^2 / 2)".
///
/// The body can read its parameters, its own local variables and the grammar's constants. The names
/// in the body are looked up during this call, so later changes to the grammar do not affect the
/// function.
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

/// Supplies a partial derivative of a callback, so that formulas which call it can be
/// differentiated.
///
/// `function` is the callback's name in the grammar. `partial` names the function that computes the
/// derivative with respect to the argument at index `argument`, counting from 0. That function
/// takes the same arguments as the callback, and may be a built-in, a callback or a formula.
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

/// Adds or replaces a named constant. An input or a variable of the same name hides the constant.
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

/// Removes the operator, function or constant that is written as `spelling`. `category` is an
/// `sy_category` value, which tells apart definitions such as prefix "-" and infix "-". The call
/// fails if there is no such definition.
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

/// Adds a pair of delimiters for comments, quoted names or strings. `kind` is an `sy_quotes` value,
/// which says how the text between `open` and `close` is read.
///
/// `open` must consist of symbols, and no operator may start with it. A quoted name or a string is
/// recognised only where the parser expects an operand. So if "[" opens a name, "v[1]" is still a
/// subscript.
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

/// Sets the callback that recognises your own literals, such as "$FF" or "10k". A grammar has at
/// most one scanner, and a NULL `scanner` removes it. `data` and `destroy` are the same as for
/// `sy_grammar_define_host_function`.
///
/// A literal that the scanner finds gets its value in the same way as a variable: from an input
/// whose name is the literal's text, or from a resolver.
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

/// Runs the body of an exported function that changes a grammar, and reports the outcome.
unsafe fn change(
    grammar: *mut sy_grammar,
    error: *mut sy_error,
    body: impl FnOnce(&mut Grammar) -> Result,
) -> sy_status {
    // SAFETY: the caller passes on pointers that follow the header's rules.
    unsafe { guard(error, || body(&mut exclusive(grammar, "grammar")?.0)) }
}

unsafe fn define_operator(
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

/// Returns the implementation that the C argument `builtin` names, such as "add". If `builtin` is
/// NULL, the new function or operator gets no implementation.
unsafe fn meaning_by_name(grammar: &Grammar, builtin: *const c_char) -> Result<Meaning> {
    if builtin.is_null() {
        return Ok(Meaning::none());
    }
    // SAFETY: the caller passes on a pointer that follows the header's rules.
    grammar.meaning(unsafe { word(builtin, "builtin")? })
}
