/* Checks that a locale with a decimal comma does not change how numbers are read or written. */
#include "check.h"

#include <locale.h>

int main(void) {
    double value;
    sy_expr *expr, *folded;
    CHECK(setlocale(LC_ALL, "de_DE.ISO-8859-1") && *localeconv()->decimal_point == ',');
    OK(sy_calculate(NULL, "max(1.5, 2.5e-1)", NULL, NULL, 0, &value, NULL));
    CHECK(value == 1.5);
    expr = parse(NULL, "1 / 4");
    OK(sy_expr_fold(expr, NULL, NULL, 0, &folded, NULL));
    CHECK(writes(folded, SY_FORMAT_INFIX, "0.25"));
    sy_expr_free(expr), sy_expr_free(folded);
    return 0;
}
