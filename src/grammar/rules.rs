//! The contents of a grammar: its table of definitions, and its options.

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

/// Whether two adjacent operands, as in `2x`, are read as a product, and how tightly that product binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Implicit {
    /// `2x` is an error.
    Off = 0,
    /// The product binds as tightly as `*`, so `1/2x` is `(1/2)*x`.
    On = 1,
    /// The product binds slightly tighter than `*`, so `1/2x` is `1/(2*x)`.
    Tight = 2,
}

/// The host's function for recognising its own literals. It takes the rest of the text, and returns the length of
/// the literal at its start, or 0.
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

/// The function that computes a callback's partial derivative with respect to one argument.
#[derive(Clone, Debug)]
pub struct Partial {
    pub of: Callback,
    pub argument: u32,
    pub does: Does,
}

/// Tables of function pointers to the parser and evaluator code that the default grammar does not need.
/// `eval/optional.rs` explains why they exist. The tables' types are erased, because they are defined in `parse`
/// and `eval`, which `grammar` must not import.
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
    /// The case-insensitive comparison of words, or `None` if case matters. This is a function pointer and not a
    /// flag, so that a program that never ignores case does not link Unicode's case tables.
    pub ignore_case: Option<fn(&str, &[u8]) -> bool>,
    pub c_literals: bool,
    pub quotes: Cow<'static, [Pair]>,
    pub scanner: Option<Scanner>,
    /// Whether the grammar has C literals, quotes or a scanner. If it has none of them, the lexer takes a faster
    /// path.
    pub has_custom_tokens: bool,
    /// Whether calls, subscripts and assignments apply to more than plain names, as in C. This allows `(f)(x)`,
    /// `(a + b)[i]`, `v[i] = 1` and `p.m = 1`.
    pub any_operand: bool,
    /// Whether underscores may separate digits, as in `1_000`.
    pub groups_digits: bool,
    /// Whether numbers follow Python's rules: `0o17` is octal, `0x_ff` is valid, and `017` is an error.
    pub has_python_numbers: bool,
    /// Whether statements follow Python's rules. A line end outside brackets then ends a statement, an assignment
    /// cannot be part of an expression, and the conditional is written `a if c else b`.
    pub has_statements: bool,
    /// Whether a reduction takes keyword arguments such as `axis=0`.
    pub has_keyword_arguments: bool,
    /// Whether the arguments of a call may end with a comma, as in `f(a, b,)`.
    pub allows_trailing_comma: bool,
    /// Whether a name may start with `@`, as in pandas.
    pub has_at_names: bool,
    /// Whether a negative subscript counts from the end, so that `v[-1]` is the last element.
    pub indexes_from_the_end: bool,
    /// Whether booleans are a type of their own, on which `~` is logical. Such a grammar also has `in` and
    /// `not in`.
    pub has_booleans: bool,
    /// Whether formulas are type-checked as in pandas. Text is then a type of its own, and `&` with a boolean
    /// operand is logical.
    pub has_kinds: bool,
    /// Whether a float32 column is compared with a constant in float32, as in NumPy, rather than in doubles.
    pub compares_floats: bool,
    /// Whether the host has defined any callback.
    pub has_callbacks: bool,
    /// Whether some word is both a prefix operator and an infix or postfix one. RPN tells the two apart by writing
    /// `u` before the prefix operator, as in `unot`. The lexer must then refuse that spelling as a variable's name.
    pub marks_words: bool,
    /// Tells whether a word is reserved, like Python's `lambda`, and so cannot be a variable's name.
    pub is_reserved: fn(&[u8]) -> bool,
    /// Returns the dialect's advice on what to type instead of the token at a span of the text, if it has any.
    pub hint_for_token: fn(&Rules, &[u8], Span) -> Option<Message>,
    /// Takes two adjacent comparisons, such as the `<` and `<=` of `a < b <= c`. If the grammar chains them as
    /// Python does, it returns the operator that continues the chain, here `&<=`. The parser outputs that operator
    /// instead of the second comparison.
    pub link: fn(&Rules, Id, Id) -> Option<Id>,
    pub optional_code: OptionalCode,
    /// Infers the result type of a built-in from its operands' types. It is only used if `has_booleans` is set. It
    /// is a function pointer so that programs without such a grammar do not link type inference.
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

    /// Returns the table of function pointers that has the type `T`. This panics for the unchanged `math` dialect,
    /// which has no such tables.
    pub fn optional_code<T: Any>(&self) -> &'static T {
        let table = self.optional_code.iter().find_map(|&it| <dyn Any>::downcast_ref(it));
        table.expect("every other grammar has the optional code")
    }

    /// Returns the character that separates a call's arguments.
    pub fn separator(&self) -> &'static str {
        if self.decimal_comma { ";" } else { "," }
    }

    /// Whether `(f)(x)` is a call. If implicit multiplication is on, that text is a product instead.
    pub fn calls_any_operand(&self) -> bool {
        self.any_operand && self.implicit == Implicit::Off
    }

    /// Whether `text` is the spelling of the operator, function or constant in `row`. Constants are always compared
    /// case-sensitively, even if the grammar ignores case.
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

    /// A quick test of whether `word` might be an operator, a function, a constant or a reserved word. If it
    /// returns false, the word is certainly a variable, and the lexer can skip the table lookup. The word must
    /// start with an ASCII character.
    #[inline]
    pub fn may_define(&self, word: &[u8]) -> bool {
        self.table.may_have(word) || self.marks_words
    }

    pub fn has(&self, spelling: impl AsRef<[u8]>, category: Category) -> bool {
        self.find(spelling, category) != Id::NONE
    }

    /// Whether the grammar has an infix or a postfix operator with this spelling.
    pub fn follows_operand(&self, spelling: impl AsRef<[u8]>) -> bool {
        self.has(&spelling, Category::Infix) || self.has(spelling, Category::Postfix)
    }

    /// Whether a name may contain dots, as `np.sin` does. That is so unless `.` is an operator.
    pub fn dotted_names(&self) -> bool {
        !self.follows_operand(".") && !self.has(".", Category::Prefix)
    }

    /// If `rest` starts with a dot or a non-ASCII letter that continues a name, returns the length of that
    /// character.
    pub fn rare_name_part(&self, rest: &[u8]) -> Option<usize> {
        let continues = |rest| decode(rest).filter(|&next| continues_name(next));
        match rest {
            [b'.', after @ ..] => continues(after).filter(|_| self.dotted_names()).and(Some(1)),
            _ => continues(rest).map(char::len_utf8),
        }
    }

    /// Whether all of `text` has the form of one name. An operator such as `and` has that form too.
    pub fn is_name(&self, text: &str) -> bool {
        !text.is_empty() && self.name_length(text.as_bytes()) == text.len()
    }

    /// Returns the length of the name at the start of `rest`, or 0 if there is none.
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

    /// Returns the pair of delimiters whose opener is the longest match at the start of `rest`. With
    /// `only_comments`, other kinds of quotation are ignored.
    pub fn opener(&self, rest: &[u8], only_comments: bool) -> Option<&Pair> {
        let opens = |pair: &&Pair| {
            rest.starts_with(pair.open.as_bytes())
                && (!only_comments || pair.kind == Quotes::Comment)
        };
        self.quotes.iter().filter(opens).max_by_key(|pair| pair.open.len())
    }

    /// Returns the span of a name without its quotes, if it has any.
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

    /// Whether RPN writes this prefix operator with a `u`, for unary, before it, as in `u-`. That is necessary if
    /// an infix or a postfix operator has the same spelling.
    pub fn marks_prefix(&self, spelling: &[u8]) -> bool {
        self.has(spelling, Category::Prefix) && self.follows_operand(spelling)
    }

    /// Recomputes the fields that depend on the operators and the other options.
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

    /// Whether the row is the constant `true` or `false`, in upper or lower case.
    pub fn is_boolean_constant(&self, id: Id) -> bool {
        let is = |name: &str| self.table[id].spelling.eq_ignore_ascii_case(name);
        self.constant(id)
            .is_some_and(|value| value == 1.0 && is("true") || value == 0.0 && is("false"))
    }

    /// Returns the operator of the conditional, which is `?` or `if`, or `Id::NONE` if the grammar has none.
    pub fn conditional(&self) -> Id {
        let id = self.find(if self.has_statements { "if" } else { "?" }, Category::Infix);
        if self.form(id) == Form::Conditional { id } else { Id::NONE }
    }

    /// Whether the row is the `if` of `a if c else b`, whose condition is written after the first branch.
    pub fn is_trailing_conditional(&self, id: Id) -> bool {
        self.has_statements && self.form(id) == Form::Conditional
    }

    pub fn keyword(&self, id: Id) -> Option<Keyword> {
        match self.builtin(id)? {
            Builtin::Strict(Strict::Keyword(keyword)) => Some(keyword),
            _ => None,
        }
    }

    /// Returns an operator of this category that computes `builtin`, if the grammar has one.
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
