//! Evaluation with a resolver: a callback of the host's that supplies values on demand.

use super::arguments::{null, set, shared};
use super::error::{SY_OK, sy_error, sy_status};
use super::expr::{sy_expr, sy_node};
use super::guard::guard;
use crate::error::{Error, InlineText, Result, Status};
use crate::eval::integer::Integer;
use crate::eval::resolve::{Answer, Arithmetic, HostValue, Question};
use crate::expr::Expr;
use crate::system::nesting;
use core::ffi::c_void;

/// Stop with an error at the first operation that overflows or is undefined. On doubles, that is an
/// operation which turns finite operands into an infinity or a NaN. On integers, it is a signed
/// overflow. The error's position is that of the operator.
pub const SY_CALCULATE_CHECKED: u32 = 1;

/// Supplies a value when evaluation reaches something that the library cannot compute itself: a
/// variable, a literal that your scanner recognised, or a function or an operator for which the
/// grammar has no implementation.
///
/// `node->token` names what is wanted, and `operands` holds `node->child_count` values. For "v[i]",
/// the token is "v" and the only operand is the index. Return one of the following:
/// - SY_OK, after writing the value to `*out`.
/// - SY_ERR_UNKNOWN_VARIABLE or SY_ERR_UNKNOWN_FUNCTION, if you do not know the name. The library
///   then uses a constant of that name if there is one, and otherwise reports the usual error.
/// - Any other status, to stop the evaluation. The call that started the evaluation then returns
///   your status, with the node's position and whatever you wrote to `error->message`. `error` is
///   never NULL.
///
/// A resolver may call the library. It must return normally.
pub type sy_resolver = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        node: *const sy_node,
        operands: *const f64,
        out: *mut f64,
        error: *mut sy_error,
    ) -> sy_status,
>;

/// Like `sy_resolver`, for `sy_expr_calculate_integer`. Its operands and its value are signed
/// integers.
pub type sy_integer_resolver = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        node: *const sy_node,
        operands: *const i64,
        out: *mut i64,
        error: *mut sy_error,
    ) -> sy_status,
>;

/// A 64-bit integer that is either signed or unsigned.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct sy_integer {
    /// The value. Cast it to `uint64_t` if `is_unsigned` is 1.
    pub bits: i64,
    /// 1 if the integer is unsigned, and 0 if it is signed.
    pub is_unsigned: u32,
}

impl HostValue<Integer> for sy_integer {
    fn of(value: Integer) -> Self {
        sy_integer { bits: value.bits, is_unsigned: value.is_unsigned().into() }
    }

    fn value(self) -> Integer {
        match self.is_unsigned {
            0 => Integer::signed(self.bits),
            _ => Integer::unsigned(self.bits as u64),
        }
    }
}

/// Like `sy_resolver`, for `sy_expr_calculate_typed`. Each operand and the value may be signed or
/// unsigned. `*out` is a signed 0 when the resolver is called.
pub type sy_typed_resolver = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        node: *const sy_node,
        operands: *const sy_integer,
        out: *mut sy_integer,
        error: *mut sy_error,
    ) -> sy_status,
>;

/// Computes an expression, and asks you for values as they are needed. Use it when the variables
/// cannot be listed in advance, as with the symbols of a debugger.
///
/// `resolver` is called with `data` each time that evaluation needs a value from you, such as that
/// of a variable; see `sy_resolver`. If `resolver` is NULL, every such name counts as unknown.
/// `flags` is 0 or SY_CALCULATE_CHECKED. `*result` receives the value, or NaN after a failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_calculate(
    expr: *const sy_expr,
    resolver: sy_resolver,
    data: *mut c_void,
    flags: u32,
    result: *mut f64,
    error: *mut sy_error,
) -> sy_status {
    let host = HostResolver { resolver, data, placeholder: f64::NAN, failure: None };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        host.run(expr, flags, result, error, |expr, arithmetic, host| {
            expr.calculate(arithmetic, |question| host.ask(question))
        })
    }
}

/// Like `sy_expr_calculate`, but computes on exact 64-bit integers, as #if does in GCC's
/// preprocessor. `*result` receives the value, or 0 after a failure. If the value is unsigned, cast
/// it to `uint64_t`.
///
/// These are errors even without SY_CALCULATE_CHECKED: division by zero, a shift count outside 0 to
/// 63, a number with a fraction, and a function that is not defined on integers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_calculate_integer(
    expr: *const sy_expr,
    resolver: sy_integer_resolver,
    data: *mut c_void,
    flags: u32,
    result: *mut i64,
    error: *mut sy_error,
) -> sy_status {
    let host = HostResolver { resolver, data, placeholder: 0, failure: None };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        host.run(expr, flags, result, error, |expr, arithmetic, host| {
            expr.calculate_integer(arithmetic, |question| host.ask(question))
        })
    }
}

/// Like `sy_expr_calculate_integer`, but the result and the resolver's values each say whether they
/// are signed or unsigned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_calculate_typed(
    expr: *const sy_expr,
    resolver: sy_typed_resolver,
    data: *mut c_void,
    flags: u32,
    result: *mut sy_integer,
    error: *mut sy_error,
) -> sy_status {
    let host = HostResolver {
        resolver,
        data,
        placeholder: sy_integer::of(Integer::signed(0)),
        failure: None,
    };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        host.run(expr, flags, result, error, |expr, arithmetic, host| {
            expr.on_integers(arithmetic, |question| host.ask(question))
        })
    }
}

type ResolverFn<T> =
    unsafe extern "C" fn(*mut c_void, *const sy_node, *const T, *mut T, *mut sy_error) -> sy_status;

/// The host's resolver and its data, for the length of one evaluation.
struct HostResolver<T> {
    resolver: Option<ResolverFn<T>>,
    data: *mut c_void,
    /// The value that stands for no result: NaN for doubles, and 0 for integers.
    placeholder: T,
    /// The status and message with which the resolver failed. They cannot travel in an `Error`,
    /// because the resolver may return any number and an `Error` holds only the library's own
    /// statuses.
    failure: Option<(sy_status, InlineText)>,
}

impl<T: Copy> HostResolver<T> {
    /// The shared body of the `sy_expr_calculate` functions. It checks the arguments, calls
    /// `calculate`, and reports the outcome. If the resolver failed, its status and message replace
    /// those of the error.
    ///
    /// # Safety
    /// The pointers follow the header's rules.
    unsafe fn run(
        mut self,
        expr: *const sy_expr,
        flags: u32,
        result: *mut T,
        error: *mut sy_error,
        calculate: impl FnOnce(&Expr, Arithmetic, &mut Self) -> Result<T>,
    ) -> sy_status {
        let mut value = self.placeholder;
        // SAFETY: the caller promises that `expr`, `result` and `error` are each NULL or valid.
        unsafe {
            let status = guard(error, || {
                let arithmetic = match flags {
                    _ if result.is_null() => return Err(null("result")),
                    0 => Arithmetic::Unchecked,
                    SY_CALCULATE_CHECKED => Arithmetic::Checked,
                    _ => {
                        let message = format!("unknown flags {flags:#x}");
                        return Err(Error::new(Status::InvalidArgument, message));
                    }
                };
                value = calculate(&shared(expr, "expr")?.expr, arithmetic, &mut self)?;
                Ok(())
            });
            set(result, value);
            let Some((status, message)) = &self.failure else { return status };
            if let Some(error) = error.as_mut() {
                error.status = *status;
                if !message.as_str().is_empty() {
                    error.set_message(message);
                }
            }
            *status
        }
    }

    /// Calls the resolver for one node. Returns `Ok(None)` if the resolver does not know the name.
    fn ask(&mut self, question: &Question<T>) -> Answer<T> {
        const UNKNOWN_VARIABLE: sy_status = Status::UnknownVariable as sy_status;
        const UNKNOWN_FUNCTION: sy_status = Status::UnknownFunction as sy_status;
        let Some(resolver) = self.resolver else { return Ok(None) };
        let mut node = sy_node::of(question.node);
        let mut value = self.placeholder;
        let mut error = sy_error::NONE;
        if let Some(array) = question.node.array() {
            // The resolver sees `v[i]` as the token `v`, with the index as its only child.
            let children = node.children.wrapping_add(1);
            node = sy_node { kind: node.kind, child_count: 1, children, ..sy_node::of(array) };
        }
        // SAFETY: the host gave this resolver for this data, and the pointers outlive the call.
        let resolve = || unsafe {
            resolver(self.data, &node, question.operands.as_ptr(), &mut value, &mut error)
        };
        let (status, message) = match nesting::limited(resolve) {
            Some(SY_OK) => return Ok(Some(value)),
            Some(UNKNOWN_VARIABLE | UNKNOWN_FUNCTION) => return Ok(None),
            Some(status) => (status, InlineText::new(format_args!("{}", error.text()))),
            None => {
                let limit = nesting::LIMIT;
                let fault = fault!(
                    Status::TooDeep,
                    "resolvers nest deeper than the limit of {limit} levels"
                );
                (fault.status as sy_status, fault.message)
            }
        };
        // Return an empty error just to stop the evaluation, because allocating a message for it
        // could fail. The real status and message wait in `failure`, and `run` copies them into the
        // caller's `sy_error`.
        self.failure = Some((status, message));
        Err(Default::default())
    }
}
