// Times shunting_yard against the original example, which is loaded from the shared object in argv[1]. For each
// input it prints the nanoseconds per conversion of the original and of shuntyard.
#include <dlfcn.h>
#include <shuntyard_legacy.h>

#include <algorithm>
#include <cstdio>
#include <cstring>

#include "timing.hpp"

int main(int, char **argv) {
    using Convert = int (*)(const char *, char *);
    auto original = reinterpret_cast<Convert>(dlsym(dlopen(argv[1], RTLD_NOW), "shunting_yard"));
    Convert volatile ours = shunting_yard;
    for (const char *input : {"a+b", "a = D(f - b * c + d, !e, g)", "((a+t)*((b+(a+c))%(c+d)))-C(x/2,B(y))*7"}) {
        char out[2][64];
        if (!original(input, out[0]) || !ours(input, out[1]) || std::strcmp(out[0], out[1])) return 1;
        Convert engines[] = {original, ours};
        double best[] = {INFINITY, INFINITY};
        for (int round = 0; round < 40; round++) {
            Loop loop = loop_of([&, convert = engines[round % 2]] { return convert(input, out[0]); });
            best[round % 2] = std::min(best[round % 2], nanoseconds_each(loop, 100000));
        }
        std::printf("%s\t%f\t%f\n", input, best[0], best[1]);
    }
}
