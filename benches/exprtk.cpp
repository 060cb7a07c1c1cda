// ExprTk, with the features that no formula here uses left out.
#define exprtk_disable_string_capabilities
#define exprtk_disable_rtl_io
#define exprtk_disable_rtl_io_file
#define exprtk_disable_rtl_vecops
#include <exprtk.hpp>

#include "timing.hpp"

// The parser and the symbol table are made once, as a careful user would.
static exprtk::expression<double> compile(const std::string &formula) {
    static exprtk::parser<double> parser;
    static exprtk::symbol_table<double> symbols = [] {
        exprtk::symbol_table<double> table;
        for (size_t i = 0; i < name_count; i++) table.add_variable(names[i], values[i]);
        table.add_constant("e", M_E);
        table.add_constants();
        return table;
    }();
    exprtk::expression<double> expression;
    expression.register_symbol_table(symbols);
    parser.compile(formula, expression);
    return expression;
}

Loop exprtk_eval(const std::string &formula) {
    return loop_of([expression = compile(formula)] { return expression.value(); });
}

Loop exprtk_first_value(const std::string &formula) {
    return loop_of([formula] { return compile(formula).value(); });
}
