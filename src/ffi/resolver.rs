//! Evaluation that asks the host for its values.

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

/// The first operation whose result does not fit is an error at its operator: one that makes an
/// infinity or a NaN out of finite operands, or a signed integer that overflows.
pub const SY_CALCULATE_CHECKED: u32 = 1;

/// Gives the value of a variable, a literal, or a call or an operator that has no meaning in the
/// grammar, which has `node->child_count` operands. For v[i] the token is v, and the one operand i.
///
/// SY_ERR_UNKNOWN_VARIABLE or SY_ERR_UNKNOWN_FUNCTION declines: a constant of that name applies, or
/// else the usual error. Any other failure is what the call returns, with the node's place and the
/// `message` of `error`, which is never NULL. It may call the library, and must return normally.
pub type sy_resolver = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        node: *const sy_node,
        operands: *const f64,
        out: *mut f64,
        error: *mut sy_error,
    ) -> sy_status,
>;

/// The same for integers. Its values are signed.
pub type sy_integer_resolver = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        node: *const sy_node,
        operands: *const i64,
        out: *mut i64,
        error: *mut sy_error,
    ) -> sy_status,
>;

/// A whole number with its type.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct sy_integer {
    /// If it is unsigned, cast this to `uint64_t`.
    pub bits: i64,
    /// 0 or 1.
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

/// The same for integers of either type. `*out` starts as a signed 0.
pub type sy_typed_resolver = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        node: *const sy_node,
        operands: *const sy_integer,
        out: *mut sy_integer,
        error: *mut sy_error,
    ) -> sy_status,
>;

/// Computes an expression with nothing declared first: `resolver` is asked each time evaluation
/// reaches something of the host's. NULL declines everything. `flags` is 0 or SY_CALCULATE_CHECKED.
/// After a failure `*result` is NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_calculate(
    expr: *const sy_expr,
    resolver: sy_resolver,
    data: *mut c_void,
    flags: u32,
    result: *mut f64,
    error: *mut sy_error,
) -> sy_status {
    let host = Host { resolver, data, nothing: f64::NAN, failure: None };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        host.run(expr, flags, result, error, |expr, how, host| {
            expr.calculate(how, |it| host.ask(it))
        })
    }
}

/// The same on exact 64-bit integers, as #if computes in GCC's preprocessor. An unsigned result is
/// given by its bits. Division by zero, a shift count outside 0 to 63, a fraction, and a function
/// that has no meaning on whole numbers are always errors. After a failure `*result` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_calculate_integer(
    expr: *const sy_expr,
    resolver: sy_integer_resolver,
    data: *mut c_void,
    flags: u32,
    result: *mut i64,
    error: *mut sy_error,
) -> sy_status {
    let host = Host { resolver, data, nothing: 0, failure: None };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        host.run(expr, flags, result, error, |expr, how, host| {
            expr.calculate_integer(how, |it| host.ask(it))
        })
    }
}

/// As `sy_expr_calculate_integer`, but the result and the resolver's values are signed or unsigned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_expr_calculate_typed(
    expr: *const sy_expr,
    resolver: sy_typed_resolver,
    data: *mut c_void,
    flags: u32,
    result: *mut sy_integer,
    error: *mut sy_error,
) -> sy_status {
    let host = Host { resolver, data, nothing: sy_integer::of(Integer::signed(0)), failure: None };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        host.run(expr, flags, result, error, |expr, how, host| {
            expr.on_integers(how, |it| host.ask(it))
        })
    }
}

type Resolve<T> =
    unsafe extern "C" fn(*mut c_void, *const sy_node, *const T, *mut T, *mut sy_error) -> sy_status;

/// A resolver, with the data that the host gave for it.
struct Host<T> {
    resolver: Option<Resolve<T>>,
    data: *mut c_void,
    nothing: T,
    /// The host's own status, which need not be one of ours.
    failure: Option<(sy_status, InlineText)>,
}

impl<T: Copy> Host<T> {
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
        let mut value = self.nothing;
        // SAFETY: the caller's promise.
        unsafe {
            let status = guard(error, || {
                let arithmetic = match flags {
                    _ if result.is_null() => return Err(null("result")),
                    0 => Arithmetic::Unchecked,
                    SY_CALCULATE_CHECKED => Arithmetic::Checked,
                    _ => {
                        return Err(Error::new(
                            Status::InvalidArgument,
                            format!("unknown flags {flags:#x}"),
                        ));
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

    fn ask(&mut self, question: &Question<T>) -> Answer<T> {
        const UNKNOWN_VARIABLE: sy_status = Status::UnknownVariable as sy_status;
        const UNKNOWN_FUNCTION: sy_status = Status::UnknownFunction as sy_status;
        let Some(resolver) = self.resolver else { return Ok(None) };
        let (mut node, mut value, mut error) =
            (sy_node::of(question.node), self.nothing, sy_error::NONE);
        if let Some(array) = question.node.array() {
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
        // `run` puts the message in. As a `String` it could be lost for lack of memory.
        self.failure = Some((status, message));
        Err(Default::default())
    }
}
