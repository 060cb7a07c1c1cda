/* Runs the value tables through the C API, for the platforms on which the Rust tests cannot run.
 * CASES is their folder. */
#include "check.h"

enum { ROWS = 9, NAMES = 8 };

/* Cuts `*text` at the next `separator`, and gives what came before. */
static char *next(char **text, char separator) {
    char *start = *text, *end = strchr(start, separator);
    *text = end ? end + 1 : start + strlen(start);
    if (end) *end = '\0';
    return start;
}

static int same(double a, double b) { return a != a ? b != b : !memcmp(&a, &b, sizeof a); }

static int gives_the_value(char *row) {
#ifndef __GLIBC__
    /* The table has glibc's values. Wine and newlib round these functions differently. */
    if (strstr(row, "x=1e22") || strstr(row, "fma(") || strstr(row, "gamma(") || strstr(row, "0.5!")) return 1;
#endif
    const char *formula = next(&row, '\t'), *names[NAMES];
    char *given = next(&row, '\t');
    double expected = strtod(row, NULL), values[NAMES], results[ROWS + 2];
    sy_column columns[NAMES];
    size_t count = 0;
    for (; *given; count++) {
        names[count] = next(&given, '=');
        values[count] = strtod(next(&given, ' '), NULL);
        columns[count] = (sy_column){&values[count], 0};
    }

    sy_expr *expr = parse(NULL, formula);
    sy_program *program;
    OK(sy_compile(expr, names, count, SY_COMPILE_NATIVE_NOW | SY_COMPILE_EXACT, &program, NULL));
    OK(sy_eval_batch(program, columns, ROWS, results, 1, NULL));
    OK(sy_calculate(NULL, formula, names, values, count, &results[ROWS], NULL));
    results[ROWS + 1] = sy_eval(program, values);
    sy_program_free(program);
    sy_expr_free(expr);
    for (size_t at = 0; at < COUNT(results); at++)
        if (!same(results[at], expected)) return 0;
    return 1;
}

static sy_status id(void *data, const sy_node *node, const int64_t *operands, int64_t *out, sy_error *error) {
    (void)data, (void)operands, (void)error;
    *out = 71111112902814738;
    return node->token_len == 2 && !memcmp(node->token, "id", 2) ? SY_OK : SY_ERR_UNKNOWN_VARIABLE;
}

static int gives_the_integer(char *row) {
    const char *dialect = next(&row, '\t'), *formula = next(&row, '\t'), *expected = next(&row, '\t');
    sy_grammar *grammar;
    sy_error error;
    int64_t value;
    if (strcmp(dialect, "c")) return 1; /* the other rows have a grammar of the Rust test's making */
    OK(sy_grammar_new(dialect, &grammar, NULL));
    sy_expr *expr = NULL;
    sy_status status = sy_parse(grammar, formula, strlen(formula), &expr, &error);
    uint32_t flags = *row ? SY_CALCULATE_CHECKED : 0;
    if (status == SY_OK) status = sy_expr_calculate_integer(expr, id, NULL, flags, &value, &error);
    sy_expr_free(expr);
    sy_grammar_free(grammar);
    if (*expected == '!') return status != SY_OK && error.start == strtoul(expected + 1, NULL, 10);
    return status == SY_OK && value == strtoll(expected, NULL, 10);
}

static int gives_the_rpn(char *row) {
    char out[256];
    OK(sy_to_rpn(NULL, next(&row, '\t'), out, sizeof out, NULL, NULL));
    return !strcmp(out, row);
}

/* Rows with escapes are left to the Rust tests. */
static void check_table(const char *path, int (*is_right)(char *row)) {
    char row[512];
    int line = 0;
    FILE *file = fopen(path, "r");
    CHECK(file);
    while (fgets(row, sizeof row, file)) {
        line++;
        row[strcspn(row, "\n")] = '\0';
        if (*row == '#' || strchr(row, '\\') || is_right(row)) continue;
        fprintf(stderr, "%s:%d: a wrong answer\n", path, line);
        exit(1);
    }
    CHECK(line > 10);
    fclose(file);
}

int main(void) {
    check_table(CASES "/values.tsv", gives_the_value);
    check_table(CASES "/integers.tsv", gives_the_integer);
    check_table(CASES "/rpn.tsv", gives_the_rpn);
    return 0;
}
