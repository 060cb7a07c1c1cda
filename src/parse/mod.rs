//! From text to items in postfix order. Start at `yard.rs`, which is the algorithm.

pub mod c_literal;
mod context;
mod custom_tokens;
mod decimal;
mod forms;
pub mod head;
pub mod hints;
mod item;
pub mod keywords;
pub mod lexer;
mod membership;
pub mod messages;
pub mod number;
pub mod operands;
mod optional;
mod reorder;
mod sink;
mod stack;
mod token;
pub mod yard;

pub use item::{Item, NodeKind};
pub use optional::OPTIONAL_SYNTAX;
pub use sink::{Move, Sink};
pub use token::{Due, Lexeme};
