//! Matches the code's inputs with a call's arrays, and renumbers them so that a table is one input.
//!
//! The program numbers every element of `v[65536]` as an input of its own. After this rewrite no other step of
//! planning takes time in proportion to the length of a table.

use crate::batch::array::Signature;
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Where a call has an input of the code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The call's array with this index.
    Array(u32),
    /// The call's table with this index, and the position of one entry in it.
    Entry(u32, u32),
    /// The result of a reduction in an earlier pass.
    Result(u32),
    /// The null mask of an input that has none.
    False,
}

impl Source {
    /// The index of the call's array, if the input is all of it.
    #[inline]
    pub fn array(self) -> Option<u32> {
        if let Source::Array(index) = self { Some(index) } else { None }
    }
}

/// Returns the rewritten code, or `None` if there is no table, and the source of each input of the code.
/// `signatures` are those of the call's inputs, which have been checked against the code.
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
    for input in &mut code.singles {
        *input = inputs.containing(*input) as u32;
    }
    code.width = inputs.sources.len();
    Ok((Some(code), inputs.sources))
}

/// The new inputs. There is one for each of the call's input arrays, and then one for each table entry that the code
/// reads with a constant subscript.
struct Inputs {
    /// For each of the call's input arrays, the first old input that it stands for, and whether it is a table.
    spans: Vec<(u32, bool)>,
    sources: Vec<Source>,
    /// The new input for each old input that is an entry of a table.
    entries: Map<u32, u32>,
}

impl Inputs {
    /// The new input for the array that contains this old input.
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
