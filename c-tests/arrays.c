/* Tests sy_eval_arrays on arrays of any shape, and the functions that declare and report the kinds of values. */
#include "check.h"

static void broadcasting(void) {
    const double column[] = {10, 20};
    const int16_t row[] = {1, 0, 2, 0, 3, 0};
    const size_t tall[] = {2, 1}, wide[] = {3}, grid[] = {2, 3};
    const ptrdiff_t every_other[] = {2 * sizeof *row}, by_column[] = {sizeof(float), 2 * sizeof(float)};
    double out[6];
    float sums[6];
    sy_array arrays[] = {
        {column, 2, tall, NULL, SY_TYPE_DOUBLE}, {row, 1, wide, every_other, SY_TYPE_INT16},
        {out, 2, grid, NULL, SY_TYPE_DOUBLE},   {sums, 2, grid, NULL, SY_TYPE_FLOAT},
    };
    sy_program *program = compile(NULL, "t = x + y; -t", 0);
    OK(sy_eval_arrays(program, arrays, 4, 1, NULL));
    CHECK(out[0] == -11 && out[2] == -13 && out[4] == -22 && sums[1] == 12);

    arrays[3].strides = by_column;
    CHECK(sy_eval_arrays(program, arrays, 4, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    arrays[2] = arrays[3];
    OK(sy_eval_arrays(program, arrays, 3, 1, NULL));
    CHECK(sums[0] == -11 && sums[1] == -21 && sums[5] == -23);

    CHECK(sy_eval_arrays(program, arrays, 2, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    arrays[1].data = sums;
    CHECK(sy_eval_arrays(program, arrays, 3, 1, NULL) == SY_ERR_OVERLAP);
    arrays[1].shape = tall;
    CHECK(sy_eval_arrays(program, arrays, 3, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    arrays[1].data = NULL;
    CHECK(sy_eval_arrays(program, arrays, 3, 1, NULL) == SY_ERR_NULL_POINTER);
    sy_program_free(program);
}

static void the_rounded_column(void) {
    const int64_t values[] = {2, INT64_MAX};
    const sy_typed_column columns[] = {{values, 0, SY_TYPE_INT64}, {values + 1, 0, SY_TYPE_INT64}};
    sy_program *program = compile(NULL, "x + y", 0);
    sy_error error;
    double out;
    CHECK(sy_eval_batch_typed(program, columns, 1, &out, SY_TYPE_DOUBLE, NULL, 0, 1, &error) == SY_ERR_INEXACT);
    CHECK(error.start == 1 && error.line == 0);
    sy_program_free(program);
}

static void reductions_and_null_masks(void) {
    const int32_t x[] = {1, 99, 3};
    const uint8_t is_missing[] = {0, 1, 0};
    const size_t rows = 3;
    const double y = 10;
    double out[3];
    uint8_t missing[3];
    sy_array arrays[] = {
        {x, 1, &rows, NULL, SY_TYPE_INT32},    {is_missing, 1, &rows, NULL, SY_TYPE_BOOL | SY_TYPE_GAPS},
        {&y, 0, NULL, NULL, SY_TYPE_DOUBLE},   {out, 1, &rows, NULL, SY_TYPE_DOUBLE},
        {missing, 1, &rows, NULL, SY_TYPE_BOOL | SY_TYPE_GAPS},
    };
    sy_grammar *pandas;
    sy_error error;
    OK(sy_grammar_new("pandas", &pandas, NULL));
    sy_program *centred = compile(pandas, "y * (x - mean(x))", 0), *count = compile(pandas, "sum(x in [1, 3, 99])", 0);
    OK(sy_eval_arrays(centred, arrays, 5, 1, NULL));
    CHECK(out[0] == -10 && out[1] == 0 && out[2] == 10 && !missing[0] && missing[1]);
    CHECK(sy_eval_arrays(centred, arrays, 4, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    arrays[3].dimensions = arrays[4].dimensions = 0;
    CHECK(sy_eval_arrays(centred, arrays, 5, 1, &error) == SY_ERR_INVALID_ARGUMENT && error.start == 0);
    OK(sy_eval_arrays(count, arrays, 4, 1, NULL));
    CHECK(out[0] == 2);
    CHECK(sy_eval_arrays(count, arrays + 1, 3, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    sy_program_free(centred), sy_program_free(count), sy_grammar_free(pandas);
}

static void tables(void) {
    static const char *const names[] = {"v[3]", "x"};
    int16_t every_other[] = {10, -1, 20, -1, 30, -1, -1, -1};
    const uint8_t x[] = {2, 0, 3, 1}, null_mask[] = {1, 0, 0};
    const size_t entries[] = {3, 1}, rows = 4;
    const ptrdiff_t stride = 2 * sizeof *every_other;
    double out[4];
    uint8_t missing[4];
    sy_array arrays[] = {
        {every_other, 1, entries, &stride, SY_TYPE_INT16 | SY_TYPE_TABLE},
        {x, 1, &rows, NULL, SY_TYPE_UINT8},
        {out, 1, &rows, NULL, SY_TYPE_DOUBLE},
    };
    const sy_array with_masks[] = {
        arrays[0], {null_mask, 1, entries, NULL, SY_TYPE_BOOL | SY_TYPE_GAPS},
        arrays[1], arrays[2], {missing, 1, &rows, NULL, SY_TYPE_BOOL | SY_TYPE_GAPS},
    };
    const sy_array swapped[] = {arrays[1], arrays[0], arrays[2]};
    sy_expr *expr = parse(NULL, "v[x] + v[1]");
    sy_program *program;
    sy_error error;
    OK(sy_compile(expr, names, 2, 0, &program, NULL));
    OK(sy_eval_arrays(program, arrays, 3, 1, NULL));
    CHECK(out[0] == 50 && out[1] == 30 && isnan(out[2]) && out[3] == 40);
    OK(sy_eval_arrays(program, with_masks, 5, 1, NULL));
    CHECK(out[0] == 50 && !missing[0] && missing[1] && !missing[3]);

    CHECK(sy_eval_arrays(program, swapped, 3, 1, &error) == SY_ERR_INVALID_ARGUMENT && error.start == 1);
    arrays[0].dimensions = 2;
    CHECK(sy_eval_arrays(program, arrays, 3, 1, &error) == SY_ERR_INVALID_ARGUMENT && strstr(error.message, "one dimension"));
    arrays[0].dimensions = 1;
    arrays[0].shape = &rows;
    CHECK(sy_eval_arrays(program, arrays, 3, 1, &error) == SY_ERR_INVALID_ARGUMENT && strstr(error.message, "declared with 3"));
    arrays[0].shape = entries;
    arrays[2].data = every_other + 4;
    arrays[2].type = SY_TYPE_BOOL;
    CHECK(sy_eval_arrays(program, arrays, 3, 1, NULL) == SY_ERR_OVERLAP);
    sy_program_free(program), sy_expr_free(expr);
}

static void a_rounded_reduction(void) {
    const int64_t x[] = {3, 2147483654};
    const size_t rows = 2;
    double out;
    const sy_array arrays[] = {{x, 1, &rows, NULL, SY_TYPE_INT64}, {x, 0, NULL, NULL, SY_TYPE_INT64}, {&out, 0, NULL, NULL, SY_TYPE_DOUBLE}};
    sy_grammar *pandas;
    sy_error error;
    OK(sy_grammar_new("pandas", &pandas, NULL));
    sy_program *program = compile(pandas, "sum(x * x)", 0);
    CHECK(sy_eval_arrays(program, arrays, 3, 1, &error) == SY_ERR_INEXACT);
    CHECK(error.start == 2 && strstr(error.message, "result of a reduction"));
    sy_program_free(program), sy_grammar_free(pandas);
}

static void the_shape_of_the_result(void) {
    const double values[6] = {0};
    const size_t tall[] = {2, 1}, wide[] = {3}, other[] = {4};
    sy_array inputs[] = {{values, 2, tall, NULL, SY_TYPE_DOUBLE}, {values, 1, wide, NULL, SY_TYPE_DOUBLE}};
    size_t shape[2], dimensions;
    sy_grammar *pandas;
    sy_error error;
    OK(sy_grammar_new("pandas", &pandas, NULL));
    sy_program *plain = compile(pandas, "x + y", 0), *reduced = compile(pandas, "y - sum(x)", 0);
    OK(sy_program_result_shape(plain, inputs, 2, 1, shape, 2, &dimensions, NULL));
    CHECK(dimensions == 2 && shape[0] == 2 && shape[1] == 3);
    OK(sy_program_result_shape(reduced, inputs, 2, 1, shape, 2, &dimensions, NULL));
    CHECK(dimensions == 1 && shape[0] == 3);
    CHECK(sy_program_result_shape(plain, inputs, 2, 1, NULL, 0, &dimensions, NULL) == SY_ERR_BUFFER_TOO_SMALL && dimensions == 2);
    CHECK(sy_program_result_shape(plain, inputs, 1, 1, shape, 2, &dimensions, NULL) == SY_ERR_INVALID_ARGUMENT);
    inputs[0].dimensions = 1;
    inputs[0].shape = other;
    CHECK(sy_program_result_shape(plain, inputs, 2, 1, shape, 2, &dimensions, &error) == SY_ERR_INVALID_ARGUMENT && error.start == 1);
    sy_program_free(plain), sy_program_free(reduced), sy_grammar_free(pandas);
}

static void kinds(void) {
    uint32_t given[] = {SY_KIND_TRUTH, SY_KIND_FLAG}, result;
    sy_grammar *pandas;
    sy_expr *typed;
    OK(sy_grammar_new("pandas", &pandas, NULL));
    sy_expr *expr = parse(pandas, "~x & y > 1");
    OK(sy_expr_with_kinds(expr, XY, given, 2, &typed, NULL));
    OK(sy_expr_kind(typed, sy_expr_node_count(typed) - 1, &result, NULL));
    CHECK(result == SY_KIND_TRUTH && given[1] == SY_KIND_NUMBER);
    CHECK(sy_expr_kind(typed, 99, &result, NULL) == SY_ERR_INVALID_ARGUMENT);
    sy_expr_free(typed);
    given[0] = SY_KIND_NUMBER;
    CHECK(sy_expr_with_kinds(expr, XY, given, 2, &typed, NULL) == SY_ERR_INVALID_OPERAND && !typed);
    sy_expr_free(expr), sy_grammar_free(pandas);
}

int main(void) {
    broadcasting();
    the_rounded_column();
    reductions_and_null_masks();
    tables();
    a_rounded_reduction();
    the_shape_of_the_result();
    kinds();
    return 0;
}
