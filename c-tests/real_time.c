/* Tests the real-time guarantee on random formulas: once a program is prepared, a batch allocates nothing, even when
 * it fails. Link this statically, with malloc, calloc, realloc and posix_memalign wrapped. Given a number as its
 * argument, the test also checks that no call uses more than that many KiB of stack. */
#define _POSIX_C_SOURCE 200809L
#include "random_formulas.h"
#include <pthread.h>

void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t);
int __real_posix_memalign(void **, size_t, size_t);
static long allocations;
void *__wrap_malloc(size_t size) { return allocations++, __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return allocations++, __real_calloc(count, size); }
void *__wrap_realloc(void *old, size_t size) { return allocations++, __real_realloc(old, size); }
int __wrap_posix_memalign(void **out, size_t align, size_t size) { return allocations++, __real_posix_memalign(out, align, size); }

enum { FORMULAS = 150, INPUTS = 5, MOST_ROWS = 700, ENTRIES = 9, STACK = 1 << 20, UNTOUCHED = 0xA5 };

static const char *const LEAVES[] = {"a", "b", "c", "d", "k", "3", "0.5", "1000", "v[2]"};
static const char *const PATTERNS[] = {
    "($ + $)", "($ - $)", "($ * $)", "($ * $)", "($ / $)", "($ // $)", "($ % $)", "$**3", "exp($)", "tanh($)",
    "where($ > $, $, $)", "minimum($, $)", "v[$]", "sum($)", "max($)", "mean($)", "prod($)",
    "(1 * ($ in [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31, 33, 35]))",
};
static const vocabulary WORDS = {LEAVES, COUNT(LEAVES), PATTERNS, COUNT(PATTERNS)};

static sy_program *program;
static sy_array arrays[2 * (INPUTS + 1 + 1 + 3)];
static size_t count, rows, failures;
static uint8_t values[INPUTS + 1][8 * MOST_ROWS], outputs[2 * 4][8 * MOST_ROWS], null_mask[MOST_ROWS];
static unsigned char *stack_top;

static void add_array(void *data, uint32_t dimensions, const size_t *shape, uint32_t type) {
    sy_array array = {data, dimensions, shape, NULL, type};
    arrays[count++] = array;
}

/* Fills the list of arrays: four columns, a scalar and a lookup table, then the result and the other outputs. Some
 * calls also get null masks. */
static void choose_arrays(size_t output_count) {
    static const size_t entries = ENTRIES;
    int has_masks = below(3) == 0;
    count = 0;
    for (int input = 0; input < INPUTS; input++) {
        add_array(values[input], input < INPUTS - 1, &rows, below(11));
        if (has_masks && input == 0) add_array(null_mask, 1, &rows, SY_TYPE_BOOL | SY_TYPE_GAPS);
    }
    add_array(values[INPUTS], 1, &entries, below(11) | SY_TYPE_TABLE);
    for (size_t output = 0; output < output_count; output++) {
        add_array(outputs[2 * output], 1, &rows, below(2) ? SY_TYPE_DOUBLE : below(11));
        if (has_masks) add_array(outputs[2 * output + 1], 1, &rows, SY_TYPE_BOOL | SY_TYPE_GAPS);
    }
}

static int is_expected(sy_status status) { return status == SY_OK || status == SY_ERR_INEXACT || status == SY_ERR_OVERFLOW; }

static void *call_in_real_time(void *unused) {
    static const size_t lengths[] = {1, 5, 64, MOST_ROWS};
    sy_error error;
    unsigned char top;
    stack_top = &top;
    long before = allocations;
    for (size_t round = 0; round < COUNT(lengths); round++) {
        /* The later rounds have values so large that they need wider integers, or overflow. */
        for (size_t byte = 0; byte < sizeof values; byte++) ((uint8_t *)values)[byte] = (uint8_t)below(round < 2 ? 2 : 256);
        rows = lengths[round];
        sy_status status = sy_eval_arrays(program, arrays, count, 1, &error);
        CHECK(is_expected(status));
        CHECK(status == SY_OK || *error.message);
        failures += status != SY_OK;
    }
    CHECK(sy_eval_arrays(program, arrays, 2, 1, &error) == SY_ERR_INVALID_ARGUMENT);
    CHECK(sy_eval_arrays(program, NULL, count, 1, &error) == SY_ERR_NULL_POINTER);
    CHECK(allocations == before);
    return unused;
}

int main(int argc, char **argv) {
    static const char *const names[] = {"a", "b", "c", "d", "k", "v[9]"};
    static char text[1 << 16];
    void *stack;
    sy_grammar *grammar;
    OK(sy_grammar_new("pandas", &grammar, NULL));
    CHECK(posix_memalign(&stack, 1 << 16, STACK) == 0);
    for (size_t row = 0; row < MOST_ROWS; row++) null_mask[row] = below(4) == 0;
    for (int formula = 0; formula < FORMULAS; formula++) {
        /* One formula in four is in `math`, and assigns variables. */
        int assigns = formula % 4 == 0;
        strcpy(text, assigns ? "p = a * b + k; q = p > c ? p : d; r = q - v[c]; r * p" : "");
        if (!assigns) append_formula(text, &WORDS, 5);
        sy_expr *expr = parse(assigns ? NULL : grammar, text);
        uint32_t flags = (below(2) ? SY_COMPILE_INTERPRET : SY_COMPILE_NATIVE_NOW) | (below(3) ? 0 : SY_COMPILE_SINGLE);
        OK(sy_compile(expr, names, COUNT(names), flags, &program, NULL));
        choose_arrays(assigns ? 4 : 1);
        rows = 0;
        CHECK(is_expected(sy_eval_arrays(program, arrays, count, 1, NULL)));

        pthread_attr_t attributes;
        pthread_t thread;
        if (argc > 1) memset(stack, UNTOUCHED, STACK);
        CHECK(!pthread_attr_init(&attributes) && (argc == 1 || !pthread_attr_setstack(&attributes, stack, STACK)));
        CHECK(!pthread_create(&thread, &attributes, call_in_real_time, NULL) && !pthread_join(thread, NULL));
        pthread_attr_destroy(&attributes);
        if (argc > 1) {
            unsigned char *deepest = (unsigned char *)stack;
            while (*deepest == UNTOUCHED) deepest++;
            long used = (long)((uintptr_t)stack_top - (uintptr_t)deepest);
            if (used > 1024 * atol(argv[1])) return printf("%ld bytes of stack for %s\n", used, text), 1;
        }
        sy_program_free(program);
        sy_expr_free(expr);
    }
    CHECK(failures > FORMULAS / 2);
    sy_grammar_free(grammar);
    free(stack);
    return 0;
}
