// Checks that an exception from a lambda reaches the caller, even if the lambda is defined in another shared object.
// With -DPLUGIN this file builds that shared object, which has its own copy of the wrapper's inline functions. Without
// it, the file builds the program that uses the shared object.
#include <shuntyard.hpp>

#include "check.h"

__attribute__((visibility("default"))) void add_function(shuntyard::Grammar &grammar);

#ifdef PLUGIN
void add_function(shuntyard::Grammar &grammar) {
    grammar.define_function("theirs", [](double x) { return x < 0 ? throw 1 : x; });
}
#else
static int thrown(const shuntyard::Program &program, double x) {
    try {
        CHECK(program(x) == 2 * x);
        return 0;
    } catch (int number) {
        return number;
    }
}

int main() {
    for (bool plugin_first : {true, false}) {
        shuntyard::Grammar grammar;
        if (plugin_first) add_function(grammar);
        grammar.define_function("ours", [](double x) { return x > 9 ? throw 2 : x; });
        if (!plugin_first) add_function(grammar);
        shuntyard::Program program = grammar.parse("theirs(x) + ours(x)").compile({"x"});
        CHECK(thrown(program, -1) == 1 && thrown(program, 10) == 2 && thrown(program, 4) == 0);
    }
}
#endif
