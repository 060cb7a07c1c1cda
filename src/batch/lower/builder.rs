//! Writes typed code. The builder shares common subexpressions, and simplifies bit operations.

use super::code::{Instruction, Operation, RowFlag, Width};
use crate::batch::types::Type;
use crate::grammar::operations::Binary::{self, Add, BitAnd, BitOr, BitXor, Sub};
use crate::system::hash::Map;
use crate::system::memory::{OutOfMemory, TryPush};
use alloc::vec::Vec;

/// A value in typed code, identified by the index of the instruction that computes it.
pub type Node = u32;

/// The constant with no bit set: the integer 0, the float +0 and the mask of no rows.
pub const NONE: Node = 0;
/// The constant with every bit set: the integer -1 and the mask of all rows.
pub const ALL: Node = 1;

/// One node for each kind of [`RowFlag`], such as overflow. The node's value is nonzero in the rows where that flag
/// is set.
pub type RowFlags = [Node; RowFlag::ALL.len()];

/// The most instructions that `simplify_masking` optimises away while it simplifies one `x & mask`. The limit keeps
/// the time for lowering linear in the size of the code.
const MAX_BYPASSED: usize = 4;

/// Returns a mask whose lowest `size` bytes have all bits set, such as `0xFFFF` for a `size` of 2.
fn lane_mask(size: usize) -> u64 {
    u64::MAX >> (64 - 8 * size)
}

pub struct Builder {
    pub instructions: Vec<Instruction<Node>>,
    /// For each instruction, a bit set of the batch's array axes along which the instruction's value varies. It is
    /// 0 for a scalar.
    pub axes: Vec<u64>,
    /// The arguments of all calls.
    pub arguments: Vec<Node>,
    pub width: Width,
    /// The largest integer size, in bytes, that any operation has asked for. If it exceeds `width`, the code must
    /// be lowered again with wider integers.
    pub needed_bytes: usize,
    /// The row flags, such as overflow, that have been raised so far for the operation that is being lowered.
    pub flags: RowFlags,
    /// After a failed allocation the builder goes on but returns meaningless nodes, so the caller must check this.
    pub outcome: Result<(), OutOfMemory>,
    /// A shortcut for finding common subexpressions without hashing. Entry `n` is the first instruction that was
    /// added with node `n` as its highest-numbered operand. A new instruction is compared with that one first, and
    /// most lookups end there.
    first_users: Vec<Option<Node>>,
    /// The hash table in which common subexpressions are looked up if they are not in `first_users`.
    others: Map<Instruction<Node>, Node>,
}

impl Builder {
    pub fn new(width: Width) -> Result<Self, OutOfMemory> {
        let mut builder = Builder {
            instructions: Vec::new(),
            axes: Vec::new(),
            arguments: Vec::new(),
            width,
            needed_bytes: 0,
            flags: RowFlags::default(),
            outcome: Ok(()),
            first_users: Vec::new(),
            others: Map::default(),
        };
        let made = [0, u64::MAX].map(|bits| builder.constant(bits));
        debug_assert!(made == [NONE, ALL] || builder.outcome.is_err());
        builder.outcome.map(|()| builder)
    }

    /// Adds an instruction and returns its node. If an equal instruction exists already, returns that one's node
    /// instead. The value is recorded as varying along the array axes in the bit set `axes`, and along every axis
    /// on which an operand varies.
    pub fn add(&mut self, instruction: Instruction<Node>, axes: u64) -> Node {
        self.try_add(instruction, axes).unwrap_or_else(|error| {
            self.outcome = Err(error);
            NONE
        })
    }

    #[allow(clippy::disallowed_methods, reason = "the room is reserved first")]
    fn try_add(&mut self, instruction: Instruction<Node>, axes: u64) -> Result<Node, OutOfMemory> {
        self.outcome?;
        let fresh = self.instructions.len() as Node;
        let [x, y, z] = instruction.operands;
        let node = match self.first_users.get_mut(x.max(y).max(z) as usize) {
            Some(vacant @ None) => *vacant.insert(fresh),
            Some(&mut Some(user)) if self.instructions[user as usize] == instruction => user,
            _ => {
                self.others.try_reserve(1).map_err(|_| OutOfMemory)?;
                *self.others.entry(instruction).or_insert(fresh)
            }
        };
        if node == fresh {
            let operands = instruction.operands().iter();
            self.axes.try_push(operands.fold(axes, |all, &x| all | self.axes[x as usize]))?;
            self.first_users.try_push(None)?;
            self.instructions.try_push(instruction)?;
        }
        Ok(node)
    }

    /// Adds an instruction whose result has `size` bytes for each row.
    pub fn emit(
        &mut self,
        operation: Operation,
        element: Type,
        size: usize,
        given: &[Node],
    ) -> Node {
        let operands = [0, 1, 2].map(|at| *given.get(at).or(given.first()).unwrap_or(&NONE));
        self.add(Instruction { operation, element, size: size as u8, operands }, 0)
    }

    pub fn binary(&mut self, operation: Binary, element: Type, x: Node, y: Node) -> Node {
        self.emit(Operation::Binary(operation), element, element.size(), &[x, y])
    }

    /// Returns the constant that repeats these 64 bits across a vector. Its size per row is recorded as 0, because
    /// it can be used with elements of any size.
    pub fn constant(&mut self, bits: u64) -> Node {
        self.emit(Operation::Constant(bits), Type::Uint64, 0, &[])
    }

    /// The constant that has the lowest `size` bytes of `value` in each lane.
    pub fn splat(&mut self, value: i128, size: usize) -> Node {
        let lane = lane_mask(size);
        self.constant((value as u64 & lane) * (u64::MAX / lane))
    }

    /// The bits of `x`, if it is a constant.
    pub fn bits(&self, x: Node) -> Option<u64> {
        match self.instructions[x as usize].operation {
            Operation::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    /// The size of `x` in bytes per row.
    pub fn size(&self, x: Node) -> usize {
        self.instructions[x as usize].size.into()
    }

    pub fn and(&mut self, x: Node, y: Node) -> Node {
        self.bit_operation(BitAnd, x, y)
    }

    pub fn or(&mut self, x: Node, y: Node) -> Node {
        self.bit_operation(BitOr, x, y)
    }

    pub fn xor(&mut self, x: Node, y: Node) -> Node {
        self.bit_operation(BitXor, x, y)
    }

    pub fn not(&mut self, x: Node) -> Node {
        self.xor(x, ALL)
    }

    /// Emits `x & y`, `x | y` or `x ^ y`, simplified where possible. `operation` is `BitAnd`, `BitOr` or `BitXor`.
    pub fn bit_operation(&mut self, operation: Binary, x: Node, y: Node) -> Node {
        let (x, y) = match (operation, self.bits(x), self.bits(y)) {
            (BitAnd, Some(x), Some(y)) => return self.constant(x & y),
            (BitOr, Some(x), Some(y)) => return self.constant(x | y),
            (_, Some(x), Some(y)) => return self.constant(x ^ y),
            (BitAnd, None, Some(mask)) => self.simplify_masking(x, mask),
            (BitAnd, Some(mask), None) => self.simplify_masking(y, mask),
            _ => (x, y),
        };
        // The cases below look for an operand that is all zeros (`NONE`) or all ones (`ALL`). Those constants are
        // the nodes 0 and 1, so it is enough to test the lower-numbered operand, `older`.
        let [older, newer] = [x.min(y), x.max(y)];
        let inner = self.instructions[newer as usize];
        let is_same_operation =
            inner.operation == Operation::Binary(operation) && inner.element == Type::Uint64;
        let is_repeated = is_same_operation && inner.operands.contains(&older);
        match (operation, older) {
            (BitAnd, NONE) | (BitOr, ALL) => older,
            (BitAnd, ALL) | (_, NONE) => newer,
            (BitAnd | BitOr, _) if older == newer || is_repeated => newer,
            (BitXor, _) if is_repeated => inner.operands[usize::from(inner.operands[0] == older)],
            _ => {
                let size = self.size(x).max(self.size(y));
                self.emit(Operation::Binary(operation), Type::Uint64, size, &[older, newer])
            }
        }
    }

    /// Simplifies `x & mask`, and returns the two operands of the simplified AND.
    ///
    /// If `x` is itself an AND with a constant, the two masks are merged. If the instruction that computes `x`
    /// changes only bits that `mask` clears, that instruction is bypassed. For example, `(y + 256) & 255` becomes
    /// `y & 255`.
    fn simplify_masking(&mut self, mut x: Node, mut mask: u64) -> (Node, Node) {
        for _ in 0..MAX_BYPASSED {
            let Some((operation, inner, constant)) = self.with_constant_operand(x) else { break };
            let lane_bytes = self.instructions[x as usize].element.size();
            // An added constant can be ignored if the mask keeps only bits below the constant's lowest set bit.
            // Carries move only upward, so the addition cannot change those bits. This closure tests that condition
            // for the lane that starts at bit `shift`.
            let is_above_mask = |shift: usize| {
                let [constant, mask] =
                    [constant, mask].map(|it| it >> shift & lane_mask(lane_bytes));
                constant.trailing_zeros() + mask.leading_zeros() >= u64::BITS
            };
            match operation {
                BitAnd => mask &= constant,
                BitOr | BitXor if constant & mask == 0 => {}
                Add | Sub if (0..64).step_by(8 * lane_bytes).all(is_above_mask) => {}
                _ => break,
            }
            x = inner;
        }
        (x, self.constant(mask))
    }

    /// If `x` is an integer operation of the form `value op constant`, returns `op`, `value` and `constant`.
    fn with_constant_operand(&self, x: Node) -> Option<(Binary, Node, u64)> {
        let Instruction { operation, element, operands: [left, right, _], .. } =
            self.instructions[x as usize];
        let Operation::Binary(operation) = operation else { return None };
        let commutes = matches!(operation, Add | BitAnd | BitOr | BitXor);
        match (self.bits(left), self.bits(right)) {
            _ if element.is_float() => None,
            (None, Some(constant)) => Some((operation, left, constant)),
            (Some(constant), None) if commutes => Some((operation, right, constant)),
            _ => None,
        }
    }

    /// Emits `mask ? then : otherwise`, simplified where possible. The mask must have as many bytes per row as the
    /// two values.
    pub fn select(&mut self, mask: Node, then: Node, otherwise: Node) -> Node {
        match (mask, then, otherwise) {
            (NONE, ..) => otherwise,
            _ if mask == ALL || then == otherwise => then,
            (_, _, NONE) => self.and(mask, then),
            (_, ALL, _) => self.or(mask, otherwise),
            (_, NONE, _) => {
                let others = self.not(mask);
                self.and(others, otherwise)
            }
            _ => self.emit(
                Operation::Select,
                Type::Uint64,
                self.size(mask),
                &[mask, then, otherwise],
            ),
        }
    }

    /// Extends or truncates an integer or a mask to `to` bytes.
    pub fn resize(&mut self, x: Node, is_signed: bool, to: usize) -> Node {
        let size = if self.bits(x).is_some() { self.width.bytes } else { self.size(x) };
        if size == to || x == NONE || x == ALL && is_signed {
            return x;
        }
        let from = Type::integer(size, is_signed && size < to);
        self.emit(Operation::Cast(from), Type::integer(to, false), to, &[x])
    }

    /// Resizes a mask to `width.bytes` bytes per row, which is the size of all integers in this code. Every boolean
    /// is stored with that size.
    pub fn boolean(&mut self, mask: Node) -> Node {
        self.resize(mask, true, self.width.bytes)
    }

    /// Raises `flag` for the operation that is being lowered, in each row where the value `rows` is nonzero.
    pub fn flag(&mut self, flag: RowFlag, rows: Node) {
        let earlier = self.flags[flag as usize];
        self.flags[flag as usize] = match [earlier, rows].map(|it| self.with_constant_operand(it)) {
            // Many range checks end in an AND with the same constant. Rewrite `(x & mask) | (y & mask)` as
            // `(x | y) & mask`, which saves an instruction.
            [Some((BitAnd, x, mask)), Some((BitAnd, y, other_mask))] if mask == other_mask => {
                let either = self.or(x, y);
                let mask = self.constant(mask);
                self.and(either, mask)
            }
            _ => self.or(earlier, rows),
        };
    }
}
