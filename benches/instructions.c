/* Reads lines of the form "names<tab>formula", and prints the number of AArch64 instructions in each
 * formula's native code. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

enum { RET = (int)0xD65F03C0u };

int main(void) {
    static char line[1 << 16];
    static const double values[64];
    while (fgets(line, sizeof line, stdin)) {
        const char *names[64];
        char *formula = strchr(line, '\t');
        size_t count = 0, len = 1;
        sy_expr *expr;
        sy_program *program;
        *formula++ = 0;
        for (char *name = strtok(line, " "); name && count < 64; name = strtok(NULL, " ")) names[count++] = name;
        if (sy_parse(NULL, formula, strlen(formula), &expr, NULL) ||
            sy_compile(expr, names, count, SY_COMPILE_NATIVE_NOW, &program, NULL) ||
            sy_program_backend(program) != SY_BACKEND_NATIVE)
            return 1;
        /* After the first call, the first word of a program points to its native code. The code has
         * exactly one `ret` instruction, at its end. */
        sy_eval(program, values);
        for (const int *code = *(const int **)program; *code != RET; code++) len++;
        printf("%zu\n", len);
        sy_program_free(program);
        sy_expr_free(expr);
    }
    return 0;
}
