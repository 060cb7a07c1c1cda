//! Builds a new formula from the nodes of an existing formula and from new nodes. Folding and
//! differentiation use it. Each new node gets an *origin*, the span of the source that its errors
//! point to.

use super::Expr;
use super::builder::{Builder, BuilderBuffer};
use crate::error::{Result, Span};
use crate::grammar::operations::{Binary, Unary, binary, unary};
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use crate::parse::{Item, NodeKind, number};
use crate::system::memory::{self, Text};
use core::fmt::Write;

pub struct Writer<'a> {
    expr: &'a Expr,
    pub builder: Builder<'a>,
    /// The original source, followed by the text of each new name and number.
    text: Text,
    negate: Option<Id>,
    divide: Option<Id>,
}

impl<'a> Writer<'a> {
    pub fn new(expr: &'a Expr, buffer: &'a mut BuilderBuffer) -> Result<Self> {
        Ok(Writer {
            expr,
            builder: Builder::new(expr.nodes().len(), buffer),
            text: Text(memory::copy(&expr.text)?),
            negate: expr.rules().operator_for(Category::Prefix, unary(Unary::Neg)),
            divide: expr.rules().operator_for(Category::Infix, binary(Binary::Div)),
        })
    }

    pub fn finish(self) -> Expr {
        let has_tight_powers = self.expr.has_tight_powers;
        Expr { has_tight_powers, ..self.builder.finish(&self.expr.grammar, self.text.0) }
    }

    /// Whether `value` can be written in this grammar by the method `literal`. A negative number needs a prefix
    /// `-`, and NaN needs `/` because it is written as `0 / 0`.
    pub fn can_spell(&self, value: f64) -> bool {
        if value.is_nan() {
            self.divide.is_some()
        } else {
            value.is_sign_positive() || self.negate.is_some()
        }
    }

    /// Adds the nodes that spell `value`, which may be any double. A negative number is written with a prefix `-`.
    /// NaN is written as `0 / 0`, because an input could shadow the constant `nan`.
    pub fn literal(&mut self, value: f64, origin: Span) -> Result {
        match (self.divide, self.negate) {
            (Some(divide), _) if value.is_nan() => {
                self.number(0.0, origin)?;
                self.number(0.0, origin)?;
                self.operator(NodeKind::Infix, divide, origin)
            }
            (_, Some(negate)) if value.is_sign_negative() => {
                self.number(-value, origin)?;
                self.operator(NodeKind::Prefix, negate, origin)
            }
            _ => self.number(value, origin),
        }
    }

    fn number(&mut self, value: f64, origin: Span) -> Result {
        let start = self.text.0.len();
        number::write(self.expr.rules(), value, &mut self.text)?;
        self.leaf(NodeKind::Number, Id::NONE, start, origin)
    }

    pub fn name(&mut self, name: &str, definition: Id, origin: Span) -> Result {
        let start = self.text.0.len();
        self.text.write_str(name)?;
        self.leaf(NodeKind::Name, definition, start, origin)
    }

    /// Adds a number or a name whose token has just been appended to the text, at offset `start`.
    fn leaf(&mut self, kind: NodeKind, definition: Id, start: usize, origin: Span) -> Result {
        // A span holds 32-bit offsets, so the text must not grow beyond that range.
        u32::try_from(self.text.0.len()).map_err(|_| memory::OutOfMemory)?;
        let span = Span::new(start, self.text.0.len());
        self.builder.add(Item { kind, definition, operands: 0, span }, origin)
    }

    pub fn operator(&mut self, kind: NodeKind, definition: Id, origin: Span) -> Result {
        let operands = self.expr.rules().table[definition].arity.0;
        self.builder.add(Item { kind, definition, operands, span: origin.before() }, origin)
    }
}
