/* Tests functions that are defined by a formula, symbolic derivatives, and compiled gradients. */
#include "check.h"

static int calls;

static double cube(void *data, const double *x, size_t count) {
    (void)data, (void)count, calls++;
    return x[0] * x[0] * x[0];
}

static void definitions(sy_grammar *grammar) {
    char out[32];
    double value;
    sy_error error;
    OK(sy_grammar_define_formula(grammar, "thrice_squared(x) = 3 * x^2", NULL));
    OK(sy_to_rpn(grammar, "thrice_squared(5)", out, sizeof out, NULL, NULL));
    OK(sy_calculate(grammar, "thrice_squared(5)", NULL, NULL, 0, &value, NULL));
    CHECK(!strcmp(out, "5 thrice_squared") && value == 75);
    CHECK(sy_grammar_define_formula(grammar, "f(x) = x + y", &error) == SY_ERR_UNKNOWN_VARIABLE);
    CHECK(error.start == 11);
    CHECK(sy_grammar_define_formula(grammar, NULL, NULL) == SY_ERR_NULL_POINTER);
}

static void a_callback(sy_grammar *grammar, uint32_t flags) {
    const double values[] = {2, 5};
    double value, partials[2];
    sy_program *program;
    sy_expr *expr = parse(grammar, "y * cube(x)"), *derivative;
    OK(sy_compile_gradient(expr, XY, 2, XY, 2, flags, &program, NULL));
    calls = 0;
    OK(sy_eval_assigned(program, values, &value, partials, 2, NULL));
    CHECK(value == 40 && partials[0] == 60 && partials[1] == 8 && calls == 1);
    CHECK(isnan(sy_eval_unary(1, program)) && isnan(sy_eval_unary(1, NULL)));
    OK(sy_expr_derivative(expr, "y", &derivative, NULL));
    CHECK(writes(derivative, SY_FORMAT_INFIX, "cube(x)"));
    sy_expr_free(derivative);
    sy_expr_free(expr);
    sy_program_free(program);
}

static void refusals(sy_grammar *grammar) {
    sy_error error;
    sy_program *program;
    sy_expr *expr = parse(grammar, "y * cube(x)"), *derivative;
    CHECK(sy_expr_derivative(expr, "x", &derivative, &error) == SY_ERR_NOT_DIFFERENTIABLE);
    CHECK(!derivative && error.start == 4 && error.end == 8);
    CHECK(sy_compile_gradient(expr, XY, 2, XY, 1, 0, &program, NULL) == SY_ERR_NOT_DIFFERENTIABLE);
    CHECK(sy_compile_gradient(expr, XY, 2, NULL, 1, 0, &program, NULL) == SY_ERR_NULL_POINTER);
    CHECK(sy_expr_derivative(expr, NULL, &derivative, NULL) == SY_ERR_NULL_POINTER);
    CHECK(sy_grammar_define_partial(grammar, "cube", 1, "sin", NULL) == SY_ERR_INVALID_DEFINITION);
    sy_expr_free(expr);
}

static void partials_over_the_values(uint32_t flags) {
    double values[] = {2, 5}, value;
    sy_program *program;
    sy_expr *expr = parse(NULL, "x * y");
    OK(sy_compile_gradient(expr, XY, 2, XY, 2, flags, &program, NULL));
    OK(sy_eval_assigned(program, values, &value, values, 2, NULL));
    CHECK(value == 10 && values[0] == 5 && values[1] == 2);
    CHECK(sy_eval_assigned(program, values, &value, values, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    sy_program_free(program);
    sy_expr_free(expr);
}

static void a_likelihood_with_a_parameter_called_tau(void) {
    const char *names[] = {"p[3]", "tau"};
    const double values[] = {0, 0, 3, 4};
    uint32_t kind = SY_KIND_NUMBER;
    double derivative;
    size_t count;
    sy_program *program;
    sy_expr *expr = parse(NULL, "lgamma(tau) + sqrt(tau * p[0])"), *told;
    OK(sy_expr_warnings(expr, NULL, 0, &count, NULL));
    CHECK(count == 2);
    OK(sy_expr_with_kinds(expr, names + 1, &kind, 1, &told, NULL));
    OK(sy_expr_warnings(told, NULL, 0, &count, NULL));
    CHECK(count == 0);
    CHECK(sy_compile_gradient(expr, names, 2, names, 1, 0, &program, NULL) == SY_ERR_INVALID_ARGUMENT);
    OK(sy_compile_gradient(expr, names, 2, names + 1, 1, 0, &program, NULL));
    OK(sy_eval_assigned(program, values, NULL, &derivative, 1, NULL));
    CHECK(fabs(derivative - 1.2561176684318005) < 1e-15);
    sy_program_free(program);
    sy_expr_free(told);
    sy_expr_free(expr);
}

int main(void) {
    sy_grammar *grammar;
    a_likelihood_with_a_parameter_called_tau();
    partials_over_the_values(SY_COMPILE_INTERPRET);
    partials_over_the_values(SY_COMPILE_NATIVE_NOW);
    OK(sy_grammar_new("math", &grammar, NULL));
    definitions(grammar);
    OK(sy_grammar_define_host_function(grammar, "cube", 1, 1, cube, NULL, NULL, 0, NULL));
    refusals(grammar);
    OK(sy_grammar_define_partial(grammar, "cube", 0, "thrice_squared", NULL));
    a_callback(grammar, SY_COMPILE_INTERPRET);
    a_callback(grammar, SY_COMPILE_NATIVE_NOW);
    sy_grammar_free(grammar);
    return 0;
}
