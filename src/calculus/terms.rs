//! Pure terms, each stored once, and each after its operands. As an operand, a term is a register.

use crate::compile::code::Operand;
use crate::error::Result;
use crate::eval::primitives;
use crate::grammar::callback::Callback;
use crate::grammar::operations::{Binary, Strict, Unary};
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::ops::Range;

pub const ZERO: Operand = Operand::Constant(0);
pub const ONE: Operand = Operand::Constant(1.0_f64.to_bits());

pub fn number(value: f64) -> Operand {
    Operand::Constant(value.to_bits())
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Form {
    Unary(Unary),
    Binary(Binary),
    Fma,
    /// `x ? y : z`
    Choice,
    /// Of the array that is this input.
    Element(u32),
    /// Of `Terms::callbacks[_]`.
    Call(u32),
    /// The operation `Terms::opaque[_]`, which is not taken apart into primitives. It is a keyword argument, or a
    /// reduction that has keyword arguments or is a composite.
    Opaque(u32),
}

/// Whether a term may be written once, as a local.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// If it is used more than once.
    Shared,
    /// The same, for the slope of the local that this node names.
    DerivativeOf(u32),
    /// Always, for the formula has it so. This node is its name.
    Local(u32),
}

#[derive(Clone)]
pub struct Term {
    pub form: Form,
    pub operands: Range<u32>,
    /// The operands of the node that it comes from, if it can be written as that node was typed.
    pub as_typed: Option<Range<u32>>,
    pub node: u32,
    pub role: Role,
    /// Its value, if it has no variable.
    pub known: Option<f64>,
    /// About how many nodes it takes to write.
    pub size: u32,
    /// If it calls the host: the condition under which the formula does that.
    pub calls_if: Option<Operand>,
}

#[derive(Default)]
pub struct Terms {
    pub all: Vec<Term>,
    operands: Vec<Operand>,
    pub callbacks: Vec<Callback>,
    pub opaque: Vec<Strict>,
    stored: Map<(Form, [Operand; 3]), u32>,
    /// For new terms: the node that they come from, and the condition under which that is reached.
    pub node: u32,
    pub reached_if: Option<Operand>,
}

impl Terms {
    pub fn get(&self, x: Operand) -> Option<&Term> {
        if let Operand::Register(index) = x { self.all.get(index as usize) } else { None }
    }

    pub fn operands(&self, range: &Range<u32>) -> &[Operand] {
        &self.operands[range.start as usize..range.end as usize]
    }

    pub fn known(&self, x: Operand) -> Option<f64> {
        x.number().or_else(|| self.get(x)?.known)
    }

    /// A term that may be a local counts as its name, unless it is small.
    pub fn size(&self, x: Operand) -> u32 {
        self.get(x).filter(|term| term.is_open()).map_or(1, |term| term.size)
    }

    /// The form and the operands of a term that may be taken apart.
    pub fn parts(&self, x: Operand) -> Option<(Form, &[Operand])> {
        let term = self.get(x).filter(|term| term.is_open())?;
        Some((term.form, self.operands(&term.operands)))
    }

    /// A role is never given up for a lesser one.
    pub fn cast(&mut self, x: Operand, role: Role) {
        if let Operand::Register(index) = x {
            let own = &mut self.all[index as usize].role;
            if *own == Role::Plain || *own == Role::Shared && role != Role::Plain {
                *own = role;
            }
        }
    }

    pub fn list(&mut self, operands: &[Operand]) -> Result<Range<u32>> {
        let start = self.operands.len() as u32;
        operands.iter().try_for_each(|&operand| self.operands.try_push(operand))?;
        Ok(start..self.operands.len() as u32)
    }

    pub fn make_opaque(&mut self, operation: Strict, operands: &[Operand]) -> Result<Operand> {
        let index = self.opaque.iter().take_while(|&&it| it != operation).count();
        if index == self.opaque.len() {
            self.opaque.try_push(operation)?;
        }
        self.make(Form::Opaque(index as u32), operands)
    }

    /// Constants are folded only where that leaves a short number.
    pub fn make(&mut self, form: Form, operands: &[Operand]) -> Result<Operand> {
        let known = match (form, operands.first().and_then(|&x| self.known(x)), operands) {
            // What pandas' `~` gives depends on the operator that uses it.
            (Form::Unary(Unary::Invert), ..) => None,
            (Form::Unary(operation), Some(x), _) => Some(primitives::unary(operation)(x)),
            (Form::Binary(operation), Some(x), &[_, y]) => {
                self.known(y).map(|y| primitives::binary(operation)(x, y))
            }
            (Form::Choice, Some(x), &[_, y, z]) => return Ok(if x != 0.0 { y } else { z }),
            _ => None,
        };
        let is_sign = form == Form::Unary(Unary::Neg) && operands[0].number().is_some();
        if let Some(value) = known.filter(|&it| is_sign || f64::from(it as i32) == it) {
            return Ok(number(value));
        }
        let calls = matches!(form, Form::Call(_))
            || operands.iter().any(|&x| self.get(x).is_some_and(|term| term.calls_if.is_some()));
        let index = self.all.len() as u32;
        // What calls the host belongs to the one place where the formula does so.
        if !calls {
            let key = (form, [0, 1, 2].map(|at| *operands.get(at).unwrap_or(&ZERO)));
            if let Some(&index) = self.stored.get(&key) {
                return Ok(Operand::Register(index));
            }
            hash::insert(&mut self.stored, key, index)?;
        }
        let term = Term {
            form,
            size: operands.iter().fold(1, |size: u32, &x| size.saturating_add(self.size(x))),
            operands: self.list(operands)?,
            as_typed: None,
            node: self.node,
            role: Role::Plain,
            known,
            calls_if: calls.then_some(self.reached_if.unwrap_or(ONE)),
        };
        Ok(self.all.try_push(term).and(Ok(Operand::Register(index)))?)
    }

    /// `condition ? then : otherwise`. Here a condition counts only by its truth.
    pub fn choice(
        &mut self,
        mut condition: Operand,
        mut branches: [Operand; 2],
    ) -> Result<Operand> {
        match self.parts(condition) {
            Some((Form::Choice, &[inner, ONE, ZERO])) => condition = inner,
            Some((Form::Choice, &[inner, ZERO, ONE])) => {
                (condition, branches) = (inner, [branches[1], branches[0]])
            }
            _ => {}
        }
        let [then, otherwise] = [0, 1].map(|side| match self.parts(branches[side]) {
            Some((Form::Choice, inner)) if inner[0] == condition => inner[1 + side],
            _ => branches[side],
        });
        if then == otherwise {
            Ok(then)
        } else {
            self.make(Form::Choice, &[condition, then, otherwise])
        }
    }
}

impl Term {
    fn is_open(&self) -> bool {
        match self.role {
            Role::Plain => true,
            Role::Local(_) => false,
            _ => self.is_small(),
        }
    }

    /// Too small to be worth a name of its own.
    pub fn is_small(&self) -> bool {
        self.size <= 4 && self.calls_if.is_none()
    }
}
