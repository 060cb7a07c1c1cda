/* Column layouts and overlaps, in blocks and row by row. */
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

int main(void) {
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
