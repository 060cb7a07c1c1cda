// A calculator that remembers assigned variables from one line to the next. The library treats them as local to one
// formula, so the calculator reads their values back after each line, and passes them as inputs to the next.
#include <iostream>
#include <map>
#include <shuntyard.hpp>

class Calculator {
  public:
    double run(const std::string &line) {
        shuntyard::Expr expr = grammar_.parse(line);
        std::vector<std::string> names;
        std::vector<double> values, assigned;
        for (const auto &[name, value] : variables_) {
            names.push_back(name);
            values.push_back(value);
        }

        double result = expr.compile(names).eval(values, assigned);
        auto value = assigned.begin();
        for (const auto &name : expr.names(SY_NAMES_ASSIGNED)) variables_[name] = *value++;
        return result;
    }

  private:
    shuntyard::Grammar grammar_{"muparser"};
    std::map<std::string, double> variables_;
};

int main() {
    Calculator calculator;
    for (const char *line : {"r = 2", "area = _pi * r^2, r = r + 1", "area / r", "volume + 1"}) {
        try {
            double result = calculator.run(line);
            std::cout << line << " gives " << result << '\n';
        } catch (const shuntyard::Error &error) {
            std::cout << error.what() << '\n';
        }
    }
}
