//! Computes the part of a formula that is the same in every row. This code runs once for each call, on scalars.
//!
//! A scalar is held in a `u64`. A narrower value is repeated to fill the eight bytes, so that broadcasting the `u64`
//! fills a SIMD vector of any element type. Basic arithmetic is done here directly. Any other operation runs its SIMD
//! kernel on one vector, because a function must give the same bits whether its argument is a scalar or an array.

use super::array::Array;
use super::call::{Call, Outcome};
use super::kernels::args::{KernelArgs, KernelOperand};
use super::kernels::{Kernel, Kernels};
use super::lookups;
use super::lower::code::{Instruction, Operation, Reading};
use super::lower::stages::{Contents, Location, Stage};
use super::pass::{Pass, Source};
use super::steps::Vector;
use super::types::Type;
use crate::compile::allocate::{Listing, Storage, allocate};
use crate::compile::code::Register;
use crate::error::Result;
use crate::eval::exact::Number;
use crate::grammar::operations::Binary;
use crate::system::memory;
use alloc::vec::Vec;

/// The parts of a call from which scalars are read.
#[derive(Clone, Copy)]
pub struct ScalarInputs<'a> {
    pub arrays: &'a [Array<'a>],
    /// The results of the reductions that earlier passes have computed.
    pub results: &'a [Number],
    /// The whole call. It is needed only for a subscript, a set search or a callback.
    pub call: Option<&'a Call<'a>>,
}

impl<'a> ScalarInputs<'a> {
    #[inline(always)]
    pub fn of(call: &'a Call<'a>) -> Self {
        ScalarInputs { arrays: call.arrays, results: call.results, call: Some(call) }
    }
}

/// Where a scalar comes from.
///
/// Without `repr(u8)`, Rust would store the tag in a niche of `Reading`, and every `match` would have to decode it.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Scalar {
    Constant(u64),
    /// A value that [`ScalarCode`] computes, as an index into its array of slots. The first slots hold the values
    /// that were hoisted out of the loops over the rows, so hoisted value `n` is in slot `n`. The remaining slots
    /// hold intermediate results.
    Slot(u32),
    /// A scalar that the caller passed. The fields are its index among the call's arrays, and its size in bytes.
    Array(u32, u8),
    /// One entry of a lookup table. The fields are the table's index among the call's arrays, and the entry's
    /// position in the table.
    Entry(u32, u32),
    /// The result of the reduction with this number, which an earlier pass has computed. The [`Reading`] asks either
    /// for that result converted to some type, or for a mask that says whether such a conversion would lose
    /// information.
    Result(u32, Reading),
}

impl Scalar {
    /// Translates `contents`, which names a scalar operand of the vector code, into the place from which a call will
    /// fetch that operand.
    pub fn of(contents: Contents, pass: &Pass) -> Self {
        let (input, reading) = match contents {
            Contents::Hoisted(number) => return Scalar::Slot(number),
            Contents::Input(input) => (input, Reading::As(pass.inputs[input as usize].element)),
            Contents::Reading(input, reading) => (input, reading),
            _ => unreachable!("a stage does not read what it writes"),
        };
        match pass.sources[input as usize] {
            Source::Array(index) => {
                Scalar::Array(index, pass.inputs[input as usize].element.size() as u8)
            }
            Source::Entry(index, position) => Scalar::Entry(index, position),
            Source::Result(number) => Scalar::Result(number, reading),
            Source::False => Scalar::Constant(0),
        }
    }

    /// Returns the scalar's bits, repeated to fill eight bytes.
    ///
    /// # Safety
    /// `inputs` must come from a call that has at least one row, and the scalar must belong to its current pass.
    #[inline(always)]
    pub unsafe fn read(&self, inputs: ScalarInputs, slots: &[u64]) -> u64 {
        match *self {
            Scalar::Constant(bits) => bits,
            Scalar::Slot(slot) => slots[slot as usize],
            // SAFETY: the array broadcasts to a grid that has at least one row, so the array is not empty.
            Scalar::Array(index, size) => unsafe {
                read_repeated(inputs.arrays[index as usize].data, size.into())
            },
            _ => self.read_rare(inputs.arrays, inputs.results),
        }
    }

    /// Reads the less common kinds of scalar. With these in a separate function, the `match` in `read` needs no
    /// indirect jump.
    #[inline(never)]
    fn read_rare(&self, arrays: &[Array], results: &[Number]) -> u64 {
        match *self {
            Scalar::Result(number, reading) => read_result(results[number as usize], reading),
            Scalar::Entry(index, position) => {
                let table = &arrays[index as usize];
                assert!(position < table.signature.table_len().unwrap_or(0));
                // SAFETY: the table has this entry.
                unsafe { read_repeated(table.entry(position as usize), table.element().size()) }
            }
            _ => unreachable!("`read` has handled it"),
        }
    }
}

fn read_result(value: Number, reading: Reading) -> u64 {
    match reading {
        Reading::As(element) => repeated(element.encode(value).unwrap_or(0), element.size()),
        Reading::IsNot(element) => mask(!matches!(value, Number::Integer(x) if element.holds(x))),
        Reading::IsRounded => mask(!value.is_double()),
    }
}

pub struct ScalarCode {
    steps: Vec<ScalarStep>,
    /// The arguments of the callbacks that the steps call.
    arguments: Vec<Scalar>,
    /// How many slots the code needs for its values.
    pub slots: usize,
}

struct ScalarStep {
    target: u32,
    instruction: Instruction<Scalar>,
    /// This is `None` for a subscript, a set search or a callback, which `lookups.rs` runs.
    kernel: Option<Kernel>,
}

impl ScalarCode {
    /// Compiles `stage`, whose values must all be scalars. `hoisted` is the total number of values that were hoisted
    /// out of the pass's main loop. The first `hoisted` slots are reserved for those values, and intermediate results
    /// get the slots after them.
    pub fn new(stage: &Stage, hoisted: usize, pass: &Pass) -> Result<Self> {
        let allocation = allocate(stage, 0, |_, _| false)?;
        let scalar = |location| match location {
            Location::Register(register) => match allocation.storage[register as usize] {
                Storage::Slot(slot) => Scalar::Slot(hoisted as u32 + slot),
                Storage::Register(_) => unreachable!("there are no machine registers"),
            },
            Location::Array(number) => Scalar::of(stage.arrays[number as usize].contents, pass),
            Location::Scalar(number) => Scalar::of(stage.scalars[number as usize], pass),
            Location::Constant(bits) => Scalar::Constant(bits),
        };
        let kernels = Kernels::new(pass.flags);
        let steps = stage.instructions.iter().map(|(target, instruction)| {
            let Scalar::Slot(target) = scalar(*target) else { unreachable!("it writes a slot") };
            let kernel =
                (!lookups::is_lookup(instruction.operation)).then(|| kernels.of(instruction));
            ScalarStep { target, instruction: instruction.map(scalar), kernel }
        });
        Ok(ScalarCode {
            steps: memory::collect(steps)?,
            arguments: memory::collect(stage.arguments.iter().copied().map(scalar))?,
            slots: hoisted + allocation.slots as usize,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Whether the code has a subscript, a set search or a callback.
    pub fn has_lookups(&self) -> bool {
        self.steps.iter().any(|step| step.kernel.is_none())
    }

    /// Runs the code, and leaves its results in `slots`. Only a callback can fail.
    ///
    /// # Safety
    /// `inputs` must come from a call that has at least one row, and the code must belong to its current pass.
    #[inline(always)]
    pub unsafe fn run(&self, inputs: ScalarInputs, slots: &mut [u64]) -> Outcome {
        for step in &self.steps {
            let Instruction { operation, element, operands: [ref x, ref y, ref z], .. } =
                step.instruction;
            // SAFETY: the caller's promise is the same.
            let read = |scalar: &Scalar| unsafe { scalar.read(inputs, slots) };
            let (x, y) = (read(x), read(y));
            slots[step.target as usize] = match arithmetic(operation, element, x, y) {
                Some(result) => result,
                None => step
                    .on_one_vector(inputs.call, [x, y, read(z)], |at| read(&self.arguments[at]))?,
            };
        }
        Ok(())
    }
}

impl ScalarStep {
    #[inline(never)]
    fn on_one_vector(
        &self,
        call: Option<&Call>,
        operands: [u64; 3],
        argument: impl Fn(usize) -> u64,
    ) -> Result<u64, super::call::Stop> {
        let Instruction { operation, element, size, .. } = self.instruction;
        let vectors = operands.map(Vector::splat);
        let mut result = Vector::splat(0);
        let target = (&raw mut result).cast();
        let operands =
            vectors.each_ref().map(|it| KernelOperand { data: (&raw const *it).cast(), step: 0 });
        let args =
            KernelArgs { operation, target, operands, vectors: 1, rows: 1, upcoming: target };
        // SAFETY: the target and each operand hold one vector, and the kernel is that of the instruction.
        unsafe {
            match self.kernel {
                Some(kernel) => kernel.run(&args),
                None => {
                    let read =
                        |at, _, values: &mut [f64]| values.fill(f64::from_bits(argument(at)));
                    let call = call.expect("code with lookups is given the call");
                    lookups::run(call, &args, element, 0, &read)?
                }
            }
            // The instruction may compute in lanes that are wider than its `size`, as when bytes are shifted in
            // 16-bit lanes. Read the larger of the two sizes, so that a whole lane is repeated.
            Ok(read_repeated(target, element.size().max(size.into())))
        }
    }
}

/// Computes the commonest operations without a kernel.
#[inline(always)]
fn arithmetic(operation: Operation, element: Type, x: u64, y: u64) -> Option<u64> {
    macro_rules! on_floats {
        ($operation:expr, $x:expr, $y:expr) => {
            match $operation {
                Binary::Add => $x + $y,
                Binary::Sub => $x - $y,
                Binary::Mul => $x * $y,
                Binary::Div => $x / $y,
                _ => return None,
            }
        };
    }
    let float = |bits: u64| f32::from_bits(bits as u32);
    let of_float = |value: f32| repeated(value.to_bits().into(), size_of::<f32>());
    Some(match (operation, element) {
        (Operation::Copy, _) => x,
        (Operation::Cast(Type::Float), Type::Double) => f64::from(float(x)).to_bits(),
        (Operation::Cast(Type::Double), Type::Float) => of_float(f64::from_bits(x) as f32),
        (Operation::Binary(operation), Type::Double) => {
            on_floats!(operation, f64::from_bits(x), f64::from_bits(y)).to_bits()
        }
        (Operation::Binary(operation), Type::Float) => {
            of_float(on_floats!(operation, float(x), float(y)))
        }
        (Operation::Binary(operation), _) => match operation {
            Binary::BitAnd => x & y,
            Binary::BitOr => x | y,
            Binary::BitXor => x ^ y,
            Binary::Add => repeated(x.wrapping_add(y), element.size()),
            Binary::Sub => repeated(x.wrapping_sub(y), element.size()),
            _ => return None,
        },
        _ => return None,
    })
}

fn mask(is_set: bool) -> u64 {
    if is_set { u64::MAX } else { 0 }
}

/// Repeats the lowest `size` bytes of `bits` over all eight.
#[inline(always)]
fn repeated(bits: u64, size: usize) -> u64 {
    match size {
        1 => u64::from(bits as u8) * 0x0101_0101_0101_0101,
        2 => u64::from(bits as u16) * 0x0001_0001_0001_0001,
        4 => u64::from(bits as u32) * 0x0000_0001_0000_0001,
        _ => bits,
    }
}

/// Reads a value of `size` bytes, and repeats it to fill eight bytes.
///
/// # Safety
/// `size` bytes can be read at `address`, which need not be aligned.
#[inline(always)]
unsafe fn read_repeated(address: *const u8, size: usize) -> u64 {
    // SAFETY: the caller promises that the bytes are there.
    unsafe {
        if size == 8 {
            return address.cast::<u64>().read_unaligned();
        }
        let (bits, ones): (u64, u64) = match size {
            4.. => (address.cast::<u32>().read_unaligned().into(), 0x0000_0001_0000_0001),
            2.. => (address.cast::<u16>().read_unaligned().into(), 0x0001_0001_0001_0001),
            _ => (address.read().into(), 0x0101_0101_0101_0101),
        };
        bits * ones
    }
}

impl Listing for Stage {
    fn len(&self) -> usize {
        self.instructions.len()
    }

    fn registers(&self) -> usize {
        self.instructions.len()
    }

    fn uses(&self, index: usize, mut visit: impl FnMut(Register)) {
        for location in self.reads(&self.instructions[index].1) {
            if let Location::Register(register) = location {
                visit(register);
            }
        }
    }

    fn defines(&self, index: usize) -> Option<Register> {
        match self.instructions[index].0 {
            Location::Register(register) => Some(register),
            _ => None,
        }
    }
}
