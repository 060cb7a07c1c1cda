/* Seeded random formulas, built from patterns. */
#ifndef RANDOM_FORMULAS_H
#define RANDOM_FORMULAS_H

#include "check.h"

/* A random number from 0 up to, but not including, `limit`. */
static inline unsigned below(size_t limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((state >> 33) % limit);
}

typedef struct {
    const char *const *leaves;
    size_t leaf_count;
    /* Each `$` of a pattern stands for an operand. */
    const char *const *patterns;
    size_t pattern_count;
} vocabulary;

static inline void append_formula(char *text, const vocabulary *words, unsigned depth) {
    if (depth == 0) {
        strcat(text, words->leaves[below(words->leaf_count)]);
        return;
    }
    for (const char *next = words->patterns[below(words->pattern_count)]; *next; next++) {
        const char character[] = {*next, '\0'};
        if (*next == '$') append_formula(text, words, below(depth));
        else strcat(text, character);
    }
}

#endif
