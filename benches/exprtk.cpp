// The ExprTk engines of the scalar benchmark. Features that no formula uses are disabled.
#define exprtk_disable_string_capabilities
#define exprtk_disable_rtl_io
#define exprtk_disable_rtl_io_file
#define exprtk_disable_rtl_vecops
#include <exprtk.hpp>

#include "timing.hpp"

using Symbols = exprtk::symbol_table<double>;

static Symbols declare() {
    Symbols symbols;
    for (size_t i = 0; i < name_count; i++) symbols.add_variable(names[i], values[i]);
    symbols.add_constant("e", M_E);
    symbols.add_constants();
    return symbols;
}

// The parser and the symbol table are created outside the timed code, as a careful user would do.
static exprtk::expression<double> compile(const std::string &formula, Symbols &symbols) {
    static exprtk::parser<double> parser;
    exprtk::expression<double> expression;
    expression.register_symbol_table(symbols);
    parser.compile(formula, expression);
    return expression;
}

Loop exprtk_eval(const std::string &formula) {
    Symbols symbols = declare();
    return loop_of([expression = compile(formula, symbols)] { return expression.value(); });
}

Loop exprtk_first_value(const std::string &formula) {
    return loop_of([formula, symbols = declare()]() mutable { return compile(formula, symbols).value(); });
}
