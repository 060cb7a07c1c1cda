//! From text to items in postfix order. Start at `yard.rs`, which is the algorithm.

pub mod item;
pub mod lexer;
mod messages;
pub mod number;
pub mod operands;
pub mod yard;

pub use item::{Item, NodeKind, Sink, Span};
