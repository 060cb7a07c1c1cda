/* Calls every function that returns text with every size of buffer, from 0 up to the size that just fits. */
#include "check.h"

#define FORMULA "größe = max(1, -2) ? 3 : v[4]"

static sy_expr *expr;
static sy_error failure;

enum { FORMATS = SY_FORMAT_DOT + 1, WRITERS = FORMATS + 6 };

static sy_status write_text(int writer, char *out, size_t cap, size_t *len, sy_error *error) {
    switch (writer - FORMATS) {
    case 0: return sy_to_rpn(NULL, FORMULA, out, cap, len, error);
    case 1: return sy_execution_order(NULL, FORMULA, out, cap, len, error);
    case 2: return sy_trace_table(NULL, "1+2", 3, out, cap, len, error);
    case 3: return sy_error_render(&failure, "1 +", 3, out, cap, len, error);
    case 4: return sy_legacy_shunting_yard("a=C(b,!c)", out, cap, len, error);
    case 5: return sy_legacy_execution_order("ab+", SY_LEGACY_OPERANDS_NATURAL, out, cap, len, error);
    default: return sy_expr_write(expr, (uint32_t)writer, out, cap, len, error);
    }
}

int main(void) {
    char text[16] = "1+2";
    size_t needed, len;
    sy_error error;
    expr = parse(NULL, FORMULA);
    CHECK(sy_to_rpn(NULL, "1 +", NULL, 0, NULL, &failure) == SY_ERR_MISSING_OPERAND);

    for (int writer = 0; writer < WRITERS; writer++) {
        CHECK(write_text(writer, NULL, 0, &needed, NULL) == SY_ERR_BUFFER_TOO_SMALL && needed > 0);
        CHECK(write_text(writer, NULL, 9, &len, NULL) == SY_ERR_NULL_POINTER && len == 0);
        char *out = malloc(needed + 2);
        for (size_t cap = 0; cap <= needed + 1; cap++) {
            memset(out, '#', needed + 2);
            sy_status status = write_text(writer, out, cap, &len, &error);
            CHECK(status == (cap > needed ? SY_OK : SY_ERR_BUFFER_TOO_SMALL));
            CHECK(error.status == status && len == needed);
            CHECK(cap == 0 || strlen(out) == (status == SY_OK ? needed : 0));
            for (size_t i = cap; i < needed + 2; i++) CHECK(out[i] == '#');
        }
        free(out);
    }

    CHECK(sy_to_rpn(NULL, text, text, sizeof text, NULL, NULL) == SY_ERR_OVERLAP);
    /* Part of the RPN has been written when this error is found. */
    CHECK(sy_to_rpn(NULL, "1+2+", text, sizeof text, &len, NULL) != SY_OK && !*text && len == 0);
    sy_expr_free(expr);
    return 0;
}
