/* Measures how much the static library adds to a program. The macro CALL selects which API the program
 * uses. With CALL=0 it uses none, which gives the baseline size. */
#include <shuntyard.h>
#include <shuntyard_legacy.h>

int main(void) {
#if CALL == 1
    char rpn[8];
    return !shunting_yard("a*b", rpn);
#elif CALL == 2
    char rpn[8];
    return sy_to_rpn(NULL, "a*b", rpn, sizeof rpn, NULL, NULL);
#elif CALL == 3
    double value;
    return sy_calculate(NULL, "6*7", NULL, NULL, 0, &value, NULL) || value != 42;
#elif CALL == 4
    sy_expr *expr;
    sy_program *program;
    if (sy_parse(NULL, "6*7", 3, &expr, NULL) || sy_compile(expr, NULL, 0, 0, &program, NULL)) return 1;
    return sy_eval(program, NULL) != 42;
#endif
}
