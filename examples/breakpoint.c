/* A debugger's breakpoint condition: parsed once, and asked for registers and memory at each step. */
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
    if (node->kind == SY_NODE_KIND_NAME && node->token_len == 2 && *token == 'd' && strchr("01234567", token[1]))
        *out = cpu->d[token[1] - '0'];
    else if (node->token_len != 4 || memcmp(token, "peek", 4) || node->child_count != 1)
        return SY_ERR_UNKNOWN_VARIABLE;
    else if ((uint64_t)operands[0] < sizeof cpu->memory)
        *out = cpu->memory[operands[0]];
    else
        return sprintf(error->message, "nothing is mapped at %#lx", (unsigned long)operands[0]), SY_ERR_CALLBACK;
    return SY_OK;
}

int main(void) {
    const char *text = "d0 != 0 && peek(d0) == 'A'"; /* peek is not asked while d0 is 0. */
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
