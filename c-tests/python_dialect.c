/* The python dialect, and reductions along an axis. */
#include "check.h"

static void statements_and_conditionals(const sy_grammar *python) {
    const uint32_t back_ends[] = {SY_COMPILE_INTERPRET, SY_COMPILE_NATIVE_NOW};
    for (size_t i = 0; i < COUNT(back_ends); i++) {
        sy_program *program = compile(python, "t = (x or\n 7)  # a default\nt // 2 if 0 < y <= t else np.sqrt(-y)", back_ends[i]);
        const double defaulted[] = {0, 1}, given[] = {9, 9}, other_branch[] = {1, -4};
        CHECK(sy_eval(program, defaulted) == 3 && sy_eval(program, given) == 4 && sy_eval(program, other_branch) == 2);
        sy_program_free(program);
    }
    sy_expr *expr;
    sy_error error;
    CHECK(sy_parse(python, "1 + lambda", 10, &expr, &error) != SY_OK && error.start == 4 && strstr(error.message, "lambda"));
}

static void reductions(const sy_grammar *python) {
    const double x[] = {1, 2, NAN, 3, 8, 5}, y = 10;
    const size_t shape[] = {2, 3};
    const struct {
        const char *formula;
        size_t dimensions, shape[2], count;
        double values[3];
    } cases[] = {
        {"nanmean(x, axis=0) + y", 1, {3}, 3, {12, 15, 15}},
        {"nansum(x * y, axis=-1, keepdims=True)", 2, {2, 1}, 2, {30, 160}},
        {"nanvar(x, axis=0)", 1, {3}, 3, {1, 9, 0}},
        {"count_nonzero(x > 2) + nanmax(x)", 0, {0}, 1, {11}},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        sy_program *program = compile(python, cases[i].formula, 0);
        double out[3];
        size_t found[2], dimensions;
        sy_array arrays[] = {{x, 2, shape, NULL, SY_TYPE_DOUBLE}, {&y, 0, NULL, NULL, SY_TYPE_DOUBLE}, {out, 0, found, NULL, SY_TYPE_DOUBLE}};
        OK(sy_program_result_shape(program, arrays, 2, 1, found, 2, &dimensions, NULL));
        CHECK(dimensions == cases[i].dimensions && !memcmp(found, cases[i].shape, dimensions * sizeof *found));
        arrays[2].dimensions = dimensions;
        OK(sy_eval_arrays(program, arrays, 3, 1, NULL));
        CHECK(!memcmp(out, cases[i].values, cases[i].count * sizeof *out));
        sy_program_free(program);
    }
}

int main(void) {
    sy_grammar *python;
    OK(sy_grammar_new("python", &python, NULL));
    statements_and_conditionals(python);
    reductions(python);
    sy_grammar_free(python);
    return 0;
}
