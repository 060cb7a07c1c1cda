/* A debugger's breakpoint condition. It is parsed once, and computed at each step. A resolver supplies the registers
 * and the memory that it reads. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

struct cpu {
    int64_t d[8];
    unsigned char memory[4];
};

static sy_status resolve(void *data, const sy_node *node, const int64_t *operands, int64_t *out, sy_error *error) {
    const struct cpu *cpu = data;
    const char *token = node->token;
    int is_register =
        node->kind == SY_NODE_KIND_NAME && node->token_len == 2 && *token == 'd' && strchr("01234567", token[1]);
    if (is_register) {
        *out = cpu->d[token[1] - '0'];
        return SY_OK;
    }
    int is_peek = node->token_len == 4 && !memcmp(token, "peek", 4) && node->child_count == 1;
    if (!is_peek) return SY_ERR_UNKNOWN_VARIABLE;
    if ((uint64_t)operands[0] >= sizeof cpu->memory) {
        sprintf(error->message, "nothing is mapped at %#lx", (unsigned long)operands[0]);
        return SY_ERR_CALLBACK;
    }
    *out = cpu->memory[operands[0]];
    return SY_OK;
}

int main(void) {
    const char *text = "d0 != 0 && peek(d0) == 'A'"; /* While d0 is 0, && skips the call of peek. */
    struct cpu cpu = {{0}, "_BA"};
    sy_grammar *grammar;
    sy_expr *condition;
    sy_error error;
    sy_grammar_new("c", &grammar, NULL);
    sy_grammar_set_option(grammar, SY_OPTION_C_LITERALS, 1, NULL);
    if (sy_parse(grammar, text, strlen(text), &condition, &error)) return puts(error.message), 1;
    for (int64_t hit; cpu.d[0] <= 4; cpu.d[0]++) {
        if (sy_expr_calculate_integer(condition, resolve, &cpu, 0, &hit, &error))
            printf("d0 = %d: column %u: %s\n", (int)cpu.d[0], (unsigned)error.column, error.message);
        else if (hit) printf("d0 = %d: break\n", (int)cpu.d[0]);
    }
    sy_expr_free(condition);
    sy_grammar_free(grammar);
}
