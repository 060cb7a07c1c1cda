/* Changes the math dialect to follow a spreadsheet's rules: -2^2 is 4, ^ is left-associative, = compares, % is a
 * postfix operator, and function names ignore case. */
#include <shuntyard.h>
#include <stdio.h>

static double percent(void *data, const double *args, size_t count) {
    (void)data, (void)count;
    return args[0] / 100;
}

static int define_rules(sy_grammar *g, sy_error *e) {
    /* Operators of one precedence must have the same associativity, so ** has to go before ^ can change. */
    return sy_grammar_remove(g, "**", SY_CATEGORY_INFIX, e) ||
           sy_grammar_define_operator(g, "^", SY_FIXITY_INFIX_LEFT, 140, "pow", e) ||
           sy_grammar_define_operator(g, "-", SY_FIXITY_PREFIX, 160, "neg", e) ||
           sy_grammar_define_operator(g, "=", SY_FIXITY_INFIX_LEFT, 90, "eq", e) ||
           sy_grammar_remove(g, "%", SY_CATEGORY_INFIX, e) ||
           sy_grammar_define_host_operator(g, "%", SY_FIXITY_POSTFIX, 150, percent, NULL, NULL,
                                           SY_CALLBACK_PURE, e) ||
           sy_grammar_define_function(g, "average", 1, SY_VARIADIC, "avg", e) ||
           sy_grammar_set_option(g, SY_OPTION_IGNORE_CASE, 1, e);
}

int main(void) {
    const char *cells[] = {"-2^2", "2^3^2", "1 + 1 = 2", "200 * 15%", "IF(AVERAGE(1, 3) = 2, 7, 0)"};
    sy_grammar *grammar;
    sy_error error;
    int failed = sy_grammar_new("math", &grammar, &error) || define_rules(grammar, &error);
    for (size_t i = 0; !failed && i < sizeof cells / sizeof *cells; i++) {
        double value;
        failed = sy_calculate(grammar, cells[i], NULL, NULL, 0, &value, &error);
        if (!failed) printf("%s -> %g\n", cells[i], value);
    }
    if (failed) fprintf(stderr, "%s\n", error.message);
    sy_grammar_free(grammar);
    return failed;
}
