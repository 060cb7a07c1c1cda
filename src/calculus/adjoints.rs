//! The state of one backward pass, or *sweep*, of reverse-mode differentiation: the adjoints that it has not yet
//! propagated, and the order in which it visits instructions.
//!
//! A sweep visits only the instructions whose results have an adjoint. So the cost of one row of a Jacobian does
//! not depend on the code for the other rows.

use super::dependence::Dependence;
use super::guarded::{Emitter, Guarded};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::system::hash::{self, Map};
use crate::system::memory::{OutOfMemory, TryPush};
use alloc::collections::BinaryHeap;
use alloc::vec::Vec;

pub struct Adjoints<'d> {
    dependence: &'d Dependence,
    /// The terms of all adjoints. Each adjoint is a sum, whose terms form a linked list: an entry has a term and
    /// the index of the previous term of the same sum.
    terms: Vec<(Guarded, Option<u32>)>,
    /// For each value that has an adjoint, the position in `terms` of that adjoint's last term.
    last_terms: Map<Operand, u32>,
    /// The indices of the instructions whose results have an adjoint.
    pending: BinaryHeap<u32>,
    /// The input indices of those variables of differentiation that the sweep has reached so far.
    variables: Vec<u32>,
    /// The index of the instruction that the sweep is at.
    cursor: u32,
}

impl<'d> Adjoints<'d> {
    pub fn new(dependence: &'d Dependence) -> Self {
        Adjoints {
            dependence,
            terms: Vec::new(),
            last_terms: Map::default(),
            pending: BinaryHeap::new(),
            variables: Vec::new(),
            cursor: 0,
        }
    }

    /// Begins a reverse sweep from `start`, by setting its adjoint to 1. A register may be assigned more than once,
    /// so `reader` says which of its values is differentiated: the one that it holds just before the instruction at
    /// that index.
    pub fn restart(&mut self, start: Operand, reader: u32) -> Result {
        debug_assert!(self.last_terms.is_empty());
        self.terms.clear();
        self.cursor = reader;
        self.add(start, Guarded::ONE)
    }

    /// Moves the sweep to the last instruction whose result has an adjoint, and returns that instruction's index.
    /// The sweep has already visited every instruction that uses that result, so the adjoint is complete.
    pub fn next_instruction(&mut self) -> Option<u32> {
        self.cursor = self.pending.pop()?;
        Some(self.cursor)
    }

    /// Adds a term to the adjoint of `x`. It does nothing unless `x` is active, which means that `x` has a
    /// derivative with respect to some variable.
    pub fn add(&mut self, x: Operand, term: Guarded) -> Result {
        if !self.dependence.is_active(x) {
            return Ok(());
        }
        let previous = hash::insert(&mut self.last_terms, x, self.terms.len() as u32)?;
        self.terms.try_push((term, previous))?;
        match (previous, x) {
            (None, Operand::Input(variable)) => self.variables.try_push(variable)?,
            (None, Operand::Register(register)) => {
                self.pending.try_reserve(1).map_err(OutOfMemory::from)?;
                self.pending.push(self.dependence.last_write(register, self.cursor));
            }
            _ => {}
        }
        Ok(())
    }

    /// Removes the adjoint of `x`, and emits code that sums its terms. Each term applies only under a condition,
    /// its guard. If `needs_guard` is true, the sum's guard holds only where some term applies. Otherwise the sum
    /// may instead be unconditional, with the value 0 where no term applies. See [`Emitter::add`].
    pub fn take_sum(
        &mut self,
        x: Operand,
        emitter: &mut Emitter,
        needs_guard: bool,
    ) -> Result<Guarded> {
        let last = self.last_terms.remove(&x).expect("the value has an adjoint");
        let (mut sum, mut previous) = self.terms[last as usize];
        while let Some(position) = previous {
            let term;
            (term, previous) = self.terms[position as usize];
            sum = emitter.add(sum, term, needs_guard)?;
        }
        Ok(sum)
    }

    /// Removes and returns the input indices of the variables that the sweep has reached, in ascending order. Call
    /// this at the end of a sweep.
    pub fn take_variables(&mut self) -> Vec<u32> {
        self.variables.sort_unstable();
        core::mem::take(&mut self.variables)
    }
}
