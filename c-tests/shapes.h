/* Patterns for large formulas. A formula is `count` copies of the opener, then x, then `count` copies of the closer.
 * For x = 1, its value is `base + count * each`. */
#include <stdio.h>
#include <stdlib.h>

static const struct shape {
    const char *name, *start, *opener, *closer, *end;
    int base, each;
} shapes[] = {
    {"brackets", "", "(", ")", "", 1, 0},
    {"left-leaning sum", "", "x+", "", "", 1, 1},
    {"right-leaning sum", "", "x*%d/%d+(", ")", "", 1, 1},
    {"prefix operators", "", "-", "", "", 1, 0},
    {"nested calls", "", "abs(", ")", "", 1, 0},
    {"long argument list", "sum(", "x,", "", ")", 1, 1},
    {"chained conditionals", "", "x>%d?0:", "", "", 1, 0},
    {"distinct locals", "", "t%d=x+%d;", "", "", 1, 0},
    {"nested assignments", "", "x?(t%d=x;", "):0", "", 1, 0},
};

static inline char *formula_of(const struct shape *shape, int count) {
    char *text = (char *)malloc(32 * (size_t)count), *end = text;
    end += sprintf(end, "%s", shape->start);
    for (int i = 1; i <= count; i++) end += sprintf(end, shape->opener, i, i);
    *end++ = 'x';
    for (int i = 0; i < count; i++) end += sprintf(end, "%s", shape->closer);
    sprintf(end, "%s", shape->end);
    return text;
}
