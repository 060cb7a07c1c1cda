/* Reads an assembler's operands. A scanner adds the literals $FF (hexadecimal), %1010 (binary) and * (the program
 * counter), and a resolver supplies their values and looks up labels. */
#include <inttypes.h>
#include <shuntyard.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns the length of the literal at the start of `rest`, or 0. The parser calls this only where it expects an
 * operand, so % and * still work as operators between two operands. */
static size_t scan(void *data, const char *rest, size_t len) {
    const char *digits = *rest == '$' ? "0123456789ABCDEFabcdef" : *rest == '%' ? "01" : "";
    size_t end = 1;
    (void)data;
    while (end < len && rest[end] && strchr(digits, rest[end])) end++;
    return end > 1 || *rest == '*' ? end : 0;
}

static sy_status resolve(void *counter, const sy_node *node, const int64_t *operands, int64_t *out, sy_error *error) {
    char token[32];
    (void)operands, (void)error;
    if (snprintf(token, sizeof token, "%.*s", (int)node->token_len, node->token) >= 32) return SY_ERR_TOO_LONG;
    if (node->kind == SY_NODE_KIND_LITERAL)
        *out = *token == '*' ? *(int64_t *)counter : strtoll(token + 1, NULL, *token == '$' ? 16 : 2);
    else if (!strcmp(token, "table")) *out = 0x8000; /* A real assembler would search its labels. */
    else return SY_ERR_UNKNOWN_VARIABLE;
    return SY_OK;
}

int main(void) {
    const char *operands[] = {"table + $FF & %1010 << 4, X", "* + 2 * 3", "$10 % 3 ; note", "later - *"};
    int64_t counter = 0xC000, value;
    sy_grammar *grammar;
    sy_grammar_new("c", &grammar, NULL);
    sy_grammar_remove(grammar, ",", SY_CATEGORY_INFIX, NULL); /* A comma ends an operand. */
    sy_grammar_set_scanner(grammar, scan, NULL, NULL, NULL);
    for (size_t i = 0, used; i < sizeof operands / sizeof *operands; i++) {
        sy_expr *expr;
        sy_error error;
        if (sy_parse_leading(grammar, operands[i], strlen(operands[i]), &expr, &used, &error) ||
            sy_expr_calculate_integer(expr, resolve, &counter, 0, &value, &error))
            printf("%s: column %u: %s\n", operands[i], (unsigned)error.column, error.message);
        else printf("%s: $%04" PRIX64 ", and \"%s\" is left\n", operands[i], value, operands[i] + used);
        sy_expr_free(expr);
    }
    sy_grammar_free(grammar);
}
