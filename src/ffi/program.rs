//! `sy_program`: a compiled formula.

use super::arguments::{BadArgument, add_inputs, array, null, set, shared, words};
use super::error::{sy_error, sy_status};
use super::expr::sy_expr;
use super::guard::{construct, free, without_panic};
use crate::calculus::gradient;
use crate::compile::code::Code;
use crate::compile::compiler;
use crate::compile::flags::Flags;
use crate::error::{Result, Status};
use crate::eval::scope::Scope;
use crate::expr::Expr;
use crate::program::{Backend, Program};
use crate::system::scratch::{Room, Scratch};
use crate::system::{memory, panics};
use core::ffi::{c_char, c_void};
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::{ptr, slice};

/// A compiled formula. Any number of threads may evaluate it at once.
pub struct sy_program(Handle);

/// The header's inline `sy_eval` calls through the first word of a program, so that and `Entry` are part of the ABI.
#[repr(C)]
struct Handle {
    entry: AtomicPtr<()>,
    program: Program,
}

type Entry = unsafe extern "C" fn(values: *const f64, assigned: *mut f64, handle: &Handle) -> f64;

const _: () = assert!(core::mem::offset_of!(sy_program, 0.entry) == 0);

impl sy_program {
    /// # Safety
    /// `program` is NULL or a live handle.
    pub(super) unsafe fn shared<'a>(
        program: *const Self,
    ) -> Result<&'a Program, BadArgument<'static>> {
        // SAFETY: the caller's promise.
        Ok(&unsafe { shared(program, "program") }?.0.program)
    }
}

/// Never generate native code.
pub const SY_COMPILE_INTERPRET: u32 = 1;
/// Generate native code at once, and not on the 1000th evaluation or after some 30,000 rows.
pub const SY_COMPILE_NATIVE_NOW: u32 = 2;
/// In a batch, use the C library's transcendentals, so that rows match `sy_eval` bit for bit.
pub const SY_COMPILE_EXACT: u32 = 4;
/// In a batch, do not use AVX-512.
pub const SY_COMPILE_NO_AVX512: u32 = 8;
/// In a batch, use neither AVX-512 nor AVX2.
pub const SY_COMPILE_NO_AVX2: u32 = 16;
/// Trade the last digits for speed: multiply powers out, divide by a constant with a product, and in a
/// batch use vector versions of more functions.
pub const SY_COMPILE_FAST: u32 = 32;
/// In a batch, compute on floats wherever it would be on doubles. Inputs and constants are rounded first.
pub const SY_COMPILE_SINGLE: u32 = 64;
/// Have a batch give SY_ERR_DOUBTFUL, once it has computed all its rows, if a bit operation gave NaN, or if
/// a column of floats is tested for being equal to a number that no float equals.
pub const SY_COMPILE_WARN: u32 = 128;

// cbindgen needs literals above.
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

/// Compiles an expression for the inputs `names`. `flags` is 0, or SY_COMPILE_ flags.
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
    unsafe { make(expr, names, count, flags, out, error, compiler::compile) }
}

/// As `sy_compile`, and the value has the same bits. But in place of the assigned variables,
/// `sy_eval_assigned` and the batch calls give the partial derivatives by the inputs `by`, in that order.
/// An array has one for each element, and "p[1]" is one element.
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
        make(expr, names, count, flags, out, error, |expr, scope, is_single| {
            gradient::compile(expr, scope, &words(by, by_count, "by")?, is_single)
        })
    }
}

unsafe fn make(
    expr: *const sy_expr,
    names: *const *const c_char,
    count: usize,
    flags: u32,
    out: *mut *mut sy_program,
    error: *mut sy_error,
    compile: impl for<'a> FnOnce(&'a Expr, &mut Scope<'_, 'a>, bool) -> Result<Code>,
) -> sy_status {
    // SAFETY: the caller passes on pointers that follow the header's rules.
    unsafe {
        construct(out, error, || {
            let (expr, room) = (&shared(expr, "expr")?.expr, &mut Default::default());
            let scope = &mut Scope::new(room);
            add_inputs(scope, names, count)?;
            let program = Program::new(Flags::from_bits(flags)?, scope, |scope, is_single| {
                compile(expr, scope, is_single)
            });
            if program.as_ref().is_err_and(|error| error.status() == Status::OutOfMemory) {
                // An error in the formula is reported even then. The attempt has added its locals to the scope.
                let room = &mut Default::default();
                let scope = &mut Scope::new(room);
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

/// Which of `sy_backend` evaluates the program now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_program_backend(program: *const sy_program) -> u32 {
    // SAFETY: the handle follows the header's rules.
    unsafe { program.as_ref() }.map_or(Backend::Interpreter, |program| program.0.program.backend())
        as u32
}

/// Evaluates a program. It takes no lock. It allocates only in the one call that generates native
/// code, and for a formula with more than 256 values live at once. A NULL that is not allowed, or
/// a failed allocation, gives NaN; `sy_eval_assigned` tells those from a result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval(program: *const sy_program, values: *const f64) -> f64 {
    // SAFETY: the pointers follow the header's rules, and `entry` always holds an `Entry`.
    unsafe {
        match program.as_ref() {
            Some(sy_program(handle)) if !values.is_null() || handle.program.width() == 0 => {
                let entry = core::mem::transmute::<*mut (), Entry>(handle.entry.load(Acquire));
                entry(
                    if values.is_null() { ptr::dangling() } else { values },
                    ptr::null_mut(),
                    handle,
                )
            }
            _ => f64::NAN,
        }
    }
}

/// `sy_eval` for an `sy_program` of one input; NaN for any other. It has the type that GSL's
/// `gsl_function` and SciPy's `LowLevelCallable` want.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_unary(x: f64, program: *mut c_void) -> f64 {
    let program = program.cast::<sy_program>();
    // SAFETY: the handle follows the header's rules, and takes just this one value.
    unsafe {
        let is_unary = program.as_ref().is_some_and(|program| program.0.program.width() == 1);
        if is_unary { sy_eval(program, &x) } else { f64::NAN }
    }
}

/// A program's entry until it has native code that can be entered directly.
unsafe extern "C" fn eval_indirectly(values: *const f64, _: *mut f64, handle: &Handle) -> f64 {
    // SAFETY: `sy_eval` passes on the caller's values, which are not NULL.
    unsafe {
        let simple =
            handle.program.run_simple(slice::from_raw_parts(values, handle.program.width()));
        simple.unwrap_or_else(|| eval_in_full(values, handle))
    }
}

/// It cannot unwind, so its caller reaches it by a jump.
#[inline(never)]
unsafe extern "C" fn eval_in_full(values: *const f64, handle: &Handle) -> f64 {
    // SAFETY: as in `eval_indirectly`.
    let values = unsafe { slice::from_raw_parts(values, handle.program.width()) };
    if let Some(native) = handle.program.direct_entry() {
        handle.entry.store(native, Release);
    }
    let evaluate = || handle.program.run(values, &mut []).unwrap_or(f64::NAN);
    panics::caught(evaluate).unwrap_or(f64::NAN)
}

/// Evaluates a program, and gives the last value of each assigned variable too, in the order of
/// SY_NAMES_ASSIGNED. `assigned_count` must be the length of that list. `assigned` may overlap
/// `values`, and `result` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_assigned(
    program: *const sy_program,
    values: *const f64,
    result: *mut f64,
    assigned: *mut f64,
    assigned_count: usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, and the count is checked. Native code is an `Entry`
    // that reads all its values before it writes the first assigned one.
    unsafe {
        if let Some(sy_program(handle)) = program.as_ref()
            && let Some(native) = handle.program.direct_entry()
            && handle.program.assigned() == assigned_count
            && !(values.is_null() || assigned.is_null())
        {
            set(result, core::mem::transmute::<*mut (), Entry>(native)(values, assigned, handle));
            return sy_error::report(error, None::<&crate::Error>);
        }
        eval_assigned_in_full(program, values, result, assigned, assigned_count, error)
    }
}

#[inline(never)]
unsafe fn eval_assigned_in_full(
    program: *const sy_program,
    values: *const f64,
    result: *mut f64,
    assigned: *mut f64,
    assigned_count: usize,
    error: *mut sy_error,
) -> sy_status {
    let mut value = f64::NAN;
    // SAFETY: the pointers follow the header's rules. Nothing is written until all is read.
    unsafe {
        let outcome = without_panic(|| {
            let program = sy_program::shared(program)?;
            program.check_assigned(assigned_count)?;
            if assigned.is_null() && assigned_count > 0 {
                return Err(null("assigned"));
            }
            let room = &mut Room::<f64, { memory::inline(128) }>::default();
            let mut last = Scratch::new(room);
            last.fill_to(assigned_count, 0.0)?;
            value = program.run(array(values, program.width(), "values")?, &mut last)?;
            (0..).zip(&*last).for_each(|(index, &value)| assigned.add(index).write(value));
            Ok(())
        });
        set(result, value);
        sy_error::report(error, outcome.err().as_ref())
    }
}
