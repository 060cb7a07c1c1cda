// Times a value and its gradient at one point, against Lepton's compiled expressions.
//
// Each input line has the variable names, a tab and a formula. Each output line has six times in nanoseconds. The
// first three are from the formula's text to the first gradient, and the last three are for each later gradient.
// Each group lists shuntyard, shuntyard with the fast flag, and Lepton.
#include "timing.hpp"

#include <algorithm>
#include <iostream>
#include <lepton/CompiledExpression.h>
#include <lepton/ParsedExpression.h>
#include <lepton/Parser.h>
#include <shuntyard.h>
#include <sstream>
#include <vector>

static std::vector<std::string> variables;
static double partials[max_names];

class ShuntyardGradient {
  public:
    ShuntyardGradient(const std::string &formula, uint32_t flags) {
        sy_expr *expr = nullptr;
        sy_parse(nullptr, formula.data(), formula.size(), &expr, nullptr);
        sy_compile_gradient(expr, names, name_count, names, name_count, flags, &program_, nullptr);
        sy_expr_free(expr);
    }
    ShuntyardGradient(const ShuntyardGradient &) = delete;
    ~ShuntyardGradient() { sy_program_free(program_); }

    double operator()() const {
        double value = NAN;
        sy_eval_assigned(program_, values, &value, partials, name_count, nullptr);
        return value;
    }

  private:
    sy_program *program_ = nullptr;
};

// The real CompiledExpression has extra members for its code generator, which the shipped headers omit. The padding
// reserves space for them.
union Compiled {
    Compiled() {}
    ~Compiled() { expression.~CompiledExpression(); }
    Lepton::CompiledExpression expression;
    char padding[2048];
};

class LeptonGradient {
  public:
    explicit LeptonGradient(const std::string &formula) : compiled_(name_count + 1) {
        Lepton::ParsedExpression parsed = Lepton::Parser::parse(formula).optimize({{"pi", M_PI}});
        std::map<std::string, double *> locations;
        for (size_t i = 0; i < name_count; i++) locations[variables[i]] = &values[i];
        for (size_t i = 0; i <= name_count; i++) {
            Lepton::ParsedExpression wanted = i ? parsed.differentiate(variables[i - 1]) : parsed;
            new (&compiled_[i].expression) auto(wanted.createCompiledExpression());
            compiled_[i].expression.setVariableLocations(locations);
        }
    }

    double operator()() const {
        for (size_t i = 0; i < name_count; i++) partials[i] = compiled_[i + 1].expression.evaluate();
        return compiled_[0].expression.evaluate();
    }

  private:
    std::vector<Compiled> compiled_;
};

template <class Engine> static std::vector<double> answers(const Engine &engine) {
    double value = loop_of(std::cref(engine))(1);
    std::vector<double> all(partials, partials + name_count);
    all.push_back(value);
    return all;
}

static bool agree(double a, double b) { return std::abs(a - b) <= 1e-8 * (1 + std::abs(a)) || (a != a && b != b); }

int main() {
    for (std::string list, formula; std::getline(std::cin, list, '\t') && std::getline(std::cin, formula);) {
        std::istringstream words(list);
        variables.clear();
        for (std::string name; words >> name;) variables.push_back(name);
        name_count = variables.size();
        for (size_t i = 0; i < name_count; i++) names[i] = variables[i].c_str(), values[i] = 3 + 0.37 * i;

        ShuntyardGradient plain(formula, 0), fast(formula, SY_COMPILE_FAST);
        LeptonGradient lepton(formula);
        std::vector<double> expected = answers(lepton);
        // Points outside the formula's domain are not compared, because the engines may disagree on which partial
        // derivatives are NaN.
        for (const std::vector<double> &found : {answers(plain), answers(fast)})
            if (!std::isnan(expected.back()) && !std::equal(found.begin(), found.end(), expected.begin(), agree))
                return std::cerr << "the answers differ: " << formula << '\n', 1;

        const Loop loops[] = {loop_of([&] { return ShuntyardGradient(formula, 0)(); }),
                              loop_of([&] { return ShuntyardGradient(formula, SY_COMPILE_FAST)(); }),
                              loop_of([&] { return LeptonGradient(formula)(); }),
                              loop_of(std::cref(plain)), loop_of(std::cref(fast)), loop_of(std::cref(lepton))};
        const long counts[] = {20, 20, 2, 5000, 5000, 5000};
        std::vector<double> best(6, INFINITY);
        for (int round = 0; round < 7; round++)
            for (size_t i = 0; i < 6; i++) best[i] = std::min(best[i], nanoseconds_each(loops[i], counts[i]));
        for (double time : best) std::cout << time << ' ';
        std::cout << '\n';
    }
}
