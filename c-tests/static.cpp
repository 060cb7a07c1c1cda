// Uses the C headers from C++11, and links the static library. Also tests the sy_legacy_ functions.
#include "check.h"

#include <shuntyard_legacy.h>

#include <string>

int main() {
    char rpn[32], order[256];
    sy_error error;
    const double values[] = {3, 4};
    sy_program *program = compile(nullptr, "hypot(x, y)", SY_COMPILE_NATIVE_NOW);
    CHECK(sy_eval(program, values) == 5);
    sy_program_free(program);

    OK(sy_legacy_shunting_yard("C(a-b, c)", rpn, sizeof rpn, nullptr, nullptr));
    CHECK(std::string(rpn) == "ab-cC");
    OK(sy_legacy_execution_order(rpn, SY_LEGACY_OPERANDS_NATURAL, order, sizeof order, nullptr, nullptr));
    CHECK(std::string(order) == "order:\n_00 = a - b;\n_01 = C(_00, c)\n_01 is a result\n");
    OK(sy_legacy_execution_order(rpn, SY_LEGACY_OPERANDS_REVERSED, order, sizeof order, nullptr, nullptr));
    CHECK(std::string(order) == "order: (arguments in reverse order)\n_00 = b - a;\n_01 = C(c, _00)\n_01 is a result\n");
    CHECK(sy_legacy_shunting_yard("a*((b)", rpn, sizeof rpn, nullptr, &error) == SY_ERR_UNBALANCED && error.start == 2);
    CHECK(sy_legacy_execution_order("a+", 0, order, sizeof order, nullptr, &error) == SY_ERR_MISSING_OPERAND && error.start == 1);
}
