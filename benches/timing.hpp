// The timing loop that every engine goes through.
#pragma once

#include <chrono>
#include <cmath>
#include <functional>
#include <string>
#include <utility>

// The variables of the formula at hand. Every engine reads them from here.
constexpr size_t most_names = 64;
inline const char *names[most_names];
inline double values[most_names];
inline size_t name_count;

// Runs so many evaluations, and gives the last result.
using Loop = std::function<double(long)>;

// The engine's call is inlined into the loop, and the inputs change on each turn.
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

// ExprTk has a file of its own, because it takes minutes to compile.
Loop exprtk_eval(const std::string &formula);
Loop exprtk_first_value(const std::string &formula);
