//! Finds the nodes whose value is known and that have no effect.

use crate::error::Result;
use crate::eval::domain::Domain;
use crate::eval::machine::Machine;
use crate::eval::real::Reals;
use crate::eval::scope::Binding;
use crate::expr::tour::Visit;
use crate::expr::{Expr, Node, Usage};
use crate::grammar::Rules;
use crate::grammar::operations::{ASSIGN, Builtin, Lazy};
use crate::parse::NodeKind;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

fn subtrees_that_assign(expr: &Expr) -> Result<Vec<bool>> {
    let mut assigns = memory::with_capacity(expr.nodes().len())?;
    for node in expr.nodes() {
        let below = node.children().any(|child| assigns[child.index()]);
        assigns.try_push(below || node.target().is_some())?;
    }
    Ok(assigns)
}

pub struct Analysis<'s, 'r, 'a> {
    rules: &'a Rules,
    machine: Machine<'s, 'r, 'a, Reals<'s>>,
    locals: Vec<Option<f64>>,
    /// For each node, its value.
    pub known: Vec<Option<f64>>,
    assigns: Vec<bool>,
    /// How many enclosing branches may or may not be taken.
    undecided: u32,
    /// Given variables whose first value the folded formula still needs, as in `c && (x = 5); x`.
    pub seeds: Vec<(Node<'a>, f64)>,
}

impl<'s, 'r, 'a> Analysis<'s, 'r, 'a> {
    pub fn of(
        expr: &'a Expr,
        machine: Machine<'s, 'r, 'a, Reals<'s>>,
        keep: &[&'a str],
    ) -> Result<Self> {
        let mut analysis = Analysis {
            rules: expr.rules(),
            machine,
            locals: Vec::new(),
            known: memory::filled(None, expr.nodes().len())?,
            assigns: subtrees_that_assign(expr)?,
            undecided: 0,
            seeds: Vec::new(),
        };
        keep.iter().try_for_each(|name| analysis.set(name, None))?;
        analysis.run(expr)?;
        Ok(analysis)
    }

    fn run(&mut self, expr: &'a Expr) -> Result {
        let mut next = Some(Visit::entering(expr.root()));
        while let Some(visit) = next {
            if visit.node.lazy().is_some()
                && !visit.is_first()
                && self.decision(visit.node).is_none()
            {
                self.undecided += u32::from(visit.done == 1);
                self.undecided -= u32::from(visit.is_last());
            }
            if visit.is_last() {
                self.known[visit.node.index()] = self.value(visit.node)?;
            }
            next = if self.skips_child(visit) { visit.skip_child() } else { visit.next() };
        }
        Ok(())
    }

    /// The condition of a lazy node, if it is known and the branch that it rules out can go. One
    /// that assigns must stay, for it declares the name.
    pub fn decision(&self, node: Node) -> Option<bool> {
        let (lazy, condition) = (node.lazy()?, self.known[node.child(0).index()]? != 0.0);
        let stays = |position| {
            !lazy.takes(position, condition) && self.assigns[node.child(position).index()]
        };
        (!(1..node.operands()).any(stays)).then_some(condition)
    }

    pub fn skips_child(&self, visit: Visit) -> bool {
        let decided = visit.node.lazy().zip(self.decision(visit.node));
        !visit.is_last()
            && decided.is_some_and(|(lazy, condition)| !lazy.takes(visit.done, condition))
    }

    fn value(&mut self, node: Node<'a>) -> Result<Option<f64>> {
        let child = |position| self.known[node.child(position).index()];
        if let Some(target) = node.target() {
            let is_certain = node.builtin() == Some(ASSIGN) && self.undecided == 0;
            let value = if is_certain { child(1) } else { self.seed(target).and(Ok(None))? };
            return self.set(target.token(), value).and(Ok(None));
        }
        Ok(match (node.kind(), node.lazy().zip(self.decision(node))) {
            (NodeKind::Number, _) => node.value(),
            _ if node.usage() == Some(Usage::Read) => self.read(node),
            (NodeKind::Name, _) if node.usage() == Some(Usage::Updated) => {
                self.seed(node).and(Ok(None))?
            }
            (NodeKind::Name, _) => None,
            (NodeKind::Subscript, _) => {
                match (
                    node.child(0).usage(),
                    self.machine.scope.get(node.child(0).token()),
                    child(1),
                ) {
                    (Some(Usage::Indexed), Some(Binding::Array(array)), Some(index))
                        if !is_target(node) =>
                    {
                        Some(self.machine.domain.subscript(self.rules, array, index)?)
                    }
                    _ => None,
                }
            }
            (_, Some((Lazy::If, condition))) => child(if condition { 1 } else { 2 }),
            (_, Some((lazy, condition))) if lazy.takes(1, condition) => {
                child(1).map(|x| (x != 0.0).into())
            }
            (_, Some((_, condition))) => Some(condition.into()),
            _ => self.apply(node)?,
        })
    }

    fn apply(&mut self, node: Node) -> Result<Option<f64>> {
        let operands =
            memory::collect(node.children().map_while(|child| self.known[child.index()]))?;
        let row = self.rules.table.get(node.item().definition);
        let row = row
            .filter(|row| operands.len() == node.children().len() && row.accepts(node.operands()));
        let function = row.map(|row| &row.does).filter(|does| does.is_pure());
        function.map(|it| self.machine.apply(it, &operands, node.origin())).transpose()
    }

    fn read(&self, name: Node) -> Option<f64> {
        match self.machine.scope.get(name.token()) {
            Some(Binding::Input(index)) => Some(self.machine.domain.input(index)),
            Some(Binding::Local(local)) => self.locals[local as usize],
            Some(Binding::Array(_)) => None,
            None => self.rules.constant(name.item().definition),
        }
    }

    fn set(&mut self, name: &'a str, value: Option<f64>) -> Result {
        self.locals.try_push(value)?;
        self.machine.scope.bind(name, Binding::Local(self.locals.len() as u32 - 1))
    }

    fn seed(&mut self, name: Node<'a>) -> Result {
        match self.machine.scope.get(name.token()) {
            Some(Binding::Input(index)) => {
                let value = self.machine.domain.input(index);
                self.seeds.try_push((name, value))?;
                self.set(name.token(), Some(value))
            }
            _ => Ok(()),
        }
    }
}

/// Whether `node` is assigned to, as C's `v[0] = 1`.
fn is_target(node: Node) -> bool {
    matches!(node.parent(), Some((parent, 0)) if matches!(parent.builtin(), Some(Builtin::Assignment(_))))
}
