/* Converts a formula to RPN, computes it and lists its operations. Then shows the error for a formula with a typo. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    const char *formula = "3 + 4 * 2 / (1 - x) ^ 2 ^ 3", *typo = "1 + sqr(x)";
    const char *names[] = {"x"};
    double x = 5, value;
    char text[512];
    sy_error error;

    printf("formula: %s\n", formula);
    if (sy_to_rpn(NULL, formula, text, sizeof text, NULL, NULL) != SY_OK) return 1;
    printf("RPN:     %s\n", text);
    if (sy_calculate(NULL, formula, names, &x, 1, &value, NULL) != SY_OK) return 1;
    printf("at x=5:  %.14g\n\n", value);
    if (sy_execution_order(NULL, formula, text, sizeof text, NULL, NULL) != SY_OK) return 1;
    puts(text);

    if (sy_calculate(NULL, typo, names, &x, 1, &value, &error) == SY_OK) return 1;
    sy_error_render(&error, typo, strlen(typo), text, sizeof text, NULL, NULL);
    puts(text);
    return 0;
}
