/* A host whose copy was the later revision. It has kept its prototypes and a macro. */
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
