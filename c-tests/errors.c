/* Tests the fields of sy_error, invalid UTF-8, unknown enum values, and sy_status_text. */
#include "check.h"

static void invalid_utf8(void) {
    const char *texts[] = {"1 + \xff", "1 + \xc3", "1 + \xc0\xaf", "1 + \xed\xa0\x80"};
    for (size_t i = 0; i < COUNT(texts); i++) {
        const char *text = texts[i];
        char out[256];
        double value = 0;
        sy_expr *expr;
        sy_grammar *grammar;
        sy_error error;
        CHECK(sy_to_rpn(NULL, text, out, sizeof out, NULL, &error) == SY_ERR_INVALID_UTF8);
        CHECK(error.start == 4 && error.column == 5);
        OK(sy_error_render(&error, text, strlen(text), out, sizeof out, NULL, NULL));
        CHECK(strstr(out, "1 + \xef\xbf\xbd"));
        CHECK(sy_execution_order(NULL, text, out, sizeof out, NULL, NULL) == SY_ERR_INVALID_UTF8);
        CHECK(sy_legacy_shunting_yard(text, out, sizeof out, NULL, NULL) == SY_ERR_INVALID_UTF8);
        CHECK(sy_parse(NULL, text, strlen(text), &expr, NULL) == SY_ERR_INVALID_UTF8 && !expr);
        CHECK(sy_calculate(NULL, text, NULL, NULL, 0, &value, NULL) == SY_ERR_INVALID_UTF8);
        CHECK(sy_calculate(NULL, "1", &text, &value, 1, &value, NULL) == SY_ERR_INVALID_UTF8);
        CHECK(isnan(value));
        CHECK(sy_grammar_new(text, &grammar, NULL) == SY_ERR_INVALID_UTF8 && !grammar);
    }
}

static void unknown_values(void) {
    sy_expr *expr = parse(NULL, "1"), *other;
    sy_grammar *g;
    sy_program *program;
    const char *const *names;
    size_t count;
    OK(sy_grammar_new("math", &g, NULL));
    sy_status statuses[] = {
        sy_expr_write(expr, SY_FORMAT_DOT + 1, NULL, 0, NULL, NULL),
        sy_expr_names(expr, 99, &names, &count, NULL),
        sy_parse_as(NULL, SY_FORMAT_JSON, "1", 1, &other, NULL),
        sy_compile(expr, NULL, 0, 1u << 31, &program, NULL),
        sy_compile(expr, NULL, 0, SY_COMPILE_INTERPRET | SY_COMPILE_NATIVE_NOW, &program, NULL),
        sy_compile(expr, XY, SIZE_MAX, 0, &program, NULL),
        sy_grammar_set_option(g, 99, 0, NULL),
        sy_grammar_set_option(g, SY_OPTION_DECIMAL_COMMA, 2, NULL),
        sy_grammar_define_operator(g, "@", 99, 1, NULL, NULL),
        sy_grammar_remove(g, "+", UINT32_MAX, NULL),
        sy_legacy_execution_order("a", 2, NULL, 0, NULL, NULL),
    };
    for (size_t i = 0; i < COUNT(statuses); i++) CHECK(statuses[i] == SY_ERR_INVALID_ARGUMENT);
    sy_grammar_free(g);
    sy_expr_free(expr);
    CHECK(sy_grammar_new("Math", &g, NULL) == SY_ERR_INVALID_ARGUMENT);
}

int main(void) {
    char out[512];
    double value;
    sy_expr *expr;
    sy_error error;
    CHECK(sy_calculate(NULL, "1 +\nπ * sqr(2)", NULL, NULL, 0, &value, &error) == SY_ERR_UNKNOWN_FUNCTION);
    CHECK(error.line == 2 && error.column == 5 && error.start == 9 && error.end == 12);

    /* Rendering must not crash when the error's span lies outside the text. */
    error.start = SIZE_MAX, error.end = 0;
    memset(error.message, 0xff, sizeof error.message);
    CHECK(sy_error_render(&error, "x", 1, out, sizeof out, NULL, NULL) == SY_ERR_BUFFER_TOO_SMALL);

    OK(sy_calculate(NULL, "1", NULL, NULL, 0, &value, &error));
    CHECK(error.status == SY_OK && error.line == 0 && !error.message[0]);
    CHECK(sy_parse(NULL, "1\0+2", 4, &expr, &error) == SY_ERR_UNKNOWN_TOKEN && error.start == 1);

    for (sy_status status = SY_OK; status <= SY_ERR_OVERLAP; status++)
        CHECK(strcmp(sy_status_text(status), sy_status_text(-1)));
    CHECK(!strcmp(sy_status_text(SY_ERR_OVERLAP), "overlapping memory"));
    invalid_utf8();
    unknown_values();
    return 0;
}
