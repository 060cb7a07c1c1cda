// Measures the memory of 100,000 short programs. Prints the process's resident MiB and its number of mappings
// twice: after each program has run once, and after each has run often enough to be compiled to native code. The
// last line is the number of native programs.
#include <shuntyard.h>

#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

static void report() {
    std::ifstream status("/proc/self/status"), maps("/proc/self/maps");
    long kib = 0, mappings = 0;
    for (std::string line; std::getline(status, line);) std::sscanf(line.c_str(), "VmRSS: %ld", &kib);
    for (std::string line; std::getline(maps, line);) mappings++;
    std::printf("%ld %ld\n", kib / 1024, mappings);
}

int main() {
    const char *names[] = {"a", "b"};
    const double values[] = {2, 3};
    std::vector<sy_program *> programs(100000);
    for (size_t i = 0; i < programs.size(); i++) {
        std::string formula = "a*a + b*" + std::to_string(i) + " - 1";
        sy_expr *expr;
        sy_parse(nullptr, formula.data(), formula.size(), &expr, nullptr);
        sy_compile(expr, names, 2, 0, &programs[i], nullptr);
        sy_expr_free(expr);
        if (sy_eval(programs[i], values) != 3.0 + 3.0 * i) return 1;
    }
    report();
    long native = 0;
    for (size_t i = 0; i < programs.size(); i++) {
        for (int call = 0; call < 1100; call++)
            if (sy_eval(programs[i], values) != 3.0 + 3.0 * i) return 1;
        native += sy_program_backend(programs[i]) == SY_BACKEND_NATIVE;
    }
    report();
    std::printf("%ld\n", native);
}
