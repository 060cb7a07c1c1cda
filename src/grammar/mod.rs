//! A grammar: a table of definitions and a few options. `define.rs` changes one.

mod change;
pub mod characters;
mod dialects;
pub mod meaning;
pub mod operations;
pub mod row;
pub mod table;

use crate::error::{Error, Result, Status, quoted};
use crate::grammar::characters::{same_bytes, same_letters};
use crate::grammar::dialects::MATH;
use crate::grammar::operations::{Builtin, IF};
use crate::grammar::row::{Category, Does, Row};
use crate::grammar::table::{Id, Table};
use std::sync::Arc;

/// The operators, functions, constants and options by which formulas are read.
///
/// The default is the `math` dialect. Cloning is cheap, and a change never affects a clone, an
/// [`Expr`](crate::Expr) or a [`Program`](crate::Program) made before.
#[derive(Clone, Debug, Default)]
pub struct Grammar(
    // `None` is the unchanged `math` dialect.
    Option<Arc<Rules>>,
);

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

#[derive(Clone, Debug)]
pub struct Rules {
    pub table: Table,
    pub implicit: Implicit,
    pub decimal_comma: bool,
    pub ignore_case: bool,
    /// Calls and subscripts apply to any operand, and elements and members can be assigned, as in C.
    pub any_operand: bool,
    /// A host callback has been defined.
    pub has_callbacks: bool,
    pub max_length: usize,
    pub max_depth: usize,
}

impl Grammar {
    /// The `math` dialect.
    pub const fn math() -> Self {
        Grammar(None)
    }

    /// The dialect called `math`, `c` or `empty`.
    pub fn new(dialect: &str) -> Result<Self> {
        match dialect {
            "math" => Ok(Grammar::math()),
            "c" => Ok(Grammar(Some(Arc::new(dialects::c())))),
            "empty" => Ok(Grammar(Some(Arc::new(dialects::empty())))),
            _ => Err(Error::new(
                Status::InvalidArgument,
                format!("unknown dialect {}; expected `math`, `c` or `empty`", quoted(dialect)),
            )),
        }
    }

    #[inline]
    pub(crate) fn rules(&self) -> &Rules {
        self.0.as_deref().unwrap_or(&MATH)
    }

    /// Copies the rules first if anything else shares them.
    fn rules_mut(&mut self) -> &mut Rules {
        Arc::make_mut(self.0.get_or_insert_with(|| Arc::new(MATH.clone())))
    }
}

impl Rules {
    const fn new(table: Table) -> Self {
        Rules {
            table,
            implicit: Implicit::Off,
            decimal_comma: false,
            ignore_case: false,
            any_operand: false,
            has_callbacks: false,
            max_length: 64 << 20,
            max_depth: 1_000_000,
        }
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
    #[inline]
    pub fn spells(&self, row: &Row, text: &[u8]) -> bool {
        same_bytes(row.spelling.as_bytes(), text)
            || self.ignore_case
                && row.category != Category::Constant
                && str::from_utf8(text).is_ok_and(|text| same_letters(&row.spelling, text))
    }

    pub fn find(&self, spelling: &str, category: Category) -> Id {
        if spelling.is_empty() {
            return Id::NONE;
        }
        let spelling = spelling.as_bytes();
        let mut rows = self.table.candidates(spelling);
        rows.find(|(_, row)| row.category == category && self.spells(row, spelling))
            .map_or(Id::NONE, |(id, _)| id)
    }

    pub fn has(&self, spelling: &str, category: Category) -> bool {
        self.find(spelling, category) != Id::NONE
    }

    /// Whether an operator of this spelling can follow an operand.
    pub fn follows_operand(&self, spelling: &str) -> bool {
        self.has(spelling, Category::Infix) || self.has(spelling, Category::Postfix)
    }

    /// Names have inner dots, unless `.` is an operator.
    pub fn dotted_names(&self) -> bool {
        !self.follows_operand(".") && !self.has(".", Category::Prefix)
    }

    #[inline]
    pub fn does(&self, id: Id) -> &Does {
        self.table.get(id).map_or(&Does::Nothing, |row| &row.does)
    }

    #[inline]
    pub fn builtin(&self, id: Id) -> Option<Builtin> {
        self.table.get(id)?.builtin()
    }

    pub fn constant(&self, name: &str) -> Option<f64> {
        match *self.does(self.find(name, Category::Constant)) {
            Does::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The operator `?`, if it is the conditional.
    pub fn conditional(&self) -> Id {
        let id = self.find("?", Category::Infix);
        if self.builtin(id) == Some(IF) { id } else { Id::NONE }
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
