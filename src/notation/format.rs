//! The list of the notations.

/// A way to write a formula. The first four can also be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Format {
    /// `3 2 5 atan2 +`
    Rpn = 0,
    /// `3 2 5 2 atan2 +`: RPN with the number of arguments before each function name. Use this form for storage,
    /// because plain RPN does not record how many arguments a call has.
    RpnCounted = 1,
    /// `+ 3 atan2 2 5`
    Prefix = 2,
    /// `3 + atan2(2, 5)`, with only the brackets that the tree needs.
    Infix = 3,
    /// The execution order: one line for each operation.
    Order = 4,
    /// `(+ 3 (atan2 2 5))`
    Sexpr = 5,
    /// An indented tree, one line for each node, of at most 16 MiB.
    Tree = 6,
    /// JSON that has a format version and a list of the nodes, each with its position in the text.
    Json = 7,
    /// The tree as a Graphviz graph.
    Dot = 8,
}
