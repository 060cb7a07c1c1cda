/* Checks on random formulas and types that a batch gives the same bits as computing its rows one call at a time. A
 * call with one row uses the reference evaluator. So this compares the vector code, and the small core's block code,
 * with that evaluator. */
#include "random_formulas.h"

enum { FORMULAS = 300, ROWS = 37 };

static const char *const LEAVES[] = {"x", "y", "x", "y", "0", "3", "-7", "0.1", "40000", "16777217"};
static const char *const PATTERNS[] = {
    "($ + $)", "($ - $)", "($ * $)", "($ * $)", "($ / $)", "($ % $)", "-$", "abs($)", "floor($)", "$^2", "$^$", "sqrt($)",
    "($ < $)", "($ > $ ? $ : $)", "($ && $)", "($ & $)", "($ >> 2)", "max($, $)", "fma($, $, $)", "($ > 1 ? (t = $) : t + $)",
};
static const vocabulary WORDS = {LEAVES, COUNT(LEAVES), PATTERNS, COUNT(PATTERNS)};

static struct {
    double doubles[ROWS];
    float floats[ROWS];
    int16_t shorts[ROWS];
    uint8_t bytes[ROWS];
    int32_t ints[ROWS];
} data;

static sy_typed_column random_column(void) {
    const sy_typed_column columns[] = {
        {data.doubles, sizeof(double), SY_TYPE_DOUBLE}, {data.floats, sizeof(float), SY_TYPE_FLOAT},
        {data.shorts, sizeof(int16_t), SY_TYPE_INT16},  {data.bytes, 1, SY_TYPE_UINT8},
        {data.ints, sizeof(int32_t), SY_TYPE_INT32},    {data.bytes, 1, SY_TYPE_BOOL},
    };
    return columns[below(COUNT(columns))];
}

int main(void) {
    static char text[4096];
    for (int row = 0; row < ROWS; row++) {
        data.doubles[row] = ((int)below(41) - 20) / 4.0;
        data.floats[row] = (float)below(100) / 7;
        data.shorts[row] = (int16_t)((int)below(601) - 300);
        data.bytes[row] = (uint8_t)below(row % 2 ? 256 : 3);
        data.ints[row] = row < ROWS - 3 ? (int32_t)below(9) - 4 : INT32_MAX - row;
    }
    for (int formula = 0; formula < FORMULAS; formula++) {
        strcpy(text, "t = 2; ");
        append_formula(text, &WORDS, 4);
        sy_program *program = compile(NULL, text, below(3) ? 0 : SY_COMPILE_SINGLE);
        sy_typed_column columns[2];
        double all[ROWS], one;
        columns[0] = random_column();
        columns[1] = random_column();
        OK(sy_eval_batch_typed(program, columns, ROWS, all, SY_TYPE_DOUBLE, NULL, 0, 1, NULL));
        for (int row = 0; row < ROWS; row++) {
            OK(sy_eval_batch_typed(program, columns, 1, &one, SY_TYPE_DOUBLE, NULL, 0, 1, NULL));
            if (isnan(one) ? !isnan(all[row]) : memcmp(&one, &all[row], sizeof one) != 0)
                return printf("row %d of %s gives %a alone, and %a in the batch\n", row, text, one, all[row]), 1;
            for (int input = 0; input < 2; input++) columns[input].data = (const char *)columns[input].data + columns[input].stride;
        }
        sy_program_free(program);
    }
    return 0;
}
