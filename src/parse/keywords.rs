//! Checks the keyword arguments of a call, such as the `axis=0` of `sum(x, axis=0)`. The infix parser and the
//! readers of RPN all use these checks.

use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::number;
use super::token::{Due, Lexeme};
use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::formula::IntegerLiteral;
use crate::grammar::keywords::Keyword;
use crate::grammar::operations::{IDENTITY, Unary, unary};
use crate::grammar::row::Category;

/// A keyword argument that has been found in a call.
pub struct KeywordArgument {
    pub keyword: Keyword,
    /// The position that an error about this argument points at.
    pub span: Span,
    /// The token after the `=`, not counting a leading `+` or `-`. For `axis=-1` it is `1`. It is `None` if the
    /// value is a longer expression.
    pub value: Option<Item>,
}

/// The set of keywords that a call has had so far, with one bit for each keyword.
#[derive(Clone, Copy, Default)]
pub struct SeenKeywords(u8);

impl SeenKeywords {
    /// Checks the argument at `position` of `call`, counted from 0. For a positional argument, `argument` is
    /// `None`.
    #[inline(never)]
    pub fn check(
        &mut self,
        rules: &Rules,
        text: &[u8],
        call: Item,
        position: u32,
        argument: Option<&KeywordArgument>,
    ) -> Result {
        let Some(&KeywordArgument { keyword, span, value }) = argument else {
            let message = "a positional argument cannot follow a keyword argument";
            let error = || Error::at(Status::InvalidOperand, text, call.span, message);
            return if self.0 == 0 { Ok(()) } else { Err(error()) };
        };
        let bit = 1 << keyword as u8;
        let function = rules.builtin(call.definition).filter(|_| call.kind == NodeKind::Call);
        let problem = if !function.is_some_and(|it| keyword.applies_to(it)) {
            "is not an argument of this operation"
        } else if position != 1 + self.0.count_ones() {
            "must follow exactly one positional argument"
        } else if self.0 & bit != 0 {
            "is given twice"
        } else if !value.is_some_and(|value| is_valid(rules, text, keyword, value)) {
            match keyword {
                Keyword::Axis => "takes one constant integer; for all axes, leave it out",
                Keyword::KeepDims => "takes the constant `True` or `False`",
                Keyword::Ddof => "takes a constant number",
            }
        } else {
            self.0 |= bit;
            return Ok(());
        };
        let message = format!("{} {problem}", quoted(keyword.spelling()));
        Err(Error::at(Status::InvalidOperand, text, span, message))
    }
}

fn is_valid(rules: &Rules, text: &[u8], keyword: Keyword, value: Item) -> bool {
    match (keyword, value.kind) {
        (Keyword::Axis, NodeKind::Number) => {
            matches!(number::as_integer(rules, value.span.of(text)), IntegerLiteral::Signed(_))
        }
        (Keyword::KeepDims, NodeKind::Name) => rules.is_boolean_constant(value.definition),
        (_, kind) => kind == NodeKind::Number,
    }
}

/// Whether `item` is a prefix `-` or `+`.
pub fn is_sign(rules: &Rules, item: Item) -> bool {
    let builtin = rules.builtin(item.definition).filter(|_| item.kind == NodeKind::Prefix);
    builtin == Some(unary(Unary::Neg)) || builtin == Some(IDENTITY)
}

/// Checks the next argument of `call`. If it is a keyword argument such as `axis=0`, this moves `lexer` past the
/// `=`. It then returns the prefix operator `axis=`, which represents the keyword in the output, and the span of
/// the word `axis`.
pub fn next(
    lexer: &mut Lexer,
    seen: &mut SeenKeywords,
    call: Item,
) -> Result<Option<(Item, Span)>> {
    let rules = lexer.rules;
    // Only reductions take keywords. In any other call, the `=` of `axis = 1` may be an assignment.
    let is_reduction = rules.builtin(call.definition).is_some_and(|it| it.reduces(1));
    if !is_reduction || lexer.is_statement_empty() {
        return Ok(None);
    }
    let found = read(lexer);
    let argument = found.as_ref().map(|(_, argument)| argument);
    seen.check(rules, lexer.text, call, call.operands - 1, argument)?;
    Ok(found.map(|(operator, argument)| (operator, argument.span)))
}

/// If a keyword argument such as `axis=0` comes next, moves `lexer` past the `=`. Returns the prefix operator
/// `axis=`, which represents the keyword in the output, and a description of the argument.
fn read(lexer: &mut Lexer) -> Option<(Item, KeywordArgument)> {
    let rules = lexer.rules;
    let mut ahead = lexer.clone();
    let span = ahead.next_outlined(Due::Operand).span;
    let is_named =
        |it: &Keyword| it.spelling().as_bytes().strip_suffix(b"=") == Some(span.of(ahead.text));
    let keyword = Keyword::ALL.into_iter().find(is_named)?;
    let definition = rules.find(keyword.spelling(), Category::Prefix);
    rules.keyword(definition)?;
    ahead.take_equals_sign()?;
    *lexer = ahead.clone();

    let mut token = ahead.next_outlined(Due::Operand);
    if token.lexeme == Lexeme::Prefix && is_sign(rules, token.item(NodeKind::Prefix, 1)) {
        token = ahead.next_outlined(Due::Operand);
    }
    let kind = if token.lexeme == Lexeme::Number { NodeKind::Number } else { NodeKind::Name };
    let is_alone = matches!(
        ahead.next_outlined(Due::Operator).lexeme,
        Lexeme::Separator | Lexeme::Close | Lexeme::End
    );
    let operator = Item { kind: NodeKind::Prefix, definition, operands: 1, span: span.before() };
    Some((
        operator,
        KeywordArgument { keyword, span, value: is_alone.then(|| token.item(kind, 0)) },
    ))
}
