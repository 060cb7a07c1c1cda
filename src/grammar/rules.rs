//! What is inside a grammar: its table and its options.

use super::callback::Callback;
use super::characters::{continues_name, decode, same_bytes, starts_name};
use super::keywords::Keyword;
use super::operations::{Builtin, Strict};
use super::quotes::{Pair, Quotes};
use super::row::{Category, Does, Form, Row};
use super::table::{Id, Table};
use super::typing::ValueType;
use crate::error::{Error, Message, Result, Span, Status};
use crate::system::memory::{self, OutOfMemory, TryClone};
use crate::system::sharing::{Counted, Shared};
use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::any::Any;
use core::fmt;
use core::panic::RefUnwindSafe;

/// Whether operands side by side, as in `2x`, are a product, and how tightly it binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Implicit {
    /// `2x` is an error.
    Off = 0,
    /// As `*`: `1/2x` is `(1/2)*x`.
    On = 1,
    /// Just tighter than `*`: `1/2x` is `1/(2*x)`.
    Tight = 2,
}

/// Gives the length of the host's own literal that its argument starts with, or 0.
#[derive(Clone)]
pub struct Scanner(pub Shared<ScanFn>);

type ScanFn = dyn Fn(&[u8]) -> usize + Send + Sync;

impl Scanner {
    pub fn new(scan: impl Fn(&[u8]) -> usize + Send + Sync + 'static) -> Result<Self> {
        let block = Counted::boxed(scan)?;
        Ok(Scanner(Shared::<ScanFn>::from_box(block)))
    }
}

impl fmt::Debug for Scanner {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Scanner")
    }
}

/// What gives a callback's slope by one of its arguments.
#[derive(Clone, Debug)]
pub struct Partial {
    pub of: Callback,
    pub argument: u32,
    pub does: Does,
}

/// Tables of function pointers; see `eval/optional.rs`. Their types are erased, because they are defined in folders
/// that this folder must not import.
pub type OptionalCode = &'static [&'static dyn FunctionTable];

pub trait FunctionTable: Any + Sync + RefUnwindSafe {}

impl<T: Any + Sync + RefUnwindSafe> FunctionTable for T {}

type TypeOfBuiltin = fn(Builtin, &mut dyn Iterator<Item = ValueType>) -> ValueType;

impl fmt::Debug for dyn FunctionTable {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("FunctionTable")
    }
}

#[derive(Debug)]
pub struct Rules {
    pub table: Table,
    pub partials: Vec<Partial>,
    pub implicit: Implicit,
    pub decimal_comma: bool,
    /// How to compare words, if case is ignored. As a pointer, it keeps Unicode's table of cases out
    /// of programs that never ask for it.
    pub ignore_case: Option<fn(&str, &[u8]) -> bool>,
    pub c_literals: bool,
    pub quotes: Cow<'static, [Pair]>,
    pub scanner: Option<Scanner>,
    /// Any of those three is in use. Without them, the lexer has a shorter way.
    pub has_custom_tokens: bool,
    /// Calls and subscripts apply to any operand, and elements and members can be assigned, as in C.
    pub any_operand: bool,
    /// `1_000` is a number.
    pub groups_digits: bool,
    /// `0o17` is octal, `0x_ff` is a number, and `017` is an error.
    pub has_python_numbers: bool,
    /// The text is laid out as in Python. A line end outside brackets ends a statement, only a statement may assign,
    /// and the conditional is `a if c else b`.
    pub has_statements: bool,
    /// A reduction takes `axis=0` and the like.
    pub has_keyword_arguments: bool,
    /// `f(a, b,)` is a call with two arguments.
    pub allows_trailing_comma: bool,
    /// `@x` is a name.
    pub has_at_names: bool,
    /// `v[-1]` is the last element.
    pub indexes_from_the_end: bool,
    /// Booleans are a type of their own, on which `~` is logical. The grammar also has `in` and `not in`.
    pub has_booleans: bool,
    /// Text is a type of its own, `&` beside a boolean is logical, and formulas are type-checked as pandas would.
    pub has_kinds: bool,
    /// A column of floats is compared with a constant in float.
    pub compares_floats: bool,
    /// A host callback has been defined.
    pub has_callbacks: bool,
    /// Some word is both a prefix operator and one that follows an operand.
    pub marks_words: bool,
    /// Whether a word that the table lacks is refused, where it would otherwise be a name.
    pub is_reserved: fn(&[u8]) -> bool,
    /// What to type instead of the token at this place of a text, which people expect and the dialect lacks.
    pub hint_for_token: fn(&Rules, &[u8], Span) -> Option<Message>,
    /// Of two comparisons in a row, the operator that the second becomes, if they chain.
    pub link: fn(&Rules, Id, Id) -> Option<Id>,
    pub optional_code: OptionalCode,
    /// The typing rule, if `has_booleans` is set. It is a pointer so that only such grammars link the rule.
    pub type_of_builtin: TypeOfBuiltin,
    pub max_length: usize,
    pub max_depth: usize,
}

impl TryClone for Rules {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Rules {
            table: self.table.try_clone()?,
            partials: memory::collect(self.partials.iter().cloned())?,
            quotes: self.quotes.try_clone()?,
            scanner: self.scanner.clone(),
            ..*self
        })
    }
}

impl Rules {
    pub(super) const fn new(table: Table) -> Self {
        Rules {
            table,
            partials: Vec::new(),
            implicit: Implicit::Off,
            decimal_comma: false,
            ignore_case: None,
            c_literals: false,
            quotes: Cow::Borrowed(&[]),
            scanner: None,
            has_custom_tokens: false,
            any_operand: false,
            groups_digits: false,
            has_python_numbers: false,
            has_statements: false,
            has_keyword_arguments: false,
            allows_trailing_comma: false,
            has_booleans: false,
            is_reserved: |_| false,
            has_at_names: false,
            indexes_from_the_end: false,
            has_kinds: false,
            compares_floats: false,
            has_callbacks: false,
            marks_words: false,
            hint_for_token: |_, _, _| None,
            link: |_, _, _| None,
            optional_code: &[],
            type_of_builtin: |_, _| ValueType::DOUBLE,
            max_length: 64 << 20,
            max_depth: 1_000_000,
        }
    }

    /// Returns the table of type `T` from `optional_code`. The unchanged `math` dialect must not need it.
    pub fn optional_code<T: Any>(&self) -> &'static T {
        let table = self.optional_code.iter().find_map(|&it| <dyn Any>::downcast_ref(it));
        table.expect("every other grammar has the optional code")
    }

    /// The character between a call's arguments.
    pub fn separator(&self) -> &'static str {
        if self.decimal_comma { ";" } else { "," }
    }

    /// Whether `(f)(x)` is a call. Implicit multiplication claims that form when it is on.
    pub fn calls_any_operand(&self) -> bool {
        self.any_operand && self.implicit == Implicit::Off
    }

    /// Whether `text` spells this row. Constants, like variables, always keep their case.
    #[cfg_attr(not(small_core), inline(always))]
    pub fn spells(&self, row: &Row, text: &[u8]) -> bool {
        same_bytes(row.spelling.as_bytes(), text)
            || self
                .ignore_case
                .is_some_and(|same| row.category != Category::Constant && same(&row.spelling, text))
    }

    pub fn find(&self, spelling: impl AsRef<[u8]>, category: Category) -> Id {
        self.find_bytes(spelling.as_ref(), category)
    }

    fn find_bytes(&self, spelling: &[u8], category: Category) -> Id {
        if spelling.is_empty() {
            return Id::NONE;
        }
        let mut rows = self.table.candidates(spelling);
        rows.find(|(_, row)| row.category == category && self.spells(row, spelling))
            .map_or(Id::NONE, |(id, _)| id)
    }

    /// `false` if `word`, which starts with an ASCII character, is sure to be a variable's name.
    #[inline]
    pub fn may_define(&self, word: &[u8]) -> bool {
        self.table.may_have(word) || self.marks_words
    }

    pub fn has(&self, spelling: impl AsRef<[u8]>, category: Category) -> bool {
        self.find(spelling, category) != Id::NONE
    }

    /// Whether an operator of this spelling can follow an operand.
    pub fn follows_operand(&self, spelling: impl AsRef<[u8]>) -> bool {
        self.has(&spelling, Category::Infix) || self.has(spelling, Category::Postfix)
    }

    /// Names have inner dots, unless `.` is an operator.
    pub fn dotted_names(&self) -> bool {
        !self.follows_operand(".") && !self.has(".", Category::Prefix)
    }

    /// The length of the inner dot or the non-ASCII letter that `rest` starts with, if that
    /// continues a name.
    pub fn rare_name_part(&self, rest: &[u8]) -> Option<usize> {
        let continues = |rest| decode(rest).filter(|&next| continues_name(next));
        match rest {
            [b'.', after @ ..] => continues(after).filter(|_| self.dotted_names()).and(Some(1)),
            _ => continues(rest).map(char::len_utf8),
        }
    }

    /// Whether all of `text` would be read as one name, were it no word operator.
    pub fn is_name(&self, text: &str) -> bool {
        !text.is_empty() && self.name_length(text.as_bytes()) == text.len()
    }

    /// The length of the name that `rest` starts with, or 0.
    pub fn name_length(&self, rest: &[u8]) -> usize {
        let Some(first) = decode(rest).filter(|&first| starts_name(first)) else { return 0 };
        let mut end = first.len_utf8();
        while let Some(length) = self.rare_name_part(&rest[end..]) {
            end += length;
        }
        end
    }

    pub fn partial(&self, callback: &Callback, argument: usize) -> Option<&Does> {
        let is_it = |it: &&Partial| {
            it.of.identity() == callback.identity() && it.argument as usize == argument
        };
        self.partials.iter().find(is_it).map(|partial| &partial.does)
    }

    /// The longest opener that `rest` starts with, of all or of the comments alone.
    pub fn opener(&self, rest: &[u8], only_comments: bool) -> Option<&Pair> {
        let opens = |pair: &&Pair| {
            rest.starts_with(pair.open.as_bytes())
                && (!only_comments || pair.kind == Quotes::Comment)
        };
        self.quotes.iter().filter(opens).max_by_key(|pair| pair.open.len())
    }

    /// The name at `span`, without its quotes if it has any.
    #[inline]
    pub fn unquoted(&self, text: &str, span: Span) -> Span {
        if self.has_custom_tokens { self.inside_quotes(text, span) } else { span }
    }

    #[cold]
    fn inside_quotes(&self, text: &str, span: Span) -> Span {
        self.opener(span.of(text.as_bytes()), false).map_or(span, |pair| Span {
            start: span.start + pair.open.len() as u32,
            end: span.end - pair.close.len() as u32,
        })
    }

    /// RPN puts a `u` before a prefix operator whose spelling can also follow an operand.
    pub fn marks_prefix(&self, spelling: &[u8]) -> bool {
        self.has(spelling, Category::Prefix) && self.follows_operand(spelling)
    }

    /// Works out the fields that follow from the operators and the options.
    pub(super) fn derive(&mut self) {
        let is_marked_word = |(_, row): (Id, &Row)| {
            row.category == Category::Prefix
                && row.spelling.starts_with(starts_name)
                && self.marks_prefix(row.spelling.as_bytes())
        };
        let marks_words = self.table.rows().any(is_marked_word);
        self.marks_words = marks_words;
        self.has_custom_tokens =
            self.c_literals || !self.quotes.is_empty() || self.scanner.is_some();
    }

    #[inline]
    pub fn form(&self, id: Id) -> Form {
        self.table.get(id).map_or(Form::Plain, |row| row.form)
    }

    #[inline]
    pub fn does(&self, id: Id) -> &Does {
        self.table.get(id).map_or(&Does::Nothing, |row| &row.does)
    }

    #[inline]
    pub fn builtin(&self, id: Id) -> Option<Builtin> {
        self.table.get(id)?.builtin()
    }

    #[inline]
    pub fn constant(&self, id: Id) -> Option<f64> {
        match self.table.get(id)?.does {
            Does::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Whether it is the constant `true` or `false`, in any case.
    pub fn is_boolean_constant(&self, id: Id) -> bool {
        let is = |name: &str| self.table[id].spelling.eq_ignore_ascii_case(name);
        self.constant(id)
            .is_some_and(|value| value == 1.0 && is("true") || value == 0.0 && is("false"))
    }

    /// The operator of the conditional, which is `?` or `if`.
    pub fn conditional(&self) -> Id {
        let id = self.find(if self.has_statements { "if" } else { "?" }, Category::Infix);
        if self.form(id) == Form::Conditional { id } else { Id::NONE }
    }

    /// Whether it is the `if` of `a if c else b`, whose condition follows the first branch.
    pub fn is_trailing_conditional(&self, id: Id) -> bool {
        self.has_statements && self.form(id) == Form::Conditional
    }

    pub fn keyword(&self, id: Id) -> Option<Keyword> {
        match self.builtin(id)? {
            Builtin::Strict(Strict::Keyword(keyword)) => Some(keyword),
            _ => None,
        }
    }

    /// An operator of this category that means `builtin`.
    pub fn operator_for(&self, category: Category, builtin: Builtin) -> Option<Id> {
        let mut rows = self.table.rows();
        rows.find(|(_, row)| row.category == category && row.builtin() == Some(builtin))
            .map(|(id, _)| id)
    }

    #[inline]
    pub fn check_length(&self, length: usize) -> Result {
        if length > self.max_length {
            let message = format!("the text is longer than the limit of {} bytes", self.max_length);
            return Err(Error::new(Status::TooLong, message));
        }
        Ok(())
    }
}
