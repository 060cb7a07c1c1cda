/* Fits a decay to data, by following the exact gradient of a typed loss downhill. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    const char *text = "mean((y - a * exp(-k * t))**2)", *names[] = {"a", "k", "t", "y"};
    const int32_t t[] = {0, 1, 2, 3, 4};
    const float y[] = {3.00f, 1.82f, 1.10f, 0.67f, 0.41f};
    const size_t rows = 5;
    double a = 1, k = 1, loss, by_a, by_k;
    const sy_array arrays[] = {
        {&a, 0, NULL, NULL, SY_TYPE_DOUBLE},    {&k, 0, NULL, NULL, SY_TYPE_DOUBLE},
        {t, 1, &rows, NULL, SY_TYPE_INT32},     {y, 1, &rows, NULL, SY_TYPE_FLOAT},
        {&loss, 0, NULL, NULL, SY_TYPE_DOUBLE}, {&by_a, 0, NULL, NULL, SY_TYPE_DOUBLE},
        {&by_k, 0, NULL, NULL, SY_TYPE_DOUBLE},
    };
    sy_grammar *pandas = NULL;
    sy_expr *formula = NULL;
    sy_program *gradient = NULL;
    sy_error error;

    int failed = sy_grammar_new("pandas", &pandas, &error) ||
                 sy_parse(pandas, text, strlen(text), &formula, &error) ||
                 sy_compile_gradient(formula, names, 4, names, 2, 0, &gradient, &error);
    for (int step = 0; step < 500 && !failed; step++) {
        failed = sy_eval_arrays(gradient, arrays, 7, 1, &error) != SY_OK;
        if (!failed) a -= 0.1 * by_a, k -= 0.1 * by_k;
    }
    if (failed) fprintf(stderr, "%s\n", error.message);
    else printf("a = %.2f, k = %.2f\n", a, k);
    sy_program_free(gradient);
    sy_expr_free(formula);
    sy_grammar_free(pandas);
    return failed;
}
