//! Matches the code's inputs with a call's arrays, and renumbers the inputs so that a whole lookup table is one
//! input.
//!
//! The compiler numbers every element of `v[65536]` as a separate input. After this rewrite, the time that the rest
//! of planning takes does not depend on the length of a lookup table.

use crate::batch::array::Signature;
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Where one input of the register code gets its values during a call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The call's array with this index.
    Array(u32),
    /// One entry of a lookup table, as in `v[3]`. The fields are the table's index among the call's arrays, and the
    /// entry's position in the table.
    Entry(u32, u32),
    /// The result of the reduction with this number, which an earlier pass has computed.
    Result(u32),
    /// The constant false. It serves as the null mask of an input for which the caller passed no mask.
    False,
}

impl Source {
    /// The index of the call's array, if the input is a whole array.
    #[inline]
    pub fn array(self) -> Option<u32> {
        if let Source::Array(index) = self { Some(index) } else { None }
    }
}

/// Renumbers the code's inputs so that each lookup table is one input. Returns the new code and the source of each
/// input. If the call has no lookup table, the code needs no change, and `None` is returned in its place.
///
/// `signatures` describes the call's input arrays, which must already have been checked against the code.
pub fn compact(old: &Code, signatures: &[Signature]) -> Result<(Option<Code>, Vec<Source>)> {
    let arrays = (0..).zip(signatures).filter(|(_, signature)| !signature.is_null_mask());
    let sources = memory::collect(arrays.clone().map(|(index, _)| Source::Array(index)))?;
    if signatures.iter().all(|signature| signature.table_len().is_none()) {
        return Ok((None, sources));
    }
    let mut first = 0;
    let spans = memory::collect(arrays.map(|(_, signature)| {
        let span = (first, signature.table_len().is_some());
        first += signature.table_len().unwrap_or(1);
        span
    }))?;
    let mut inputs = Inputs { spans, sources, entries: Map::default() };
    let mut code = old.emptied()?;
    for &Instruction { result, op } in &old.instructions {
        let op = match code.adopt(old, op, |x| inputs.operand(x))? {
            Op::Element(array, index) => Op::Element(inputs.array(array), index),
            op => op,
        };
        code.instructions.try_push(Instruction { result, op })?;
    }
    for input in &mut code.scalar_inputs {
        *input = inputs.containing(*input) as u32;
    }
    code.width = inputs.sources.len();
    Ok((Some(code), inputs.sources))
}

/// The inputs of the renumbered code. There is one for each of the call's input arrays, and then one for each lookup
/// table entry that the code reads with a constant subscript, as in `v[3]`.
struct Inputs {
    /// For each of the call's input arrays, the number of its first input in the old code, and whether the array is a
    /// lookup table.
    spans: Vec<(u32, bool)>,
    sources: Vec<Source>,
    /// Maps an old input that is an entry of a lookup table to its new input.
    entries: Map<u32, u32>,
}

impl Inputs {
    /// Returns the new input number of the array that supplies the old input `old`. For example, all 256 old inputs
    /// of a lookup table `v[256]` give the same new number.
    fn containing(&self, old: u32) -> usize {
        self.spans.partition_point(|&(first, _)| first <= old) - 1
    }

    fn operand(&mut self, x: Operand) -> Result<Operand> {
        let Operand::Input(old) = x else { return Ok(x) };
        let new = self.containing(old);
        let ((first, true), Source::Array(table)) = (self.spans[new], self.sources[new]) else {
            return Ok(Operand::Input(new as u32));
        };
        if let Some(&known) = self.entries.get(&old) {
            return Ok(Operand::Input(known));
        }
        let entry = self.sources.len() as u32;
        self.sources.try_push(Source::Entry(table, old - first))?;
        hash::insert(&mut self.entries, old, entry)?;
        Ok(Operand::Input(entry))
    }

    fn array(&self, old: Array) -> Array {
        let first = self.containing(old.first);
        let (_, is_table) = self.spans[first];
        Array { first: first as u32, len: if is_table { 1 } else { old.len } }
    }
}
