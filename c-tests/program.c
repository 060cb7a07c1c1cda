/* Tests compiled programs: array inputs, assigned variables, and the memory that holds their native code. */
#include "check.h"

static void arrays(uint32_t flags) {
    const char *names[] = {"i", "v[3]", "y"}, *text = "t = v[i]; i = t + y; 2 * i";
    const double indices[] = {2, 3, -1, 0.5, NAN, INFINITY, 1e18, 4294967296.0};
    sy_expr *expr = parse(NULL, text);
    sy_program *program;
    OK(sy_compile(expr, names, 3, flags, &program, NULL));
    for (size_t i = 0; i < COUNT(indices); i++) {
        double values[] = {indices[i], 10, 20, 30, 1}, once, result, assigned[2];
        OK(sy_calculate(NULL, text, names, values, 3, &once, NULL));
        OK(sy_eval_assigned(program, values, &result, assigned, 2, NULL));
        if (i == 0) CHECK(once == 62 && result == 62 && assigned[0] == 30 && assigned[1] == 31);
        else CHECK(isnan(once) && isnan(result) && isnan(sy_eval(program, values)));
        CHECK(sy_eval_assigned(program, values, &result, assigned, 1, NULL) == SY_ERR_INVALID_ARGUMENT);
    }
    sy_program_free(program), sy_expr_free(expr);
}

/* Returns the number of this process's memory mappings. `*open` receives the number that are both writable and
 * executable. */
static int mappings(int *open) {
    char line[512];
    int count = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    for (*open = 0; maps && fgets(line, sizeof line, maps); count++) *open += strstr(line, " rwx") != NULL;
    if (maps) fclose(maps);
    return count;
}

static void pages_are_shared_out_and_never_open(void) {
    static sy_program *programs[2000];
    int open_before, open_after, before = mappings(&open_before);
    for (int round = 0; round < 2; round++) {
        for (size_t i = round; i < COUNT(programs); i += round + 1) {
            char text[32];
            sprintf(text, "x + %u", (unsigned)i);
            programs[i] = compile(NULL, text, SY_COMPILE_NATIVE_NOW);
        }
        for (size_t i = 0; i < COUNT(programs); i++) CHECK(sy_eval(programs[i], (double[]){1, 0}) == i + 1);
        for (size_t i = 1; i < COUNT(programs); i += 2) sy_program_free(programs[i]);
        /* No mapping may be both writable and executable, except under Valgrind or QEMU, which create such mappings. */
        CHECK(mappings(&open_after) < before + 100 && (open_after == 0 || open_before > 0));
    }
    for (size_t i = 0; i < COUNT(programs); i += 2) sy_program_free(programs[i]);
}

static void the_fast_flag(void) {
    const double values[] = {5, 0};
    sy_program *program = compile(NULL, "x / 3", SY_COMPILE_FAST);
    CHECK(sy_eval(program, values) == 5 * (1 / 3.0));
    sy_program_free(program);
}

int main(void) {
    the_fast_flag();
    sy_program *program = compile(NULL, "x * 2 + y", 0);
    CHECK(sy_program_backend(program) == SY_BACKEND_INTERPRETER);
    for (int i = 0; i < 1100; i++) CHECK((sy_eval)(program, (double[]){i, 1}) == 2 * i + 1);
    CHECK(sy_program_backend(program) == hot_backend());
    sy_program_free(program);
    arrays(SY_COMPILE_INTERPRET);
    arrays(SY_COMPILE_NATIVE_NOW);
    pages_are_shared_out_and_never_open();
    return 0;
}
