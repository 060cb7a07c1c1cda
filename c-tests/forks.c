/* Forks while another thread makes the process's first library calls, which do one-time setup. The child must still
 * be able to make the same calls. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

static void *first_calls(void *unused) {
    const double values[] = {0, 2};
    const sy_column columns[] = {{values, 0}, {values + 1, 0}};
    double out[9];
    sy_program *program = compile(NULL, "cos(x) + y", SY_COMPILE_NATIVE_NOW);
    OK(sy_eval_batch(program, columns, COUNT(out), out, 1, NULL));
    CHECK(out[8] == 3);
    sy_program_free(program);
    return unused;
}

static void all_children_succeed(void) {
    for (int status; wait(&status) > 0;) CHECK(status == 0);
}

/* Each round runs in a new process, which has not called the library yet. */
int main(void) {
    for (int round = 0; round < 100; round++) {
        if (fork() == 0) {
            pthread_t thread;
            CHECK(!pthread_create(&thread, NULL, first_calls, NULL));
            for (int child = 0; child < 4; child++)
                if (fork() == 0) alarm(30), first_calls(NULL), _exit(0);
            all_children_succeed();
            _exit(pthread_join(thread, NULL));
        }
        all_children_succeed();
    }
    return 0;
}
