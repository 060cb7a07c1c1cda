/* Loads the library with dlopen, runs batches on threads, forks, and unloads the library again. */
#define _POSIX_C_SOURCE 200809L
#define SY_NO_INLINE
#include "check.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#define CALL(name) (__extension__(__typeof__(&name)) dlsym(library, #name))

enum { ROWS = 200000 };

static void *library;

static void evaluate(void) {
    static double out[ROWS];
    const double values[] = {0, 2};
    const sy_column columns[] = {{values, 0}, {values + 1, 0}};
    sy_expr *expr;
    sy_program *program;
    OK(CALL(sy_parse)(NULL, "cos(x) + y", 10, &expr, NULL));
    OK(CALL(sy_compile)(expr, XY, 2, SY_COMPILE_NATIVE_NOW, &program, NULL));
    out[0] = out[ROWS - 1] = 0;
    OK(CALL(sy_eval_batch)(program, columns, ROWS, out, 2, NULL));
    CHECK(out[0] == 3 && out[ROWS - 1] == 3 && CALL(sy_eval)(program, values) == 3);
    CALL(sy_program_free)(program);
    CALL(sy_expr_free)(expr);
}

/* This runs on its own thread, so that the thread-local destructors run after the library has been closed. */
static void *load_use_and_close(void *unused) {
    int status;
    CHECK((library = dlopen("libshuntyard.so", RTLD_NOW)));
    evaluate();
    if (fork() == 0) {
        evaluate();
        execlp("true", "true", (char *)NULL);
    }
    CHECK(wait(&status) > 0 && status == 0);
    evaluate();
    CHECK(!dlclose(library));
    return unused;
}

int main(void) {
    for (int round = 0; round < 2; round++) {
        pthread_t thread;
        CHECK(!pthread_create(&thread, NULL, load_use_and_close, NULL) && !pthread_join(thread, NULL));
    }
    return 0;
}
