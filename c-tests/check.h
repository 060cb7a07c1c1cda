/* Helpers for all the test programs. A failed check prints its file and line, and ends the program. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <shuntyard.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                        \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)
#define OK(call) CHECK((call) == SY_OK)
#define COUNT(array) (sizeof(array) / sizeof *(array))

static const char *const XY[] = {"x", "y"};

static inline sy_expr *parse(const sy_grammar *grammar, const char *text) {
    sy_expr *expr;
    OK(sy_parse(grammar, text, strlen(text), &expr, NULL));
    return expr;
}

/* Compiles a formula whose inputs are x and y. */
static inline sy_program *compile(const sy_grammar *grammar, const char *text, uint32_t flags) {
    sy_expr *expr = parse(grammar, text);
    sy_program *program;
    OK(sy_compile(expr, XY, 2, flags, &program, NULL));
    sy_expr_free(expr);
    return program;
}

static inline int writes(const sy_expr *expr, uint32_t format, const char *expected) {
    char out[256];
    return sy_expr_write(expr, format, out, sizeof out, NULL, NULL) == SY_OK && !strcmp(out, expected);
}

/* Returns the back end that a program should use on this platform, once it has been evaluated many times. */
static inline uint32_t hot_backend(void) {
#if ((defined(__x86_64__) && defined(_WIN32)) || ((defined(__x86_64__) || defined(__aarch64__)) && defined(__linux__))) && \
    !defined(SMALL_CORE)
    if (!getenv("SHUNTYARD_TEST_NO_NATIVE")) return SY_BACKEND_NATIVE;
#endif
    return SY_BACKEND_INTERPRETER;
}

#endif
