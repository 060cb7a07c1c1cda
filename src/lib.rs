//! Dijkstra's shunting-yard algorithm: infix text in; RPN, an execution order or a value out.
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
//! The same library serves C, C++ and Python. The manual is in the repository's `docs` folder.

#![no_std]
// `clippy.toml` lists the standard functions that abort when memory runs out.
#![cfg_attr(not(test), warn(clippy::disallowed_methods, clippy::disallowed_macros))]

#[cfg_attr(test, macro_use)]
extern crate alloc;
#[cfg(not(small_core))]
extern crate std;

/// `format_args!` for a message, with two NULs at its end that `Message` and `Fault` remove again.
///
/// A template that has no NUL before its last byte goes into one section with all others, of which GNU's linker can
/// drop no part. With the NULs, a program links only the messages that it can give.
macro_rules! message_args {
    ($($words:tt)*) => {
        format_args!("{}\0\0", format_args!($($words)*))
    };
}

/// Replaces the standard `format!`, which aborts when memory runs out. It returns an [`error::Message`].
macro_rules! format {
    ($($words:tt)*) => {
        $crate::error::Message::new(message_args!($($words)*))
    };
}

/// An [`error::Fault`] with this status and a formatted message. It allocates nothing.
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
