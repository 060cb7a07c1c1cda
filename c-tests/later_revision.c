/* Tests shuntyard_legacy.h in a host that used the later revision of the Wikipedia example. The host still has its
 * own prototypes, and one of the example's macros. */
#include <stdbool.h>

#define op_left_assoc(c) (c == '+' || c == '-')
#define SY_LEGACY_NATURAL_ORDER
#include <shuntyard_legacy.h>

bool shunting_yard(const char *input, char *output);
bool execution_order(const char *input);

int main(void) {
    char rpn[16];
    bool (*list)(const char *) = execution_order;
    return !(shunting_yard("a - b * c", rpn) && list(rpn) && !execution_order("+") && op_left_assoc('+'));
}
