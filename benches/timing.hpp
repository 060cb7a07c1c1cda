// The timing loop that all engines share. An engine is one library's way of evaluating a formula.
#pragma once

#include <chrono>
#include <cmath>
#include <functional>
#include <string>
#include <utility>

// The variables of the current formula. Every engine reads them from these arrays.
constexpr size_t max_names = 64;
inline const char *names[max_names];
inline double values[max_names];
inline size_t name_count;

// A Loop evaluates a formula the given number of times, and returns the last result.
using Loop = std::function<double(long)>;

// Wraps `evaluate` in a Loop. The call is inlined, and the inputs change on every iteration so that the compiler
// cannot hoist the evaluation out of the loop.
template <class Evaluate> Loop loop_of(Evaluate evaluate) {
    return [evaluate](long count) mutable {
        double result = 0;
        for (long i = 0; i < count; i++) {
            values[0] = (i & 1) ? 2.2 : 1.1;
            values[1] = (i & 1) ? 1.1 : 2.2;
            result = evaluate();
            asm volatile("" : "+m"(result) : : "memory");
        }
        return result;
    };
}

inline double nanoseconds_each(const Loop &loop, long count) {
    auto start = std::chrono::steady_clock::now();
    loop(count);
    std::chrono::duration<double, std::nano> time = std::chrono::steady_clock::now() - start;
    return time.count() / count;
}

// These are defined in exprtk.cpp, which is a separate file because ExprTk takes minutes to compile.
Loop exprtk_eval(const std::string &formula);
Loop exprtk_first_value(const std::string &formula);
