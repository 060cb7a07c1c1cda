/* Evaluates a formula in 64-bit integers by walking its syntax tree. Children come before their parent in the list
 * of nodes, so one loop is enough. */
#include <errno.h>
#include <inttypes.h>
#include <shuntyard.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Computes one node from the values of its children. Returns NULL on success, or a description of the problem. A
 * number is read from its token, because the double in `node->value` may have been rounded. */
static const char *compute(const sy_node *node, const int64_t *values, int64_t *result) {
    char token[32] = "", *end;
    if (node->token_len >= sizeof token) return "too long";
    memcpy(token, node->token, node->token_len);
    if (node->kind == SY_NODE_KIND_NUMBER) {
        errno = 0;
        *result = strtoll(token, &end, 10);
        return errno || *end ? "not a 64-bit decimal integer" : NULL;
    }
    if (node->kind != SY_NODE_KIND_INFIX && (node->kind != SY_NODE_KIND_PREFIX || *token != '-'))
        return "not supported";
    int64_t left = node->child_count == 2 ? values[node->children[0]] : 0;
    int64_t right = values[node->children[node->child_count - 1]];
    if (!strcmp(token, "+")) return __builtin_add_overflow(left, right, result) ? "overflow" : NULL;
    if (!strcmp(token, "-")) return __builtin_sub_overflow(left, right, result) ? "overflow" : NULL;
    if (!strcmp(token, "*")) return __builtin_mul_overflow(left, right, result) ? "overflow" : NULL;
    if (strcmp(token, "/")) return "not supported";
    if (right == 0 || (left == INT64_MIN && right == -1)) return "no quotient";
    *result = left / right;
    return NULL;
}

static void evaluate(const char *formula) {
    sy_expr *expr;
    sy_error error;
    sy_node node = {0};
    if (sy_parse(NULL, formula, strlen(formula), &expr, &error) != SY_OK) {
        printf("%s: %s\n", formula, error.message);
        return;
    }
    size_t count = sy_expr_node_count(expr);
    int64_t *values = calloc(count, sizeof *values);
    const char *problem = values ? NULL : "out of memory";
    for (size_t i = 0; !problem && i < count; i++) {
        sy_expr_node(expr, i, &node, NULL);
        problem = compute(&node, values, &values[i]);
    }
    if (problem) printf("%s: %s at byte %zu\n", formula, problem, node.start);
    else printf("%s = %" PRId64 "\n", formula, values[count - 1]);
    free(values);
    sy_expr_free(expr);
}

int main(void) {
    evaluate("9007199254740993 * 2 + 1");
    evaluate("-7 / 2");
    evaluate("4611686018427387904 * 2");
    return 0;
}
