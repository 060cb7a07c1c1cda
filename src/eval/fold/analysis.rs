//! The first phase of constant folding. It finds each node that has a known value and no side
//! effect.

use super::constants::Constants;
use crate::error::Result;
use crate::eval::constant::Constant;
use crate::eval::domain::Domain;
use crate::eval::machine::{Machine, Tag};
use crate::eval::scope::Binding;
use crate::expr::inference::{Kind, NodeTypes};
use crate::expr::traversal::Visit;
use crate::expr::{Expr, Node, Usage};
use crate::grammar::Rules;
use crate::grammar::operations::{ASSIGN, Builtin, Lazy};
use crate::grammar::typing::Boolean;
use crate::parse::{NodeKind, number};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// A node's constant value, and its [`Tag`], which tells an enclosing `~` or `&` whether to be
/// logical or bitwise.
pub type Known = (Constant, Tag<Constant>);

pub struct Analysis<'s, 'r, 'a> {
    rules: &'a Rules,
    machine: Machine<'s, 'r, 'a, Constants<'s>>,
    types: NodeTypes,
    locals: Vec<Option<Constant>>,
    /// The value of each node, if it is known, indexed by node.
    known: Vec<Option<Known>>,
    /// Whether the node or any descendant is an assignment, indexed by node.
    assigns: Vec<bool>,
    /// How many branches around the current node have a condition that is not known.
    undecided: u32,
    /// The variables whose caller-supplied value must be assigned at the start of the folded
    /// formula. Suppose that `c && (x = 5); x` is folded with `x` set to 2. The last `x` may be 2
    /// or 5, so it has to remain a variable, and the result is `x = 2; c && (x = 5); x`.
    pub initial_values: Vec<(Node<'a>, f64)>,
}

impl<'s, 'r, 'a> Analysis<'s, 'r, 'a> {
    pub fn of(
        expr: &'a Expr,
        machine: Machine<'s, 'r, 'a, Constants<'s>>,
        keep: &[&'a str],
    ) -> Result<Self> {
        // Each variable that the caller gave a value will be replaced by a literal. `~` is logical
        // or bitwise depending on its operand's type, and must not change when that happens. So
        // type each such variable as an integer, unless it is declared as a boolean.
        let is_given = |node: Node| machine.scope.get(node.token()).is_some();
        let typed = expr.with_declared_kinds(|node| match node.declared_kind() {
            kind if kind == Some(Kind::Truth) || !is_given(node) => kind,
            _ => Some(Kind::Whole),
        })?;
        let mut analysis = Analysis {
            rules: expr.rules(),
            machine,
            types: NodeTypes::of(&typed)?,
            locals: Vec::new(),
            known: memory::filled(None, expr.nodes().len())?,
            assigns: subtrees_that_assign(expr)?,
            undecided: 0,
            initial_values: Vec::new(),
        };
        keep.iter().try_for_each(|name| analysis.set(name, None))?;
        analysis.run(expr)?;
        Ok(analysis)
    }

    pub fn known(&self, node: Node) -> Option<Known> {
        self.known[node.index()]
    }

    /// Whether the node is a boolean, in a dialect that distinguishes booleans from numbers.
    pub fn is_boolean(&self, node: Node) -> bool {
        self.rules.has_booleans && self.types.value_type(node).is_boolean()
    }

    /// For `&&`, `||` or a conditional, returns the condition's value if it is known and the branch
    /// that is not taken can be dropped. A branch with an assignment cannot be dropped, because the
    /// assignment also declares the variable.
    pub fn decision(&self, node: Node) -> Option<bool> {
        let lazy = node.lazy()?;
        let condition = self.value(node.child(0)).filter(|it| it.is_plain())?.double != 0.0;
        let must_stay = |position| {
            !lazy.takes(position, condition) && self.assigns[node.child(position).index()]
        };
        (!(1..node.operands()).any(must_stay)).then_some(condition)
    }

    /// Whether the next child in the traversal is a branch that will be dropped, because the
    /// condition is constant and does not select it.
    pub fn skips_child(&self, visit: Visit) -> bool {
        let decided = visit.node.lazy().zip(self.decision(visit.node));
        !visit.is_last()
            && decided.is_some_and(|(lazy, condition)| !lazy.takes(visit.done, condition))
    }

    fn value(&self, node: Node) -> Option<Constant> {
        self.known(node).map(|(value, _)| value)
    }

    fn run(&mut self, expr: &'a Expr) -> Result {
        let mut next = Some(Visit::entering(expr.root()));
        while let Some(visit) = next {
            let is_past_condition = visit.node.lazy().is_some() && !visit.is_first();
            if is_past_condition && self.decision(visit.node).is_none() {
                self.undecided += u32::from(visit.done == 1);
                self.undecided -= u32::from(visit.is_last());
            }
            if visit.is_last() {
                self.known[visit.node.index()] = self.compute(visit.node)?;
            }
            next = if self.skips_child(visit) { visit.skip_child() } else { visit.next() };
        }
        Ok(())
    }

    /// Returns the node's value if it is known. The node's children have been analysed already.
    fn compute(&mut self, node: Node<'a>) -> Result<Option<Known>> {
        if let Some(target) = node.target() {
            return self.assign(node, target).and(Ok(None));
        }
        let value = match (node.kind(), node.lazy().zip(self.decision(node))) {
            (NodeKind::Number, _) => {
                let digits = number::as_integer(self.rules, node.token().as_bytes());
                node.value().map(|double| Constant::of_literal(double, digits))
            }
            _ if node.usage() == Some(Usage::Read) => self.read(node),
            (NodeKind::Name, _) if node.usage() == Some(Usage::Updated) => {
                self.keep_initial_value(node).and(Ok(None))?
            }
            (NodeKind::Name, _) => None,
            (NodeKind::Subscript, _) => self.element(node)?,
            (_, Some((Lazy::If, condition))) => {
                self.value(node.child(if condition { 1 } else { 2 }))
            }
            (_, Some((lazy @ (Lazy::AndOperand | Lazy::OrOperand), condition))) => {
                self.value(node.child(lazy.takes(1, condition).into()))
            }
            (_, Some((lazy, condition))) if lazy.takes(1, condition) => {
                self.value(node.child(1)).map(|x| self.machine.domain.as_boolean(x)).transpose()?
            }
            (_, Some((_, condition))) => Some(Constant::of(condition.into())),
            // A keyword argument such as `axis=0` is never folded, because replacing it with `0`
            // would lose the keyword.
            _ if node.is_keyword() => None,
            _ => return self.apply(node),
        };
        let boolean = match node.kind() {
            _ if self.is_boolean(node) => Boolean::Yes,
            NodeKind::Name | NodeKind::Literal | NodeKind::Subscript => Boolean::Perhaps,
            _ => Boolean::No,
        };
        Ok(value.map(|value| (value, Tag::Plain(boolean))))
    }

    /// Computes an operation if it is pure and all its operands are known.
    fn apply(&mut self, node: Node) -> Result<Option<Known>> {
        let operands = memory::collect(node.children().map_while(|child| self.known(child)))?;
        let row = self.rules.table.get(node.item().definition);
        let row = row
            .filter(|row| operands.len() == node.children().len() && row.accepts(node.operands()));
        let function = row.map(|row| &row.does).filter(|does| does.is_pure());
        function.map(|it| self.machine.apply_tagged(it, operands, node.origin())).transpose()
    }

    fn element(&mut self, node: Node) -> Result<Option<Constant>> {
        let array = node.array().and_then(|name| self.machine.scope.get(name.token()));
        match (array, self.value(node.child(1))) {
            (Some(Binding::Array(array)), Some(index)) if !is_assigned(node) => {
                self.machine.domain.subscript(self.rules, array, index).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn read(&self, name: Node) -> Option<Constant> {
        match self.machine.scope.get(name.token()) {
            Some(Binding::Input(index)) => Some(self.machine.domain.input(index)),
            Some(Binding::Local(local)) => self.locals[local as usize],
            Some(Binding::Array(_)) => None,
            None => self.rules.constant(name.item().definition).map(Constant::of),
        }
    }

    fn assign(&mut self, assignment: Node, target: Node<'a>) -> Result {
        let is_certain = assignment.builtin() == Some(ASSIGN) && self.undecided == 0;
        if !is_certain {
            self.keep_initial_value(target)?;
        }
        self.set(target.token(), is_certain.then(|| self.value(assignment.child(1))).flatten())
    }

    fn set(&mut self, name: &'a str, value: Option<Constant>) -> Result {
        self.locals.try_push(value)?;
        self.machine.scope.bind(name, Binding::Local(self.locals.len() as u32 - 1))
    }

    /// If the caller supplied a value for the variable `name`, records that the folded formula must
    /// start with `name = value`. This is needed when the variable stays in the formula and its
    /// initial value may still be read, as in `x += y`.
    fn keep_initial_value(&mut self, name: Node<'a>) -> Result {
        let Some(Binding::Input(index)) = self.machine.scope.get(name.token()) else {
            return Ok(());
        };
        let value = self.machine.domain.input(index);
        self.initial_values.try_push((name, value.double))?;
        self.set(name.token(), Some(value))
    }
}

fn subtrees_that_assign(expr: &Expr) -> Result<Vec<bool>> {
    let mut assigns = memory::with_capacity(expr.nodes().len())?;
    for node in expr.nodes() {
        let below = node.children().any(|child| assigns[child.index()]);
        assigns.try_push(below || node.target().is_some())?;
    }
    Ok(assigns)
}

/// Whether `node` is assigned to, as in C's `v[0] = 1`.
fn is_assigned(node: Node) -> bool {
    matches!(node.parent(), Some((parent, 0)) if matches!(parent.builtin(), Some(Builtin::Assignment(_))))
}
