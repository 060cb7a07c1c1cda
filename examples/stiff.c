/* Solves Robertson's chemical kinetics, a classic stiff problem, with an implicit solver from GSL.
 * The model is typed as text, and shuntyard supplies the Jacobian that the solver needs. */
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

enum { SPECIES = 3 };

static const char *const text = "slow = 0.04 * a; back = 1e4 * b * c; fast = 3e7 * b^2;"
                                "da = back - slow; db = slow - back - fast; dc = fast";
static const char *const states[SPECIES] = {"a", "b", "c"};
static const char *const results[SPECIES] = {"da", "db", "dc"};

/* The solver needs the rates more often than their Jacobian, so each has a program of its own. */
struct model {
    sy_program *rates, *rates_and_jacobian;
};

static int rates(double t, const double *y, double *dydt, void *data) {
    const struct model *model = data;
    (void)t;
    return sy_eval_assigned(model->rates, y, NULL, dydt, SPECIES, NULL) ? GSL_EBADFUNC : GSL_SUCCESS;
}

static int jacobian(double t, const double *y, double *dfdy, double *dfdt, void *data) {
    const struct model *model = data;
    double out[SPECIES + SPECIES * SPECIES];
    (void)t;
    if (sy_eval_assigned(model->rates_and_jacobian, y, NULL, out, sizeof out / sizeof *out, NULL))
        return GSL_EBADFUNC;
    /* The Jacobian follows the results, in the row-major order that GSL also uses. */
    memcpy(dfdy, out + SPECIES, SPECIES * SPECIES * sizeof *out);
    for (int i = 0; i < SPECIES; i++) dfdt[i] = 0;
    return GSL_SUCCESS;
}

/* Integrates to t = 40, and returns whether the answer agrees with the published solution there. */
static int solve(struct model *model) {
    const double published[SPECIES] = {0.7158270687, 9.185534765e-6, 0.2841637457};
    double t = 0, y[SPECIES] = {1, 0, 0};
    gsl_odeiv2_system system = {rates, jacobian, SPECIES, model};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_msbdf, 1e-8, 1e-14, 1e-10);
    int agrees = gsl_odeiv2_driver_apply(driver, &t, 40, y) == GSL_SUCCESS;
    gsl_odeiv2_driver_free(driver);

    for (int i = 0; i < SPECIES; i++) {
        printf("%s(%g) = %.6g\n", states[i], t, y[i]);
        agrees = agrees && fabs(y[i] / published[i] - 1) < 1e-7;
    }
    return agrees;
}

int main(void) {
    struct model model = {NULL, NULL};
    sy_expr *expr = NULL;
    sy_error error;

    int failed =
        sy_parse(NULL, text, strlen(text), &expr, &error) ||
        sy_compile_system(expr, states, SPECIES, results, SPECIES, NULL, 0, 0, &model.rates, &error) ||
        sy_compile_system(expr, states, SPECIES, results, SPECIES, states, SPECIES, 0,
                          &model.rates_and_jacobian, &error);
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    } else if (!solve(&model)) {
        fprintf(stderr, "the answer differs from the published solution\n");
        failed = 1;
    }
    sy_program_free(model.rates_and_jacobian);
    sy_program_free(model.rates);
    sy_expr_free(expr);
    return failed;
}
