//! Builds the folded formula. A value that the grammar cannot spell stays unfolded.

use super::analysis::Analysis;
use crate::error::{Result, Span};
use crate::expr::Expr;
use crate::expr::builder::{Builder, BuilderRoom};
use crate::expr::kinds::Kind;
use crate::expr::tour::Visit;
use crate::grammar::operations::{ASSIGN, Binary, Lazy, SEQUENCE, Unary, binary, unary};
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use crate::parse::{Item, NodeKind, number};
use crate::system::memory::{self, Text};
use alloc::vec::Vec;
use core::fmt::Write;

pub fn run(expr: &Expr, analysis: &Analysis) -> Result<Expr> {
    Rewrite::new(expr, &mut Default::default())?.run(analysis)
}

struct Rewrite<'a> {
    expr: &'a Expr,
    builder: Builder<'a>,
    text: Text,
    negate: Option<Id>,
    divide: Option<Id>,
}

impl<'a> Rewrite<'a> {
    fn new(expr: &'a Expr, room: &'a mut BuilderRoom) -> Result<Self> {
        Ok(Rewrite {
            expr,
            builder: Builder::new(expr.nodes().len(), room)?,
            text: Text(memory::copy(&expr.text)?),
            negate: expr.rules().operator_for(Category::Prefix, unary(Unary::Neg)),
            divide: expr.rules().operator_for(Category::Infix, binary(Binary::Div)),
        })
    }

    fn run(mut self, analysis: &Analysis) -> Result<Expr> {
        let infix = |builtin| self.expr.rules().operator_for(Category::Infix, builtin);
        let (assign, sequence) = (infix(ASSIGN), infix(SEQUENCE));
        for &(name, value) in &analysis.seeds {
            if let Some((assign, _)) = assign.zip(sequence).filter(|_| self.can_spell(value)) {
                self.builder.add(name.item(), name.origin())?;
                self.literal(value, name.origin())?;
                self.operator(NodeKind::Infix, assign, name.origin())?;
                self.join(sequence)?;
            }
        }
        let kinds = if self.expr.rules().is_pandas { self.expr.kinds()? } else { Vec::new() };
        let mut next = Some(Visit::entering(self.expr.root()));
        while let Some(visit) = next {
            let node = visit.node;
            let value = analysis.known[node.index()].filter(|_| node.kind() != NodeKind::Number);
            let truth = value.filter(|_| kinds.get(node.index()) == Some(&Kind::Truth));
            if let Some(constant) = truth.and_then(|value| self.truth_constant(value)) {
                self.constant(constant, node.origin())?;
                next = visit.leave();
            } else if let Some(value) = value.filter(|&value| self.can_spell(value)) {
                self.literal(value, node.origin())?;
                next = visit.leave();
            } else if node.lazy() == Some(Lazy::If) && analysis.decision(node).is_some() {
                let skips = visit.is_first() || analysis.skips_child(visit);
                next = if skips { visit.skip_child() } else { visit.next() };
            } else {
                if visit.is_last() {
                    self.builder.add(node.item(), node.origin())?;
                }
                next = visit.next();
            }
        }
        self.join(sequence)?;
        Ok(self.builder.finish(&self.expr.grammar, self.text.0))
    }

    /// Makes one sequence of the seeds so far and what follows them.
    fn join(&mut self, sequence: Option<Id>) -> Result {
        match sequence.filter(|_| self.builder.roots() == 2) {
            Some(sequence) => self.operator(NodeKind::Infix, sequence, Span::default()),
            None => Ok(()),
        }
    }

    fn truth_constant(&self, value: f64) -> Option<Id> {
        let rules = self.expr.rules();
        let mut ids = rules.table.rows().map(|(id, _)| id);
        ids.find(|&id| rules.constant(id) == Some(value) && rules.is_truth_constant(id))
    }

    fn can_spell(&self, value: f64) -> bool {
        if value.is_nan() {
            self.divide.is_some()
        } else {
            value.is_sign_positive() || self.negate.is_some()
        }
    }

    /// NaN is `0 / 0`: unlike the constant `nan`, that cannot be shadowed.
    fn literal(&mut self, value: f64, origin: Span) -> Result {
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

    fn constant(&mut self, definition: Id, origin: Span) -> Result {
        let start = self.text.0.len();
        self.text.write_str(&self.expr.rules().table[definition].spelling)?;
        self.leaf(NodeKind::Name, definition, start, origin)
    }

    /// Its token is the text from `start` on.
    fn leaf(&mut self, kind: NodeKind, definition: Id, start: usize, origin: Span) -> Result {
        // Spans are 32 bits wide.
        u32::try_from(self.text.0.len()).map_err(|_| memory::OutOfMemory)?;
        let span = Span::new(start, self.text.0.len());
        self.builder.add(Item { kind, definition, operands: 0, span }, origin)
    }

    fn operator(&mut self, kind: NodeKind, definition: Id, origin: Span) -> Result {
        let operands = self.expr.rules().table[definition].arity.0;
        self.builder.add(Item { kind, definition, operands, span: origin.before() }, origin)
    }
}
