//! Rewrites calls of pandas' methods and NumPy's functions as formulas of the `pandas` dialect. The hints use this
//! to show, for example, `isnan(x)` to a user who typed `x.isna()`.

use super::characters::continues_name;
use super::keywords::Keyword;
use super::pandas;
use super::rough::{self, Piece, Shape};
use super::row::{Category, Row};
use super::rules::Rules;
use crate::error::Message;
use crate::system::memory::{OutOfMemory, TryPush};
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::Cell;

/// The length of the longest formula that fits in an error message.
pub const LONGEST_FORMULA: usize = 150;

/// One signature of a pandas method, and the equivalent formula in the `pandas` dialect.
struct Method {
    names: &'static [&'static str],
    /// The names of the method's parameters. An entry such as `inclusive=left` matches only a call that passes
    /// exactly that value for the parameter.
    parameters: &'static [&'static str],
    /// The equivalent formula, in which `$0` stands for the object and `$1` for the first parameter.
    template: &'static str,
}

const fn method(
    names: &'static [&'static str],
    parameters: &'static [&'static str],
    template: &'static str,
) -> Method {
    Method { names, parameters, template }
}

/// The methods that have an equivalent. The first entry that matches a call is used.
static METHODS: &[Method] = &[
    method(&["isna", "isnull"], &[], "isnan($0)"),
    method(&["notna", "notnull"], &[], "~isnan($0)"),
    method(&["fillna"], &["value"], "where(isnan($0), $1, $0)"),
    method(&["isin"], &["values"], "$0 in $1"),
    method(&["between"], &["left", "right"], "$1 <= $0 <= $2"),
    method(&["between"], &["left", "right", "inclusive=both"], "$1 <= $0 <= $2"),
    method(&["between"], &["left", "right", "inclusive=left"], "$1 <= $0 < $2"),
    method(&["between"], &["left", "right", "inclusive=right"], "$1 < $0 <= $2"),
    method(&["between"], &["left", "right", "inclusive=neither"], "$1 < $0 < $2"),
    method(&["clip"], &["lower=None", "upper"], "minimum($0, $2)"),
    method(&["clip"], &["lower", "upper=None"], "maximum($0, $1)"),
    method(&["clip"], &["lower", "upper"], "minimum(maximum($0, $1), $2)"),
    method(&["clip"], &["lower"], "maximum($0, $1)"),
    method(&["clip"], &["upper"], "minimum($0, $1)"),
    method(&["abs"], &[], "abs($0)"),
    method(&["round"], &[], "round($0)"),
    method(&["round"], &["decimals"], "round($0 * 10 ** $1) / 10 ** $1"),
    method(&["where"], &["cond", "other"], "where($1, $0, $2)"),
    method(&["mask"], &["cond", "other"], "where($1, $2, $0)"),
    method(&["count"], &[], "sum(~isnan($0))"),
    method(&["sum"], &[], "sum($0)"),
    method(&["prod"], &[], "prod($0)"),
    method(&["mean"], &[], "mean($0)"),
    method(&["min"], &[], "min($0)"),
    method(&["max"], &[], "max($0)"),
    method(&["std"], &[], "std($0, ddof=1)"),
    method(&["std"], &["ddof"], "std($0, ddof=$1)"),
    method(&["var"], &[], "var($0, ddof=1)"),
    method(&["var"], &["ddof"], "var($0, ddof=$1)"),
    method(&["any"], &[], "any($0)"),
    method(&["all"], &[], "all($0)"),
];

/// pandas' reductions skip NaN, whereas the dialect's propagate it. These equivalents skip NaN too.
static SKIPPING_NAN: &[Method] = &[
    method(&["sum"], &[], "nansum($0)"),
    method(&["prod"], &[], "prod(where(isnan($0), 1, $0))"),
    method(&["mean"], &[], "nanmean($0)"),
    method(&["min"], &[], "nanmin($0)"),
    method(&["max"], &[], "nanmax($0)"),
    method(&["std"], &[], "nanstd($0, ddof=1)"),
    method(&["std"], &["ddof"], "nanstd($0, ddof=$1)"),
    method(&["var"], &[], "nanvar($0, ddof=1)"),
    method(&["var"], &["ddof"], "nanvar($0, ddof=$1)"),
    method(&["any"], &[], "any(where(isnan($0), 0, $0))"),
];

/// Python's built-in `min(a, b)` and `max(a, b)`. They cannot share the table of methods, because the argument of
/// the method `a.min(b)` is an axis and not a second value.
static BUILT_INS: &[Method] = &[
    method(&["min"], &["other"], "minimum($0, $1)"),
    method(&["max"], &["other"], "maximum($0, $1)"),
];

const MODULES: [&str; 5] = ["np", "numpy", "math", "pd", "pandas"];

/// The parts of one call in the user's text.
struct Call<'a> {
    /// The text before the last dot, such as the `x` of `x.isna()`. It is `None` for a plain function.
    object: Option<&'a str>,
    name: &'a str,
    /// The text between the call's brackets.
    arguments: &'a str,
    start: usize,
    end: usize,
}

struct Argument<'a> {
    keyword: Option<&'a str>,
    value: &'a str,
}

#[derive(Clone, Copy)]
pub struct Rewriter<'a> {
    pub rules: &'a Rules,
    /// Whether the rewritten reductions must skip NaN, as pandas' do.
    pub skips_nan: bool,
    /// This is set when memory runs out. The rewritten text may then be wrong, and must not be shown.
    pub ran_out: &'a Cell<bool>,
}

impl Rewriter<'_> {
    /// Returns `text` with every call of a known method or function replaced by its equivalent. The result is
    /// `None` if there is no such call, if some method has no equivalent, if the result is too long, or if memory
    /// runs out.
    pub fn rewrite(self, text: &str) -> Option<String> {
        let mut rewritten: Option<String> = None;
        loop {
            let text = rewritten.as_deref().unwrap_or(text);
            if text.len() > LONGEST_FORMULA {
                return None;
            }
            let calls = rough::pieces(self.rules, text).filter_map(|word| self.call(text, word));
            let first = calls
                .map(|call| (self.equivalent(&call), call))
                .find(|(equivalent, call)| equivalent.is_some() || call.object.is_some());
            let Some((equivalent, call)) = first else { return rewritten };
            rewritten = Some(self.spliced(&text[..call.start], &equivalent?, &text[call.end..])?);
        }
    }

    /// Whether the operators and functions in `code` still compute what they do in the stock `pandas` dialect. The
    /// host program may have redefined or removed some, and a hint must not suggest those.
    pub fn is_valid(self, code: &str) -> bool {
        let is_unchanged = |row: Row| {
            self.rules.builtin(self.rules.find(&*row.spelling, row.category)) == row.builtin()
        };
        pandas::rows().filter(|row| code.contains(&*row.spelling)).all(is_unchanged)
    }

    /// If `word` is followed by `(`, returns the parts of that call.
    fn call<'t>(self, text: &'t str, word: Piece) -> Option<Call<'t>> {
        let rest = &text[word.end()..];
        if word.shape != Shape::Operand || !rest.starts_with('(') {
            return None;
        }
        let inside = &rest[1..];
        let length = rough::outer_pieces(self.rules, inside).last().map_or(0, Piece::end);
        let after = inside[length..].trim_ascii_start().strip_prefix(')')?;
        let start = rough::unfinished(self.rules, &text[..word.start])?.operand;
        let callee = &text[start..word.end()];
        let (object, name) =
            callee.rsplit_once('.').map_or((None, callee), |it| (Some(it.0), it.1));
        Some(Call {
            object,
            name,
            arguments: &inside[..length],
            start,
            end: text.len() - after.len(),
        })
    }

    fn equivalent(self, call: &Call) -> Option<String> {
        let arguments = self.arguments(call.arguments)?;
        let is_module = |object: &str| MODULES.contains(&object.trim_start_matches('@'));
        if let Some(object) = call.object.filter(|object| !is_module(object)) {
            let skipping = SKIPPING_NAN.iter().filter(|_| self.skips_nan);
            return skipping.chain(METHODS).find_map(|it| self.apply(it, call, object, &arguments));
        }
        let function = self.rules.table.get(self.rules.find(call.name, Category::Function));
        let is_taken = |name: &str| {
            let keyword =
                Keyword::ALL.into_iter().find(|it| it.spelling().strip_suffix('=') == Some(name));
            keyword
                .zip(function.and_then(Row::builtin))
                .is_some_and(|(it, function)| it.applies_to(function))
        };
        let others = || arguments.iter().filter(|it| !it.keyword.is_some_and(is_taken));
        if function.is_some_and(|row| row.accepts(others().count() as u32)) {
            let is_plain = others().all(|argument| argument.keyword.is_none());
            call.object.filter(|_| is_plain)?;
            return self.allocated(format!("{}({})", call.name, call.arguments).into_string());
        }
        // Below, `np.f(x, a)` is looked up as the pandas method `x.f(a)`. That would be wrong for a reduction,
        // because NumPy takes the second argument as an axis, and has different defaults from pandas. So offer no
        // rewrite for a reduction.
        let is_extreme = call.object.is_none() && matches!(call.name, "min" | "max");
        if function.and_then(Row::builtin).is_some_and(|it| it.reduces(1)) && !is_extreme {
            return None;
        }
        // Treat a function such as `np.clip(x, a, b)` as the method `x.clip(a, b)`.
        let (first, others) = arguments.split_first().filter(|it| it.0.keyword.is_none())?;
        let built_ins = BUILT_INS.iter().filter(|_| call.object.is_none());
        built_ins.chain(METHODS).find_map(|it| self.apply(it, call, first.value, others))
    }

    fn arguments<'t>(self, text: &'t str) -> Option<Vec<Argument<'t>>> {
        let pieces = rough::outer_pieces(self.rules, text);
        let ends = pieces.filter(|it| it.text == self.rules.separator()).map(|it| it.start);
        let mut arguments = Vec::new();
        let mut start = 0;
        for end in ends.chain([text.len()]) {
            let argument = text[start..end].trim_ascii();
            start = end + 1;
            let named = argument.split_once('=').filter(|(keyword, value)| {
                self.rules.is_name(keyword.trim_ascii()) && !value.starts_with('=')
            });
            let value = named.map_or(argument, |(_, value)| value.trim_ascii());
            if !value.is_empty() {
                let keyword = named.map(|it| it.0.trim_ascii());
                self.allocated(arguments.try_push(Argument { keyword, value }))?;
            }
        }
        Some(arguments)
    }

    /// Returns the method's equivalent formula for this call, if the call's arguments match the method's
    /// parameters.
    fn apply(
        self,
        method: &Method,
        call: &Call,
        object: &str,
        arguments: &[Argument],
    ) -> Option<String> {
        let fits = method.names.contains(&call.name) && method.parameters.len() == arguments.len();
        if !fits {
            return None;
        }
        let mut operands = [rough::unbracketed(self.rules, object); 4];
        for (position, parameter) in method.parameters.iter().enumerate() {
            let (name, required) = parameter.split_once('=').unwrap_or((parameter, ""));
            let by_position = Some(&arguments[position]).filter(|it| it.keyword.is_none());
            let value = by_position.or(arguments.iter().find(|it| it.keyword == Some(name)))?.value;
            // The dialect cannot compute with a string, `None` or a set.
            let is_operand = !value.starts_with(['\'', '"', '{']) && value != "None";
            let is_accepted = match required {
                "" => is_operand,
                _ => value.trim_matches(['\'', '"']) == required,
            };
            let is_accepted = is_accepted
                && (name != "ddof"
                    || by_position.is_none() && value.bytes().all(|it| it.is_ascii_digit()));
            operands[position + 1] = is_accepted.then_some(value)?;
        }
        self.fill(method.template, &operands)
    }

    /// Replaces each `$0`, `$1` and so on in `template` by that operand. Returns `None` if the host has redefined
    /// an operator or a function that the template uses.
    pub fn fill(self, template: &str, operands: &[&str]) -> Option<String> {
        let with_separators = |part| {
            self.allocated(
                Message::substituted(part, &[(",", self.rules.separator())]).into_string(),
            )
        };
        let mut parts = template.split('$');
        let mut filled = with_separators(parts.next()?)?;
        for part in parts {
            let operand = operands[usize::from(part.as_bytes()[0] - b'0')];
            filled = self.spliced(&filled, operand, &with_separators(&part[1..])?)?;
        }
        self.is_valid(template).then_some(filled)
    }

    /// Concatenates `before`, `middle` and `after`. It puts brackets around `middle` if a neighbouring operator
    /// could otherwise bind to only a part of it. For example, `2 * ` and `a + b` give `2 * (a + b)`.
    pub fn spliced(self, before: &str, middle: &str, after: &str) -> Option<String> {
        let is_delimited =
            before.trim_ascii_end().bytes().last().is_none_or(|it| b"([,;".contains(&it))
                && after.trim_ascii_start().bytes().next().is_none_or(|it| b")],;".contains(&it));
        // Brackets are also needed to keep two words apart, as when `not(x).abs()` would become `notabs(x)`.
        let joins_words = before.ends_with(continues_name) && !middle.starts_with('(');
        let joined = match (is_delimited || self.is_one_operand(middle)) && !joins_words {
            true => format!("{before}{middle}{after}"),
            false => format!("{before}({middle}){after}"),
        };
        self.allocated(joined.into_string())
    }

    fn allocated<T>(self, outcome: Result<T, OutOfMemory>) -> Option<T> {
        outcome.inspect_err(|_| self.ran_out.set(true)).ok()
    }

    /// Whether `text` is a single operand, which needs no brackets next to an operator.
    pub fn is_one_operand(self, text: &str) -> bool {
        rough::outer_pieces(self.rules, text.strip_prefix('-').unwrap_or(text)).count() == 1
    }
}
