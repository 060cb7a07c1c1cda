/* Fits an exponential decay to data by gradient descent. The loss is a formula, which the library differentiates. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    const char *text = "mean((y - a * exp(-k * t))**2)", *names[] = {"a", "k", "t", "y"};
    const int32_t t[] = {0, 1, 2, 3, 4};
    const float y[] = {3.00f, 1.82f, 1.10f, 0.67f, 0.41f};
    const size_t rows = 5;
    double a = 1, k = 1, loss, dloss_da, dloss_dk;
    const sy_array arrays[] = {
        /* The inputs, in the order of `names`: two scalars and two columns. */
        {&a, 0, NULL, NULL, SY_TYPE_DOUBLE},
        {&k, 0, NULL, NULL, SY_TYPE_DOUBLE},
        {t, 1, &rows, NULL, SY_TYPE_INT32},
        {y, 1, &rows, NULL, SY_TYPE_FLOAT},
        /* The outputs: the loss, and its derivatives with respect to the first two inputs. */
        {&loss, 0, NULL, NULL, SY_TYPE_DOUBLE},
        {&dloss_da, 0, NULL, NULL, SY_TYPE_DOUBLE},
        {&dloss_dk, 0, NULL, NULL, SY_TYPE_DOUBLE},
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
        if (!failed) a -= 0.1 * dloss_da, k -= 0.1 * dloss_dk;
    }
    if (failed) fprintf(stderr, "%s\n", error.message);
    else printf("a = %.2f, k = %.2f\n", a, k);
    sy_program_free(gradient);
    sy_expr_free(formula);
    sy_grammar_free(pandas);
    return failed;
}
