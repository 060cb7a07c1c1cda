/* Checks that a batch's worker threads leave enough stack for a callback, even if the host has more thread-local
 * data than a usual stack holds. */
#include "check.h"

enum { ROWS = 100000 };

__extension__ __thread char workspace[9 << 20];

static double deep(void *data, const double *args, size_t count) {
    volatile char frame[1 << 20];
    static __thread int is_checked;
    (void)data, (void)count;
    for (size_t at = sizeof frame; at > 0 && !is_checked; at -= 1024) frame[at - 1] = 1;
    is_checked = 1;
    return args[0] + workspace[0];
}

int main(void) {
    static double out[ROWS];
    const double one = 1;
    const sy_column columns[] = {{&one, 0}, {&one, 0}};
    sy_grammar *grammar;
    OK(sy_grammar_new("math", &grammar, NULL));
    OK(sy_grammar_define_host_function(grammar, "f", 1, 1, deep, NULL, NULL, SY_CALLBACK_ANY_THREAD, NULL));
    sy_program *program = compile(grammar, "f(x)", 0);
    OK(sy_eval_batch(program, columns, ROWS, out, 2, NULL));
    for (size_t row = 0; row < ROWS; row++) CHECK(out[row] == 1);
    sy_program_free(program), sy_grammar_free(grammar);
    return 0;
}
