/* Checks that a backtrace taken in a callback unwinds through generated code. Also checks that generated code starts
 * with the landing pad that control-flow protection requires. */
#include "check.h"

#include <unwind.h>

#ifdef __aarch64__
#define LANDING_PAD "\x5f\x24\x03\xd5" /* bti c */
#else
#define LANDING_PAD "\xf3\x0f\x1e\xfa" /* endbr64 */
#endif

static void *wanted;

static _Unwind_Reason_Code look(struct _Unwind_Context *frame, void *found) {
    *(int *)found |= (void *)_Unwind_GetIP(frame) == wanted;
    return _URC_NO_REASON;
}

static double reaches_the_host(void *data, const double *args, size_t count) {
    int found = 0;
    (void)data, (void)args, (void)count;
    _Unwind_Backtrace(look, &found);
    return found;
}

static __attribute__((noinline)) void evaluate(const sy_program *program) {
    const double values[] = {1, 0};
    wanted = __builtin_return_address(0);
    CHECK(sy_eval(program, values) == 1);
}

int main(void) {
    const char *const formulas[] = {"seen()", "t = sin(y) + x; seen(t, x, y) * t", "x ? seen(x) + sin(y) : 0"};
    sy_grammar *grammar;
    OK(sy_grammar_new("math", &grammar, NULL));
    OK(sy_grammar_define_host_function(grammar, "seen", 0, 3, reaches_the_host, NULL, NULL, 0, NULL));
    for (size_t at = 0; at < COUNT(formulas); at++)
        for (uint32_t flags = SY_COMPILE_INTERPRET; flags <= SY_COMPILE_NATIVE_NOW; flags++) {
            sy_program *program = compile(grammar, formulas[at], flags);
            evaluate(program);
            sy_program_free(program);
        }
    sy_grammar_free(grammar);

    /* After the first evaluation, a program's first word is the address of its generated code. */
    sy_program *program = compile(NULL, "x + y", SY_COMPILE_NATIVE_NOW);
    evaluate(program);
    CHECK(hot_backend() != SY_BACKEND_NATIVE || !memcmp(*(void **)program, LANDING_PAD, 4));
    sy_program_free(program);
    return 0;
}
