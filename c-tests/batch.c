/* Tests batches with strided, unaligned and overlapping columns, both when rows are computed in blocks and when they
 * are computed one at a time. */
#include "check.h"

enum { ROWS = 301 };

static void layouts(const sy_program *program) {
    /* Records of 17 bytes: a tag, then two unaligned doubles. */
    char *records = malloc(17 * ROWS);
    double *out = malloc(ROWS * sizeof *out);
    for (int i = 0; i < ROWS; i++) memcpy(records + 17 * i + 1, (double[]){i, 1000 * i}, 16);
    sy_column columns[] = {{(double *)(records + 1), 17}, {(double *)(records + 17 * ROWS - 8), -17}};
    OK(sy_eval_batch(program, columns, ROWS, out, 0, NULL));
    for (int i = 0; i < ROWS; i++) CHECK(out[i] == i + 1000 * (ROWS - 1 - i));

    for (int i = 0; i < ROWS; i++) out[i] = i + 1;
    sy_column in_place[] = {{out, 8}, {out, 0}};
    OK(sy_eval_batch(program, in_place, ROWS, out, 1, NULL));
    for (int i = 0; i < ROWS; i++) CHECK(out[i] == i + 2);
    free(records), free(out);
}

static void overlaps(const sy_program *program) {
    static double memory[64];
    const struct {
        int first, step;
        sy_status status;
    } table[] = {
        {17, 1, SY_ERR_OVERLAP}, {13, 1, SY_ERR_OVERLAP}, {19, -1, SY_ERR_OVERLAP},
        {16, 2, SY_ERR_OVERLAP}, {12, 1, SY_OK},          {20, 1, SY_OK},
        {5, 10, SY_OK},          {35, -10, SY_OK},        {9, 10, SY_ERR_OVERLAP},
    };
    for (size_t i = 0; i < COUNT(table); i++) {
        sy_column columns[] = {{memory + table[i].first, 8 * table[i].step}, {memory, 0}};
        CHECK(sy_eval_batch(program, columns, 4, memory + 16, 1, NULL) == table[i].status);
    }
    sy_column columns[] = {{memory, 0}, {memory, 0}};
    CHECK(sy_eval_batch(program, columns, SIZE_MAX, memory, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
}

static void swaps_two_columns(void) {
    static double x[ROWS], y[ROWS], t[ROWS], out[ROWS];
    sy_program *program = compile(NULL, "t = x; x = y; y = t", 0);
    sy_column columns[] = {{x, 8}, {y, 8}};
    for (int i = 0; i < ROWS; i++) x[i] = i, y[i] = -i;
    OK(sy_eval_batch_assigned(program, columns, ROWS, out, (double *[]){t, x, y}, 3, 1, NULL));
    for (int i = 0; i < ROWS; i++) CHECK(x[i] == -i && y[i] == i && t[i] == i && out[i] == i);
    CHECK(sy_eval_batch_assigned(program, columns, ROWS, t, (double *[]){t, x, y}, 3, 1, NULL) == SY_ERR_OVERLAP);
    sy_program_free(program);
}

static void typed_columns(void) {
    enum { LENGTH = 100 };
    struct { char pad; int32_t count; } records[LENGTH];
    float floats[LENGTH];
    int64_t big = ((int64_t)1 << 53) + 1;
    unsigned char booleans[LENGTH + 1];
    sy_error error;
    sy_program *program = compile(NULL, "x * y", SY_COMPILE_NATIVE_NOW);
    sy_typed_column columns[] = {{floats, sizeof *floats, SY_TYPE_FLOAT}, {&records[0].count, sizeof *records, SY_TYPE_INT32}};
    for (int row = 0; row < LENGTH; row++) floats[row] = 0.5f, records[row].count = -row;
    booleans[LENGTH] = 7;
    OK(sy_eval_batch_typed(program, columns, LENGTH, booleans, SY_TYPE_BOOL, NULL, 0, 1, NULL));
    CHECK(booleans[0] == 0 && booleans[1] == 1 && booleans[LENGTH - 1] == 1 && booleans[LENGTH] == 7);
    OK(sy_eval_batch_typed(program, columns, LENGTH, floats, SY_TYPE_FLOAT, NULL, 0, 1, NULL));
    CHECK(floats[1] == -0.5f && floats[LENGTH - 1] == -49.5f);
    CHECK(sy_eval_batch_typed(program, columns, LENGTH, floats, SY_TYPE_BOOL, NULL, 0, 1, NULL) == SY_ERR_OVERLAP);
    CHECK(sy_eval_batch_typed(program, columns, LENGTH, booleans, SY_TYPE_INT8, NULL, 0, 1, NULL) == SY_ERR_OVERFLOW);
    CHECK(sy_eval_batch_typed(program, columns, LENGTH, booleans, SY_TYPE_BOOL, NULL, 1, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    CHECK(sy_eval_batch_typed(program, NULL, LENGTH, booleans, SY_TYPE_BOOL, NULL, 0, 1, NULL) == SY_ERR_NULL_POINTER);
    columns[1] = (sy_typed_column){&big, 0, SY_TYPE_INT64};
    CHECK(sy_eval_batch_typed(program, columns, LENGTH, floats, SY_TYPE_FLOAT, NULL, 0, 1, &error) == SY_ERR_INEXACT);
    CHECK(strstr(error.message, "column 1") && floats[2] == -9007199254740992.0f);
    columns[1].type = 11;
    CHECK(sy_eval_batch_typed(program, columns, LENGTH, booleans, SY_TYPE_BOOL, NULL, 0, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    sy_program_free(program);
}

static void integer_values(void) {
    uint64_t flags[ROWS];
    uint8_t shift = 60, out[ROWS];
    sy_error error;
    sy_program *program = compile(NULL, "(x >> y) * 17 + (x & 1)", SY_COMPILE_NATIVE_NOW);
    sy_typed_column columns[] = {{flags, sizeof *flags, SY_TYPE_UINT64}, {&shift, 0, SY_TYPE_UINT8 | SY_TYPE_CONSTANT}};
    for (int i = 0; i < ROWS; i++) flags[i] = (uint64_t)(i % 15) << 60 | 1;
    OK(sy_eval_batch_typed(program, columns, 0, NULL, SY_TYPE_UINT8, NULL, 0, 1, NULL));
    OK(sy_eval_batch_typed(program, columns, ROWS, out, SY_TYPE_UINT8, NULL, 0, 1, NULL));
    for (int i = 0; i < ROWS; i++) CHECK(out[i] == i % 15 * 17 + 1);
    flags[200] = UINT64_MAX;
    CHECK(sy_eval_batch_typed(program, columns, ROWS, out, SY_TYPE_UINT8, NULL, 0, 1, &error) == SY_ERR_OVERFLOW);
    CHECK(!strcmp(error.message, "row 200 gives 256, which uint8 cannot hold"));
    columns[0].type |= SY_TYPE_CONSTANT;
    CHECK(sy_eval_batch_typed(program, columns, ROWS, out, SY_TYPE_UINT8, NULL, 0, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    columns[0].type = 11;
    CHECK(sy_eval_batch_typed(program, columns, 0, out, SY_TYPE_UINT8, NULL, 0, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    OK(sy_eval_batch_typed(program, NULL, 0, NULL, SY_TYPE_UINT8, NULL, 0, 1, NULL));
    sy_program_free(program);
}

static void single_precision(void) {
    const double x = 16777216, y = 1;
    double out;
    sy_program *program = compile(NULL, "x + y - x", SY_COMPILE_SINGLE);
    OK(sy_eval_batch(program, (sy_column[]){{&x, 0}, {&y, 0}}, 1, &out, 1, NULL));
    CHECK(out == 0 && sy_eval(program, (double[]){x, y}) == 1);
    sy_program_free(program);
}

int main(void) {
    integer_values();
    single_precision();
    typed_columns();
    const char *sums[] = {"x + y", "(x + 1) + (y - 1)", "t = x; y && (t = t + y); t"};
    const uint32_t paths[] = {0, SY_COMPILE_NO_AVX512, SY_COMPILE_NO_AVX2 | SY_COMPILE_EXACT};
    for (size_t i = 0; i < COUNT(sums) * COUNT(paths); i++) {
        sy_program *program = compile(NULL, sums[i % COUNT(sums)], paths[i / COUNT(sums)]);
        layouts(program);
        overlaps(program);
        sy_program_free(program);
    }
    swaps_two_columns();
    return 0;
}
