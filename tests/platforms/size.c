/* A program that makes one call, chosen by -DCALL. It prints the bytes of stack that the
 * call took, and how often it allocated. */
#include <shuntyard.h>
#include <shuntyard_legacy.h>
#include <stdio.h>

enum { DEPTH = 16384, PAINT = 0xA5 };

static int allocations;
void *__real_malloc(size_t size);
void *__wrap_malloc(size_t size) { return allocations++, __real_malloc(size); }

static const char *const formulas[] = {
    "21.25*4/5+32", "t = 1.5e-3 * (x + 1); t > 0 ? max(sqrt(t), 3.14159265358979323) : -x^2"};

static __attribute__((noinline)) int call(const char *formula) {
    static char out[128];
    static double x = 2, value;
    static const char *const names[] = {"x"};
    (void)formula, (void)out, (void)x, (void)value, (void)names;
#if CALL == 1
    return !shunting_yard("a = D(f - b * c + d, !e, g)", out);
#elif CALL == 2
    return sy_to_rpn(NULL, formula, out, sizeof out, NULL, NULL);
#else
    return sy_calculate(NULL, formula, names, &x, 1, &value, NULL);
#endif
}

/* Paints the stack beneath the caller, or tells how much of the paint has gone. */
static __attribute__((noinline)) size_t stack(int paints) {
    unsigned char area[DEPTH];
    volatile unsigned char *volatile bottom = area;
    size_t at = 0;
    for (; at < DEPTH && (paints || bottom[at] == PAINT); at++) bottom[at] = PAINT;
    return DEPTH - at;
}

int main(void) {
    size_t deepest = 0;
    allocations = 0;
    for (size_t i = 0, used; i < 2; i++) {
        stack(1);
        if (call(formulas[i])) return 1;
        if ((used = stack(0)) > deepest) deepest = used;
    }
    printf("%u %d\n", (unsigned)deepest, allocations);
    return 0;
}
