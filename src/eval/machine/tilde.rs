//! How the `pandas` dialect evaluates `~`. It is a logical not, except in `a & ~b` with a numeric
//! `b`, where it is a bitwise not.
//!
//! In postfix order the `~` comes before the `&`, so when the machine evaluates `~b`, it does not yet know which
//! kind of not is needed. It computes the logical not, and saves `b` in a tag on the result. If an `&` follows, it
//! computes the bitwise not from the saved `b`. Every evaluator runs on this machine, so they all agree about `~`.
//!
//! The `~` of the `python` dialect is simpler. It is logical if its operand is a boolean, and bitwise if its
//! operand is a number.

use super::Machine;
use crate::error::Result;
use crate::eval::domain::Domain;
use crate::grammar::operations::{Binary, Builtin, COMPLEMENT, NOT, Strict, TILDE, Unary, binary};
use crate::grammar::typing::{Boolean, ValueType};
use crate::system::memory::TryPush;

/// What the machine records about a value on its stack, so that a later `~` or `&` can choose
/// between its logical and its bitwise meaning.
#[derive(Clone, Copy)]
pub enum Tag<V> {
    /// An ordinary value. The field says whether the value is a boolean.
    Plain(Boolean),
    /// The value is the logical `~x`, where `x` may be a number. The fields are whether `x` is a
    /// boolean, and `x` itself.
    Inverted(Boolean, V),
    /// The value is the result of `~a & ~b`, converted to 0 or 1 if `a` and `b` are booleans. The field is the
    /// unconverted bitwise result, which is needed if another `&` follows, as in `~a & ~b & c`.
    Neither(V),
}

impl<V> Tag<V> {
    /// The tag of a value that may or may not be a boolean, such as an input. It is the default, so
    /// the machine never stores it.
    pub const UNKNOWN: Self = Tag::Plain(Boolean::Perhaps);

    /// Whether the value came from `~`, so that an `&` must use the value in the tag instead of the
    /// value on the stack.
    pub fn is_inverted(&self) -> bool {
        !matches!(self, Tag::Plain(_))
    }

    fn boolean(&self) -> Boolean {
        match *self {
            Tag::Plain(boolean) => boolean,
            Tag::Inverted(..) => Boolean::Yes,
            Tag::Neither(_) => Boolean::Perhaps,
        }
    }
}

impl<D: Domain> Machine<'_, '_, '_, D> {
    /// Removes and returns the tag of the value at `position`. The tags of the values above that
    /// position are discarded.
    pub(super) fn take_tag(&mut self, position: usize) -> Tag<D::Value> {
        let mut found = Tag::UNKNOWN;
        while let Some(&(own, tag)) = self.tags.last().filter(|it| it.0 >= position) {
            self.tags.pop();
            found = if own == position { tag } else { found };
        }
        found
    }

    /// Whether the value at `position` of the stack is a boolean.
    #[inline(never)]
    pub(super) fn boolean_at(&self, position: usize) -> Boolean {
        let found = self.tags.binary_search_by_key(&position, |it| it.0);
        found.map_or(Boolean::Perhaps, |index| self.tags[index].1.boolean())
    }

    /// Tags the value that is about to be pushed. `position` is the index that the value will have
    /// on the stack.
    #[inline]
    pub(super) fn set_tag(&mut self, position: usize, tag: Tag<D::Value>) -> Result {
        if self.has_tags { self.store_tag(position, tag) } else { Ok(()) }
    }

    #[inline(never)]
    fn store_tag(&mut self, position: usize, tag: Tag<D::Value>) -> Result {
        self.take_tag(position);
        match tag {
            Tag::Plain(Boolean::Perhaps) => Ok(()),
            _ => Ok(self.tags.try_push((position, tag))?),
        }
    }

    /// Records the [`Tag`] of an operation's result, which says whether the result is a boolean. The operands are
    /// `self.values[first..]`.
    ///
    /// For `~` and `&`, the result depends on the operands' tags, so this function computes and
    /// returns it too. For other operations it returns `None`.
    #[inline]
    pub(super) fn tag_operation(
        &mut self,
        builtin: Option<Builtin>,
        first: usize,
    ) -> Result<Option<D::Value>> {
        if self.has_tags { self.tag_result(builtin, first) } else { Ok(None) }
    }

    #[inline(never)]
    fn tag_result(&mut self, builtin: Option<Builtin>, first: usize) -> Result<Option<D::Value>> {
        const AND: Builtin = binary(Binary::BitAnd);
        // The operand count is tested below because a call such as `bitwise_and(x)` may have the wrong number of
        // operands. Such a call is not computed here, and the caller reports the error.
        let count = self.values.len() - first;
        let (value, tag) = match builtin {
            Some(TILDE) if self.skip_depth == 0 => self.invert(first)?,
            Some(COMPLEMENT) if self.skip_depth == 0 && count == 1 => self.complement(first)?,
            Some(AND) if self.skip_depth == 0 && count == 2 => self.and(first)?,
            Some(builtin) => {
                let end = self.values.len() - self.keyword_count(Some(builtin)) as usize;
                let operands = &mut (first..end)
                    .map(|position| ValueType::DOUBLE.with_boolean(self.boolean_at(position)));
                let result = (self.rules.type_of_builtin)(
                    if builtin == TILDE { NOT } else { builtin },
                    operands,
                );
                return self.set_tag(first, Tag::Plain(result.boolean)).and(Ok(None));
            }
            None => return self.set_tag(first, Tag::UNKNOWN).and(Ok(None)),
        };
        self.set_tag(first, tag).and(Ok(Some(value)))
    }

    fn invert(&mut self, position: usize) -> Result<(D::Value, Tag<D::Value>)> {
        let x = self.values[position];
        let tag = match self.take_tag(position) {
            Tag::Plain(Boolean::Yes) | Tag::Inverted(..) => Tag::Plain(Boolean::Yes),
            Tag::Plain(boolean) => Tag::Inverted(boolean, x),
            Tag::Neither(bits) => Tag::Inverted(Boolean::Perhaps, bits),
        };
        Ok((self.domain.apply(Strict::Not, &[x])?, tag))
    }

    fn complement(&mut self, position: usize) -> Result<(D::Value, Tag<D::Value>)> {
        let boolean = self.boolean_at(position);
        let operation = match boolean {
            Boolean::Yes => Strict::Not,
            Boolean::No => Strict::Unary(Unary::BitNot),
            // Whether the operand is a boolean depends on the types of the input columns. So leave the choice until
            // a batch runs and those types are known.
            Boolean::Perhaps => Strict::Complement,
        };
        Ok((self.domain.apply(operation, &self.values[position..])?, Tag::Plain(boolean)))
    }

    fn and(&mut self, first: usize) -> Result<(D::Value, Tag<D::Value>)> {
        let right = self.take_tag(first + 1);
        let left = self.take_tag(first);
        let (x, x_boolean) = self.operand_of_and(first, left)?;
        let (y, y_boolean) = self.operand_of_and(first + 1, right)?;
        let bits = self.domain.binary(Binary::BitAnd, x, y)?;
        // If `p` and `q` are 0 or 1, the logical and the bitwise `p & ~q` are equal. `~p & ~q` is
        // different: its bitwise result is -1 or -2, which `Neither` turns into 1 or 0.
        let are_inverted = left.is_inverted() && right.is_inverted();
        if are_inverted && x_boolean.max(y_boolean) != Boolean::No {
            return Ok((self.domain.unary(Unary::Neither, bits)?, Tag::Neither(bits)));
        }
        Ok((bits, Tag::Plain(x_boolean.min(y_boolean))))
    }

    /// Returns the value that `&` should use for the operand at `position`, and whether that value
    /// is a boolean.
    fn operand_of_and(
        &mut self,
        position: usize,
        tag: Tag<D::Value>,
    ) -> Result<(D::Value, Boolean)> {
        Ok(match tag {
            Tag::Plain(boolean) => (self.values[position], boolean),
            Tag::Inverted(Boolean::No, x) => {
                // `x` is a number, so its `~` must be bitwise. But `Invert` is logical on a boolean, and the
                // compiler may have simplified a number such as `1 * p` to the boolean `p`. Subtracting 0 makes
                // sure that the operand is typed as a number.
                let number = self.domain.binary(Binary::Sub, x, D::constant(0.0))?;
                (self.domain.unary(Unary::Invert, number)?, Boolean::No)
            }
            Tag::Inverted(boolean, x) => (self.domain.unary(Unary::Invert, x)?, boolean),
            Tag::Neither(bits) => (bits, Boolean::Perhaps),
        })
    }
}
