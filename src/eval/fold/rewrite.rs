//! The second phase of constant folding. It copies the formula, and replaces known nodes with
//! literals. A node stays unfolded if the grammar cannot write its value, such as a negative number
//! in a grammar with no prefix `-`.

use super::analysis::Analysis;
use crate::error::{Result, Span};
use crate::expr::traversal::Visit;
use crate::expr::writer::Writer;
use crate::expr::{Expr, Node};
use crate::grammar::operations::{ASSIGN, Binary, Builtin, Lazy, SEQUENCE, TILDE, binary};
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use crate::grammar::typing::{self, Numeric, ValueType};
use crate::parse::NodeKind;

pub fn run(expr: &Expr, analysis: &Analysis) -> Result<Expr> {
    Rewrite { expr, out: Writer::new(expr, &mut Default::default())? }.run(analysis)
}

struct Rewrite<'a> {
    expr: &'a Expr,
    out: Writer<'a>,
}

impl Rewrite<'_> {
    /// Writes `x = value` for each variable that the caller gave a value, but that could not be
    /// replaced by that value everywhere. Returns the grammar's `;` operator, which joins these
    /// assignments to the formula.
    fn write_initial_values(&mut self, analysis: &Analysis) -> Result<Option<Id>> {
        let infix = |builtin| self.expr.rules().operator_for(Category::Infix, builtin);
        let assign = infix(ASSIGN);
        let sequence = infix(SEQUENCE);
        for &(name, value) in &analysis.initial_values {
            if let Some((assign, _)) = assign.zip(sequence).filter(|_| self.out.can_spell(value)) {
                self.out.builder.add(name.item(), name.origin())?;
                self.out.literal(value, name.origin())?;
                self.out.operator(NodeKind::Infix, assign, name.origin())?;
                self.join(sequence)?;
            }
        }
        Ok(sequence)
    }

    fn run(mut self, analysis: &Analysis) -> Result<Expr> {
        let sequence = self.write_initial_values(analysis)?;
        let mut next = Some(Visit::entering(self.expr.root()));
        while let Some(visit) = next {
            let node = visit.node;
            let value = replacement(analysis, node);
            let boolean = value.filter(|_| analysis.is_boolean(node));
            if let Some(constant) = boolean.and_then(|value| self.boolean_constant(value)) {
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

    /// If two finished statements have been written, joins them with the `;` operator.
    fn join(&mut self, sequence: Option<Id>) -> Result {
        match sequence.filter(|_| self.out.builder.roots() == 2) {
            Some(sequence) => self.out.operator(NodeKind::Infix, sequence, Span::default()),
            None => Ok(()),
        }
    }

    fn boolean_constant(&self, value: f64) -> Option<Id> {
        let rules = self.expr.rules();
        let mut ids = rules.table.rows().map(|(id, _)| id);
        ids.find(|&id| rules.constant(id) == Some(value) && rules.is_boolean_constant(id))
    }
}

/// Returns the number that can replace the node without changing any result, if there is one.
fn replacement(analysis: &Analysis, node: Node) -> Option<f64> {
    let (value, tag) = analysis.known(node).filter(|_| node.kind() != NodeKind::Number)?;
    let Some((parent, position)) = node.parent() else { return Some(value.double) };
    let user = parent.builtin();
    // A literal holds only a double, so it can lose two things: the exact value of a large integer,
    // and the fact that the value came from `~`, which a following `&` needs. Keep the node if its
    // parent could notice the loss. A parent that is not a built-in might use its argument in any
    // way, so assume that it would notice.
    let loses_integer =
        !value.is_plain() && user.is_none_or(|it| may_be_exact(it, parent.operands()));
    let loses_tilde =
        tag.is_inverted() && user.is_none_or(|it| it == TILDE || it == binary(Binary::BitAnd));
    // The `a < b` of `a < b <= c` must stay a comparison.
    let starts_chain = position == 0 && parent.is_link();
    (!(loses_integer || loses_tilde || starts_chain)).then_some(value.double)
}

/// Whether the built-in computes on exact integers when its operands are integers.
fn may_be_exact(builtin: Builtin, operands: u32) -> bool {
    // Three operands are enough to find the type. Using all of them would take quadratic time on a
    // long list.
    let integers = (0..operands.min(3)).map(|_| ValueType::of(Numeric::Integer));
    typing::builtin(builtin, integers).numeric.is_integer()
}
