/* Tests parsing an expression, walking its nodes, folding it, and tracing its conversion. */
#include "check.h"

static void nodes_and_names(void) {
    sy_expr *expr = parse(NULL, "t = max(größe, 0x10, y)");
    sy_node node;
    const char *const *names;
    size_t count;
    CHECK(sy_expr_node_count(expr) == 6);
    OK(sy_expr_node(expr, 4, &node, NULL));
    CHECK(node.kind == SY_NODE_KIND_CALL && node.child_count == 3 && isnan(node.value));
    CHECK(node.token_len == 3 && !memcmp(node.token, "max", 3) && node.start == 4 && node.end == 7);
    OK(sy_expr_node(expr, node.children[1], &node, NULL));
    CHECK(node.kind == SY_NODE_KIND_NUMBER && node.value == 16);
    CHECK(sy_expr_node(expr, 6, &node, NULL) == SY_ERR_INVALID_ARGUMENT);

    OK(sy_expr_names(expr, SY_NAMES_VARIABLES, &names, &count, NULL));
    CHECK(count == 2 && !strcmp(names[0], "größe") && !strcmp(names[1], "y"));
    OK(sy_expr_names(expr, SY_NAMES_CONSTANTS, &names, &count, NULL));
    CHECK(count == 0);
    sy_expr_free(expr);
}

static void reading_and_folding(void) {
    const char *keep[] = {"e"}, *rpn = "e x 1 + 2 max * and more";
    double x = 2;
    sy_expr *expr, *folded;
    OK(sy_parse_as(NULL, SY_FORMAT_RPN_COUNTED, "e x 1 + 0 2 max *", 17, &expr, NULL));
    OK(sy_expr_fold_except(expr, XY, &x, 1, keep, 1, &folded, NULL));
    sy_expr_free(expr);
    CHECK(writes(folded, SY_FORMAT_INFIX, "e * 3"));
    OK(sy_expr_fold(folded, keep, &x, 1, &expr, NULL));
    CHECK(writes(expr, SY_FORMAT_RPN, "6"));
    sy_expr_free(expr), sy_expr_free(folded);
    /* The parser must read only the given number of bytes. */
    OK(sy_parse_as(NULL, SY_FORMAT_RPN, rpn + 2, 5, &expr, NULL));
    CHECK(writes(expr, SY_FORMAT_SEXPR, "(+ x 1)"));
    sy_expr_free(expr);
}

static void note(void *log, const sy_step *step) {
    sprintf(strchr(log, 0), "%u:%u[%.*s|%.*s] ", (unsigned)step->start, (unsigned)step->action,
            (int)step->output_len, step->output, (int)step->stack_len, step->stack);
}

static void explain(void *log, const sy_step *step, const char *reason) {
    if (step->action == SY_ACTION_POP) strcpy(log, reason);
}

int main(void) {
    char log[256] = "";
    CHECK(sy_trace_reasons(NULL, "1*2+", 4, explain, log, NULL) == SY_ERR_MISSING_OPERAND);
    CHECK(strstr(log, "`*` binds tighter than `+`") && sy_trace_reasons(NULL, "1", 1, NULL, NULL, NULL));
    log[0] = 0;
    OK(sy_trace(NULL, "-f(1)", 5, note, log, NULL));
    CHECK(!strcmp(log, "0:1[|u-] 1:1[|u- f] 2:1[|u- f (] 3:0[1|u- f (] 4:3[1|u- f] 4:2[1 f|u-] 5:2[1 f u-|] "));
    nodes_and_names();
    reading_and_folding();
    return 0;
}
