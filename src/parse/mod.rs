//! Turns infix text into items in postfix order. Start at `yard.rs`, which is the shunting-yard algorithm.
//!
//! The `lexer` cuts the text into `token`s. It uses `number`, `decimal` and `c_literal` for numbers, and
//! `custom_tokens` for comments and quotes. The algorithm keeps waiting operators on its `stack`, and hands each
//! finished `item` to a `sink`.
//!
//! The other files cover syntax that the textbook algorithm lacks. `forms` describes subscripts, conditionals and
//! the like as operators, and `operands` checks their operands. `membership` reads Python's `in`, `keywords` reads
//! keyword arguments, and `reorder` handles `a if c else b`. The parser calls those three through the function
//! table in `optional`. `head` reads the `f(x) =` of a function's definition. `messages` and `hints` write the
//! error messages, using the snapshot of the parser's state in `context`.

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
