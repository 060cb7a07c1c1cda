//! One row of a grammar: an operator, a function or a constant.

use super::callback::Callback;
use super::formula::Formula;
use super::operations::{Builtin, Lazy, Strict};
use crate::system::memory::{OutOfMemory, TryClone};
use crate::system::sharing::Shared;
use alloc::borrow::Cow;

/// Where an operator stands and, for an infix one, how a chain of it groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Fixity {
    /// `-a`
    Prefix = 0,
    /// `a!`
    Postfix = 1,
    /// `a - b - c` is `(a - b) - c`.
    InfixLeft = 2,
    /// `a ^ b ^ c` is `a ^ (b ^ c)`.
    InfixRight = 3,
    /// `a < b < c` is an error.
    InfixNone = 4,
}

/// The kinds of definition. One spelling may have several, as `-` is prefix and infix.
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

/// How hard an operator pulls on the operands to its left and right.
///
/// An operand between two operators goes to the one that pulls harder. That one comparison holds
/// both precedence and associativity. Only non-associative operators of one level can tie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Powers {
    pub left: u32,
    pub right: u32,
}

impl Powers {
    /// The powers of one precedence level lie within one such step. Level 0 starts a step up, so
    /// that every operator pulls harder than a bracket's 0.
    const STEP: u32 = 16;
    pub const TIGHTEST: Powers = Powers { left: u32::MAX - 1, right: u32::MAX };

    pub const fn new(fixity: Fixity, precedence: u32) -> Self {
        // On their own level, prefix and postfix operators act as left-associative ones.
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

    /// Whether two powers differ by no more than how their operators group.
    pub const fn are_level(one: u32, other: u32) -> bool {
        one / Self::STEP == other / Self::STEP && (one % Self::STEP < 7) == (other % Self::STEP < 7)
    }

    /// Left-associative, above this level and below the next.
    pub const fn just_tighter(self) -> Self {
        let base = self.level() * Self::STEP;
        Powers { left: base + 7, right: base + 8 }
    }
}

/// What evaluating a row does.
#[derive(Clone, Debug)]
pub enum Does {
    Nothing,
    Builtin(Builtin),
    Callback(Callback),
    Formula(Shared<Formula>),
    Constant(f64),
}

impl Does {
    /// The fewest and the most operands, if that is fixed by what it does.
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

    /// Whether a call with so many positional operands contains a reduction.
    pub fn reduces(&self, operands: u32) -> bool {
        matches!(self, Does::Builtin(it) if it.reduces(operands))
            || matches!(self, Does::Formula(it) if it.has_reduction)
    }

    /// Whether it is a function whose value follows from its operands, and that does nothing else.
    pub fn is_pure(&self) -> bool {
        match self {
            Does::Builtin(builtin) => matches!(builtin, Builtin::Strict(_)),
            Does::Callback(callback) => callback.pure,
            Does::Formula(formula) => !formula.has_effect,
            _ => false,
        }
    }
}

/// How an operator is written, beyond its fixity. It is all that the parser knows of a meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    /// `a && b`: it acts between its operands too.
    Lazy,
    /// `a ? b : c`
    Conditional,
    /// `a.b`: a name must follow.
    Member,
    /// `a; b`: it cannot stand directly in a call's brackets.
    Sequence,
    /// `a = b`: its first operand must be a name.
    Assignment,
    /// `a < b <= c`: its first operand must be a comparison.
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

/// `clone` is for the rows of a dialect, whose spellings are borrowed. Any other row needs `try_clone`.
#[derive(Clone, Debug)]
pub struct Row {
    pub spelling: Cow<'static, str>,
    pub category: Category,
    pub form: Form,
    pub powers: Powers,
    /// The fewest and the most operands.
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
        let (category, does) = (Category::Constant, Does::Constant(value));
        Row { spelling, category, form: Form::Plain, powers: Powers::TIGHTEST, arity: (0, 0), does }
    }

    pub fn builtin(&self) -> Option<Builtin> {
        match self.does {
            Does::Builtin(builtin) => Some(builtin),
            _ => None,
        }
    }

    /// Whether it came with the dialect, and not from the host.
    pub fn is_of_the_dialect(&self) -> bool {
        matches!(self.spelling, Cow::Borrowed(_))
    }

    /// How many times its dialect had gained functions when it gained this one. The original functions have 0.
    ///
    /// RPN that was stored before then may use the function's name for a variable. So the readers take such a name
    /// for a call only if the text makes no sense otherwise.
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
