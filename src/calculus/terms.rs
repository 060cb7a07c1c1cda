//! An expression graph without side effects. Its nodes are called *terms*, and equal terms are stored only once.
//!
//! Each term is stored after its operands. An `Operand::Register` refers to the term with that index.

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
    /// The conditional `x ? y : z`.
    Choice,
    /// An element of an array. The field is the index of the input that holds the array.
    Element(u32),
    /// A call of the callback with this index in `Terms::callbacks`.
    Call(u32),
    /// An operation that is kept as one term instead of being expanded into primitive operations. The field is its
    /// index in `Terms::opaque`. There are three kinds: a keyword argument such as `axis=0`, a reduction that has
    /// keyword arguments, and a reduction that is defined in terms of other operations.
    Opaque(u32),
}

/// Says whether the printed derivative assigns a term to a local variable, rather than repeating the term wherever
/// it is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// The term gets a variable if it is used more than once.
    Shared,
    /// The term is the derivative of one of the formula's local variables, and gets a variable of its own if it is
    /// used more than once. The derivative of `u` is called `du`. The field is the index of the formula's node that
    /// has the name `u`.
    DerivativeOf(u32),
    /// The term always gets a variable, because the original formula assigns it to one. The field is the index of
    /// the formula's node that names that variable.
    Local(u32),
}

#[derive(Clone)]
pub struct Term {
    pub form: Form,
    pub operands: Range<u32>,
    /// If this is `Some`, the term is printed with the operator or function that the user typed, and these are its
    /// operands as typed. They may differ from `operands`, because the typed operation may have been expanded into
    /// simpler ones, of which `form` is only the outermost.
    pub as_typed: Option<Range<u32>>,
    pub node: u32,
    pub role: Role,
    /// The term's value, if it depends on no variable.
    pub known: Option<f64>,
    /// The approximate number of nodes in the term's syntax tree, once it is written out in full.
    pub size: u32,
    /// If the term calls a callback, this is the condition under which the original formula makes that call.
    pub calls_if: Option<Operand>,
}

#[derive(Default)]
pub struct Terms {
    pub all: Vec<Term>,
    operands: Vec<Operand>,
    pub callbacks: Vec<Callback>,
    pub opaque: Vec<Strict>,
    stored: Map<(Form, [Operand; 3]), u32>,
    /// The index of the formula's node that is being processed. Each new term records it as its origin. The next
    /// field, `reached_if`, is the condition under which the formula evaluates that node.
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

    /// Returns the approximate number of nodes that printing `x` takes. A large term that may be assigned to a
    /// local variable counts as one node, for the variable's name.
    pub fn size(&self, x: Operand) -> u32 {
        self.get(x).filter(|term| term.is_open()).map_or(1, |term| term.size)
    }

    /// Returns the operation and the operands of `x`, for the simplifier to look into. Returns `None` if `x` is a
    /// leaf, or if it must stay intact because it may be assigned to a local variable.
    pub fn parts(&self, x: Operand) -> Option<(Form, &[Operand])> {
        let term = self.get(x).filter(|term| term.is_open())?;
        Some((term.form, self.operands(&term.operands)))
    }

    /// Sets the role of the term `x`, which decides whether the printed formula assigns that term to a local
    /// variable. A role is never weakened: `Plain` can be replaced by any role, `Shared` only by `Local` or
    /// `DerivativeOf`, and those two are never replaced.
    pub fn give_role(&mut self, x: Operand, role: Role) {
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

    /// Returns the term for an operation, and creates it if it is new. An operation on constants is folded only if
    /// its value is a small integer, so that the printed formula stays short.
    pub fn make(&mut self, form: Form, operands: &[Operand]) -> Result<Operand> {
        let known = match (form, operands.first().and_then(|&x| self.known(x)), operands) {
            // pandas' `~` is not folded here, even on a constant. It can be a logical or a bitwise NOT, and its
            // value depends on which operator uses its result, which is not known yet.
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
        // A term that calls a callback is never merged with an equal term, because the two calls may be under
        // different conditions. Nor is a term with more operands than the key can hold, such as a reduction with
        // three keyword arguments.
        if !calls && operands.len() <= 3 {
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

    /// Returns the simplified term `condition ? then : otherwise`, where `branches` is `[then, otherwise]`. It
    /// matters only whether the condition is zero, so a condition of the form `c ? 1 : 0` is replaced by `c`.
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

    /// Whether the term is too small to be worth a variable of its own.
    pub fn is_small(&self) -> bool {
        self.size <= 4 && self.calls_if.is_none()
    }
}
