/* Systems of formulas: several results, their Jacobian, and its pattern. */
#include "check.h"

static const char *const TEXT = "r = k * a * b; da = -r; db = 2 - b; unused = exp(a); dc = k";
static const char *const NAMES[] = {"a", "b", "k"}, *const RESULTS[] = {"da", "db", "dc"};

static sy_program *reaction(size_t by_count, uint32_t flags) {
    sy_expr *expr = parse(NULL, TEXT);
    sy_program *program;
    OK(sy_compile_system(expr, NAMES, 3, RESULTS, 3, NAMES, by_count, flags, &program, NULL));
    sy_expr_free(expr);
    return program;
}

/* Checks the outputs at a = 3, b = 5, k = 2: for one row, over the inputs, and in a batch. */
static void gives(sy_program *program, const double *expected, size_t count) {
    const double at[] = {3, 5, 2};
    const sy_column columns[] = {{&at[0], 0}, {&at[1], 0}, {&at[2], 0}};
    double out[10], value, *outputs[9];

    for (size_t i = 0; i < COUNT(out); i++) out[i] = 77;
    OK(sy_eval_assigned(program, at, &value, out, count, NULL));
    CHECK(value == 2 && !memcmp(out, expected, count * sizeof *out) && out[count] == 77);
    CHECK(sy_eval(program, at) == 2 && sy_eval(program, at) == 2);
    CHECK(sy_eval_assigned(program, at, NULL, out, count + 1, NULL) == SY_ERR_INVALID_ARGUMENT);

    memcpy(out, at, sizeof at);
    OK(sy_eval_assigned(program, out, NULL, out, count, NULL));
    CHECK(!memcmp(out, expected, count * sizeof *out));

    for (size_t i = 0; i < count; i++) out[i] = 77, outputs[i] = &out[i];
    OK(sy_eval_batch_assigned(program, columns, 1, &value, outputs, count, 1, NULL));
    CHECK(value == 2 && !memcmp(out, expected, count * sizeof *out));
    sy_program_free(program);
}

static void outputs(uint32_t flags) {
    const double dense[] = {-30, -3, 2, -10, -6, 0, -1, 0, 0}, sparse[] = {-30, -3, 2, -10, -6, -1};
    gives(reaction(0, flags), dense, 3);
    gives(reaction(2, flags), dense, COUNT(dense));
    gives(reaction(2, flags | SY_COMPILE_SPARSE), sparse, COUNT(sparse));
}

static void pattern(uint32_t flags) {
    const size_t expected_rows[] = {0, 0, 1, 9}, expected_columns[] = {0, 1, 1, 9};
    size_t rows[] = {9, 9, 9, 9}, columns[] = {9, 9, 9, 9}, len = 0;
    sy_program *program = reaction(2, flags), *plain = compile(NULL, "t = x * y", 0);

    CHECK(sy_program_pattern(program, NULL, NULL, 0, &len, NULL) == SY_ERR_BUFFER_TOO_SMALL && len == 3);
    CHECK(sy_program_pattern(program, rows, columns, 2, &len, NULL) == SY_ERR_BUFFER_TOO_SMALL);
    CHECK(len == 3 && rows[0] == 9 && columns[0] == 9);
    OK(sy_program_pattern(program, rows, columns, 3, NULL, NULL));
    CHECK(!memcmp(rows, expected_rows, sizeof rows) && !memcmp(columns, expected_columns, sizeof columns));
    OK(sy_program_pattern(plain, NULL, NULL, 0, &len, NULL));
    CHECK(len == 0);
    sy_program_free(program), sy_program_free(plain);
}

static void refusals(void) {
    const char *const twice[] = {"da", "da"}, *const unknown[] = {"dq"};
    sy_expr *expr = parse(NULL, TEXT);
    sy_program *program;
    sy_error error;
    CHECK(sy_compile_system(expr, NAMES, 3, twice, 2, NULL, 0, 0, &program, &error) == SY_ERR_INVALID_ARGUMENT);
    CHECK(!program && strstr(error.message, "`da` is given twice"));
    CHECK(sy_compile_system(expr, NAMES, 3, unknown, 1, NULL, 0, 0, &program, &error) == SY_ERR_INVALID_ARGUMENT);
    CHECK(!program && strstr(error.message, "`dq` is never assigned"));
    CHECK(sy_compile(expr, NAMES, 3, SY_COMPILE_SPARSE, &program, NULL) == SY_ERR_INVALID_ARGUMENT);
    sy_expr_free(expr);
}

int main(void) {
    outputs(SY_COMPILE_INTERPRET);
    outputs(SY_COMPILE_NATIVE_NOW);
    pattern(0);
    pattern(SY_COMPILE_SPARSE);
    refusals();
    return 0;
}
