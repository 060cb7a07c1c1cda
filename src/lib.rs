//! Parses infix formulas such as `3 + 4 * x` with Dijkstra's shunting-yard algorithm. It can
//! convert a formula to reverse Polish notation (RPN), compute it once, or compile it for fast
//! evaluation on single values or whole arrays.
//!
//! ```
//! use shuntyard::{Flags, Format, Grammar};
//!
//! let math = Grammar::math();
//! assert_eq!(math.to_rpn("3 + 4 * 2")?, "3 4 2 * +");
//! assert_eq!(math.calculate("x^2", &["x"], &[3.0])?, 9.0);
//!
//! let expr = math.parse("hypot(a, b)")?;
//! assert_eq!(expr.write(Format::Sexpr)?, "(hypot a b)");
//! let program = expr.compile(&["a", "b"], Flags::default())?;
//! assert_eq!(program.eval(&[3.0, 4.0])?, 5.0);
//! # Ok::<(), shuntyard::Error>(())
//! ```
//!
//! Three types do most of the work:
//!
//! - A [`Grammar`] holds the operators, functions and constants. Start from a dialect such as
//!   [`Grammar::math`], and add your own definitions.
//! - An [`Expr`] is a parsed formula. You can inspect it, write it in another [`Format`], fold its
//!   constants, or differentiate it.
//! - A [`Program`] is a compiled formula. It evaluates one row of values, or a batch of [`Column`]s
//!   or [`Array`]s, and threads can share it.
//!
//! A call that fails returns an [`Error`], and [`Error::render`] shows it with a caret under the
//! offending token.
//!
//! The same library has C, C++ and Python interfaces. The manual is in the repository's `docs`
//! folder.

#![no_std]
// `clippy.toml` lists the standard functions that abort when memory runs out.
#![cfg_attr(not(test), warn(clippy::disallowed_methods, clippy::disallowed_macros))]

#[cfg_attr(test, macro_use)]
extern crate alloc;
#[cfg(not(small_core))]
extern crate std;

/// Like `format_args!`, but appends two NULs, which `Message` and `Fault` remove again.
///
/// The NULs make statically linked programs smaller. The compiler merges ordinary format strings
/// into one section, which the GNU linker can only keep or drop as a whole. A string with a NUL
/// before its last byte is not merged in that way. So with the NULs, a program links only the
/// messages that it can produce.
macro_rules! message_args {
    ($($words:tt)*) => {
        format_args!("{}\0\0", format_args!($($words)*))
    };
}

/// Replaces the standard `format!`, which would abort when memory runs out. This one returns an
/// [`error::Message`].
macro_rules! format {
    ($($words:tt)*) => {
        $crate::error::Message::new(message_args!($($words)*))
    };
}

/// Creates an [`error::Fault`] from a status and a format string, without allocating.
macro_rules! fault {
    ($status:expr, $($words:tt)*) => {
        $crate::error::Fault::new($status, message_args!($($words)*))
    };
}

#[cfg(native)]
mod asm;
mod batch;
mod calculus;
mod compile;
mod error;
mod eval;
mod expr;
mod ffi;
mod grammar;
pub mod legacy;
mod notation;
mod parse;
mod program;
mod scalar;
mod system;

pub use batch::array::{Array, Column};
pub use batch::types::Element;
pub use compile::flags::Flags;
pub use error::{Error, Result, Status};
pub use eval::integer::Integer;
pub use eval::resolve::{Answer, Arithmetic, Question};
pub use expr::inference::Kind;
pub use expr::names::Names;
pub use expr::{Expr, Node};
pub use grammar::meaning::Meaning;
pub use grammar::quotes::Quotes;
pub use grammar::row::{Category, Fixity};
pub use grammar::{Grammar, Implicit};
pub use notation::format::Format;
pub use notation::reason::Reason;
pub use notation::trace::{Action, Step};
pub use parse::NodeKind;
pub use program::{Backend, Program};
