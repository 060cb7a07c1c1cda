//! Builds the folded formula. A value that the grammar cannot spell stays unfolded.

use super::analysis::Analysis;
use crate::error::{Result, Span};
use crate::eval::whole;
use crate::expr::Expr;
use crate::expr::kind::Kind;
use crate::expr::tour::Visit;
use crate::expr::writer::Writer;
use crate::grammar::operations::{ASSIGN, Builtin, Lazy, SEQUENCE, Strict, Unary};
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use crate::parse::NodeKind;
use crate::parse::number::{self, Numeral};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub fn run(expr: &Expr, analysis: &Analysis) -> Result<Expr> {
    Rewrite { expr, out: Writer::new(expr, &mut Default::default())? }.run(analysis)
}

struct Rewrite<'a> {
    expr: &'a Expr,
    out: Writer<'a>,
}

impl Rewrite<'_> {
    fn run(mut self, analysis: &Analysis) -> Result<Expr> {
        let infix = |builtin| self.expr.rules().operator_for(Category::Infix, builtin);
        let (assign, sequence) = (infix(ASSIGN), infix(SEQUENCE));
        for &(name, value) in &analysis.seeds {
            if let Some((assign, _)) = assign.zip(sequence).filter(|_| self.out.can_spell(value)) {
                self.out.builder.add(name.item(), name.origin())?;
                self.out.literal(value, name.origin())?;
                self.out.operator(NodeKind::Infix, assign, name.origin())?;
                self.join(sequence)?;
            }
        }
        let kinds = if self.expr.rules().has_kinds { self.expr.kinds()? } else { Vec::new() };
        let lossy = lossy(self.expr, &analysis.known, &kinds)?;
        let mut next = Some(Visit::entering(self.expr.root()));
        while let Some(visit) = next {
            let node = visit.node;
            let value = analysis.known[node.index()].filter(|_| node.kind() != NodeKind::Number);
            let value = value.filter(|_| {
                !lossy[node.index()] || !node.parent().is_some_and(|it| it.0.keeps_whole())
            });
            // A comparison that another goes on from must stay one.
            let value =
                value.filter(|_| !node.parent().is_some_and(|(it, at)| at == 0 && it.is_link()));
            let truth = value.filter(|_| kinds.get(node.index()) == Some(&Kind::Truth));
            if let Some(constant) = truth.and_then(|value| self.truth_constant(value)) {
                self.out.name(
                    &self.expr.rules().table[constant].spelling,
                    constant,
                    node.origin(),
                )?;
                next = visit.leave();
            } else if let Some(value) = value.filter(|&value| self.out.can_spell(value)) {
                self.out.literal(value, node.origin())?;
                next = visit.leave();
            } else if node.lazy() == Some(Lazy::If) && analysis.decision(node).is_some() {
                let skips = visit.is_first() || analysis.skips_child(visit);
                next = if skips { visit.skip_child() } else { visit.next() };
            } else {
                if visit.is_last() {
                    self.out.builder.add(node.item(), node.origin())?;
                }
                next = visit.next();
            }
        }
        self.join(sequence)?;
        Ok(self.out.finish())
    }

    /// Makes one sequence of the seeds so far and what follows them.
    fn join(&mut self, sequence: Option<Id>) -> Result {
        match sequence.filter(|_| self.out.builder.roots() == 2) {
            Some(sequence) => self.out.operator(NodeKind::Infix, sequence, Span::default()),
            None => Ok(()),
        }
    }

    fn truth_constant(&self, value: f64) -> Option<Id> {
        let rules = self.expr.rules();
        let mut ids = rules.table.rows().map(|(id, _)| id);
        ids.find(|&id| rules.constant(id) == Some(value) && rules.is_truth_constant(id))
    }
}

/// By node, whether its double is not what it comes to beside a column of integers, as with `1 << 60`.
fn lossy(expr: &Expr, known: &[Option<f64>], kinds: &[Kind]) -> Result<Vec<bool>> {
    let mut lossy: Vec<bool> = memory::with_capacity(known.len())?;
    for node in expr.nodes() {
        let operand = |at: u32| whole::of(known[node.child(at).index()]?);
        let exact = match node.builtin() {
            _ if node.kind() == NodeKind::Number => {
                match Numeral::of(expr.rules(), node.token().as_bytes()).0 {
                    Numeral::Whole(digits, radix) => number::exact(digits, radix).map(i128::from),
                    _ => None,
                }
            }
            _ if node.is_inverted_for_and()
                && kinds.get(node.child(0).index()) != Some(&Kind::Truth) =>
            {
                operand(0).map(|it| !it)
            }
            Some(Builtin::Strict(Strict::Unary(operation))) if operation != Unary::Invert => {
                operand(0).and_then(|x| whole::unary(operation, x))
            }
            Some(Builtin::Strict(Strict::Binary(operation))) => {
                operand(0).zip(operand(1)).and_then(|(x, y)| whole::binary(operation, x, y))
            }
            _ => None,
        };
        let differs = exact.is_some_and(|it| {
            it.unsigned_abs() <= 1 << 64 && known[node.index()].and_then(whole::of) != exact
        });
        lossy.try_push(
            differs || node.keeps_whole() && node.children().any(|it| lossy[it.index()]),
        )?;
    }
    Ok(lossy)
}
