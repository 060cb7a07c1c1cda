/* Compares sy_eval with the host's own <math.h>. The values and the exception flags must match in every rounding
 * mode, both in the interpreter and in native code. C does not specify FE_INEXACT or most cases of FE_UNDERFLOW, so
 * those flags are not compared. */
#define _DEFAULT_SOURCE
#include "check.h"

#include <fenv.h>
#include <float.h>

enum { FLAGS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static double is_nan(double x) { return !!isnan(x); }
static double is_inf(double x) { return !!isinf(x); }
static double is_finite(double x) { return !!isfinite(x); }
static double fused(double x, double y) { return fma(x, y, 0.1); }
static double scaled(double x) { return ldexp(x, -1030); }

#define ONE(name) {#name "(x)", name, NULL}
#define TWO(name) {#name "(x, y)", NULL, name}

static const struct {
    const char *formula;
    double (*one)(double), (*two)(double, double);
} cases[] = {
    ONE(sin), ONE(cos), ONE(tan), ONE(asin), ONE(acos), ONE(atan), ONE(sinh), ONE(cosh), ONE(tanh),
    ONE(asinh), ONE(acosh), ONE(atanh), ONE(exp), ONE(exp2), ONE(expm1), ONE(log), ONE(log2), ONE(log10),
    ONE(log1p), ONE(logb), ONE(sqrt), ONE(cbrt), ONE(fabs), ONE(erf), ONE(erfc), ONE(tgamma), ONE(lgamma),
    ONE(floor), ONE(ceil), ONE(trunc), ONE(round), ONE(rint), ONE(nearbyint),
    TWO(pow), TWO(atan2), TWO(hypot), TWO(fmod), TWO(remainder), TWO(fmin), TWO(fmax), TWO(fdim),
    TWO(copysign), TWO(nextafter),
    {"isnan(x)", is_nan, NULL}, {"isinf(x)", is_inf, NULL}, {"isfinite(x)", is_finite, NULL},
    {"ldexp(x, -1030)", scaled, NULL}, {"fma(x, y, 0.1)", NULL, fused},
};
static const double sizes[] = {
    0, 5e-324, DBL_MIN, 1e-40, 0.1, 0.49999999999999994, 0.5, 0.7, 1, 1.5, 2, 2.5, 3, 27, 800,
    2251799813685248.5, 4503599627370495.5, 4503599627370497.0, 1e300, DBL_MAX, INFINITY,
};
static const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

static double argument(size_t at) { return at == 2 * COUNT(sizes) ? NAN : at % 2 ? -sizes[at / 2] : sizes[at / 2]; }

/* Compares two results, allowing for the differences that the manual lists. Our cube root and square are correctly
 * rounded, and our fmin and fmax treat -0 as less than +0. */
static int is_alike(const char *formula, const double *values, double got, double want) {
    if (!strcmp(formula, "cbrt(x)") || (!strcmp(formula, "pow(x, y)") && values[1] == 2))
        return got == want || fabs(got - want) <= 1e-15 * fabs(want) + 5e-324;
    if (!strncmp(formula, "fmin", 4) || !strncmp(formula, "fmax", 4)) return got == want;
    return !memcmp(&got, &want, sizeof got);
}

static int agrees(size_t at, const sy_program *program, const double *values, int mode) {
    fesetround(mode), feclearexcept(FE_ALL_EXCEPT);
    volatile double got = sy_eval(program, values);
    int raised = fetestexcept(FLAGS);
    feclearexcept(FE_ALL_EXCEPT);
    volatile double want = cases[at].one ? cases[at].one(values[0]) : cases[at].two(values[0], values[1]);
    int due = fetestexcept(FLAGS);
    fesetround(FE_TONEAREST);
    if (raised == due && (isnan(want) ? isnan(got) : is_alike(cases[at].formula, values, got, want))) return 1;
    fprintf(stderr, "%s at %g, %g in mode %d: %a with flags %d, for %a with %d\n", cases[at].formula, values[0],
            values[1], mode, got, raised, want, due);
    return 0;
}

int main(void) {
    const size_t count = 2 * COUNT(sizes) + 1;
    int all_agree = 1;
    for (size_t at = 0; at < COUNT(cases); at++)
        for (uint32_t flags = SY_COMPILE_INTERPRET; flags <= SY_COMPILE_NATIVE_NOW; flags++) {
            sy_program *program = compile(NULL, cases[at].formula, flags);
            int is_right = 1;
            for (size_t pair = 0; pair < (cases[at].one ? count : count * count); pair++) {
                const double values[] = {argument(pair % count), argument(pair / count)};
                for (size_t mode = 0; mode < COUNT(modes) && is_right; mode++)
                    is_right = agrees(at, program, values, modes[mode]);
            }
            all_agree &= is_right;
            sy_program_free(program);
        }
    return !all_agree;
}
