// Times a system of formulas against the same expressions compiled by a C compiler.
//
// The argument is a shared object that defines `compiled`. The standard input has five lines: the formula, the names of
// its inputs, the names of its results, the names to differentiate by, and the number of outputs. The program prints
// the nanoseconds per call for shuntyard and for the shared object.
#include "timing.hpp"

#include <algorithm>
#include <dlfcn.h>
#include <iostream>
#include <shuntyard.h>
#include <sstream>
#include <vector>

static std::string read_line() {
    std::string line;
    std::getline(std::cin, line);
    return line;
}

// One line of names, as the array of C strings that the library takes.
struct Names {
    Names() {
        std::istringstream line(read_line());
        for (std::string word; line >> word;) words.push_back(word);
        for (const std::string &word : words) pointers.push_back(word.c_str());
    }
    std::vector<std::string> words;
    std::vector<const char *> pointers;
};

static bool agree(double a, double b) { return std::abs(a - b) <= 1e-10 * (1 + std::abs(a)); }

int main(int argc, char **argv) {
    void *object = argc == 2 ? dlopen(argv[1], RTLD_NOW) : nullptr;
    if (!object) return std::cerr << "usage: systems SHARED_OBJECT\n", 1;
    auto compiled = reinterpret_cast<void (*)(const double *, double *)>(dlsym(object, "compiled"));

    const std::string formula = read_line();
    const Names inputs;
    const Names results;
    const Names by;
    const size_t count = std::stoul(read_line());

    sy_error error;
    sy_expr *expr = nullptr;
    sy_program *program = nullptr;
    if (sy_parse(nullptr, formula.data(), formula.size(), &expr, &error) ||
        sy_compile_system(expr, inputs.pointers.data(), inputs.pointers.size(), results.pointers.data(),
                          results.pointers.size(), by.pointers.data(), by.pointers.size(),
                          SY_COMPILE_NATIVE_NOW | SY_COMPILE_SPARSE, &program, &error))
        return std::cerr << error.message << '\n', 1;

    std::vector<double> point;
    for (size_t i = 0; i < inputs.words.size(); i++) point.push_back(0.5 + i / 64.0);
    std::vector<double> ours(count);
    std::vector<double> theirs(count);
    if (sy_eval_assigned(program, point.data(), nullptr, ours.data(), count, &error))
        return std::cerr << error.message << '\n', 1;
    compiled(point.data(), theirs.data());
    if (!std::equal(ours.begin(), ours.end(), theirs.begin(), agree)) return std::cerr << "the answers differ\n", 1;

    const Loop loops[] = {
        loop_of([&] { return sy_eval_assigned(program, point.data(), nullptr, ours.data(), count, nullptr); }),
        loop_of([&] { return compiled(point.data(), theirs.data()), 0; })};
    double best[] = {INFINITY, INFINITY};
    for (int round = 0; round < 100; round++)
        for (size_t i = 0; i < 2; i++) best[i] = std::min(best[i], nanoseconds_each(loops[i], 2000));
    std::cout << best[0] << ' ' << best[1] << '\n';
    sy_program_free(program);
    sy_expr_free(expr);
}
