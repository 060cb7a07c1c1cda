/* Checks that the library works on this machine. Prints each failed check, and exits with 0 if all pass. */
#include <math.h>
#include <shuntyard.h>
#include <shuntyard_legacy.h>
#include <stdio.h>
#include <string.h>

static int failures;

#define CHECK(condition) \
    ((condition) ? (void)0 : (void)(failures++, printf("line %d: %s\n", __LINE__, #condition)))

static const char *const names[] = {"x", "y"};

static sy_expr *parse(const char *text) {
    sy_expr *expr = NULL;
    CHECK(sy_parse(NULL, text, strlen(text), &expr, NULL) == SY_OK);
    return expr;
}

static void converting(void) {
    char out[64];
    sy_error error;
    CHECK(!strcmp(sy_version(), SY_VERSION));
    CHECK(sy_to_rpn(NULL, "3 + 4 * 2 / (1 - 5)^2", out, sizeof out, NULL, NULL) == SY_OK);
    CHECK(!strcmp(out, "3 4 2 * 1 5 - 2 ^ / +"));
    CHECK(sy_to_rpn(NULL, "1 + * 2", out, sizeof out, NULL, &error) == SY_ERR_MISSING_OPERAND);
    CHECK(error.start == 4 && error.column == 5);
    CHECK(shunting_yard("a+b*c", out) && !strcmp(out, "abc*+"));
}

static void evaluating(void) {
    static const struct {
        const char *formula;
        double value;
    } cases[] = {
        {"21.25 * 4 / 5 + 32", 49},
        {"hypot(x, y) + round(2.5) + 7 % y", 11},
        {"t = x^2; t > y ? sqrt(t) : -1", 3},
        {"sin(x)^2 + cos(x)^2 + log(exp(y))", 5},
    };
    const double values[] = {3, 4};
    for (size_t at = 0; at < sizeof cases / sizeof *cases; at++) {
        sy_expr *expr = parse(cases[at].formula);
        double value = 0;
        CHECK(sy_calculate(NULL, cases[at].formula, names, values, 2, &value, NULL) == SY_OK);
        CHECK(fabs(value - cases[at].value) < 1e-14);
        for (uint32_t flags = SY_COMPILE_INTERPRET; flags <= SY_COMPILE_NATIVE_NOW; flags++) {
            sy_program *program = NULL;
            CHECK(sy_compile(expr, names, 2, flags, &program, NULL) == SY_OK);
            CHECK(sy_eval(program, values) == value);
            sy_program_free(program);
        }
        sy_expr_free(expr);
    }
}

static void columns_and_integers(void) {
    enum { ROWS = 100 };
    static double x[ROWS], out[ROWS];
    const double y = 0.5;
    const sy_column columns[] = {{x, sizeof *x}, {&y, 0}};
    sy_expr *expr = parse("x * x + y"), *large = parse("9007199254740993 * 3 / 3");
    sy_program *program = NULL;
    int64_t integer = 0;
    for (int row = 0; row < ROWS; row++) x[row] = row;
    CHECK(sy_compile(expr, names, 2, SY_COMPILE_NATIVE_NOW, &program, NULL) == SY_OK);
    CHECK(sy_eval_batch(program, columns, ROWS, out, 0, NULL) == SY_OK);
    for (int row = 0; row < ROWS; row++) CHECK(out[row] == row * row + y);
    CHECK(sy_expr_calculate_integer(large, NULL, NULL, 0, &integer, NULL) == SY_OK);
    CHECK(integer == 9007199254740993);
    sy_program_free(program);
    sy_expr_free(expr);
    sy_expr_free(large);
}

static void gradients(void) {
    const double values[] = {3, 4};
    double value = 0, partials[2] = {0};
    sy_expr *expr = parse("x^2 * y");
    sy_program *program = NULL;
    CHECK(sy_compile_gradient(expr, names, 2, names, 2, 0, &program, NULL) == SY_OK);
    CHECK(sy_eval_assigned(program, values, &value, partials, 2, NULL) == SY_OK);
    CHECK(value == 36 && partials[0] == 24 && partials[1] == 9);
    sy_program_free(program);
    sy_expr_free(expr);
}

int main(void) {
    converting();
    evaluating();
    columns_and_integers();
    gradients();
    if (!failures) printf("shuntyard %s works\n", sy_version());
    return failures != 0;
}
