/* Tests scanners and resolvers, including ones that return invalid lengths, statuses or messages. */
#include "check.h"

static size_t fixed(void *length, const char *rest, size_t len) { return len && *rest == '@' ? *(size_t *)length : 0; }
static void destroyed(void *times) { ++*(size_t *)times; }

static size_t frees_its_grammar(void *grammar, const char *rest, size_t len) {
    (void)rest, (void)len;
    sy_grammar_free(*(sy_grammar **)grammar);
    return *(sy_grammar **)grammar = NULL, 1;
}

#ifndef SMALL_CORE
static size_t parses_again(void *grammar, const char *rest, size_t len) {
    sy_expr *expr;
    return sy_parse(grammar, rest, len, &expr, NULL) ? SIZE_MAX : 0;
}
#endif

static void scanners(void) {
    const size_t lengths[] = {2, 4, SIZE_MAX};
    size_t length = 0;
    char out[32];
    sy_grammar *grammar;
    sy_error error;
    OK(sy_grammar_new("math", &grammar, NULL));
    OK(sy_grammar_set_scanner(grammar, fixed, &length, destroyed, NULL));
    for (size_t i = 0; i < COUNT(lengths); i++) {
        length = lengths[i];
        CHECK(sy_to_rpn(grammar, "1 + @\xcf\x80", out, sizeof out, NULL, &error) == SY_ERR_CALLBACK && error.start == 4);
    }
    length = 3;
    OK(sy_to_rpn(grammar, "1 + @\xcf\x80", out, sizeof out, NULL, NULL));
    OK(sy_grammar_set_scanner(grammar, NULL, NULL, NULL, NULL));
    CHECK(length == 4 && sy_grammar_set_scanner(NULL, fixed, &length, destroyed, NULL) && length == 5);
#ifndef SMALL_CORE
    OK(sy_grammar_set_scanner(grammar, parses_again, grammar, NULL, NULL));
    CHECK(sy_to_rpn(grammar, "1", out, sizeof out, NULL, NULL) == SY_ERR_CALLBACK);
#endif
    OK(sy_grammar_set_scanner(grammar, frees_its_grammar, &grammar, NULL, NULL));
    OK(sy_to_rpn(grammar, "@ + @", out, sizeof out, NULL, NULL));
    CHECK(!grammar && !strcmp(out, "@ @ +"));
}

static void leading_text(void) {
    size_t used = 9;
    sy_expr *expr;
    sy_error error;
    OK(sy_parse_leading(NULL, "1 + 2 \xff\0", 8, &expr, &used, NULL));
    CHECK(used == 5 && writes(expr, SY_FORMAT_RPN, "1 2 +"));
    sy_expr_free(expr);
    CHECK(sy_parse_leading(NULL, "1 + \xff", 5, &expr, &used, &error) == SY_ERR_INVALID_UTF8);
    CHECK(!expr && used == 0 && error.start == 4);
    CHECK(sy_parse_leading(NULL, NULL, 1, &expr, NULL, NULL) == SY_ERR_NULL_POINTER);
}

static sy_status element(void *data, const sy_node *node, const double *operands, double *out, sy_error *error) {
    (void)data;
    if (node->kind == SY_NODE_KIND_NAME) return SY_ERR_UNKNOWN_VARIABLE;
    CHECK(node->kind == SY_NODE_KIND_SUBSCRIPT && node->child_count == 1 && node->children[0] == 2);
    CHECK(node->token_len == 1 && *node->token == 'v' && !error->message[0]);
    *out = 10 * operands[0];
    if (isnan(operands[0])) memset(error->message, 0xff, sizeof error->message);
    return operands[0] > 0 ? SY_OK : -5;
}

static sy_status circular(void *expr, const sy_node *node, const int64_t *operands, int64_t *out, sy_error *error) {
    (void)node, (void)operands;
    return sy_expr_calculate_integer(expr, circular, expr, 0, out, error);
}

static sy_status calculate(const char *text, double *result, sy_error *error) {
    sy_expr *expr = parse(NULL, text);
    sy_status status = sy_expr_calculate(expr, element, NULL, 0, result, error);
    sy_expr_free(expr);
    return status;
}

static void resolvers(void) {
    sy_expr *expr = parse(NULL, "label + 1");
    double number;
    int64_t integer = 1;
    sy_error error;
    CHECK(calculate("1 + v[2]", &number, NULL) == SY_OK && number == 21);
    CHECK(calculate("1 + v[0]", &number, &error) == -5 && error.status == -5 && error.start == 4 && isnan(number));
    CHECK(!strcmp(error.message, "the host has no value for `v`"));
    CHECK(calculate("1 + v[nan]", &number, &error) == -5 && strlen(error.message) == 255);
    CHECK(sy_expr_calculate(expr, NULL, NULL, 0, &number, NULL) == SY_ERR_UNKNOWN_VARIABLE);
    CHECK(sy_expr_calculate(expr, NULL, NULL, 2, &number, NULL) == SY_ERR_INVALID_ARGUMENT);
    CHECK(sy_expr_calculate(NULL, NULL, NULL, 0, &number, NULL) == SY_ERR_NULL_POINTER);
    CHECK(sy_expr_calculate_integer(expr, circular, expr, 0, NULL, NULL) == SY_ERR_NULL_POINTER);
#ifndef SMALL_CORE
    CHECK(sy_expr_calculate_integer(expr, circular, expr, 0, &integer, &error) == SY_ERR_TOO_DEEP && integer == 0);
#endif
    (void)integer;
    sy_expr_free(expr);
}

static void warnings(void) {
    static const char text[] = "max(x) + (1 < x < 9007199254740993)";
    sy_expr *expr = parse(NULL, text);
    sy_error found[4];
    size_t count;
    char drawn[512];
    found[2].status = found[3].status = -1;
    CHECK(sy_expr_warnings(expr, NULL, 0, &count, NULL) == SY_OK && count == 3);
    CHECK(sy_expr_warnings(expr, found, 2, &count, NULL) == SY_OK && count == 3 && found[2].status == -1);
    CHECK(found[0].status == SY_ERR_DOUBTFUL && found[1].start == 16 && found[1].column == 17);
    OK(sy_expr_warnings(expr, found, 4, &count, NULL));
    CHECK(found[2].status == SY_ERR_INEXACT && found[3].status == -1);
    OK(sy_error_render(found, text, strlen(text), drawn, sizeof drawn, NULL, NULL));
    CHECK(strstr(drawn, "of one argument") && strstr(drawn, "\n  ^^^"));
    CHECK(sy_expr_warnings(expr, NULL, 1, &count, NULL) == SY_ERR_NULL_POINTER && count == 0);
    CHECK(sy_expr_warnings(expr, found, 1, NULL, NULL) == SY_ERR_NULL_POINTER);
    CHECK(sy_expr_warnings(NULL, found, 1, &count, NULL) == SY_ERR_NULL_POINTER);
    sy_expr_free(expr);

    sy_grammar *pandas;
    double value;
    OK(sy_grammar_new("pandas", &pandas, NULL));
    CHECK(sy_calculate(pandas, "-7 % 3 + (not 3 > 5)", NULL, NULL, 0, &value, NULL) == SY_OK && value == 3);
    sy_grammar_free(pandas);
}

static sy_status all_ones(void *data, const sy_node *node, const sy_integer *operands, sy_integer *out, sy_error *error) {
    (void)data, (void)error;
    *out = node->child_count ? operands[0] : (sy_integer){-1, 1};
    return SY_OK;
}

static void unsigned_integers_and_raw_strings(void) {
    sy_grammar *grammar;
    sy_integer result;
    OK(sy_grammar_new("c", &grammar, NULL));
    OK(sy_grammar_define_quotes(grammar, "'", "'", SY_QUOTES_RAW_STRING, NULL));
    sy_expr *expr = parse(grammar, "same('C:\\') >> 1");
    OK(sy_expr_calculate_typed(expr, all_ones, NULL, 0, &result, NULL));
    CHECK(result.is_unsigned && result.bits == INT64_MAX);
    CHECK(sy_expr_calculate_typed(expr, NULL, NULL, 0, &result, NULL) == SY_ERR_UNKNOWN_VARIABLE && !result.bits);
    sy_expr_free(expr), sy_grammar_free(grammar);
}

int main(void) {
    unsigned_integers_and_raw_strings();
    warnings();
    scanners();
    leading_text();
    resolvers();
    return 0;
}
