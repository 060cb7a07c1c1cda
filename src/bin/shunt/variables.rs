//! Parses the values of `--var`, and looks them up during evaluation.

use crate::options::Options;
use shuntyard::{Answer, Arithmetic, Expr, Grammar, Integer, Kind, Names, NodeKind, Question};

#[derive(Default)]
pub struct Variables<'a> {
    /// The names in the library's syntax for inputs: `x` for a scalar, `v[3]` for an array of three
    /// elements, and `a[0][]` for a scalar whose name is `a[0]`.
    pub names: Vec<&'a str>,
    /// The values of all variables in the order of `names`, with one entry for each array element.
    pub floats: Vec<f64>,
    /// The same values as exact integers. This list is filled only with `--integer`.
    pub integers: Vec<Integer>,
    /// The warnings about the values, ready to print.
    pub warnings: Vec<String>,
    /// For each name, the index of its first value in `floats` and `integers`.
    offsets: Vec<usize>,
}

impl<'a> Variables<'a> {
    /// Parses every `--var`. Each value is itself a formula in the `math` dialect, such as `pi/2`.
    pub fn new(options: &'a Options) -> Result<Self, String> {
        let mut variables = Variables::default();
        for variable in &options.variables {
            let (name, list) = variable
                .split_once('=')
                .ok_or_else(|| format!("--var {variable}: expected NAME=VALUE"))?;
            let added = variables.add(options, name.trim(), list);
            added.map_err(|error| format!("--var {variable}: {}", error.message()))?;
        }
        Ok(variables)
    }

    fn add(&mut self, options: &Options, name: &'a str, list: &str) -> shuntyard::Result {
        let mut math = Grammar::math();
        math.set_decimal_comma(options.decimal_comma)?;
        math.set_c_literals(options.c_literals)?;
        let separator = if options.decimal_comma { ';' } else { ',' };
        self.names.push(name);
        self.offsets.push(self.floats.len());
        let is_array = name.ends_with(']');
        for value in list.split(|character| is_array && character == separator) {
            let expr = math.parse(value)?;
            for warning in options.warnings(&expr)? {
                if options.deny_warnings {
                    return Err(warning);
                }
                self.warnings.push(format!("warning: --var {name}: {}", warning.message()));
            }
            if options.integer {
                let value = expr.calculate_typed(Arithmetic::Checked, |_| Ok(None));
                self.integers.push(value?);
            }
            self.floats.push(math.calculate(value, &[], &[])?);
        }
        // Evaluating a trivial formula makes the library check that the names are distinct, and
        // that each array has the declared number of values.
        math.calculate("0", &self.names, &self.floats).map(drop)
    }

    /// Returns a copy of `expr` for finding warnings. If `--var`, `--keep` or `--derivative` names
    /// a constant, the copy declares that name as a variable. For example, after `--var e=2` the
    /// copy gets no warning that `e` means Euler's number. Returns `None` if the options name no
    /// constant of the formula.
    pub fn declare_shadowed_constants(
        &self,
        expr: &Expr,
        options: &Options,
    ) -> shuntyard::Result<Option<Expr>> {
        let mut names = expr.names(Names::Constants)?;
        let kept_or_differentiated = || options.keep.iter().chain(&options.derivative);
        names.retain(|name| {
            self.names.contains(name) || kept_or_differentiated().any(|it| it == name)
        });
        // In the `pandas` dialect, `with_kinds` also type-checks the formula, and may reject it
        // once these names are numbers. The copy is used only for its warnings, so ignore that
        // error.
        let declared = || expr.with_kinds(&names, &mut vec![Kind::Number; names.len()]).ok();
        Ok((!names.is_empty()).then(declared).flatten())
    }

    /// Looks up the variable or array element that the evaluator asks for. `values` is either
    /// `floats` or `integers`, and `to_index` converts a subscript of that type to an index.
    pub fn resolve<T: Copy>(
        &self,
        values: &[T],
        question: &Question<T>,
        to_index: fn(T) -> Option<usize>,
    ) -> Answer<T> {
        for (&declared, &offset) in self.names.iter().zip(&self.offsets) {
            let split = declared.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
            let (name, length) = split.unwrap_or((declared, ""));
            match (question.node.kind(), length.parse::<usize>()) {
                _ if name != question.token => {}
                (NodeKind::Name | NodeKind::Literal, Err(_)) => return Ok(Some(values[offset])),
                (NodeKind::Subscript, Ok(length)) => {
                    let index = to_index(question.operands[0]).filter(|&it| it < length);
                    let out_of_range = || format!("`{name}` has the elements 0 to {}", length - 1);
                    return index.map(|it| Some(values[offset + it])).ok_or_else(out_of_range);
                }
                (NodeKind::Name, _) => return Err(format!("`{name}` is an array")),
                (NodeKind::Subscript, _) => return Err(format!("`{name}` is not an array")),
                _ => {}
            }
        }
        Ok(None)
    }
}
