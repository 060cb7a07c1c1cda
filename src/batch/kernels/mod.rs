//! The portable kernels. A kernel is a vector loop that computes one instruction of typed code for a block of rows.
//!
//! While a plan is made, [`Kernels::of`] chooses a kernel for each instruction from the tables in `integers` and
//! `floating_point`. `args` defines the arguments that a kernel is called with, and the loop that all kernels
//! share. The body of that loop is a function that computes one vector. `exact` has the functions that match the
//! scalar primitives bit for bit, and `float32`, `float64` and `float64_fast` have the approximate ones. These
//! build on `lanes`, which has the scalar fallback for unusual arguments, and on the extended precision of
//! `double_double`.
//!
//! Each kernel is compiled as a separate function for each instruction set, with everything that it calls inlined.
//! If all the kernels were in one function, it would take minutes to compile.

pub mod args;
mod double_double;
mod exact;
mod float32;
mod float64;
mod float64_fast;
mod floating_point;
mod integers;
mod lanes;

use crate::batch::lower::code::{Instruction, Operation, float_value};
use crate::batch::lower::stages::Location;
use crate::batch::types::Type::{self, Double, Float};
use crate::compile::flags::Flags;
use crate::system::vectors;
use args::{KernelArgs, KernelFn, KernelOperand, VECTOR_BYTES};
use core::array::from_fn;
use fearless_simd::{Level, Simd, dispatch};

/// Chooses kernels. The choice depends on the processor's instruction set and on the flags that the program was
/// compiled with.
#[derive(Clone, Copy)]
pub struct Kernels {
    /// The instruction set.
    pub level: Level,
    pub flags: Flags,
}

/// The kernel that was chosen for one instruction.
#[derive(Clone, Copy)]
pub struct Kernel {
    function: KernelFn,
    /// Whether the instruction works on float32 but `function` takes doubles, so that the values must be converted.
    is_via_doubles: bool,
}

/// Everything that the choice of a kernel depends on, apart from the instruction set.
#[derive(Clone, Copy)]
struct Request {
    operation: Operation,
    element: Type,
    /// The second operand, if it is a constant. The number is meaningful only if `element` is a floating-point
    /// type.
    constant: Option<f64>,
    flags: Flags,
}

impl Kernels {
    pub fn new(flags: Flags) -> Self {
        let level = match vectors::best() {
            _ if flags.has(Flags::NO_AVX2) => Level::baseline(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            best if flags.has(Flags::NO_AVX512) => best.as_avx2().map_or(best, Level::Avx2),
            best => best,
        };
        Kernels { level, flags }
    }

    /// Chooses the kernel for an instruction. The instruction must not be a subscript, a list search or a call of a
    /// callback, because those have no kernels.
    pub fn of(self, instruction: &Instruction<Location>) -> Kernel {
        let Instruction { operation, element, .. } = *instruction;
        let constant = match instruction.operands[1] {
            Location::Constant(bits) => Some(float_value(bits, element)),
            _ => None,
        };
        let request = Request { operation, element, constant, flags: self.flags };
        dispatch!(self.level, simd => request.kernel(simd))
    }

    /// Computes a single row with the vector kernel that approximates `operation`. Such a kernel may differ from
    /// the scalar function in the last bits, and a row must get the same result whether it is computed alone or in
    /// a block. Returns `None` if the operation has no approximate kernel. The scalar function then already gives
    /// the same bits as a block does.
    ///
    /// `has_constant` tells whether the second operand is a constant of the formula.
    pub fn approximate(
        self,
        operation: Operation,
        element: Type,
        operands: [f64; 3],
        has_constant: bool,
    ) -> Option<f64> {
        let constant = has_constant.then_some(operands[1]);
        let request = Request { operation, element, constant, flags: self.flags };
        let (function, element) = dispatch!(self.level, simd => request.approximate_kernel(simd))?;
        let vectors = operands.map(|x| filled_vector(x, element));
        let operands =
            vectors.each_ref().map(|it| KernelOperand { data: it.as_ptr().cast(), step: 0 });
        let mut result = [0_u64; VECTOR_BYTES / 8];
        let target = result.as_mut_ptr().cast();
        // SAFETY: the target and the operands each hold one vector, and the kernel is for this processor.
        unsafe {
            function(&KernelArgs {
                operation,
                target,
                operands,
                vectors: 1,
                rows: 1,
                upcoming: target,
            })
        };
        Some(float_value(result[0], element))
    }
}

/// Returns the bits of a vector that has `x` in every lane.
fn filled_vector(x: f64, element: Type) -> [u64; VECTOR_BYTES / 8] {
    let float_bits = u64::from((x as f32).to_bits());
    [if element == Float { float_bits << 32 | float_bits } else { x.to_bits() }; VECTOR_BYTES / 8]
}

impl Request {
    fn kernel<S: Simd>(self, _: S) -> Kernel {
        let Request { operation, element, constant, flags } = self;
        let in_doubles = || floating_point::for_float64::<S>(operation, constant, flags);
        let function = match (operation, element) {
            (Operation::Cast(from), _) => integers::for_cast::<S>(from, element),
            (_, Double) => in_doubles(),
            (_, Float) => match floating_point::for_float32::<S>(operation, constant, flags) {
                Some(function) => function,
                None => return Kernel { function: in_doubles(), is_via_doubles: true },
            },
            _ => integers::for_integers::<S>(operation, element, constant.is_some()),
        };
        Kernel { function, is_via_doubles: false }
    }

    /// Returns the approximate kernel, if there is one, and the element type that it works on.
    fn approximate_kernel<S: Simd>(self, _: S) -> Option<(KernelFn, Type)> {
        let Request { operation, element, constant, flags } = self;
        match floating_point::approximate_for_float32::<S>(operation, constant, flags) {
            Some(function) if element == Float => Some((function, Float)),
            _ => floating_point::approximate_for_float64::<S>(operation, constant, flags)
                .zip(Some(Double)),
        }
    }
}

impl Kernel {
    /// # Safety
    /// The arguments must be [valid](KernelArgs) for the instruction that this kernel was chosen for.
    #[inline]
    pub unsafe fn run(self, args: &KernelArgs) {
        // SAFETY: the caller promises valid arguments.
        unsafe {
            if self.is_via_doubles { self.run_via_doubles(args) } else { (self.function)(args) }
        }
    }

    /// Converts each vector of float32 operands to doubles, runs the function on those, and rounds the results.
    ///
    /// # Safety
    /// The arguments must be valid for an instruction on float32.
    #[inline(never)]
    unsafe fn run_via_doubles(self, args: &KernelArgs) {
        const LANES: usize = VECTOR_BYTES / size_of::<f32>();
        let operand_count = match args.operation {
            Operation::Unary(_) => 1,
            Operation::Binary(_) => 2,
            _ => 3,
        };
        let mut doubles = [[0.0_f64; LANES]; 3];
        for index in 0..args.vectors {
            for (converted, operand) in doubles.iter_mut().zip(&args.operands[..operand_count]) {
                // SAFETY: each operand of the instruction holds `args.vectors` vectors.
                *converted = unsafe { operand.get::<[f32; LANES]>(index) }.map(f64::from);
            }
            // The results overwrite the first operand.
            let first = doubles.as_mut_ptr();
            let operands =
                from_fn(|at| KernelOperand { data: first.wrapping_add(at).cast(), step: 1 });
            let rows = args.rows.saturating_sub(index * LANES).clamp(1, LANES);
            // SAFETY: each item of `doubles` holds two vectors, and the function is for this processor.
            unsafe {
                (self.function)(&KernelArgs {
                    target: first.cast(),
                    operands,
                    vectors: 2,
                    rows,
                    ..*args
                })
            };
            let rounded = doubles[0].map(|it| it as f32);
            // SAFETY: the target holds `args.vectors` vectors.
            unsafe { args.target.cast::<[f32; LANES]>().add(index).write_unaligned(rounded) };
        }
    }
}
