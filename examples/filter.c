/* A boolean filter language, built on the empty dialect, and compiled to run on each record. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *spelling;
    sy_fixity fixity;
    uint32_t precedence;
    const char *meaning;
} operators[] = {
    {"OR", SY_FIXITY_INFIX_LEFT, 1, "or"}, {"AND", SY_FIXITY_INFIX_LEFT, 2, "and"},
    {"NOT", SY_FIXITY_PREFIX, 3, "not"},   {"=", SY_FIXITY_INFIX_NONE, 4, "eq"},
    {"<", SY_FIXITY_INFIX_NONE, 4, "lt"},  {">", SY_FIXITY_INFIX_NONE, 4, "gt"},
};

int main(void) {
    const char *filter = "price < 20 AND not stock = 0 OR rating > 4.5";
    const char *fields[] = {"price", "stock", "rating"};
    const double records[][3] = {{15, 3, 4.0}, {15, 0, 4.0}, {99, 1, 4.9}, {25, 8, 3.0}};
    sy_grammar *grammar;
    sy_expr *expr = NULL;
    sy_program *program = NULL;
    sy_error error;

    int failed = sy_grammar_new("empty", &grammar, &error) ||
                 sy_grammar_set_option(grammar, SY_OPTION_IGNORE_CASE, 1, &error);
    for (size_t i = 0; !failed && i < sizeof operators / sizeof *operators; i++)
        failed = sy_grammar_define_operator(grammar, operators[i].spelling, operators[i].fixity,
                                            operators[i].precedence, operators[i].meaning, &error);
    failed = failed || sy_parse(grammar, filter, strlen(filter), &expr, &error) ||
             sy_compile(expr, fields, 3, 0, &program, &error);

    for (size_t i = 0; !failed && i < sizeof records / sizeof *records; i++)
        printf("record %u: %s\n", (unsigned)i, sy_eval(program, records[i]) ? "keep" : "drop");
    if (failed) fprintf(stderr, "%s\n", error.message);
    sy_program_free(program);
    sy_expr_free(expr);
    sy_grammar_free(grammar);
    return failed;
}
