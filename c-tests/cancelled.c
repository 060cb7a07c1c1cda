/* Checks that no library call acts on a pending pthread_cancel, and that the host's next cancellation point does. */
#include "check.h"

#include <pthread.h>
#include <shuntyard_legacy.h>

enum { ROWS = 1 << 20 };
static double in[ROWS], out[ROWS];
static int finished;

static void *work(void *unused) {
    const sy_column columns[] = {{in, sizeof *in}, {in, 0}};
    char rpn[8];
    pthread_cancel(pthread_self());
    sy_program *program = compile(NULL, "sin(x) + cos(y)", SY_COMPILE_NATIVE_NOW);
    for (uint32_t threads = 0; threads < 4; threads++) OK(sy_eval_batch(program, columns, ROWS, out, threads, NULL));
    sy_program_free(program);
    finished = !shunting_yard("a+$", rpn) && execution_order("ab+");
    pthread_testcancel();
    return unused;
}

int main(void) {
    pthread_t worker;
    void *result;
    /* When stdout is unbuffered, every printf writes at once, and so is a cancellation point. */
    CHECK(freopen("/dev/null", "w", stdout) && !setvbuf(stdout, NULL, _IONBF, 0));
    CHECK(!pthread_create(&worker, NULL, work, NULL) && !pthread_join(worker, &result));
    CHECK(result == PTHREAD_CANCELED && finished && out[ROWS - 1] == 1);
    return 0;
}
