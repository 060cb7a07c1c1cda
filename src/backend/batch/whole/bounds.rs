//! Proves that a batch's values all stay whole, and tells how far they reach.

use crate::backend::batch::columns::Part;
use crate::backend::batch::element::Type;
use crate::compile::code::{Code, Conditionals, Op, Operand};
use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory;

/// Doubles hold every whole number of so many bits and a sign, so within them both give one result.
const EXACT_BITS: u32 = 53;
/// So many fit in the low bits of the rounder, which is how the result becomes a double.
const RESULT_BITS: u32 = 51;
/// A column of 64-bit integers is taken to need at most the first of these that will do.
const GUESSES: [u32; 4] = [EXACT_BITS, 48, 40, 32];
/// A shift's count that varies is taken to have no bits but these, so its rows must be checked.
pub const LARGEST_COUNT: i8 = 31;
const TRUTH: Bounds = Bounds { low: 0, high: 1 };

#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: i128,
    pub high: i128,
}

impl Bounds {
    fn of_bits(bits: u32, is_signed: bool) -> Self {
        Bounds { low: if is_signed { -1 << bits } else { 0 }, high: (1 << bits) - 1 }
    }

    /// An integer has no negative zero.
    fn of_number(number: f64) -> Option<Self> {
        let whole = number as i64;
        ((whole as f64).to_bits() == number.to_bits())
            .then_some(Bounds { low: whole.into(), high: whole.into() })
    }

    /// How many bits they take, without the sign.
    pub fn bits(self) -> u32 {
        i128::BITS - self.high.max(!self.low).leading_zeros()
    }

    fn with(self, other: Bounds) -> Self {
        Bounds { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Those of an operation that has its extremes at the ends of its operands.
    fn corners(self, other: Bounds, compute: fn(i128, i128) -> i128) -> Self {
        let [a, b] = [self.low, self.high].map(|x| {
            let (one, two) = (compute(x, other.low), compute(x, other.high));
            Bounds { low: one.min(two), high: one.max(two) }
        });
        a.with(b)
    }
}

#[derive(Clone, Copy)]
pub struct Proof {
    /// Of every value that is kept as an integer.
    pub all: Bounds,
    /// What it takes on trust about 64-bit columns. Their rows must be checked.
    long_bits: u32,
}

impl Proof {
    pub fn find(code: &Code, part: &Part) -> Result<Option<Self>> {
        let mut registers = memory::filled(TRUTH, code.registers as usize)?;
        Ok(GUESSES.into_iter().find_map(|it| Self::attempt(code, part, it, &mut registers)))
    }

    fn attempt(code: &Code, part: &Part, long_bits: u32, registers: &mut [Bounds]) -> Option<Self> {
        let mut proof = Proof { all: TRUTH, long_bits };
        for instruction in &code.instructions {
            let mut result = TRUTH;
            if !proof.is_on_doubles(instruction.op, part) {
                let (mut operands, mut count) = ([Some(TRUTH); 3], 0);
                code.reads(instruction, Conditionals::Select, |x| {
                    operands[count.min(2)] = match x {
                        Operand::Register(register) => Some(registers[register as usize]),
                        _ => proof.of_leaf(x, part),
                    };
                    count += 1;
                });
                let [x, y, z] = [operands[0]?, operands[1]?, operands[2]?];
                proof.all = proof.all.with(x).with(y).with(z);
                (proof.all.bits() <= EXACT_BITS).then_some(())?;
                result = of_result(instruction.op, [x, y, z])?;
                proof.all = proof.all.with(result);
            }
            if instruction.op.defines() {
                registers[instruction.result as usize] = result;
            }
        }
        Some(proof)
    }

    /// Whether it compares inputs or constants of which one is no short integer. Only its result
    /// need be whole.
    pub fn is_on_doubles(self, op: Op, part: &Part) -> bool {
        let Op::Binary(operation, x, y) = op else { return false };
        let is_leaf = |it| !matches!(it, Operand::Register(_));
        let is_short = |it| self.of_leaf(it, part).is_some_and(|it| it.bits() <= u16::BITS);
        operation.compares() && is_leaf(x) && is_leaf(y) && !(is_short(x) && is_short(y))
    }

    /// Those of a constant or an input, if it can be read as integers.
    pub fn of_leaf(self, x: Operand, part: &Part) -> Option<Bounds> {
        let (Operand::Input(index), None) = (x, fixed_value(x, part)) else {
            return Bounds::of_number(fixed_value(x, part)?);
        };
        let input = &part.inputs()[index as usize];
        let (kind, bits) = (input.strided.kind, 8 * input.strided.kind.size() as u32);
        match kind {
            _ if !input.strided.is_contiguous() || !input.axes.is_empty() => None,
            Type::Double | Type::Float => None,
            Type::Bool => Some(TRUTH),
            Type::Int64 | Type::Uint64 => {
                Some(Bounds::of_bits(self.long_bits, kind == Type::Int64))
            }
            Type::Int8 | Type::Int16 | Type::Int32 => Some(Bounds::of_bits(bits - 1, true)),
            Type::Uint8 | Type::Uint16 | Type::Uint32 => Some(Bounds::of_bits(bits, false)),
        }
    }
}

/// That of a constant, or of an input that repeats.
pub fn fixed_value(x: Operand, part: &Part) -> Option<f64> {
    match x {
        Operand::Input(index) if part.inputs()[index as usize].is_repeated() => {
            // SAFETY: a part has a first row.
            Some(unsafe { part.read(index as usize, part.rows.start) })
        }
        _ => x.number(),
    }
}

fn of_result(op: Op, [x, y, z]: [Bounds; 3]) -> Option<Bounds> {
    match op {
        Op::Unary(Unary::BitNot, _) => Some(Bounds { low: !x.high, high: !x.low }),
        Op::Binary(operation, ..) => of_binary(operation, x, y),
        Op::End(_) => Some(y.with(z)),
        Op::Return(_) => (x.bits() <= RESULT_BITS).then_some(x),
        Op::Copy(_) | Op::If(_) | Op::Else(_) | Op::Assigned(..) => Some(x),
        _ => None,
    }
}

fn of_binary(operation: Binary, x: Bounds, y: Bounds) -> Option<Bounds> {
    let [low, high] = [y.low, y.high].map(|it| it.clamp(0, LARGEST_COUNT.into()));
    let count = if y.low == y.high { y } else { Bounds { low, high } };
    let (both, is_count) = (x.with(y), (0..64).contains(&count.low));
    Some(match operation {
        Binary::Eq | Binary::Ne | Binary::Lt | Binary::Le => TRUTH,
        Binary::Add => x.corners(y, |x, y| x + y),
        Binary::Sub => x.corners(y, |x, y| x - y),
        // Any other product might be a negative zero.
        Binary::Mul if both.low >= 0 || x.low > 0 || y.low > 0 => x.corners(y, |x, y| x * y),
        Binary::Min => x.corners(y, i128::min),
        Binary::Max => x.corners(y, i128::max),
        Binary::Shl if is_count => x.corners(count, |x, y| x << y),
        Binary::Shr if is_count => x.corners(count, |x, y| x >> y),
        Binary::BitAnd if x.low >= 0 || y.low >= 0 => {
            let masks = [x, y].into_iter().filter(|it| it.low >= 0);
            Bounds { low: 0, high: masks.map(|it| it.high).min()? }
        }
        Binary::BitAnd | Binary::BitOr | Binary::BitXor => {
            Bounds::of_bits(both.bits(), both.low < 0)
        }
        _ => return None,
    })
}
