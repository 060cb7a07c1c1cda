//! Systems of formulas: programs with several results and their Jacobian.

use super::arguments::{null, set, words};
use super::error::{sy_error, sy_status};
use super::expr::sy_expr;
use super::guard::guard;
use super::program::{construct_program, sy_program};
use crate::calculus::jacobian;
use crate::compile::flags::Flags;
use crate::error::{Error, Status};
use core::ffi::c_char;

/// Leave out the entries of a Jacobian or a gradient that are structurally zero.
/// `sy_program_pattern` lists the entries that remain. `sy_compile` refuses this flag.
pub const SY_COMPILE_SPARSE: u32 = 256;

const _: () = assert!(SY_COMPILE_SPARSE == Flags::SPARSE.bits());

/// Compiles a program that computes several results and their Jacobian, such as the right-hand
/// side of the differential equations "r = k*a*b; da = -r; db = -r; dc = r".
///
/// `results` lists `result_count` variables that the formula assigns. Each result is the last value
/// that is assigned to its name. `by` lists the `by_count` inputs with respect to which the results
/// are differentiated, as for `sy_compile_gradient`. `by_count` may be 0. The other arguments are
/// the same as for `sy_compile`.
///
/// To get the results and the Jacobian, call `sy_eval_assigned` or a batch function. For this
/// program, their outputs for assigned variables receive the results in the order of `results`,
/// followed by the Jacobian in row-major order. No other variable is reported. The Jacobian has a
/// row for each result and a column for each input value in `by`. With SY_COMPILE_SPARSE, it has
/// only the entries that `sy_program_pattern` lists.
///
/// Returns SY_ERR_INVALID_ARGUMENT if a result is never assigned, or if a name is given twice in
/// one list. Returns SY_ERR_OUTPUT_TOO_LARGE if the Jacobian would have more than 4,194,304
/// entries, or more than 16,777,216 with SY_COMPILE_SPARSE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_compile_system(
    expr: *const sy_expr,
    names: *const *const c_char,
    count: usize,
    results: *const *const c_char,
    result_count: usize,
    by: *const *const c_char,
    by_count: usize,
    flags: u32,
    out: *mut *mut sy_program,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        construct_program(expr, names, count, flags, out, error, |expr, scope, flags| {
            let results = words(results, result_count, "results")?;
            jacobian::compile_system(expr, scope, &results, &words(by, by_count, "by")?, flags)
        })
    }
}

/// Lists the entries of a program's Jacobian that are not structurally zero, in row-major order.
/// Every other entry is 0 for all inputs. The list is the same with and without SY_COMPILE_SPARSE.
/// A gradient counts as a Jacobian with a single row, numbered 0, and a program from `sy_compile`
/// has no entries.
///
/// `rows` and `columns` each have room for `cap` numbers, and receive the position of each entry,
/// counted from 0. `*len` receives the number of entries, and `len` may be NULL.
///
/// If there are more than `cap` entries, the function sets only `*len` and returns
/// SY_ERR_BUFFER_TOO_SMALL. To ask for the number alone, pass NULL for both arrays and 0 for `cap`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_program_pattern(
    program: *const sy_program,
    rows: *mut usize,
    columns: *mut usize,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, and at most `cap` entries are written.
    unsafe {
        set(len, 0);
        guard(error, || {
            let pattern = sy_program::shared(program)?.pattern();
            if cap > 0 && (rows.is_null() || columns.is_null()) {
                return Err(null(if rows.is_null() { "rows" } else { "columns" }));
            }
            let entries = pattern.len();
            set(len, entries);
            if entries > cap {
                let message =
                    format!("the pattern has {entries} entries, but the arrays hold {cap}");
                return Err(Error::new(Status::BufferTooSmall, message));
            }
            for (index, (row, column)) in pattern.enumerate() {
                rows.add(index).write(row);
                columns.add(index).write(column);
            }
            Ok(())
        })
    }
}
