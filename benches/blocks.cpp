// Times a prepared batch call beside a compiled loop, on blocks of rows that stay in the cache.
//
// Usage: blocks LIBRARY FUNCTION FORMULA FLAGS ROWS [NAME TYPE DIMENSIONS]...
// The triples describe the inputs, and last the result. Prints our nanoseconds and the loop's.
#include <dlfcn.h>
#include <shuntyard.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <random>
#include <type_traits>
#include <vector>

using CompiledLoop = void(const void **inputs, void *out, size_t rows);

static sy_error error;
static std::mt19937_64 generator(1961);

static void check(sy_status status) {
    if (!status) return;
    std::fprintf(stderr, "%s\n", error.message);
    std::exit(1);
}

// Calls `visit` with `data` as a pointer to elements of this sy_type.
template <class Visit> static void with_type(uint32_t type, void *data, Visit visit) {
    switch (type) {
    case SY_TYPE_DOUBLE: return visit(static_cast<double *>(data));
    case SY_TYPE_FLOAT: return visit(static_cast<float *>(data));
    case SY_TYPE_INT16: return visit(static_cast<int16_t *>(data));
    case SY_TYPE_INT32: return visit(static_cast<int32_t *>(data));
    case SY_TYPE_INT64: return visit(static_cast<int64_t *>(data));
    default: return visit(static_cast<uint8_t *>(data));
    }
}

template <class Element> static Element random_element() {
    if (std::is_floating_point_v<Element>) return Element(std::uniform_real_distribution(0.5, 2.5)(generator));
    int64_t limit = sizeof(Element) == 8 ? int64_t(1) << 47 : 10000;
    return Element(std::uniform_int_distribution(-limit, limit)(generator));
}

// The array is aligned to a cache line. Its padding keeps arrays from sharing the same cache sets.
static void *random_array(uint32_t type, size_t rows) {
    void *data = std::aligned_alloc(64, 8 * (rows + 80));
    with_type(type, data, [&](auto *elements) {
        for (size_t row = 0; row < rows; row++) elements[row] = random_element<std::decay_t<decltype(*elements)>>();
    });
    return data;
}

static void compare(const sy_array &ours, void *theirs) {
    with_type(ours.type, theirs, [&](auto *expected) {
        auto found = static_cast<const std::decay_t<decltype(*expected)> *>(ours.data);
        for (size_t row = 0; row < (ours.dimensions ? *ours.shape : 1); row++) {
            double difference = std::fabs(double(found[row]) - double(expected[row]));
            if (difference <= 1e-5 * (1 + std::fabs(double(expected[row])))) continue;
            std::fprintf(stderr, "row %zu differs from the compiled loop's\n", row);
            std::exit(1);
        }
    });
}

static double thread_nanoseconds() {
    timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * 1e9 + time.tv_nsec;
}

template <class Call> static double nanoseconds_each(size_t calls, Call call) {
    double start = thread_nanoseconds();
    for (size_t i = 0; i < calls; i++) call();
    return (thread_nanoseconds() - start) / calls;
}

int main(int argc, char **argv) {
    auto loop = reinterpret_cast<CompiledLoop *>(dlsym(dlopen(argv[1], RTLD_NOW), argv[2]));
    const char *formula = argv[3];
    uint32_t flags = std::atoi(argv[4]) | SY_COMPILE_NATIVE_NOW;
    size_t rows = std::atoi(argv[5]);

    size_t length = 0;
    std::vector<const char *> names;
    std::vector<const void *> data;
    std::vector<sy_array> arrays;
    for (int i = 6; i + 2 < argc; i += 3) {
        uint32_t type = std::atoi(argv[i + 1]);
        names.push_back(argv[i]);
        data.push_back(random_array(type, rows));
        arrays.push_back({data.back(), uint32_t(std::atoi(argv[i + 2])), &length, nullptr, type});
    }
    void *theirs = random_array(arrays.back().type, rows);

    sy_grammar *grammar;
    sy_expr *expr;
    sy_program *program;
    check(sy_grammar_new("pandas", &grammar, &error));
    check(sy_parse(grammar, formula, std::strlen(formula), &expr, &error));
    check(sy_compile(expr, names.data(), names.size() - 1, flags, &program, &error));
    auto our_call = [&] { check(sy_eval_arrays(program, arrays.data(), arrays.size(), 1, &error)); };
    auto their_call = [&] { loop(data.data(), theirs, rows); };

    // A call with no rows prepares the plan.
    our_call();
    length = rows;
    our_call();
    their_call();
    compare(arrays.back(), theirs);

    size_t calls = 400000 / (rows + 100);
    double our_best = INFINITY, their_best = INFINITY;
    for (int round = 0; round < 40; round++) {
        our_best = std::fmin(our_best, nanoseconds_each(calls, our_call));
        their_best = std::fmin(their_best, nanoseconds_each(calls, their_call));
    }
    std::printf("%g %g\n", our_best, their_best);
}
