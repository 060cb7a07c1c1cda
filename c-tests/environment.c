/* Tests the library in a host that has enabled floating-point traps, changed the rounding mode, or relies on errno
 * keeping its value. */
#define _GNU_SOURCE
#include "check.h"

#include <errno.h>
#include <fenv.h>

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, ROWS = 11 };

static const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO, FE_TONEAREST};
static const char *const formulas[] = {
    "x", "-x", "x * y", "x + y", "x - 0.3", "1 / x", "0.1 + 0.2", "1e999 * x", "0.12345678901234567890",
    "sin(x)", "exp(x)", "log(x)", "x^y", "x^3", "tanh(x)", "tgamma(x)", "x % y", "x!", "x & y", "min(x, y)",
    "rint(x)", "round(x)", "floor(x)", "ceil(x)", "trunc(x)", "x < y", "x == y", "fma(x, y, 0.1)",
    "x != 0 && 1 / x > 1", "x > 0 ? log(x) : 0", "x > 0 ? x : sqrt(-1)",
};
static const double inputs[][2] = {{0, 0}, {-0.0, 1}, {2.3, 3}, {-2.5, 0.7}, {1e-40, 1e300}, {800, NAN}};

static int same(double a, double b) { return !memcmp(&a, &b, sizeof a) || (a != a && b != b); }

/* The results of calls that must not depend on the floating-point environment, which means all but sy_eval. */
struct results {
    double once, literal, rows[ROWS];
    char folded[128];
};

static void compute(const char *formula, const double *values, struct results *results) {
    const sy_column columns[] = {{values, 0}, {values + 1, 0}};
    sy_expr *expr = parse(NULL, formula), *folded;
    sy_program *program = compile(NULL, formula, 0);
    sy_node node;
    memset(results, 0, sizeof *results);
    OK(sy_calculate(NULL, formula, XY, values, 2, &results->once, NULL));
    OK(sy_eval_batch(program, columns, ROWS, results->rows, 1, NULL));
    OK(sy_expr_node(expr, 0, &node, NULL));
    results->literal = node.value;
    OK(sy_expr_fold(expr, XY, values, 2, &folded, NULL));
    OK(sy_expr_write(folded, SY_FORMAT_INFIX, results->folded, sizeof results->folded, NULL, NULL));
    sy_expr_free(folded), sy_expr_free(expr), sy_program_free(program);
}

/* Tries to enable traps for these exceptions. Valgrind, Windows and most ARM processors do not support that. */
static int trap(int exceptions) {
#ifdef __GLIBC__
    int before = fegetexcept();
    fedisableexcept(FE_ALL_EXCEPT), feclearexcept(FE_ALL_EXCEPT), feenableexcept(exceptions);
    return before;
#else
    return exceptions & 0;
#endif
}

static void other_calls_ignore_it(const char *formula, const double *values) {
    struct results want, got;
    compute(formula, values, &want);
    for (size_t i = 0; i < COUNT(modes); i++) {
        fesetround(modes[i]), trap(TRAPS);
        int traps = trap(TRAPS);
        compute(formula, values, &got);
        CHECK(trap(0) == traps && fegetround() == modes[i]);
        fesetround(FE_TONEAREST);
        CHECK(!memcmp(&want, &got, sizeof got));
    }
}

static void both_back_ends_follow_it(const char *formula, const double *values) {
    sy_program *interpreted = compile(NULL, formula, SY_COMPILE_INTERPRET);
    sy_program *native = compile(NULL, formula, SY_COMPILE_NATIVE_NOW);
    for (size_t i = 0; i < COUNT(modes); i++) {
        fesetround(modes[i]), feclearexcept(FE_ALL_EXCEPT);
        double before = sy_eval(interpreted, values), again;
        int raised = fetestexcept(TRAPS);
        feclearexcept(FE_ALL_EXCEPT);
        double after = sy_eval(native, values);
        CHECK(fetestexcept(TRAPS) == raised);
        OK(sy_eval_assigned(native, values, &again, NULL, 0, NULL));
        CHECK(same(before, after) && same(after, again));
    }
    sy_program_free(interpreted), sy_program_free(native);
}

int main(void) {
    const char *const guarded[] = {"x > 0 ? log(x) : 0", "x && pow(x, -1)", "x ? log(0) : 1", "log(y)", "0 && (x = log(0))"};
    struct results results;
    for (size_t i = 0; i < COUNT(formulas); i++)
        for (size_t j = 0; j < COUNT(inputs); j++) {
            other_calls_ignore_it(formulas[i], inputs[j]);
            both_back_ends_follow_it(formulas[i], inputs[j]);
        }
    for (size_t i = 0; i < COUNT(guarded); i++) {
        errno = 0;
        compute(guarded[i], inputs[1], &results);
        CHECK(errno == 0);
    }
    return 0;
}
