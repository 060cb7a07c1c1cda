//! Rewrites calls of pandas' methods and NumPy's functions as formulas of the `pandas` dialect, for hints.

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

/// No message has room for a longer formula.
pub const LONGEST_FORMULA: usize = 150;

/// A way to call a method, and the formula that has its value.
struct Method {
    names: &'static [&'static str],
    /// Those after the object. In the form `name=value`, the argument must be that value.
    parameters: &'static [&'static str],
    /// `$0` is the object, and `$1` the first parameter.
    template: &'static str,
}

const fn method(
    names: &'static [&'static str],
    parameters: &'static [&'static str],
    template: &'static str,
) -> Method {
    Method { names, parameters, template }
}

/// The first row that fits a call is used.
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

/// pandas' reductions skip NaN, and the dialect's pass it on. These rows make up for that.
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

/// Python's built-in functions. As methods, these names would take an axis.
static BUILT_INS: &[Method] = &[
    method(&["min"], &["other"], "minimum($0, $1)"),
    method(&["max"], &["other"], "maximum($0, $1)"),
];

const MODULES: [&str; 5] = ["np", "numpy", "math", "pd", "pandas"];

/// A call as it stands in the text.
struct Call<'a> {
    /// What is before the last dot, unless there is no dot.
    object: Option<&'a str>,
    name: &'a str,
    /// What is between the brackets.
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
    /// Whether reductions must skip NaN.
    pub skips_nan: bool,
    /// Set when memory runs out. What was rewritten may then be wrong, and must not be shown.
    pub ran_out: &'a Cell<bool>,
}

impl Rewriter<'_> {
    /// `text` with every such call rewritten. It is `None` if there is no such call, if a method has no
    /// equivalent, if the result is too long, or if memory runs out.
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

    /// Whether the operators and functions in `code` still mean what they do in the dialect.
    pub fn is_valid(self, code: &str) -> bool {
        let is_unchanged = |row: Row| {
            self.rules.builtin(self.rules.find(&*row.spelling, row.category)) == row.builtin()
        };
        pandas::rows().filter(|row| code.contains(&*row.spelling)).all(is_unchanged)
    }

    /// The call whose name ends `word`, if a bracket follows that.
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
        // NumPy's reductions take an axis second, and have other defaults than the methods of the same names.
        let is_extreme = call.object.is_none() && matches!(call.name, "min" | "max");
        if function.and_then(Row::builtin).is_some_and(|it| it.reduces(1)) && !is_extreme {
            return None;
        }
        // A function of a method's name takes the object first.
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

    /// The method's formula, if the call fits it.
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

    /// `template` with each `$` and digit replaced by that operand, unless the host has changed what it uses.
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

    /// The three texts joined, with brackets around the middle one if its neighbours could split it.
    pub fn spliced(self, before: &str, middle: &str, after: &str) -> Option<String> {
        let is_delimited =
            before.trim_ascii_end().bytes().last().is_none_or(|it| b"([,;".contains(&it))
                && after.trim_ascii_start().bytes().next().is_none_or(|it| b")],;".contains(&it));
        // In `not(x).abs()`, the brackets also part two words.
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

    /// Whether `text` needs no brackets beside an operator.
    pub fn is_one_operand(self, text: &str) -> bool {
        rough::outer_pieces(self.rules, text.strip_prefix('-').unwrap_or(text)).count() == 1
    }
}
