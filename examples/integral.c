/* Passes a compiled formula to GSL. It integrates the formula's derivative from 0 to 2, and the result should equal
 * the change in the formula over that range. */
#include <gsl/gsl_integration.h>
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    const char *text = argc > 1 ? argv[1] : "x * sin(x)", *names[] = {"x"};
    sy_expr *formula = NULL, *derivative = NULL;
    sy_program *value = NULL, *integrand = NULL;
    sy_error error;
    char written[256];

    int failed = sy_parse(NULL, text, strlen(text), &formula, &error) ||
                 sy_expr_derivative(formula, "x", &derivative, &error) ||
                 sy_expr_write(derivative, SY_FORMAT_INFIX, written, sizeof written, NULL, &error) ||
                 sy_compile(formula, names, 1, 0, &value, &error) ||
                 sy_compile(derivative, names, 1, 0, &integrand, &error);
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    } else {
        gsl_function function = {sy_eval_unary, integrand};
        double area, uncertainty;
        size_t calls;
        gsl_integration_qng(&function, 0, 2, 1e-9, 1e-9, &area, &uncertainty, &calls);
        printf("the integral of %s from 0 to 2 is %.9f\n", written, area);
        printf("%s rises by %.9f\n", text, sy_eval_unary(2, value) - sy_eval_unary(0, value));
    }
    sy_program_free(integrand);
    sy_program_free(value);
    sy_expr_free(derivative);
    sy_expr_free(formula);
    return failed;
}
