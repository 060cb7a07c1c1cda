//! From text to an [`Expr`]: the grammar, the lexer and the yard. Start at `yard.rs`.

pub mod builder;
pub mod builtin;
pub mod caret;
pub mod characters;
mod complaints;
mod define;
pub mod definition;
mod dialects;
pub mod error;
pub mod expr;
pub mod grammar;
pub mod item;
pub mod lexer;
pub mod meaning;
pub mod names;
pub mod number;
pub mod operands;
pub mod status;
pub mod table;
pub mod tour;
pub mod yard;

pub use error::{Error, Result, quoted};
pub use expr::Expr;
pub use grammar::{Grammar, Rules};
pub use item::{Item, NodeKind, Sink, Span};
pub use status::Status;
