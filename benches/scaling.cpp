// Checks how time and memory grow on very large formulas. For each formula shape and each stage, it prints the time
// for 500,000 items, the ratio to the time for 50,000 items, and the peak memory per byte of text. Each run has its
// own process, so that its peak memory can be measured.
#include <shuntyard.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "../c-tests/shapes.h"
#include "timing.hpp"

enum Stage { CALCULATE, PARSE_AND_WRITE, COMPILE_AND_EVAL };

struct Cost {
    double nanoseconds, bytes, text_bytes;
};

static double peak_bytes() {
    rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return 1024.0 * usage.ru_maxrss;
}

static bool run(Stage stage, const char *text, double expected) {
    const char *const inputs[] = {"x"};
    double x = 1, result = 0;
    sy_expr *expr;
    sy_program *program;
    if (stage == CALCULATE) return !sy_calculate(nullptr, text, inputs, &x, 1, &result, nullptr) && result == expected;
    if (sy_parse(nullptr, text, std::strlen(text), &expr, nullptr)) return false;
    if (stage == COMPILE_AND_EVAL)
        return !sy_compile(expr, inputs, 1, SY_COMPILE_NATIVE_NOW, &program, nullptr) && sy_eval(program, &x) == expected;
    for (uint32_t format = 0; format <= SY_FORMAT_DOT; format++)
        if (format != SY_FORMAT_TREE) sy_expr_write(expr, format, nullptr, 0, nullptr, nullptr);
    return true;
}

static Cost measure(const shape &shape, Stage stage, int count) {
    Cost best = {INFINITY, 0, 0}, cost;
    for (int round = 0; round < 3; round++) {
        int pipe_ends[2];
        if (pipe(pipe_ends)) std::exit(1);
        if (fork() == 0) {
            const char *text = formula_of(&shape, count);
            double before = peak_bytes();
            bool right = false;
            double time = nanoseconds_each([&](long) { return right = run(stage, text, shape.base + count * shape.each); }, 1);
            cost = {time, peak_bytes() - before, double(std::strlen(text))};
            _exit(!right || write(pipe_ends[1], &cost, sizeof cost) < 0);
        }
        close(pipe_ends[1]);
        if (read(pipe_ends[0], &cost, sizeof cost) != sizeof cost) std::exit(1);
        close(pipe_ends[0]);
        wait(nullptr);
        if (cost.nanoseconds < best.nanoseconds) best = cost;
    }
    return best;
}

int main() {
    for (const shape &shape : shapes) {
        std::printf("%s", shape.name);
        for (Stage stage : {CALCULATE, PARSE_AND_WRITE, COMPILE_AND_EVAL}) {
            Cost small = measure(shape, stage, 50000), large = measure(shape, stage, 500000);
            std::printf("\t%.0f ms, %.0fx, %.0f B", large.nanoseconds / 1e6, large.nanoseconds / small.nanoseconds, large.bytes / large.text_bytes);
        }
        std::puts("");
    }
}
