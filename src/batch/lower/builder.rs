//! Writes typed code. It shares what repeats, and folds the operations on bits.

use super::code::{Instruction, Operation, RowFlag, Width};
use crate::batch::types::Type;
use crate::grammar::operations::Binary;
use crate::system::hash::Map;
use crate::system::memory::{OutOfMemory, TryPush};
use alloc::vec::Vec;

/// The number of the instruction that gives a value.
pub type Node = u32;

pub const NONE: Node = 0;
pub const ALL: Node = 1;

/// For each [`Mark`], the rows that have it.
pub type RowFlags = [Node; RowFlag::ALL.len()];

pub struct Builder {
    pub instructions: Vec<Instruction<Node>>,
    /// For each, the axes along which it varies.
    pub axes: Vec<u64>,
    pub arguments: Vec<Node>,
    pub width: Width,
    /// If this is more than the width's bytes, there was no hope for that width.
    pub needed: usize,
    /// Those of the value that is being worked out.
    pub flags: RowFlags,
    /// After a failure it goes on, and writes nonsense.
    pub outcome: Result<(), OutOfMemory>,
    /// For each instruction, the first that has it as its latest operand. That finds most with no hash.
    first_users: Vec<Option<Node>>,
    others: Map<Instruction<Node>, Node>,
}

impl Builder {
    pub fn new(width: Width) -> Result<Self, OutOfMemory> {
        let mut builder = Builder {
            instructions: Vec::new(),
            axes: Vec::new(),
            arguments: Vec::new(),
            width,
            needed: 0,
            flags: RowFlags::default(),
            outcome: Ok(()),
            first_users: Vec::new(),
            others: Map::default(),
        };
        let made = [0, u64::MAX].map(|bits| builder.constant(bits));
        debug_assert!(made == [NONE, ALL] || builder.outcome.is_err());
        builder.outcome.map(|()| builder)
    }

    /// It varies along `axes`, and as its operands do.
    pub fn add(&mut self, instruction: Instruction<Node>, axes: u64) -> Node {
        self.try_add(instruction, axes).unwrap_or_else(|error| {
            self.outcome = Err(error);
            NONE
        })
    }

    #[allow(clippy::disallowed_methods, reason = "the room is reserved first")]
    fn try_add(&mut self, instruction: Instruction<Node>, axes: u64) -> Result<Node, OutOfMemory> {
        self.outcome?;
        let (fresh, [x, y, z]) = (self.instructions.len() as Node, instruction.operands);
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

    /// A constant has no size of its own.
    pub fn constant(&mut self, bits: u64) -> Node {
        self.emit(Operation::Constant(bits), Type::Uint64, 0, &[])
    }

    /// The lowest `size` bytes of `value`, in each lane.
    pub fn splat(&mut self, value: i128, size: usize) -> Node {
        let element = u64::MAX >> (64 - 8 * size);
        self.constant((value as u64 & element) * (u64::MAX / element))
    }

    pub fn bits(&self, x: Node) -> Option<u64> {
        match self.instructions[x as usize].operation {
            Operation::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    pub fn size(&self, x: Node) -> usize {
        self.instructions[x as usize].size.into()
    }

    pub fn and(&mut self, x: Node, y: Node) -> Node {
        self.on_bits(Binary::BitAnd, x, y)
    }

    pub fn or(&mut self, x: Node, y: Node) -> Node {
        self.on_bits(Binary::BitOr, x, y)
    }

    pub fn xor(&mut self, x: Node, y: Node) -> Node {
        self.on_bits(Binary::BitXor, x, y)
    }

    pub fn not(&mut self, x: Node) -> Node {
        self.xor(x, ALL)
    }

    pub fn on_bits(&mut self, operation: Binary, x: Node, y: Node) -> Node {
        use Binary::{BitAnd, BitOr, BitXor};
        let (x, y) = (x.min(y), x.max(y));
        let later = self.instructions[y as usize];
        let repeats = (later.operation, later.element)
            == (Operation::Binary(operation), Type::Uint64)
            && later.operands.contains(&x);
        match (operation, self.bits(x).zip(self.bits(y))) {
            (BitAnd, Some((x, y))) => self.constant(x & y),
            (BitOr, Some((x, y))) => self.constant(x | y),
            (_, Some((x, y))) => self.constant(x ^ y),
            (BitAnd, _) if x == NONE => NONE,
            (BitOr, _) if x == ALL => ALL,
            (BitAnd, _) if x == ALL => y,
            _ if x == NONE => y,
            (BitAnd | BitOr, _) if x == y || repeats => y,
            (BitXor, _) if repeats => later.operands[usize::from(later.operands[0] == x)],
            _ => {
                let size = self.size(x).max(self.size(y));
                self.emit(Operation::Binary(operation), Type::Uint64, size, &[x, y])
            }
        }
    }

    /// The mask has the size of the values.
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

    /// An integer or a mask in another size.
    pub fn resize(&mut self, x: Node, is_signed: bool, to: usize) -> Node {
        let size = if self.bits(x).is_some() { self.width.bytes } else { self.size(x) };
        if size == to || x == NONE || x == ALL && is_signed {
            return x;
        }
        let from = Type::integer(size, is_signed && size < to);
        self.emit(Operation::Cast(from), Type::integer(to, false), to, &[x])
    }

    /// A mask in the width of the whole values, which every truth value has.
    pub fn truth(&mut self, mask: Node) -> Node {
        self.resize(mask, true, self.width.bytes)
    }

    pub fn flag(&mut self, flag: RowFlag, rows: Node) {
        self.flags[flag as usize] = self.or(self.flags[flag as usize], rows);
    }
}
