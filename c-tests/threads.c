/* Eight threads share a grammar, an expression and programs, while those programs switch to native code. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <pthread.h>

enum { THREADS = 8, ROUNDS = 24 };

static sy_grammar *grammar;
static sy_expr *expr;
static sy_program *programs[ROUNDS];
static pthread_barrier_t barrier;

static double twice(void *data, const double *args, size_t count) {
    (void)data, (void)count;
    return 2 * args[0];
}

static void *work(void *unused) {
    for (int round = 0; round < ROUNDS; round++) {
        const char *const *names;
        size_t count;
        double values[] = {0, round}, result;
        sy_column columns[] = {{values, 0}, {values + 1, 0}};
        sy_program *own;
        pthread_barrier_wait(&barrier);
        for (; values[0] < 1100; values[0]++)
            CHECK(sy_eval(programs[round], values) == 2 * values[0] + round);
        OK(sy_eval_batch(programs[round], columns, 1, &result, 0, NULL));
        CHECK(result == 2200 + round);
        OK(sy_calculate(grammar, "twice(y)", XY, values, 2, &result, NULL));
        CHECK(result == 2 * round);
        OK(sy_expr_names(expr, SY_NAMES_VARIABLES, &names, &count, NULL));
        OK(sy_compile(expr, names, count, SY_COMPILE_NATIVE_NOW, &own, NULL));
        CHECK(sy_eval(own, values) == 2200 - round);
        sy_program_free(own);
    }
    return unused;
}

int main(void) {
    const char *texts[] = {"twice(x) + y", "2 * x + y", "max(2 * x, cos(y) - 1) + y"};
    pthread_t threads[THREADS];
    OK(sy_grammar_new("math", &grammar, NULL));
    OK(sy_grammar_define_host_function(grammar, "twice", 1, 1, twice, NULL, NULL, 0, NULL));
    expr = parse(grammar, "twice(x) - y");
    for (int i = 0; i < ROUNDS; i++) programs[i] = compile(grammar, texts[i % 3], 0);
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&threads[i], NULL, work, NULL));
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < ROUNDS; i++) {
        /* The count of evaluations can miss some under a race, so the program may need more of them to become
         * native. */
        for (int call = 0; call < 1000; call++) sy_eval(programs[i], (double[]){0, 0});
        CHECK(sy_program_backend(programs[i]) == hot_backend());
        sy_program_free(programs[i]);
    }
    sy_expr_free(expr), sy_grammar_free(grammar);
    return 0;
}
