/* Callbacks that compute many rows in one call, and that can end an evaluation. */
#include "check.h"

enum { ROWS = 1000 };

static size_t rows_seen;

/* Divides its first argument by its second, and returns the status in `data` for a divisor of 0. */
static sy_status divide(void *data, const double *const *args, size_t count, size_t rows, double *out) {
    CHECK(count == 2 && rows > 0);
    rows_seen += rows;
    for (size_t row = 0; row < rows; row++) {
        if (args[1][row] == 0) return *(sy_status *)data;
        out[row] = args[0][row] / args[1][row];
    }
    return SY_OK;
}

int main(void) {
    static double x[ROWS], out[ROWS];
    const double twelve = 12;
    const sy_column columns[] = {{x, sizeof *x}, {&twelve, 0}};
    const uint32_t back_ends[] = {0, SY_COMPILE_INTERPRET | SY_COMPILE_EXACT, SY_COMPILE_NATIVE_NOW};
    /* Each pair is a status that the callback returns, and the status that the caller then gets. */
    const sy_status statuses[][2] = {{SY_ERR_DOMAIN, SY_ERR_DOMAIN}, {SY_ERR_INEXACT, SY_ERR_CALLBACK},
                                     {-1, SY_ERR_CALLBACK}, {1000, SY_ERR_CALLBACK}};
    sy_status status = SY_ERR_DOMAIN;
    sy_grammar *grammar;
    sy_error error;
    for (int row = 0; row < ROWS; row++) x[row] = row % 4;
    OK(sy_grammar_new("math", &grammar, NULL));
    CHECK(sy_grammar_define_block_function(grammar, "f", 2, 2, divide, &status, NULL, 8, NULL) == SY_ERR_INVALID_ARGUMENT);
    OK(sy_grammar_define_block_function(grammar, "divide", 2, 2, divide, &status, NULL, SY_CALLBACK_ROW_ORDER, NULL));
    OK(sy_grammar_define_block_operator(grammar, "over", SY_FIXITY_INFIX_LEFT, 120, divide, &status, NULL, SY_CALLBACK_ROW_ORDER, NULL));

    for (size_t i = 0; i < COUNT(back_ends); i++) {
        sy_program *guarded = compile(grammar, "x != 0 ? divide(y, x) : -1", back_ends[i]);
        sy_program *unguarded = compile(grammar, "y over x + divide(1, 1)", back_ends[i]);
        const double good[] = {4, 12}, bad[] = {0, 12};
        double result;
        rows_seen = 0;
        OK(sy_eval_batch(guarded, columns, ROWS, out, 1, NULL));
        CHECK(rows_seen == ROWS * 3 / 4);
        for (int row = 0; row < ROWS; row++) CHECK(out[row] == (row % 4 ? 12 / x[row] : -1));
        CHECK(sy_eval(unguarded, good) == 4);

        for (size_t j = 0; j < COUNT(statuses); j++) {
            status = statuses[j][0];
            rows_seen = 0;
            CHECK(isnan(sy_eval(unguarded, bad)));
            CHECK(sy_eval_assigned(unguarded, bad, &result, NULL, 0, NULL) == statuses[j][1]);
            CHECK(sy_eval_batch(unguarded, columns, ROWS, out, 1, &error) == statuses[j][1]);
            CHECK(strstr(error.message, "callback") && rows_seen == 3);
        }
        sy_program_free(guarded);
        sy_program_free(unguarded);
    }
    sy_grammar_free(grammar);
    return 0;
}
