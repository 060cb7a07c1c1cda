/* Tests callbacks: the data that they receive, when their destructor runs, and calling the library from inside one. */
#include "check.h"

static double count_args(void *data, const double *args, size_t count) {
    (void)data, (void)args;
    return (double)count;
}

static void destroyed(void *times) { ++*(int *)times; }

static void frees_in_every_order(void) {
    static const char orders[][4] = {"gep", "gpe", "egp", "epg", "pge", "peg"};
    for (size_t i = 0; i < COUNT(orders); i++) {
        int times = 0;
        sy_grammar *grammar;
        sy_program *program;
        OK(sy_grammar_new("empty", &grammar, NULL));
        OK(sy_grammar_define_host_function(grammar, "n", 0, SY_VARIADIC, count_args, &times, destroyed, 0, NULL));
        sy_expr *expr = parse(grammar, "n(1, 2, n())");
        OK(sy_compile(expr, NULL, 0, SY_COMPILE_NATIVE_NOW, &program, NULL));
        for (const char *which = orders[i]; *which; which++) {
            CHECK(times == 0 && (!program || sy_eval(program, NULL) == 3));
            if (*which == 'g') sy_grammar_free(grammar);
            if (*which == 'e') sy_expr_free(expr);
            if (*which == 'p') sy_program_free(program), program = NULL;
        }
        CHECK(times == 1);
    }
}

static void the_destructor_runs_once(void) {
    int times = 0;
    sy_grammar *g, *copy;
    OK(sy_grammar_new("math", &g, NULL));
    CHECK(sy_grammar_define_host_function(NULL, "n", 0, 0, count_args, &times, destroyed, 0, NULL) && times == 1);
    CHECK(sy_grammar_define_host_function(g, NULL, 0, 0, count_args, &times, destroyed, 0, NULL) && times == 2);
    CHECK(sy_grammar_define_host_function(g, "n", 0, 0, count_args, &times, destroyed, 4, NULL) && times == 3);
    CHECK(sy_grammar_define_host_operator(g, "(", 0, 0, count_args, &times, destroyed, 0, NULL) && times == 4);

    OK(sy_grammar_define_host_operator(g, "@", SY_FIXITY_PREFIX, 0, count_args, &times, destroyed, 0, NULL));
    OK(sy_grammar_clone(g, &copy, NULL));
    OK(sy_grammar_define_operator(g, "@", SY_FIXITY_PREFIX, 0, "neg", NULL));
    CHECK(times == 4);
    OK(sy_grammar_remove(copy, "@", SY_CATEGORY_PREFIX, NULL));
    CHECK(times == 5);
    sy_grammar_free(g), sy_grammar_free(copy);
}

/* Computes the triangular numbers by calling itself through the library, and changes the grammar. */
static double triangle(void *grammar, const double *args, size_t count) {
    double value;
    OK(sy_grammar_define_constant(grammar, "last", args[0], NULL));
    OK(sy_calculate(grammar, "x ? x + triangle(x - 1) : last", XY, args, count, &value, NULL));
    return value;
}

static void a_callback_calls_back(void) {
    sy_grammar *grammar;
    OK(sy_grammar_new("math", &grammar, NULL));
    OK(sy_grammar_define_host_function(grammar, "triangle", 1, 1, triangle, grammar, NULL, 0, NULL));
    for (uint32_t flags = SY_COMPILE_INTERPRET; flags <= SY_COMPILE_NATIVE_NOW; flags++) {
        sy_program *program = compile(grammar, "x * y + triangle(x)", flags);
        CHECK(sy_eval(program, (double[]){10, 2}) == 75);
        sy_program_free(program);
    }
    sy_grammar_free(grammar);
}

int main(void) {
    sy_grammar *grammar;
    double value;
    OK(sy_grammar_new("c", &grammar, NULL));
    OK(sy_grammar_set_option(grammar, SY_OPTION_IMPLICIT_MULTIPLICATION, SY_IMPLICIT_TIGHT, NULL));
    OK(sy_grammar_set_option(grammar, SY_OPTION_DECIMAL_COMMA, 1, NULL));
    OK(sy_grammar_set_option(grammar, SY_OPTION_MAX_DEPTH, 3, NULL));
    OK(sy_grammar_set_option(grammar, SY_OPTION_MAX_LENGTH, 20, NULL));
    OK(sy_grammar_define_function(grammar, "most", 2, 3, "max", NULL));
    OK(sy_calculate(grammar, "6 / 2 most(1,5; 1)", NULL, NULL, 0, &value, NULL));
    CHECK(value == 2);
    CHECK(sy_calculate(grammar, "((((1))))", NULL, NULL, 0, &value, NULL) == SY_ERR_TOO_DEEP);
    CHECK(sy_calculate(grammar, "1 + 2 + 3 + 4 + 5 + 6", NULL, NULL, 0, &value, NULL) == SY_ERR_TOO_LONG);
    sy_grammar_free(grammar);
    frees_in_every_order();
    the_destructor_runs_once();
    a_callback_calls_back();
    return 0;
}
