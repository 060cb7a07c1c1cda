//! `sy_program`: a compiled formula.

use super::arguments::{BadArgument, add_inputs, array, null, set, shared, words};
use super::error::{sy_error, sy_status};
use super::expr::sy_expr;
use super::guard::{construct, free, without_panic};
use crate::calculus::jacobian;
use crate::compile::code::Code;
use crate::compile::compiler;
use crate::compile::flags::Flags;
use crate::error::{Result, Status};
use crate::eval::scope::Scope;
use crate::expr::Expr;
use crate::program::{Backend, Program};
use crate::system::scratch::{InlineBuffer, Scratch};
use crate::system::{memory, panics};
use core::ffi::{c_char, c_void};
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::{ptr, slice};

/// A compiled formula, made by `sy_compile`. It does not need the expression or the grammar to stay
/// alive. Any number of threads may evaluate one program at the same time.
pub struct sy_program(Handle);

/// The contents of an `sy_program`. The header's inline `sy_eval` calls the function pointer in the
/// first word of a program, so the position of `entry` and the type `Entry` are part of the ABI.
#[repr(C)]
struct Handle {
    /// The function pointer, of type `Entry`, that `sy_eval` calls. It starts as `eval_indirectly`,
    /// and is replaced by the program's native code once that exists.
    entry: AtomicPtr<()>,
    program: Program,
}

/// A function that evaluates a program. `assigned` is NULL if the caller wants only the result.
type Entry = unsafe extern "C" fn(values: *const f64, assigned: *mut f64, handle: &Handle) -> f64;

const _: () = assert!(core::mem::offset_of!(sy_program, 0.entry) == 0);

impl sy_program {
    /// # Safety
    /// `program` is NULL or a live handle.
    pub(super) unsafe fn shared<'a>(
        program: *const Self,
    ) -> Result<&'a Program, BadArgument<'static>> {
        // SAFETY: the caller promises that `program` is NULL or a live handle.
        Ok(&unsafe { shared(program, "program") }?.0.program)
    }
}

/// Always interpret the program, and never generate native code.
pub const SY_COMPILE_INTERPRET: u32 = 1;
/// Generate native code at once. By default a program is interpreted until its 1000th evaluation,
/// or until its batches have computed about 30,000 rows.
pub const SY_COMPILE_NATIVE_NOW: u32 = 2;
/// In a batch, call the C library for functions such as `sin` and `exp` instead of using the faster
/// vector versions. Each row then matches `sy_eval` bit for bit.
pub const SY_COMPILE_EXACT: u32 = 4;
/// In a batch, do not use AVX-512.
pub const SY_COMPILE_NO_AVX512: u32 = 8;
/// In a batch, use neither AVX-512 nor AVX2.
pub const SY_COMPILE_NO_AVX2: u32 = 16;
/// Give up the last digits of accuracy for speed. Powers such as `x^5` become multiplications, a
/// division by a constant becomes a multiplication by its reciprocal, and a batch uses vector
/// versions of more functions.
pub const SY_COMPILE_FAST: u32 = 32;
/// In a batch, compute in `float` instead of `double`. Inputs and constants are rounded to `float`
/// first. Integer arithmetic stays exact.
pub const SY_COMPILE_SINGLE: u32 = 64;
/// Make a batch report two likely mistakes: a bit operation that gives NaN, and a test for equality
/// between a `float` column and a number that no `float` equals. The batch still computes all its
/// rows, and then returns SY_ERR_DOUBTFUL.
pub const SY_COMPILE_WARN: u32 = 128;

// cbindgen can copy only literal values into the header, so the constants above repeat `Flags`.
const _: () = assert!(
    SY_COMPILE_INTERPRET == Flags::INTERPRET.bits()
        && SY_COMPILE_NATIVE_NOW == Flags::NATIVE_NOW.bits()
        && SY_COMPILE_EXACT == Flags::EXACT.bits()
        && SY_COMPILE_NO_AVX512 == Flags::NO_AVX512.bits()
        && SY_COMPILE_NO_AVX2 == Flags::NO_AVX2.bits()
        && SY_COMPILE_FAST == Flags::FAST.bits()
        && SY_COMPILE_SINGLE == Flags::SINGLE.bits()
        && SY_COMPILE_WARN == Flags::WARN.bits()
);

/// Compiles an expression into a program, for a formula that you evaluate many times.
///
/// `names` lists the program's `count` inputs, in the order in which `sy_eval` will take their
/// values. `flags` is 0, or SY_COMPILE_ flags combined with `|`. `*out` receives the program, which
/// you free with `sy_program_free`.
///
/// Returns SY_ERR_UNKNOWN_VARIABLE if the formula reads a name that is not an input, a constant or
/// a variable that it has already assigned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_compile(
    expr: *const sy_expr,
    names: *const *const c_char,
    count: usize,
    flags: u32,
    out: *mut *mut sy_program,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe { construct_program(expr, names, count, flags, out, error, compiler::compile) }
}

/// Compiles a program that computes a formula's value together with its gradient.
///
/// `by` lists the `by_count` inputs with respect to which the formula is differentiated. The name
/// of an array stands for each of its elements, and "p[1]" stands for one element. The other
/// arguments are the same as for `sy_compile`.
///
/// The program's result has the same bits as with `sy_compile`. To get the gradient, call
/// `sy_eval_assigned` or a batch function. For this program, their outputs for assigned variables
/// receive the partial derivatives instead, in the order of `by`.
///
/// Returns SY_ERR_NOT_DIFFERENTIABLE if the gradient needs a derivative that is not known, such as
/// that of a callback for which you have not called `sy_grammar_define_partial`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_compile_gradient(
    expr: *const sy_expr,
    names: *const *const c_char,
    count: usize,
    by: *const *const c_char,
    by_count: usize,
    flags: u32,
    out: *mut *mut sy_program,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        construct_program(expr, names, count, flags, out, error, |expr, scope, flags| {
            jacobian::compile_gradient(expr, scope, &words(by, by_count, "by")?, flags)
        })
    }
}

/// The shared body of the functions that compile. `compile` gets the expression, a scope that holds
/// the inputs, and the flags.
///
/// # Safety
/// The pointers follow the header's rules.
pub(super) unsafe fn construct_program(
    expr: *const sy_expr,
    names: *const *const c_char,
    count: usize,
    flags: u32,
    out: *mut *mut sy_program,
    error: *mut sy_error,
    compile: impl for<'a> FnOnce(&'a Expr, &mut Scope<'_, 'a>, Flags) -> Result<Code>,
) -> sy_status {
    // SAFETY: the caller passes on pointers that follow the header's rules.
    unsafe {
        construct(out, error, || {
            let expr = &shared(expr, "expr")?.expr;
            let storage = &mut Default::default();
            let scope = &mut Scope::new(storage);
            add_inputs(scope, names, count)?;
            let flags = Flags::from_bits(flags)?;
            let program = Program::new(flags, scope, |scope| compile(expr, scope, flags));
            if program.as_ref().is_err_and(|error| error.status() == Status::OutOfMemory) {
                // Compiling ran out of memory. If the formula also has an error, we want to report
                // that instead, so check it without emitting code. The check needs a new scope,
                // because compiling added the formula's local variables to the old one.
                let storage = &mut Default::default();
                let scope = &mut Scope::new(storage);
                add_inputs(scope, names, count)?;
                compiler::check(expr, scope)?;
            }
            let program = program?;
            let entry = AtomicPtr::new(eval_indirectly as Entry as *mut ());
            Ok(sy_program(Handle { entry, program }))
        })
    }
}

/// Frees a program.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_program_free(program: *mut sy_program) {
    // SAFETY: the handle follows the header's rules.
    unsafe { free(program) }
}

/// Tells whether `sy_eval` currently interprets the program or runs native code. Returns an
/// `sy_backend` value, which is SY_BACKEND_INTERPRETER for a NULL program.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_program_backend(program: *const sy_program) -> u32 {
    // SAFETY: the handle follows the header's rules.
    unsafe { program.as_ref() }.map_or(Backend::Interpreter, |program| program.0.program.backend())
        as u32
}

/// Evaluates a program and returns its result. `values` holds the values of the inputs, in the
/// order of the names that were given to `sy_compile`. It may be NULL if there are no inputs.
///
/// The call takes no lock. It allocates memory once, when it generates native code. There is one
/// other case. If the formula needs more than 256 intermediate values at the same time, they are
/// kept in heap blocks that belong to the program, and a call allocates another block if other
/// calls are using all the existing ones.
///
/// Returns NaN if a required pointer is NULL or an allocation fails. To tell such a failure from a
/// result that is NaN, use `sy_eval_assigned`, which returns a status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval(program: *const sy_program, values: *const f64) -> f64 {
    // SAFETY: the pointers follow the header's rules, and `entry` always holds an `Entry`.
    unsafe {
        match program.as_ref() {
            Some(sy_program(handle)) if !values.is_null() || handle.program.width() == 0 => {
                let entry = core::mem::transmute::<*mut (), Entry>(handle.entry.load(Acquire));
                let values = if values.is_null() { ptr::dangling() } else { values };
                entry(values, ptr::null_mut(), handle)
            }
            _ => f64::NAN,
        }
    }
}

/// Evaluates a program that has one input, at the value `x`. The signature lets you pass this
/// function to GSL as a `gsl_function`, or to SciPy as a `LowLevelCallable`, with the `sy_program`
/// as the user data. Returns NaN if the program does not take exactly one value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_unary(x: f64, program: *mut c_void) -> f64 {
    let program = program.cast::<sy_program>();
    // SAFETY: the handle follows the header's rules, and takes just this one value.
    unsafe {
        let is_unary = program.as_ref().is_some_and(|program| program.0.program.width() == 1);
        if is_unary { sy_eval(program, &x) } else { f64::NAN }
    }
}

/// The function that `sy_eval` calls until the program has native code that can be called directly.
/// It tries the interpreter's fast path first.
unsafe extern "C" fn eval_indirectly(values: *const f64, _: *mut f64, handle: &Handle) -> f64 {
    // SAFETY: `sy_eval` passes on the caller's values, which are not NULL.
    unsafe {
        let inputs = slice::from_raw_parts(values, handle.program.width());
        handle.program.run_simple(inputs).unwrap_or_else(|| eval_slow_path(values, handle))
    }
}

/// Evaluates any program. If the program now has native code, this also stores that code's address
/// in `handle.entry`, so that later calls of `sy_eval` go straight there. This function is
/// `extern "C"` so that it cannot unwind, which lets `eval_indirectly` reach it by a tail call.
#[inline(never)]
unsafe extern "C" fn eval_slow_path(values: *const f64, handle: &Handle) -> f64 {
    // SAFETY: as in `eval_indirectly`.
    let values = unsafe { slice::from_raw_parts(values, handle.program.width()) };
    // Skip a program from `sy_compile_system`. Its native code always writes to the array of extra
    // outputs, and `sy_eval` passes NULL for that array.
    if let Some(native) = handle.program.direct_entry().filter(|_| !handle.program.writes_early()) {
        handle.entry.store(native, Release);
    }
    let evaluate = || handle.program.run(values, &mut []).unwrap_or(f64::NAN);
    panics::caught(evaluate).unwrap_or(f64::NAN)
}

/// Evaluates a program like `sy_eval`, and also reports the variables that the formula assigns,
/// such as `d` in "d = x - 1; d * d".
///
/// `*result` receives the formula's value, or NaN after a failure. `result` may be NULL. `assigned`
/// receives the last value of each assigned variable, in the order of SY_NAMES_ASSIGNED. It may
/// overlap `values`, so a formula can update its inputs in place.
///
/// Returns SY_ERR_INVALID_ARGUMENT unless `assigned_count` is the number of assigned variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_assigned(
    program: *const sy_program,
    values: *const f64,
    result: *mut f64,
    assigned: *mut f64,
    assigned_count: usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, `assigned_count` is checked, and native code
    // has the signature `Entry`. The two arrays may overlap only if `writes_early` is false, and
    // the code then reads all of `values` before it writes to `assigned`.
    unsafe {
        if let Some(sy_program(handle)) = program.as_ref()
            && let Some(native) = handle.program.direct_entry()
            && handle.program.assigned() == assigned_count
            && !(values.is_null() || assigned.is_null())
            && !(handle.program.writes_early() && overlap(&handle.program, values, assigned))
        {
            let entry = core::mem::transmute::<*mut (), Entry>(native);
            set(result, entry(values, assigned, handle));
            return sy_error::report(error, None::<&crate::Error>);
        }
        eval_assigned_slow_path(program, values, result, assigned, assigned_count, error)
    }
}

/// Whether the arrays for a program's inputs and for its assigned variables share any memory.
#[inline]
fn overlap(program: &Program, values: *const f64, assigned: *const f64) -> bool {
    values < assigned.wrapping_add(program.assigned())
        && assigned < values.wrapping_add(program.width())
}

/// The slow path of `sy_eval_assigned`. It checks all the arguments, and handles a program whose
/// native code does not exist or cannot be called directly.
#[inline(never)]
unsafe fn eval_assigned_slow_path(
    program: *const sy_program,
    values: *const f64,
    result: *mut f64,
    assigned: *mut f64,
    assigned_count: usize,
    error: *mut sy_error,
) -> sy_status {
    let mut value = f64::NAN;
    // SAFETY: the pointers follow the header's rules. `assigned` is borrowed only if it does not
    // overlap `values`, and otherwise all inputs are read before any write.
    unsafe {
        let outcome = without_panic(|| {
            let program = sy_program::shared(program)?;
            program.check_assigned(assigned_count)?;
            if assigned.is_null() && assigned_count > 0 {
                return Err(null("assigned"));
            }
            let inputs = array(values, program.width(), "values")?;
            if assigned_count > 0 && !overlap(program, values, assigned) {
                value = program.run(inputs, slice::from_raw_parts_mut(assigned, assigned_count))?;
                return Ok(());
            }
            let storage = &mut InlineBuffer::<f64, { memory::inline(128) }>::default();
            let mut last_values = Scratch::new(storage);
            last_values.fill_to(assigned_count, 0.0)?;
            value = program.run(inputs, &mut last_values)?;
            for (index, &last_value) in last_values.iter().enumerate() {
                assigned.add(index).write(last_value);
            }
            Ok(())
        });
        set(result, value);
        sy_error::report(error, outcome.err().as_ref())
    }
}
