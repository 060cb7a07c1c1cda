// Times every engine on each formula of standard input, and prints one line of JSON per formula. Each input line
// has the variable names, a tab and the formula. argv[1] is a shared object in which gcc has compiled the same
// formulas as the functions f0, f1 and so on.
#include <dlfcn.h>
#include <muParser.h>
#include <shuntyard.h>
#include <tinyexpr.h>

#include <algorithm>
#include <iostream>
#include <memory>
#include <sstream>
#include <vector>

#include "timing.hpp"

static sy_program *compile(const std::string &formula, uint32_t flags) {
    sy_expr *expr;
    sy_program *program;
    sy_parse(nullptr, formula.data(), formula.size(), &expr, nullptr);
    sy_compile(expr, names, name_count, flags, &program, nullptr);
    sy_expr_free(expr);
    return program;
}

static Loop shuntyard_eval(const std::string &formula, uint32_t flags) {
    std::shared_ptr<sy_program> program(compile(formula, flags), sy_program_free);
    return loop_of([program] { return sy_eval(program.get(), values); });
}

static Loop shuntyard_first_value(const std::string &formula) {
    return loop_of([formula] {
        sy_program *program = compile(formula, 0);
        double result = sy_eval(program, values);
        sy_program_free(program);
        return result;
    });
}

static Loop shuntyard_calculate(const std::string &formula) {
    return loop_of([formula] {
        double result;
        sy_calculate(nullptr, formula.c_str(), names, values, name_count, &result, nullptr);
        return result;
    });
}

static Loop tinyexpr_once(const std::string &formula) {
    std::vector<te_variable> variables(name_count);
    for (size_t i = 0; i < name_count; i++) variables[i] = {names[i], &values[i], 0, nullptr};
    return loop_of([formula, variables] {
        te_expr *expr = te_compile(formula.c_str(), variables.data(), name_count, nullptr);
        double result = te_eval(expr);
        te_free(expr);
        return result;
    });
}

static Loop muparser(const std::string &formula, bool parse_each_time) {
    auto parser = std::make_shared<mu::Parser>();
    for (size_t i = 0; i < name_count; i++) parser->DefineVar(names[i], &values[i]);
    parser->DefineConst("pi", M_PI);
    parser->DefineConst("e", M_E);
    parser->SetExpr(formula);
    if (!parse_each_time) return loop_of([parser] { return parser->Eval(); });
    return loop_of([parser, formula] {
        parser->SetExpr(formula);
        return parser->Eval();
    });
}

// Whether `loop` returns the same results as gcc's code. An engine that rejects a formula or returns a different
// result is not timed on that formula.
static bool agrees(const Loop &loop, const Loop &reference) {
    try {
        for (long count : {1, 2}) {
            double got = loop(count), want = reference(count);
            bool same = got == want || (std::isnan(got) && std::isnan(want));
            if (!same && !(std::abs(got - want) <= 1e-9 * std::max(1.0, std::abs(want)))) return false;
        }
        return true;
    } catch (const mu::Parser::exception_type &) {
        return false;
    }
}

struct Engine {
    const char *name;
    Loop loop;
    long count = 0;
    double best = INFINITY;
};

int main(int, char **argv) {
    void *compiled = dlopen(argv[1], RTLD_NOW);
    std::string declared, formula, words[max_names];
    for (int number = 0; std::getline(std::getline(std::cin, declared, '\t'), formula); number++) {
        std::istringstream list(declared);
        for (name_count = 0; name_count < max_names && list >> words[name_count]; name_count++) {
            names[name_count] = words[name_count].c_str();
            values[name_count] = name_count < 3 ? 1.1 * (name_count + 1) : name_count - 0.876544;
        }
        void *symbol = dlsym(compiled, ("f" + std::to_string(number)).c_str());
        auto function = reinterpret_cast<double (*)(const double *)>(symbol);
        Loop gcc = loop_of([function] { return function(values); });
        std::vector<Engine> engines = {
            {"gcc", gcc},
            {"sy_eval", shuntyard_eval(formula, 0)},
            {"sy_interpreter", shuntyard_eval(formula, SY_COMPILE_INTERPRET)},
            {"sy_calculate", shuntyard_calculate(formula)},
            {"sy_first", shuntyard_first_value(formula)},
            {"exprtk", exprtk_eval(formula)},
            {"exprtk_first", exprtk_first_value(formula)},
            {"muparser", muparser(formula, false)},
            {"muparser_first", muparser(formula, true)},
            {"tinyexpr", tinyexpr_once(formula)},
        };
        // Run sy_eval until it switches to native code, so that the check below tests the code that is timed.
        engines[1].loop(2000);
        auto wrong = [&](const Engine &engine) { return !agrees(engine.loop, gcc); };
        engines.erase(std::remove_if(engines.begin(), engines.end(), wrong), engines.end());
        // Each engine's time is the best of seven interleaved rounds of about 0.3 ms.
        for (Engine &engine : engines) engine.count = 10 + 3e5 / nanoseconds_each(engine.loop, 100);
        for (int round = 0; round < 7; round++)
            for (Engine &engine : engines)
                engine.best = std::min(engine.best, nanoseconds_each(engine.loop, engine.count));
        const char *separator = "{";
        for (const Engine &engine : engines)
            std::cout << std::exchange(separator, ",") << '"' << engine.name << "\":" << engine.best;
        std::cout << "}\n";
    }
}
