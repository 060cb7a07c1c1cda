/* Calls the legacy functions from C89, and checks that their output stays in order with the host's own printf calls. */
#define bool int
#include <shuntyard_legacy.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void convert_and_list(const char *input) {
    char *output = memset(malloc(strlen(input) + 1), '#', strlen(input) + 1);
    bool converted;
    printf("input: %s\n", input);
    converted = shunting_yard(input, output);
    printf("%d, output: %s\n", converted, output);
    if (converted) printf("<%d>\n", execution_order(output));
    free(output);
}

int main(void) {
    char deep[512] = "";
    int i;
    convert_and_list("a = D(f - b * c + d, !e, g)");
    convert_and_list("a b +");
    convert_and_list("A()");
    convert_and_list("a+");
    convert_and_list("a+b,c");
    convert_and_list("a*(b+c");
    convert_and_list("a+b)");
    convert_and_list("a+b^c");

    /* Exceeds the original example's limits of 32 stack levels and 100 steps, and converts the text in place. */
    for (i = 0; i < 102; i++) strcat(deep, "!");
    strcat(deep, "a");
    i = shunting_yard(deep, deep);
    printf("%d, %.4s, %d\n", i, deep, (int)strlen(deep));
    execution_order(deep);

    printf("%d %d %d\n", shunting_yard(NULL, deep), shunting_yard("a", NULL), execution_order(NULL));
    printf("%d %d %u %u\n", op_preced('*'), op_left_assoc('='), op_arg_count('!'), op_arg_count('D'));
    return 0;
}
