/* Passes very large formulas through every writer and evaluator, with only a 128 KiB stack and 2 GiB of address
 * space. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"
#include "shapes.h"

#include <pthread.h>
#include <sys/resource.h>

static void count_step(void *steps, const sy_step *step) { *(size_t *)steps += step->stack != NULL; }

static void write_and_read(const sy_expr *expr, size_t size) {
    for (uint32_t format = 0; format <= SY_FORMAT_DOT; format++) {
        size_t len;
        sy_status status = sy_expr_write(expr, format, NULL, 0, &len, NULL);
        CHECK(status == SY_ERR_BUFFER_TOO_SMALL || (format == SY_FORMAT_TREE && status == SY_ERR_OUTPUT_TOO_LARGE));
        CHECK(len < 100 * size);
        if (format > SY_FORMAT_INFIX) continue;
        char *text = malloc(len + 1);
        sy_expr *again;
        OK(sy_expr_write(expr, format, text, len + 1, NULL, NULL));
        status = sy_parse_as(NULL, format, text, len, &again, NULL);
        CHECK(status == SY_ERR_AMBIGUOUS_CALL || sy_expr_node_count(again) == sy_expr_node_count(expr));
        sy_expr_free(again), free(text);
    }
}

static void evaluate(const sy_expr *expr, double expected) {
    const double x = 1;
    const sy_column column = {&x, 0};
    double out[9];
    sy_expr *folded;
    OK(sy_expr_fold(expr, XY, &x, 1, &folded, NULL));
    for (int i = 0; i < 3; i++) {
        sy_program *program;
        OK(sy_compile(i ? expr : folded, XY, 1, i == 2 ? SY_COMPILE_NATIVE_NOW : SY_COMPILE_INTERPRET, &program, NULL));
        CHECK(sy_eval(program, &x) == expected && (i < 2 || sy_program_backend(program) == hot_backend()));
        OK(sy_eval_batch(program, &column, COUNT(out), out, 2, NULL));
        CHECK(out[0] == expected && out[8] == expected);
        sy_program_free(program);
    }
    sy_expr_free(folded);
}

/* Checks that the compiled gradient equals the symbolic derivative, unless that derivative is too large to build. */
static void differentiate(const sy_expr *expr, double expected) {
    const double x = 1;
    double value, partial;
    sy_program *program;
    sy_expr *derivative;
    OK(sy_compile_gradient(expr, XY, 1, XY, 1, 0, &program, NULL));
    OK(sy_eval_assigned(program, &x, &value, &partial, 1, NULL));
    CHECK(value == expected);
    sy_program_free(program);
    sy_status status = sy_expr_derivative(expr, "x", &derivative, NULL);
    if (status == SY_ERR_OUTPUT_TOO_LARGE) return;
    OK(status);
    OK(sy_compile(derivative, XY, 1, 0, &program, NULL));
    CHECK(sy_eval(program, &x) == partial);
    sy_program_free(program), sy_expr_free(derivative);
}

static void run_shape(const struct shape *shape, int count) {
    char *text = formula_of(shape, count);
    const char *const *names;
    double x = 1, value, expected = shape->base + count * shape->each;
    size_t size = strlen(text), steps = 0;
    OK(sy_calculate(NULL, text, XY, &x, 1, &value, NULL));
    CHECK(value == expected);
    CHECK(sy_to_rpn(NULL, text, NULL, 0, NULL, NULL) == SY_ERR_BUFFER_TOO_SMALL);
    OK(sy_trace(NULL, text, size, count_step, &steps, NULL));
    CHECK(steps > (size_t)count);
    CHECK(sy_trace_table(NULL, text, size, NULL, 0, NULL, NULL) == SY_ERR_OUTPUT_TOO_LARGE);
    sy_expr *expr = parse(NULL, text);
    OK(sy_expr_names(expr, SY_NAMES_VARIABLES, &names, &steps, NULL));
    CHECK(steps == 1);
    write_and_read(expr, size);
    evaluate(expr, expected);
    differentiate(expr, expected);
    sy_expr_free(expr), free(text);
}

static void default_limits(void) {
    const size_t limit = 64 << 20;
    char *text = formula_of(&shapes[0], 1000001);
    sy_error error;
    double x = 1;
    CHECK(sy_calculate(NULL, text, XY, &x, 1, &x, &error) == SY_ERR_TOO_DEEP && strstr(error.message, "1000000"));
    *strrchr(text, ')') = 0;
    OK(sy_calculate(NULL, text + 1, XY, &x, 1, &x, NULL));

    text = realloc(text, limit + 2);
    for (size_t i = 0; i <= limit; i++) text[i] = i % 2 ? '+' : 'x';
    text[limit + 1] = 0;
    CHECK(sy_to_rpn(NULL, text, NULL, 0, NULL, &error) == SY_ERR_TOO_LONG && strstr(error.message, "67108864"));
    /* This formula is within the length limit, but its syntax tree does not fit in the address space. */
    sy_expr *expr;
    CHECK(sy_parse(NULL, text, limit - 1, &expr, NULL) == SY_ERR_OUT_OF_MEMORY);
    free(text);
}

static void *run(void *unused) {
    for (size_t i = 0; i < COUNT(shapes); i++) {
        run_shape(&shapes[i], 50000);
        run_shape(&shapes[i], 500000);
    }
    default_limits();
    return unused;
}

int main(void) {
    const struct rlimit cap = {2u << 30, 2u << 30};
    pthread_attr_t small;
    pthread_t thread;
    CHECK(!setrlimit(RLIMIT_AS, &cap));
    CHECK(!pthread_attr_init(&small) && !pthread_attr_setstacksize(&small, 128 << 10));
    CHECK(!pthread_create(&thread, &small, run, NULL) && !pthread_join(thread, NULL));
    return 0;
}
