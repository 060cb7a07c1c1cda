//! Runs register code over blocks of rows. Each register is a block of scratch memory.

use super::columns::{Part, Strided};
use super::kernels::{Kernel, LANES, Source};
use crate::backend::flags::Flags;
use crate::compile::allocate::{Home, allocate};
use crate::compile::code::{Arguments, Code, Conditionals, Op, Operand};
use crate::error::Result;
use crate::eval::primitives;
use crate::system::{memory, vectors};
use alloc::vec::Vec;
use fearless_simd::{Level, Simd, dispatch};

/// The blocks of an ordinary formula fit the first-level cache together.
const BLOCK_ROWS: usize = 256;
/// A single operation goes from the inputs straight to the output, and needs no cache.
const STREAMING_ROWS: usize = 4096;
/// 1 MiB of scratch for each thread. Larger formulas get shorter blocks, and then go row by row.
const MAX_SCRATCH_VALUES: usize = 1 << 17;

/// Where the registers and the inputs are in scratch memory.
pub struct Layout {
    homes: Vec<Home>,
    /// The inputs that the code reads, in order. Their slots follow the registers'.
    inputs: Vec<u32>,
    register_slots: usize,
    /// The last computing instruction, if it makes the formula's value. It can write straight to
    /// the output, for every input has been read by then.
    final_step: Option<usize>,
}

impl Layout {
    /// `None` if the code must run row by row: if an effect depends on a condition, or the order
    /// of calls can be seen.
    pub fn new(code: &Code) -> Result<Option<Self>> {
        let mut is_read = memory::filled(false, code.width)?;
        let mut depth = 0;
        for instruction in &code.instructions {
            match instruction.op {
                Op::If(_) => depth += 1,
                Op::End(_) => depth -= 1,
                Op::Set(_) => return Ok(None),
                Op::Call(callback, _) if depth > 0 || !code.callbacks[callback as usize].pure => {
                    return Ok(None);
                }
                _ => {}
            }
            code.reads(instruction, Conditionals::Select, |operand| {
                if let Operand::Input(index) = operand {
                    is_read[index as usize] = true;
                }
            });
        }
        let inputs =
            memory::collect((0..code.width as u32).filter(|&index| is_read[index as usize]))?;
        let allocation = allocate(code, Conditionals::Select, 0, |_, _| false)?;
        let returned = code.instructions.last().map(|instruction| instruction.op);
        let final_step = code.instructions.len().checked_sub(2 + code.assigned).filter(|&index| {
            returned == Some(Op::Return(Operand::Register(code.instructions[index].result)))
        });
        let layout = Layout {
            homes: allocation.homes,
            inputs,
            register_slots: allocation.slots as usize,
            final_step,
        };
        Ok((layout.slots() * LANES <= MAX_SCRATCH_VALUES).then_some(layout))
    }

    fn slots(&self) -> usize {
        (self.register_slots + self.inputs.len()).max(1)
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Vector([f64; LANES]);

pub fn run(code: &Code, layout: &Layout, flags: Flags, part: Part) -> Result {
    let wanted_rows = if code.instructions.len() <= 2 { STREAMING_ROWS } else { BLOCK_ROWS };
    let most_rows = (MAX_SCRATCH_VALUES / layout.slots() / LANES * LANES).min(wanted_rows);
    let slot_len = most_rows.min(part.rows.len().next_multiple_of(LANES));
    let mut scratch = memory::filled(Vector([0.0; LANES]), layout.slots() * slot_len / LANES)?;
    let mut block = Block {
        code,
        layout,
        part: &part,
        exact: flags.has(Flags::EXACT),
        scratch: scratch.as_mut_ptr().cast(),
        slot_len,
        sources: memory::filled(Source::repeated(&[0.0; LANES]), code.width)?,
        arguments: memory::with_capacity(code.most_arguments() as usize)?,
        first: part.rows.start,
        rows: 0,
    };
    dispatch!(level(flags), simd => block.run_all(simd));
    Ok(())
}

fn level(flags: Flags) -> Level {
    match vectors::best() {
        _ if flags.has(Flags::NO_AVX2) => Level::baseline(),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        best if flags.has(Flags::NO_AVX512) => best.as_avx2().map_or(best, Level::Avx2),
        best => best,
    }
}

/// The rows `first..first + rows` of a part: whole vectors, or less than one. In the second case
/// everything goes through scratch memory, so kernels always work on whole vectors.
struct Block<'a> {
    code: &'a Code,
    layout: &'a Layout,
    part: &'a Part<'a>,
    exact: bool,
    /// `layout.slots()` slots of `slot_len` values.
    scratch: *mut f64,
    slot_len: usize,
    /// By input.
    sources: Vec<Source>,
    arguments: Vec<f64>,
    first: usize,
    rows: usize,
}

impl Block<'_> {
    #[inline(always)]
    fn run_all<S: Simd>(&mut self, simd: S) {
        while self.first < self.part.rows.end {
            let left = self.part.rows.end - self.first;
            // A short first block brings the output to the start of a cache line. Columns from one
            // allocator tend to be aligned alike, so that serves the inputs too.
            let to_line =
                self.part.out().wrapping_add(self.first).align_offset(size_of::<Vector>());
            self.rows = match to_line {
                _ if left < LANES => left,
                1..LANES if left > 8 * BLOCK_ROWS => to_line,
                _ => self.slot_len.min(left / LANES * LANES),
            };
            self.load_inputs();
            self.run(simd);
            self.first += self.rows;
        }
    }

    #[inline(always)]
    fn load_inputs(&mut self) {
        for (slot, &index) in (self.layout.register_slots..).zip(&self.layout.inputs) {
            let (input, slot) = (self.part.inputs()[index as usize], self.slot(slot));
            self.sources[index as usize] = if input.stride == 0 {
                self.gather(input, slot, LANES);
                Source::repeated(slot.cast_const().cast())
            } else if input.is_contiguous() && self.rows >= LANES {
                Source::rows(input.at(self.first))
            } else {
                self.gather(input, slot, self.rows);
                Source::rows(slot)
            };
        }
    }

    #[inline(always)]
    fn gather(&self, input: Strided, slot: *mut f64, rows: usize) {
        for row in 0..rows {
            // SAFETY: the rows are the block's, or the input repeats; a slot holds a whole block.
            unsafe { slot.add(row).write(input.at(self.first + row).read_unaligned()) };
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S) {
        let code = self.code;
        let out = self.part.out().wrapping_add(self.first);
        let in_place = self
            .layout
            .final_step
            .filter(|_| self.rows >= LANES && self.part.assigned().is_empty());
        let mut streams = 0..;
        for (index, instruction) in code.instructions.iter().enumerate() {
            let target = match instruction.op {
                _ if Some(index) == in_place => out,
                op if op.defines() => self.home(instruction.result),
                Op::Assigned(number, x) if !self.part.assigned().is_empty() => {
                    self.write(
                        simd,
                        x,
                        self.part.assigned()[number as usize].wrapping_add(self.first),
                    );
                    continue;
                }
                Op::Return(x) if in_place.is_none() => return self.write(simd, x, out),
                _ => continue,
            };
            let constants = &mut [Vector([0.0; LANES]); 3];
            let [first, second, third] = constants;
            // SAFETY: the target and every source hold the block's rows, rounded up to whole vectors.
            let kernel =
                unsafe { Kernel::new(simd, target, self.rows.next_multiple_of(LANES), self.exact) };
            let kernel = kernel.fetching(streams.next().and_then(|stream| self.upcoming(stream)));
            match instruction.op {
                Op::Copy(x) => kernel.copy(self.source(x, first)),
                Op::Unary(operation, x) => kernel.unary(operation, self.source(x, first)),
                Op::Binary(operation, x, y) => {
                    let exponent = if let Operand::Constant(bits) = y {
                        Some(f64::from_bits(bits))
                    } else {
                        None
                    };
                    kernel.binary(
                        operation,
                        [self.source(x, first), self.source(y, second)],
                        exponent,
                    );
                }
                Op::End(operands) | Op::Fma(operands) => {
                    let &[x, y, z] = code.arguments(operands) else {
                        unreachable!("three operands")
                    };
                    let sources =
                        [self.source(x, first), self.source(y, second), self.source(z, third)];
                    if let Op::End(_) = instruction.op {
                        kernel.select(sources)
                    } else {
                        kernel.fma(sources)
                    }
                }
                Op::Element(array, index) => self.each_row(target, |block, row| {
                    let position = primitives::position(block.value(index, row), array.len);
                    let input = position.map(|position| array.of(block.part.inputs())[position]);
                    // SAFETY: the row is the block's.
                    input.map_or(f64::NAN, |input| unsafe {
                        input.at(block.first + row).read_unaligned()
                    })
                }),
                Op::Call(callback, arguments) => {
                    self.each_row(target, |block, row| block.call(callback, arguments, row))
                }
                _ => unreachable!("the instruction defines a register"),
            }
        }
    }

    /// What to fetch during the `stream`-th kernel: a later block of each contiguous input in turn,
    /// and then of the output.
    #[inline(always)]
    fn upcoming(&self, stream: usize) -> Option<*const f64> {
        let row = self.first + 2 * BLOCK_ROWS;
        match self.layout.inputs.get(stream).map(|&index| self.part.inputs()[index as usize]) {
            Some(input) => input.is_contiguous().then(|| input.at(row)),
            None => (stream == self.layout.inputs.len())
                .then(|| self.part.out().wrapping_add(row).cast_const()),
        }
    }

    #[inline(always)]
    fn write<S: Simd>(&mut self, simd: S, x: Operand, column: *mut f64) {
        if self.rows < LANES {
            return self.each_row(column, |block, row| block.value(x, row));
        }
        // SAFETY: the column and the source hold the block's rows, which are whole vectors.
        let kernel = unsafe { Kernel::new(simd, column, self.rows, self.exact) };
        kernel.copy(self.source(x, &mut Vector([0.0; LANES])));
    }

    /// `target` is a slot or an output column, at the block's first row.
    #[inline(never)]
    fn each_row(&mut self, target: *mut f64, compute: impl Fn(&mut Self, usize) -> f64) {
        for row in 0..self.rows {
            let value = compute(self, row);
            // SAFETY: the target holds the block's rows.
            unsafe { target.add(row).write_unaligned(value) };
        }
    }

    fn call(&mut self, callback: u32, arguments: Arguments, row: usize) -> f64 {
        self.arguments.clear();
        for &argument in self.code.arguments(arguments) {
            self.arguments.push(self.value(argument, row));
        }
        (self.code.callbacks[callback as usize].function)(&self.arguments)
    }

    fn value(&self, x: Operand, row: usize) -> f64 {
        // SAFETY: every source holds the block's rows.
        unsafe { self.source(x, &mut Vector([0.0; LANES])).value(row) }
    }

    /// A constant is spread over `spare`, which must outlive the source.
    #[inline(always)]
    fn source(&self, x: Operand, spare: &mut Vector) -> Source {
        match x {
            Operand::Register(register) => Source::rows(self.home(register)),
            Operand::Input(index) => self.sources[index as usize],
            Operand::Constant(bits) => {
                spare.0 = [f64::from_bits(bits); LANES];
                Source::repeated(&spare.0)
            }
        }
    }

    #[inline(always)]
    fn home(&self, register: u32) -> *mut f64 {
        match self.layout.homes[register as usize] {
            Home::Slot(slot) => self.slot(slot as usize),
            Home::Fast(_) => unreachable!("blocks have no fast places"),
        }
    }

    #[inline(always)]
    fn slot(&self, slot: usize) -> *mut f64 {
        self.scratch.wrapping_add(slot * self.slot_len)
    }
}
