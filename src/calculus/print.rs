//! Turns a term of the expression graph, usually a derivative, back into a formula. The formula first assigns the
//! shared subexpressions to local variables, and ends with the expression for the term's value.

use super::messages::{self, MOST_ADDED};
use super::terms::{Form, ONE, Role, Term, Terms, ZERO};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::expr::writer::Writer;
use crate::expr::{Expr, Node};
use crate::grammar::operations::{ASSIGN, Builtin, IF, SEQUENCE, Strict};
use crate::grammar::row::{Category, Does, Row};
use crate::grammar::table::Id;
use crate::parse::{Item, NodeKind};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::string::String;
use alloc::vec::Vec;

/// A name that occurs in the original formula.
pub struct Input<'a> {
    pub node: Node<'a>,
    /// Whether the name is certainly an input or a constant. If not, the formula assigns the name as a local
    /// variable, and the host may or may not also supply an input of that name.
    pub is_certain: bool,
}

pub fn formula(
    expr: &Expr,
    terms: &Terms,
    inputs: &[Input],
    by: &str,
    root: Operand,
) -> Result<Expr> {
    let rules = expr.rules();
    let has_locals =
        [ASSIGN, SEQUENCE].iter().all(|&it| rules.operator_for(Category::Infix, it).is_some());
    let (locals, read) =
        plan(terms, inputs.len(), root, has_locals, expr.nodes().len() + MOST_ADDED)?;
    let mut taken = Map::default();
    for (input, _) in
        inputs.iter().zip(&read).filter(|&(input, &is_read)| input.is_certain || is_read)
    {
        hash::insert(&mut taken, memory::copy(input.node.token())?, 0)?;
    }
    hash::insert(&mut taken, memory::copy(by)?, 0)?;

    let buffers = &mut Default::default();
    let out = Writer::new(expr, buffers)?;
    let names = Map::default();
    let rows = Vec::new();
    let mut printer = Printer { expr, terms, inputs, out, names, taken, rows };
    // The derivative may read a name that the original formula assigns as a local variable. The host need not
    // supply such a name, so it must be a local variable in the derivative too. Declare it with the statement
    // `0 ? (name = 0) : 0`, whose assignment never runs. As in the original formula, the name then has the value of
    // the input with that name, or NaN if there is no such input.
    for (input, _) in
        inputs.iter().zip(read).filter(|&(input, is_read)| is_read && !input.is_certain)
    {
        let node = input.node;
        printer.write(ZERO, node)?;
        printer.out.builder.add(node.item(), node.origin())?;
        printer.write(ZERO, node)?;
        printer.operation(ASSIGN, 2, node)?;
        printer.write(ZERO, node)?;
        printer.operation(IF, 3, node)?;
        printer.join(node)?;
    }
    locals.into_iter().try_for_each(|index| printer.assign(index))?;
    printer.write(root, expr.root())?;
    printer.join(expr.root())?;
    let mut formula = printer.out.finish();
    formula.has_tight_powers = true;
    Ok(formula)
}

/// Decides which subexpressions the printed formula assigns to local variables. Returns their indices in `terms`,
/// and a list that tells for each input whether the formula reads it. Fails if the printed formula would have more
/// than `most` nodes.
fn plan(
    terms: &Terms,
    inputs: usize,
    root: Operand,
    has_locals: bool,
    most: usize,
) -> Result<(Vec<u32>, Vec<bool>)> {
    let mut uses = memory::filled(0_usize, terms.all.len())?;
    let mut read = memory::filled(false, inputs)?;
    let mut locals = Vec::new();
    let mut nodes = 0_usize;
    let mut count = |uses: &mut [usize], x: Operand, times: usize| match x {
        Operand::Register(term) => uses[term as usize] = uses[term as usize].saturating_add(times),
        leaf => {
            nodes = nodes.saturating_add(times);
            if let Operand::Input(input) = leaf {
                read[input as usize] = true;
            }
        }
    };
    count(&mut uses, root, 1);
    let mut inner = 0_usize;
    for (index, term) in terms.all.iter().enumerate().rev() {
        let mut times = uses[index];
        let is_local = match term.role {
            Role::Plain => false,
            Role::Local(_) => times > 0,
            _ => times > 1 && !term.is_small(),
        };
        if is_local && has_locals {
            locals.try_push(index as u32)?;
            (inner, times) = (inner.saturating_add(times).saturating_add(3), 1);
            term.calls_if.into_iter().for_each(|condition| count(&mut uses, condition, 1));
        }
        inner = inner.saturating_add(times);
        let operands = terms.operands(term.as_typed.as_ref().unwrap_or(&term.operands));
        operands.iter().filter(|_| times > 0).for_each(|&x| count(&mut uses, x, times));
    }
    locals.reverse();
    if nodes.saturating_add(inner) > most { Err(messages::too_large()) } else { Ok((locals, read)) }
}

struct Printer<'a> {
    expr: &'a Expr,
    terms: &'a Terms,
    inputs: &'a [Input<'a>],
    out: Writer<'a>,
    /// For each term that has been assigned to a local variable, the name of that variable.
    names: Map<u32, String>,
    /// The names that a new local variable must avoid. Each maps to the last numeric suffix that was tried for it:
    /// after `t`, `t1` and `t2` have been used, `t` maps to 2.
    taken: Map<String, usize>,
    /// A cache of lookups in the grammar. Each entry has an operation, its number of operands, and the id of the
    /// grammar's operator or function for that operation.
    rows: Vec<(Builtin, u32, Id)>,
}

impl<'a> Printer<'a> {
    fn assign(&mut self, index: u32) -> Result {
        let term = &self.terms.all[index as usize];
        let node = self.node(term.node);
        let name = self.fresh_name(term.role)?;
        self.out.name(&name, Id::NONE, node.origin())?;
        // Assigning the term to a variable moves it out of any conditional that it was in. If the term calls a
        // callback, that call must still happen only where the original formula would make it. So write
        // `name = condition ? term : 0`.
        let condition = term.calls_if.filter(|&condition| condition != ONE);
        condition.map_or(Ok(()), |condition| self.write(condition, node))?;
        self.write(Operand::Register(index), node)?;
        if condition.is_some() {
            self.write(ZERO, node)?;
            self.operation(IF, 3, node)?;
        }
        self.operation(ASSIGN, 2, node)?;
        hash::insert(&mut self.names, index, name)?;
        self.join(node)
    }

    fn fresh_name(&mut self, role: Role) -> Result<String> {
        let rules = self.expr.rules();
        let own =
            |node| Some(self.node(node).token()).filter(|it| rules.is_name(it) && it.len() < 64);
        let base = match role {
            Role::Local(node) => own(node).unwrap_or("t").into(),
            Role::DerivativeOf(node) => format!("d{}", own(node).unwrap_or("t")),
            _ => "t".into(),
        };
        let base = base.into_string()?;
        let is_free = |name: &String| {
            let mut rows = rules.table.candidates(name.as_bytes());
            !self.taken.contains_key(name)
                && !rows.any(|(_, row)| rules.spells(row, name.as_bytes()))
        };
        let mut name = memory::copy(&base)?;
        let mut number = self.taken.get(&base).copied().unwrap_or(0);
        while !is_free(&name) {
            number += 1;
            name = format!("{base}{number}").into_string()?;
        }
        hash::insert(&mut self.taken, memory::copy(&name)?, 0)?;
        Ok(hash::insert(&mut self.taken, base, number).and(Ok(name))?)
    }

    /// Joins the latest statement to the earlier ones, with the sequence operator.
    fn join(&mut self, node: Node) -> Result {
        if self.out.builder.roots() == 2 { self.operation(SEQUENCE, 2, node) } else { Ok(()) }
    }

    fn write(&mut self, root: Operand, node: Node<'a>) -> Result {
        // A stack of the terms that are still to be written. Each entry has a term, the node of the original
        // formula that gives it its source position, and whether the term's operands have been written yet.
        let mut due = Vec::new();
        due.try_push((root, node, false))?;
        while let Some((x, node, is_ready)) = due.pop() {
            match x {
                Operand::Constant(bits) if self.out.can_spell(f64::from_bits(bits)) => {
                    self.out.literal(f64::from_bits(bits), node.origin())?
                }
                Operand::Constant(_) => return Err(messages::lacks(node, "prefix `-` or `/`")),
                Operand::Input(input) => self.input(input)?,
                Operand::Register(index) => {
                    let term = &self.terms.all[index as usize];
                    let name = self.names.get(&index);
                    let node = self.node(term.node);
                    let typed = term.as_typed.as_ref();
                    if let Some(name) = name {
                        self.out.name(name, Id::NONE, node.origin())?;
                    } else if is_ready {
                        self.term(term, node)?;
                    } else {
                        due.try_push((x, node, true))?;
                        let mut operands =
                            self.terms.operands(typed.unwrap_or(&term.operands)).iter().rev();
                        operands.try_for_each(|&x| due.try_push((x, node, false)))?;
                        if let (Form::Element(array), None) = (term.form, typed) {
                            self.input(array)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn input(&mut self, input: u32) -> Result {
        let node = self.inputs[input as usize].node;
        self.out.builder.add(node.item(), node.origin())
    }

    fn term(&mut self, term: &Term, node: Node) -> Result {
        let count = term.operands.len() as u32;
        let strict = match term.form {
            _ if term.as_typed.is_some() => {
                return self.out.builder.add(node.item(), node.origin());
            }
            Form::Unary(operation) => Strict::Unary(operation),
            Form::Binary(operation) => Strict::Binary(operation),
            Form::Fma => Strict::Fma,
            Form::Opaque(index) => {
                // This is a reduction or a keyword argument. `count` includes a reduction's keyword arguments, but
                // a function's arity in the grammar does not. So look for a function of one argument.
                let builtin = Builtin::Strict(self.terms.opaque[index as usize]);
                let id = self.find(1, |row| row.builtin() == Some(builtin));
                let id = id.ok_or_else(|| messages::lacks(node, "name for a reduction"))?;
                return self.row(id, count, node);
            }
            Form::Choice => return self.operation(IF, 3, node),
            Form::Element(_) => return self.add(NodeKind::Subscript, Id::NONE, 2, node),
            Form::Call(callback) => {
                let wanted = self.terms.callbacks[callback as usize].identity();
                let is_it =
                    |row: &Row| matches!(&row.does, Does::Callback(it) if it.identity() == wanted);
                let id = self
                    .find(count, is_it)
                    .ok_or_else(|| messages::lacks(node, "name for a callback"))?;
                return self.row(id, count, node);
            }
        };
        self.operation(Builtin::Strict(strict), count, node)
    }

    fn operation(&mut self, builtin: Builtin, count: u32, node: Node) -> Result {
        if let Some(&(.., id)) = self.rows.iter().find(|it| (it.0, it.1) == (builtin, count)) {
            return self.row(id, count, node);
        }
        let is_it = |row: &Row| match (row.builtin(), builtin) {
            (Some(Builtin::Strict(Strict::Chain(own))), Builtin::Strict(Strict::Binary(it))) => {
                own == it
            }
            (own, _) => own == Some(builtin),
        };
        let id = self
            .find(count, is_it)
            .ok_or_else(|| messages::lacks(node, messages::noun(builtin, count)))?;
        self.rows.try_push((builtin, count, id))?;
        self.row(id, count, node)
    }

    /// Finds an operator or a function of the grammar that takes `count` operands and satisfies the predicate
    /// `is_it`. If both kinds match, an operator is preferred.
    fn find(&self, count: u32, is_it: impl Fn(&Row) -> bool) -> Option<Id> {
        let rows =
            self.expr.rules().table.rows().filter(|(_, row)| row.accepts(count) && is_it(row));
        rows.min_by_key(|(_, row)| !row.category.is_operator()).map(|(id, _)| id)
    }

    fn row(&mut self, id: Id, count: u32, node: Node) -> Result {
        let kind = match self.expr.rules().table[id].category {
            Category::Prefix => NodeKind::Prefix,
            Category::Postfix => NodeKind::Postfix,
            Category::Infix if count == 3 => NodeKind::Conditional,
            Category::Infix => NodeKind::Infix,
            _ => NodeKind::Call,
        };
        self.add(kind, id, count, node)
    }

    fn add(&mut self, kind: NodeKind, definition: Id, operands: u32, node: Node) -> Result {
        let span = node.origin().before();
        self.out.builder.add(Item { kind, definition, operands, span }, node.origin())
    }

    fn node(&self, index: u32) -> Node<'a> {
        self.expr.node(index as usize).expect("it is one of the formula's")
    }
}
