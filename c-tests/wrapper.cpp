// Tests the C++ wrapper, shuntyard.hpp.
#include <shuntyard.hpp>

#include "check.h"

#include <cmath>
#include <numeric>

namespace sy = shuntyard;

template <class Exception, class Action> static Exception caught(Action action) {
    try {
        action();
    } catch (const Exception &exception) {
        return exception;
    }
    CHECK(!"nothing was thrown");
    std::abort();
}

static void text_and_errors() {
    CHECK(sy::parse("x / 3").compile({"x"}, SY_COMPILE_FAST)(5) == 5 * (1 / 3.0));
    CHECK(sy::to_rpn(std::string_view("3+4*2 and more", 5)) == "3 4 2 * +");
    CHECK(sy::to_rpn(std::string(1000, '-') + "1").size() == 3001);
    CHECK(sy::execution_order("-a") == "_00 = -a;\n_00 is a result\n");
    CHECK(sy::calculate("x^2 + v[1]", {{"x", 3}, {"v", {1, 2}}}) == 11);
    CHECK(sy::calculate("x", {{"x", 0}}) == 0);
    CHECK(sy::Grammar().trace_table("1").find("add to output") != std::string::npos);
    CHECK(sy::Grammar().trace_reasons("1^2^3").at(3).find("from the right") != std::string::npos);

    sy::Error error = caught<sy::Error>([] { sy::parse("1 + nope").compile({}); });
    CHECK(error.status() == SY_ERR_UNKNOWN_VARIABLE && error.start() == 4 && error.end() == 8);
    CHECK(std::string(error.what()) == "line 1, column 5: unknown variable `nope`\n  1 + nope\n      ^^^^");
    CHECK(caught<sy::Error>([] { sy::to_rpn(std::string_view("1\0+2", 4)); }).start() == 1);
    CHECK(caught<sy::Error>([] { sy::calculate("v[2]", {{"v[3]", 1}}); }).status() == SY_ERR_INVALID_ARGUMENT);
}

static void handles() {
    sy::Expr expr = sy::parse("t a e * =", SY_FORMAT_RPN).fold({{"a", 2}}, {"e"});
    CHECK(expr.write(SY_FORMAT_INFIX) == "t = 2 * e" && expr.nodes().back().child_count == 2);
    CHECK(expr.names(SY_NAMES_ASSIGNED) == std::vector<std::string>{"t"});

    sy::Program program = expr.compile({"e", "unused"}, SY_COMPILE_INTERPRET);
    std::vector<double> assigned, x = {1, 2, 3}, out(3), t(3);
    CHECK(program(4, 0) == 8 && program.eval({5, 0}, assigned) == 10 && assigned.at(0) == 10);
    CHECK(program.backend() == SY_BACKEND_INTERPRETER);
    program.eval_batch({{x.data(), 8}, {x.data(), 0}}, 3, out.data(), 1, {t.data()});
    CHECK(out == (std::vector<double>{2, 4, 6}) && t == out);
    CHECK(caught<sy::Error>([&] { program(1); }).status() == SY_ERR_INVALID_ARGUMENT);
}

static void lambdas() {
    auto calls = std::make_shared<int>(0);
    {
        sy::Grammar grammar;
        grammar.define_function("next", [calls] { return ++*calls; })
            .define_function("total", [](sy::Args args) { return std::accumulate(args.begin(), args.end(), 0.0); })
            .define_function("root", 1, 1, "sqrt")
            .define_operator("<>", SY_FIXITY_INFIX_LEFT, 90, "sub")
            .define_operator("@", SY_FIXITY_INFIX_LEFT, 120, [](double a, double b) noexcept { return a + b; },
                             SY_CALLBACK_PURE | SY_CALLBACK_ANY_THREAD)
            .define_constant("k", 4);
        sy::Grammar copy = grammar;
        grammar.remove("k", SY_CATEGORY_CONSTANT).set_option(SY_OPTION_IGNORE_CASE, 1);
        CHECK(copy.calculate("total(next(), next(), root(k)) @ 10 <> 1") == 14);
        caught<sy::Error>([&] { grammar.define_function("f", [] { return 1; }, SY_CALLBACK_ANY_THREAD); });
        caught<sy::Error>([&] { grammar.define_function("1", [calls] { return 1; }); });
    }
    CHECK(*calls == 2 && calls.use_count() == 1);
}

static void lambdas_on_blocks() {
    sy::Grammar grammar;
    grammar.define_block_function("root", 1, 1, [](sy::Numbers<const double *> args, size_t rows, double *out) {
        for (size_t row = 0; row < rows; row++) out[row] = args[0][row] < 0 ? throw int(row) : sqrt(args[0][row]);
    });
    double x[] = {4, 9, -1}, out[3];
    sy::Program program = grammar.parse("root(x) + 1").compile({"x"});
    program.eval_batch({{x, sizeof *x}}, 2, out);
    CHECK(out[0] == 3 && out[1] == 4 && grammar.calculate("root(16)") == 4);
    CHECK(caught<int>([&] { program.eval_batch({{x, sizeof *x}}, 3, out); }) == 2);
}

static void exceptions_from_lambdas() {
    int calls = 0;
    sy::Grammar grammar;
    grammar.define_function("fail", [&](double) -> double { throw ++calls; }, SY_CALLBACK_PURE);
    sy::Expr expr = grammar.parse("fail(x) > fail(x + 1)");
    double x = 0, out[20];
    CHECK(caught<int>([&] { grammar.calculate("fail(1) + fail(2)"); }) == 1);
    CHECK(caught<int>([&] { expr.compile({"x"}, SY_COMPILE_NATIVE_NOW)(0); }) == 2);
    CHECK(caught<int>([&] { expr.compile({"x"}).eval_batch({{&x, 0}}, 20, out); }) == 3);
    CHECK(caught<int>([&] { expr.fold({{"x", 1}}); }) == 4);
    CHECK(grammar.calculate("1") == 1);

    // When the C API is called directly, a lambda's exception is dropped. No later or enclosing call rethrows it.
    sy::Program raw = grammar.parse("fail(x)").compile({"x"});
    CHECK(std::isnan(sy_eval(raw.get(), &x)) && grammar.calculate("1") == 1);
    grammar.define_function("inner", [&] { return std::isnan(sy_eval(raw.get(), &x)); });
    CHECK(grammar.calculate("inner() + inner()") == 2);
}

static void lambdas_of_many_arities() {
    sy::Grammar grammar;
    grammar.define_function("total", [](auto... xs) { return (0.0 + ... + xs); })
        .define_function("scale", [](double x, double by = 10) { return x * by; })
        .define_operator("@", SY_FIXITY_INFIX_LEFT, 120, [](auto... xs) { return sizeof...(xs); });
    CHECK(grammar.calculate("total() + total(1, 2, 3) + scale(1) + scale(1, 20) + 0 @ 0") == 38);
    CHECK(caught<sy::Error>([&] { grammar.calculate("scale()"); }).status() == SY_ERR_ARGUMENT_COUNT);
}

static void own_tokens_and_resolvers() {
    sy::Grammar grammar("c");
    grammar.set_option(SY_OPTION_C_LITERALS, 1).define_quotes("`", "`", SY_QUOTES_NAME);
    grammar.set_scanner([](std::string_view rest) -> size_t {
        if (rest[0] == '@') throw 7;
        return rest[0] == '$' ? std::min(rest.find_first_not_of("0123456789abcdef", 1), rest.size()) : 0;
    });
    auto [expr, used] = grammar.parse_leading("$ff + peek(010) / `a b` ) rest");
    auto resolver = [](const sy::Question<int64_t> &asked) -> std::optional<int64_t> {
        if (asked.node.kind == SY_NODE_KIND_LITERAL) return std::stoll(std::string(asked.token.substr(1)), nullptr, 16);
        if (asked.token == "peek") return asked.operands[0] + 1;
        return asked.token == "a b" ? std::optional<int64_t>(2) : std::nullopt;
    };
    CHECK(used == 23 && expr.calculate_integer(resolver) == 259);
    CHECK(expr.calculate([](const auto &) { return 4; }) == 5);
    CHECK(caught<sy::Error>([&] { grammar.parse("1 + x").calculate_integer(resolver); }).start() == 4);
    CHECK(caught<int>([&] { grammar.to_rpn("1 + @"); }) == 7);
    CHECK(caught<int>([] { sy::parse("x").calculate([](const auto &) -> double { throw 8; }); }) == 8);
    CHECK(caught<sy::Error>([] { sy::parse("1/0").calculate({}, SY_CALCULATE_CHECKED); }).status() == SY_ERR_DIVISION_BY_ZERO);
    CHECK(grammar.calculate("`a[0]` + $1", {{"a[0][]", 1}, {"$1", 2}}) == 3);
}

static void warnings() {
    std::vector<sy::Error> found = sy::parse("1 < x < 2").warnings();
    CHECK(found.size() == 1 && found[0].start() == 6 && strstr(found[0].what(), "1 < x < 2\n"));
    std::vector<uint32_t> kinds{SY_KIND_NUMBER};
    CHECK(sy::parse("t / tau").warnings().size() == 1);
    CHECK(sy::parse("t / tau").with_kinds({"tau"}, kinds).warnings().empty());
    CHECK(sy::Grammar("pandas").parse("1 < x & x < 2").warnings().empty());
}

static void typed_columns() {
    const int16_t counts[] = {-3, 0, 5};
    const uint64_t limit = 2;
    bool above[3];
    float halves[3];
    sy::parse("n > k").compile({"n", "k"}).eval_batch_typed({sy::typed(counts), sy::typed(&limit, 0)}, 3, above);
    sy::parse("b / 2").compile({"b"}).eval_batch_typed({sy::typed(above)}, 3, halves);
    CHECK(!above[0] && above[2] && halves[1] == 0 && halves[2] == 0.5f);
    const int64_t late[] = {1721142608025339991};
    uint16_t micro;
    sy::parse("t % 1000").compile({"t"}, SY_COMPILE_SINGLE).eval_batch_typed({sy::typed(late)}, 1, &micro);
    CHECK(micro == 991);
}

static void unsigned_integers_and_raw_strings() {
    sy::Expr expr = sy::Grammar().define_quotes("'", "'", SY_QUOTES_RAW_STRING).parse("'\\' - 2");
    sy_integer result = expr.calculate_typed([](const sy::Question<sy_integer> &) { return sy_integer{1, 1}; });
    CHECK(result.is_unsigned && uint64_t(result.bits) == UINT64_MAX);
    CHECK(!sy::parse("-1").calculate_typed().is_unsigned);
}

static void arrays_and_kinds() {
    const double x[] = {1, 2};
    const size_t tall[] = {2, 1}, wide[] = {2}, square[] = {2, 2};
    double out[4];
    sy::parse("a - b").compile({"a", "b"}).eval_arrays({{x, 2, tall, nullptr, SY_TYPE_DOUBLE},
                                                        {x, 1, wide, nullptr, SY_TYPE_DOUBLE},
                                                        {out, 2, square, nullptr, SY_TYPE_DOUBLE}});
    CHECK(out[1] == -1 && out[2] == 1);
    const bool is_missing[] = {true, false};
    int total;
    sy::Grammar("pandas").parse("sum(a * 3)").compile({"a"}).eval_arrays({sy::array(x, wide), sy::gaps(is_missing, wide), sy::array(&total)});
    CHECK(total == 6);
    const int16_t squares[] = {0, 1, 4};
    const size_t length = 3;
    sy::parse("v[a] + v[1]").compile({"v[3]", "a"}).eval_arrays({sy::table(squares, &length), sy::array(x, wide), sy::array(out, wide)});
    CHECK(out[0] == 2 && out[1] == 5);
    std::vector<uint32_t> kinds = {SY_KIND_TRUTH};
    CHECK(sy::Grammar("pandas").parse("~b").with_kinds({"b"}, kinds).kind(1) == SY_KIND_TRUTH);
}

static void result_shapes() {
    using Shape = std::vector<size_t>;
    const double x[6] = {};
    const size_t column[] = {2, 1}, two = 2, three = 3;
    const sy_array tall = {x, 2, column, nullptr, SY_TYPE_DOUBLE};
    sy::Program difference = sy::parse("a - b").compile({"a", "b"});
    CHECK(difference.result_shape({tall, sy::array(x, &three)}) == (Shape{2, 3}));
    CHECK(difference.result_shape({sy::array(x), sy::array(x)}).empty());
    sy::Error error = caught<sy::Error>([&] { difference.result_shape({sy::array(x, &two), sy::array(x, &three)}); });
    CHECK(error.status() == SY_ERR_INVALID_ARGUMENT);

    // The result alone is a scalar, but the assigned variable has a value in every row.
    sy::Grammar grammar;
    grammar.define_function("total", 1, 1, "column_sum");
    sy::Program reduction = grammar.parse("d = a - 1; total(d)").compile({"a"});
    CHECK(reduction.result_shape({sy::array(x, &three)}).empty());
    CHECK(reduction.result_shape({sy::array(x, &three)}, 2) == Shape{3});
    CHECK(caught<sy::Error>([&] { reduction.result_shape({sy::array(x)}, 3); }).status() == SY_ERR_INVALID_ARGUMENT);
}

static void the_python_dialect() {
    sy::Program program = sy::Grammar("python").parse("sum(x if x > 1 else 0, axis=1)").compile({"x"});
    const double x[] = {1, 2, 3, 4};
    const size_t shape[] = {2, 2};
    const sy_array square = {x, 2, shape, nullptr, SY_TYPE_DOUBLE};
    CHECK(program.result_shape({square}) == std::vector<size_t>{2});
    double sums[2];
    program.eval_arrays({square, sy::array(sums, shape)});
    CHECK(sums[0] == 2 && sums[1] == 7);
}

static void systems() {
    sy::Expr expr = sy::parse("r = k * y[0]; da = -r; db = r - y[1]");
    sy::Program dense = expr.compile_system({"y[2]", "k"}, {"da", "db"}, {"y"});
    sy::Program sparse = expr.compile_system({"y[2]", "k"}, {"da", "db"}, {"y"}, SY_COMPILE_SPARSE);
    std::vector<double> out;
    CHECK(dense.eval({2, 1, 3}, out) == 5 && out == std::vector<double>({-6, 5, -3, 0, 3, -1}));
    CHECK(sparse.eval({2, 1, 3}, out) == 5 && out == std::vector<double>({-6, 5, -3, 3, -1}));
    CHECK(sparse.pattern() == sy::Program::Pattern({{0, 0}, {1, 0}, {1, 1}}) && dense.pattern() == sparse.pattern());
    const double at[] = {2, 1, 3};
    double rates[2];
    expr.compile_system({"y[2]", "k"}, {"db", "da"}).eval(at, 3, rates, 2);
    CHECK(rates[0] == 5 && rates[1] == -6);
    CHECK(expr.compile_gradient({"y[2]", "k"}, {"y"}, SY_COMPILE_SPARSE).pattern().size() == 2);
    CHECK(caught<sy::Error>([&] { expr.compile_system({"y[2]", "k"}, {"dc"}); }).status() == SY_ERR_INVALID_ARGUMENT);
}

static void definitions_and_derivatives() {
    sy::Grammar grammar;
    grammar.define_function("wave", [](double x) { return std::sin(x); }).define_partial("wave", 0, "cos");
    grammar.define_formula("cube(x) = x^3");
    CHECK(grammar.parse("cube(x)").derivative("x").write(SY_FORMAT_INFIX) == "3 * x^2");
    sy::Program gradient = grammar.parse("p[0] * wave(x) + cube(p[1])").compile_gradient({"p[2]", "x"}, {"x", "p", "p[1]"});
    std::vector<double> partials;
    CHECK(gradient.eval({5, 2, 0}, partials) == 8 && partials == std::vector<double>({5, 0, 12, 12}));
    CHECK(caught<sy::Error>([&] { grammar.define_formula("f(x) = y"); }).start() == 7);
    CHECK(caught<sy::Error>([] { sy::parse("x!").derivative("x"); }).status() == SY_ERR_NOT_DIFFERENTIABLE);
}

int main() {
    definitions_and_derivatives();
    systems();
    the_python_dialect();
    arrays_and_kinds();
    result_shapes();
    unsigned_integers_and_raw_strings();
    typed_columns();
    warnings();
    own_tokens_and_resolvers();
    text_and_errors();
    handles();
    lambdas();
    lambdas_on_blocks();
    exceptions_from_lambdas();
    lambdas_of_many_arities();
}
