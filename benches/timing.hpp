// The timing loop that every engine goes through.
#pragma once

#include <array>
#include <chrono>
#include <cmath>
#include <functional>
#include <string>
#include <utility>

inline const char *const names[] = {"a", "b", "c", "x", "y", "z", "w"};
constexpr size_t name_count = 7;
// Every engine reads its variables from here.
inline double values[name_count] = {1.1, 2.2, 3.3, 2.123456, 3.123456, 4.123456, 5.123456};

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
