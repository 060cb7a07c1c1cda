//! One row of a grammar's table, which defines an operator, a function or a constant.

use super::callback::Callback;
use super::formula::Formula;
use super::operations::{Builtin, Lazy, Strict};
use crate::system::memory::{OutOfMemory, TryClone};
use crate::system::sharing::Shared;
use alloc::borrow::Cow;

/// The position of an operator relative to its operands, and the associativity of an infix operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Fixity {
    /// The operator comes before its operand, as in `-a`.
    Prefix = 0,
    /// The operator comes after its operand, as in `a!`.
    Postfix = 1,
    /// The operator is left-associative: `a - b - c` is `(a - b) - c`.
    InfixLeft = 2,
    /// The operator is right-associative: `a ^ b ^ c` is `a ^ (b ^ c)`.
    InfixRight = 3,
    /// The operator is not associative: `a < b < c` is an error.
    InfixNone = 4,
}

/// The kinds of thing that a grammar can define. One spelling may be defined in several categories. For example,
/// `-` is both a prefix and an infix operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Category {
    /// A prefix operator.
    Prefix = 0,
    /// A postfix operator.
    Postfix = 1,
    /// An infix operator.
    Infix = 2,
    /// A function.
    Function = 3,
    /// A constant.
    Constant = 4,
}

impl Category {
    pub(crate) fn is_operator(self) -> bool {
        matches!(self, Category::Prefix | Category::Postfix | Category::Infix)
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Category::Prefix => "a prefix operator",
            Category::Postfix => "a postfix operator",
            Category::Infix => "an infix operator",
            Category::Function => "a function",
            Category::Constant => "a constant",
        }
    }
}

/// An operator's binding powers towards its left and its right operand, as in a Pratt parser.
///
/// In `a + b * c`, the right power of `+` is compared with the left power of `*`, and the operator with the higher
/// power takes `b`. This one comparison covers both precedence and associativity. The two powers are equal only for
/// non-associative operators of the same precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Powers {
    pub left: u32,
    pub right: u32,
}

impl Powers {
    /// Each precedence level has a range of this many binding powers. The range of level 0 starts at `STEP`, so
    /// that every operator binds tighter than an open bracket, whose power is 0.
    const STEP: u32 = 16;
    pub const TIGHTEST: Powers = Powers { left: u32::MAX - 1, right: u32::MAX };

    pub const fn new(fixity: Fixity, precedence: u32) -> Self {
        // Among operators of their own precedence, prefix and postfix operators behave as left-associative.
        let (left, right) = match fixity {
            Fixity::Prefix | Fixity::Postfix | Fixity::InfixLeft => (1, 4),
            Fixity::InfixRight => (6, 0),
            Fixity::InfixNone => (3, 3),
        };
        let base = (precedence + 1) * Self::STEP;
        Powers { left: base + left, right: base + right }
    }

    pub const fn level(self) -> u32 {
        self.left / Self::STEP
    }

    /// Whether two binding powers belong to the same precedence, and so differ only because of associativity.
    pub const fn are_level(one: u32, other: u32) -> bool {
        one / Self::STEP == other / Self::STEP && (one % Self::STEP < 7) == (other % Self::STEP < 7)
    }

    /// Returns the powers of a left-associative operator whose precedence is between this level and the next.
    pub const fn just_tighter(self) -> Self {
        let base = self.level() * Self::STEP;
        Powers { left: base + 7, right: base + 8 }
    }
}

/// What the library does to evaluate a row's operator, function or constant.
#[derive(Clone, Debug)]
pub enum Does {
    Nothing,
    Builtin(Builtin),
    Callback(Callback),
    Formula(Shared<Formula>),
    Constant(f64),
}

impl Does {
    /// Returns the minimum and the maximum number of operands. A callback has no such bounds of its own.
    pub fn arity(&self) -> Option<(u32, u32)> {
        match self {
            Does::Builtin(builtin) => Some(builtin.arity()),
            Does::Formula(formula) => Some((formula.parameters, formula.parameters)),
            _ => None,
        }
    }

    pub fn calls_back(&self) -> bool {
        matches!(self, Does::Callback(_)) || matches!(self, Does::Formula(it) if it.calls_back)
    }

    /// Whether a call with this many positional operands performs a reduction.
    pub fn reduces(&self, operands: u32) -> bool {
        matches!(self, Does::Builtin(it) if it.reduces(operands))
            || matches!(self, Does::Formula(it) if it.has_reduction)
    }

    /// Whether this is a function whose result depends only on its operands, and that has no side effect.
    pub fn is_pure(&self) -> bool {
        match self {
            Does::Builtin(builtin) => matches!(builtin, Builtin::Strict(_)),
            Does::Callback(callback) => callback.pure,
            Does::Formula(formula) => !formula.has_effect,
            _ => false,
        }
    }
}

/// The special parsing that an operator needs, if any. The parser looks only at this, and not at what the operator
/// computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    /// A short-circuit operator such as `a && b`. The parser must call `Sink::between` after the left operand, so
    /// that the right operand can be skipped.
    Lazy,
    /// The conditional `a ? b : c`.
    Conditional,
    /// Member access, as in `a.b`. The right operand must be a name.
    Member,
    /// The sequence `a; b`. As an argument of a call, it needs its own brackets, as in `f((a; b))`.
    Sequence,
    /// An assignment such as `a = b`. The left operand must be a name.
    Assignment,
    /// The second comparison of a chain such as `a < b <= c`. The left operand must be a comparison.
    Link,
}

impl Form {
    const fn of(does: &Does) -> Self {
        match does {
            Does::Builtin(Builtin::Lazy(Lazy::If)) => Form::Conditional,
            Does::Builtin(Builtin::Lazy(_)) => Form::Lazy,
            Does::Builtin(Builtin::Member) => Form::Member,
            Does::Builtin(Builtin::Strict(Strict::Sequence)) => Form::Sequence,
            Does::Builtin(Builtin::Assignment(_)) => Form::Assignment,
            Does::Builtin(Builtin::Link(_)) => Form::Link,
            _ => Form::Plain,
        }
    }
}

/// The definition of one operator, function or constant.
///
/// Use `clone` only for the rows of a built-in dialect. Their spelling is a static string, so cloning them
/// allocates nothing. Other rows own their spelling, and need `try_clone`, which reports running out of memory
/// instead of aborting.
#[derive(Clone, Debug)]
pub struct Row {
    pub spelling: Cow<'static, str>,
    pub category: Category,
    pub form: Form,
    pub powers: Powers,
    /// The minimum and the maximum number of operands.
    pub arity: (u32, u32),
    pub does: Does,
}

impl TryClone for Row {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Row { spelling: self.spelling.try_clone()?, does: self.does.clone(), ..*self })
    }
}

impl Row {
    /// The highest value of [`generation`](Self::generation).
    pub const LAST_GENERATION: u8 = 2;

    pub const fn operator(
        spelling: Cow<'static, str>,
        fixity: Fixity,
        precedence: u32,
        does: Does,
    ) -> Self {
        let form = Form::of(&does);
        let (category, operands) = match (fixity, form) {
            (Fixity::Prefix, _) => (Category::Prefix, 1),
            (Fixity::Postfix, _) => (Category::Postfix, 1),
            (_, Form::Conditional) => (Category::Infix, 3),
            _ => (Category::Infix, 2),
        };
        let powers = Powers::new(fixity, precedence);
        Row { spelling, category, form, powers, arity: (operands, operands), does }
    }

    pub const fn function(spelling: Cow<'static, str>, arity: (u32, u32), does: Does) -> Self {
        Row {
            spelling,
            category: Category::Function,
            form: Form::Plain,
            powers: Powers::TIGHTEST,
            arity,
            does,
        }
    }

    pub const fn constant(spelling: Cow<'static, str>, value: f64) -> Self {
        let category = Category::Constant;
        let does = Does::Constant(value);
        Row { spelling, category, form: Form::Plain, powers: Powers::TIGHTEST, arity: (0, 0), does }
    }

    pub fn builtin(&self) -> Option<Builtin> {
        match self.does {
            Does::Builtin(builtin) => Some(builtin),
            _ => None,
        }
    }

    /// Whether the row is part of a built-in dialect, rather than defined by the host.
    pub fn is_of_the_dialect(&self) -> bool {
        matches!(self.spelling, Cow::Borrowed(_))
    }

    /// Returns which release added this function to its dialect: 0 for the original functions, 1 for the first set
    /// of additions, such as the reduction `sum`, and 2 for the second set, such as `std`.
    ///
    /// RPN that was stored before `std` existed may use `std` as a variable, and must keep its meaning. So the
    /// readers of RPN first treat the name of a newer function as a variable. They treat it as a call only if that
    /// first reading fails.
    pub fn generation(&self) -> u8 {
        match self.builtin().filter(|_| self.is_of_the_dialect()) {
            Some(builtin) if builtin.reduces(self.arity.1) => {
                1 + u8::from(matches!(builtin, Builtin::Strict(Strict::Composite(_))))
            }
            Some(Builtin::Strict(Strict::InList(_))) => 1,
            _ => 0,
        }
    }

    pub fn assigns(&self) -> bool {
        matches!(self.does, Does::Builtin(Builtin::Assignment(_)))
    }

    pub fn accepts(&self, operands: u32) -> bool {
        (self.arity.0..=self.arity.1).contains(&operands)
    }
}
