// shuntyard for C++17. This header-only wrapper of shuntyard.h adds handles that free themselves, standard strings,
// exceptions, and lambdas as callbacks. See shuntyard.h for the full rules of each function.
// Licence: MIT OR Apache-2.0.
#ifndef SHUNTYARD_HPP
#define SHUNTYARD_HPP

#if (defined(_MSVC_LANG) ? _MSVC_LANG : __cplusplus) < 201703L
#error "shuntyard.hpp needs C++17: compile with -std=c++17 or /std:c++17, or include shuntyard.h instead"
#else

#include "shuntyard.h"

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <initializer_list>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace shuntyard {

// The exception that the wrapper throws when a call fails. what() returns the message, followed by the line of the
// formula and a caret under the error.
class Error : public std::runtime_error {
  public:
    Error(const sy_error &error, std::string_view text)
        : std::runtime_error(render(error, text)), error_(error) {}

    sy_status status() const noexcept { return error_.status; }
    const char *message() const noexcept { return error_.message; }
    // The byte offsets at which the offending token starts and ends.
    size_t start() const noexcept { return error_.start; }
    size_t end() const noexcept { return error_.end; }
    // The position of the error, counting from 1. The line is 0 if the error has no position in a text.
    uint32_t line() const noexcept { return error_.line; }
    uint32_t column() const noexcept { return error_.column; }

  private:
    static std::string render(const sy_error &error, std::string_view text) {
        char out[2048]; // This is enough, because a long line is shortened to the part around the error.
        sy_error_render(&error, text.data(), text.size(), out, sizeof out, nullptr, nullptr);
        return out;
    }

    sy_error error_;
};

// A read-only view of the operands that a lambda or a resolver receives.
template <class Number> class Numbers {
  public:
    Numbers(const Number *data, size_t size) noexcept : data_(data), size_(size) {}
    const Number *begin() const noexcept { return data_; }
    const Number *end() const noexcept { return data_ + size_; }
    size_t size() const noexcept { return size_; }
    Number operator[](size_t index) const noexcept { return data_[index]; }

  private:
    const Number *data_;
    size_t size_;
};

// A lambda that takes one Args can be called with any number of arguments.
class Args : public Numbers<double> {
  public:
    using Numbers::Numbers;
};

// The argument of a resolver: the token whose value is needed, and its operands. See sy_resolver.
template <class Number> struct Question {
    std::string_view token;
    Numbers<Number> operands;
    const sy_node &node;
};

// An input and its value. Write {"x", 1.5} for a scalar, or {"v", {1, 2, 3}} for an array.
class Variable {
  public:
    template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
    Variable(std::string_view name, Number value)
        : name_(name), values_{static_cast<double>(value)} {}
    Variable(std::string_view name, std::vector<double> values)
        : name_(std::string(name) + '[' + std::to_string(values.size()) + ']'),
          values_(std::move(values)) {}

    const std::string &name() const noexcept { return name_; }
    const std::vector<double> &values() const noexcept { return values_; }

  private:
    std::string name_;
    std::vector<double> values_;
};

// A list of names. A plain std::vector would not do, because it would take {"a", "b"} for a pair of iterators.
class Names : public std::vector<std::string> {
  public:
    Names() = default;
    Names(std::initializer_list<std::string_view> names) : vector(names.begin(), names.end()) {}
    Names(std::vector<std::string> names) : vector(std::move(names)) {}
};

namespace detail {

// An exception from a lambda must not unwind through the library, so it is stored and rethrown after the C call
// returns. This function returns the thread's pointer to where it is stored, which is a local of the innermost wrapper
// call. If the C API was called directly, the pointer is null and the exception is dropped.
inline std::exception_ptr *&waiting() noexcept {
    static thread_local std::exception_ptr *place = nullptr;
    return place;
}

// A pointer to `waiting`. Each shared object may have its own copy of that function, and a lambda must use the same
// copy as the call that runs it. So a grammar records the copy when it gets its first lambda, and passes it on to its
// expressions and programs. A Relay is null if there are no lambdas.
using Relay = std::exception_ptr *&(*)() noexcept;

// Runs a C call, and then rethrows any exception that a lambda threw during it.
template <class Action> auto relayed(Relay relay, Action action) {
    if (!relay) return action();
    std::exception_ptr thrown, *outer = std::exchange(relay(), &thrown);
    auto result = action();
    relay() = outer;
    if (thrown) std::rethrow_exception(thrown);
    return result;
}

// Runs a user's lambda on behalf of the library, and stores any exception for `relayed`. Returns `failed` if the lambda
// throws. If an earlier lambda has already thrown, it returns `failed` without running this one.
template <class Result, class Action>
Result shielded(Relay relay, Result failed, Action action) noexcept {
    std::exception_ptr *thrown = std::exchange(relay(), nullptr);
    Result result = failed;
    try {
        if (!thrown || !*thrown) result = static_cast<Result>(action());
    } catch (...) {
        if (thrown) *thrown = std::current_exception();
    }
    relay() = thrown;
    return result;
}

// What is needed to report the failure of a call. `text` is the formula to which an error's position refers.
struct Context {
    std::string_view text;
    Relay relay = nullptr;
};

// Calls a C function that returns a status, and throws an Error if it fails.
template <class Function, class... Arguments>
void call(Context context, Function function, Arguments... arguments) {
    sy_error error;
    sy_status status = relayed(context.relay, [&] { return function(arguments..., &error); });
    if (status != SY_OK) throw Error(error, context.text);
}

// Calls a C function that writes text. If the text does not fit a small buffer, it calls again with the exact size.
template <class Function, class... Arguments>
std::string fill(Context context, Function function, Arguments... arguments) {
    char buffer[256];
    size_t len = 0;
    auto attempt = [&] { return function(arguments..., buffer, sizeof buffer, &len, nullptr); };
    if (relayed(context.relay, attempt) == SY_OK) return {buffer, len};
    std::string out(len, '\0');
    call(context, function, arguments..., out.data(), len + 1, &len);
    return out;
}

template <class Handle, void (*Free)(Handle *)> struct Deleter {
    void operator()(Handle *handle) const noexcept { Free(handle); }
};

template <class Handle, void (*Free)(Handle *)>
using Owner = std::unique_ptr<Handle, Deleter<Handle, Free>>;

// Calls a C function that creates a handle. The handle gets its owner before a lambda's exception is rethrown, so it
// cannot leak.
template <class Owned, class Function, class... Arguments>
Owned make(Context context, Function function, Arguments... arguments) {
    Owned owner;
    call(context, [&](sy_error *error) {
        typename Owned::pointer handle = nullptr;
        sy_status status = function(arguments..., &handle, error);
        owner.reset(handle);
        return status;
    });
    return owner;
}

[[noreturn]] inline void refuse(sy_status status, const std::string &message) {
    sy_error error{};
    error.status = status;
    message.copy(error.message, sizeof error.message - 1);
    throw Error(error, {});
}

inline std::string c_string(std::string_view name) {
    if (name.find('\0') != name.npos) refuse(SY_ERR_INVALID_ARGUMENT, "a name holds a NUL");
    return std::string(name);
}

inline void check_count(const char *what, size_t expected, size_t found) {
    if (expected == found) return;
    refuse(SY_ERR_INVALID_ARGUMENT,
           "expected " + std::to_string(expected) + ' ' + what + ", found " + std::to_string(found));
}

// The number of entries that sy_program_pattern lists.
inline size_t pattern_size(const sy_program *program) {
    size_t count = 0;
    sy_program_pattern(program, nullptr, nullptr, 0, &count, nullptr);
    return count;
}

// A list of names as C strings, with the number of values that they take. It points into the caller's strings.
struct NameList {
    void add(const std::string &name) {
        c_string(name);
        pointers.push_back(name.c_str());
        bool is_array = !name.empty() && name.back() == ']' && name.rfind("[]") + 2 != name.size();
        size_t open = name.rfind('[');
        size_t length = is_array ? std::strtoul(&name[open + 1], nullptr, 10) : 1;
        if (is_array) arrays[name.substr(0, open)] = length;
        width += length;
    }

    // How many values some of these names stand for. An array is named without its length.
    size_t width_of(const std::vector<std::string> &names) const {
        size_t total = 0;
        for (const std::string &name : names) {
            auto array = arrays.find(name);
            total += array == arrays.end() ? 1 : array->second;
        }
        return total;
    }

    explicit NameList(const std::vector<std::string> &names) {
        for (const std::string &name : names) add(name);
    }

    explicit NameList(const std::vector<Variable> &variables) {
        for (const Variable &variable : variables) {
            add(variable.name());
            values.insert(values.end(), variable.values().begin(), variable.values().end());
            check_count("values", width, values.size());
        }
    }

    std::vector<const char *> pointers;
    std::vector<double> values;
    size_t width = 0;
    // The length of each array, by its name without the brackets.
    std::map<std::string, size_t> arrays;
};

// An exception cannot be passed on from the threads that a batch starts.
inline void check_threads(uint32_t flags, bool may_throw) {
    if ((flags & SY_CALLBACK_ANY_THREAD) && may_throw)
        refuse(SY_ERR_INVALID_DEFINITION, "a lambda for any thread must be noexcept");
}

template <size_t> using Double = double;

// The most `double` parameters that a lambda may have. For more arguments it must take one Args.
constexpr uint32_t most_doubles = 16;

// The `data` of a callback: the user's lambda, and the relay for its exceptions.
template <class Lambda> struct Held {
    Lambda lambda;
    Relay relay;

    static void destroy(void *data) noexcept { delete static_cast<Held *>(data); }
};

// Adapts a lambda to an sy_callback. The function that it defines accepts each number of arguments with which the
// lambda can be called.
template <class Lambda> struct Host {
    template <size_t... I> static constexpr bool takes(std::index_sequence<I...>) {
        return std::is_invocable_v<Lambda &, Double<I>...>;
    }

    template <size_t... I> static constexpr bool may_throw(std::index_sequence<I...>) {
        return takes(std::index_sequence<I...>()) &&
               !std::is_nothrow_invocable_v<Lambda &, Double<I>...>;
    }

    // Returns the first argument count, from N upwards, that the lambda accepts (if `wanted`) or rejects (if not).
    template <bool wanted, uint32_t N> static constexpr uint32_t first() {
        if constexpr (N > most_doubles) return N;
        else if constexpr (takes(std::make_index_sequence<N>()) == wanted) return N;
        else return first<wanted, N + 1>();
    }

    static constexpr bool takes_args = first<true, 0>() > most_doubles;
    static constexpr uint32_t fewest = takes_args ? 0 : first<true, 0>();
    static constexpr uint32_t most = takes_args ? SY_VARIADIC : first<false, fewest>() - 1;

    template <size_t... I>
    static double apply(Lambda &lambda, [[maybe_unused]] Args args, std::index_sequence<I...>) {
        if constexpr (takes_args) return lambda(args);
        else if constexpr (sizeof...(I) == most) return lambda(args[I]...);
        else if (sizeof...(I) == args.size()) return lambda(args[I]...);
        else return apply(lambda, args, std::make_index_sequence<sizeof...(I) + 1>());
    }

    static double callback(void *data, const double *args, size_t size) noexcept {
        Held<Lambda> &held = *static_cast<Held<Lambda> *>(data);
        return shielded(held.relay, std::numeric_limits<double>::quiet_NaN(), [&] {
            return apply(held.lambda, Args(args, size), std::make_index_sequence<fewest>());
        });
    }

    static void check(uint32_t flags) {
        bool throws = may_throw(std::make_index_sequence<fewest>());
        if constexpr (takes_args) throws = !std::is_nothrow_invocable_v<Lambda &, Args>;
        check_threads(flags, throws);
    }
};

template <class Lambda>
sy_status call_on_block(void *data, const double *const *args, size_t count, size_t rows,
                        double *out) noexcept {
    Held<Lambda> &held = *static_cast<Held<Lambda> *>(data);
    return shielded(held.relay, sy_status(SY_ERR_CALLBACK), [&]() -> sy_status {
        held.lambda(Numbers<const double *>(args, count), rows, out);
        return SY_OK;
    });
}

template <class Lambda> size_t scan(void *data, const char *rest, size_t size) noexcept {
    Held<Lambda> &held = *static_cast<Held<Lambda> *>(data);
    return shielded(held.relay, SIZE_MAX, [&] { return held.lambda(std::string_view(rest, size)); });
}

template <class Number, class Lambda>
sy_status resolve(void *data, const sy_node *node, const Number *operands, Number *out,
                  sy_error *) noexcept {
    Held<Lambda &> &held = *static_cast<Held<Lambda &> *>(data);
    return shielded(held.relay, sy_status(SY_ERR_CALLBACK), [&]() -> sy_status {
        std::optional<Number> answer = held.lambda(
            Question<Number>{{node->token, node->token_len}, {operands, node->child_count}, *node});
        *out = answer.value_or(Number{});
        return answer ? SY_OK : sy_status(SY_ERR_UNKNOWN_VARIABLE);
    });
}

// The default resolver, which knows no names.
struct Declining {
    template <class Asked> std::nullopt_t operator()(const Asked &) const { return std::nullopt; }
};

// Enables an overload only if its argument is a lambda, and not the name of a built-in.
template <class Lambda>
using IfLambda = std::enable_if_t<!std::is_convertible_v<Lambda, const char *> &&
                                  !std::is_convertible_v<Lambda, std::string_view>>;

template <class T> constexpr uint32_t type_of() {
    static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8 && !std::is_same_v<T, long double>);
    if (std::is_same_v<T, bool>) return SY_TYPE_BOOL;
    if (std::is_floating_point_v<T>) return sizeof(T) == 4 ? SY_TYPE_FLOAT : SY_TYPE_DOUBLE;
    uint32_t doublings = (sizeof(T) > 1) + (sizeof(T) > 2) + (sizeof(T) > 4);
    return (std::is_signed_v<T> ? SY_TYPE_INT8 : SY_TYPE_UINT8) + doublings;
}

} // namespace detail

// Describes a column of floating-point numbers, integers or booleans, for Program::eval_batch_typed. `stride` is the
// distance in bytes between rows.
template <class T> sy_typed_column typed(const T *data, ptrdiff_t stride = sizeof(T)) {
    return {data, stride, detail::type_of<T>()};
}

// Describes a column of `*rows` elements for Program::eval_arrays, or a scalar if `rows` is null. `*rows` must stay
// alive until that call returns.
template <class T> sy_array array(const T *data, const size_t *rows = nullptr) {
    return {data, rows ? 1u : 0u, rows, nullptr, detail::type_of<T>()};
}

// Describes a null mask for Program::eval_arrays. Put it directly after the array that it belongs to. The mask is true
// wherever that array's value is missing.
inline sy_array gaps(const bool *are_missing, const size_t *rows = nullptr) {
    return {are_missing, rows ? 1u : 0u, rows, nullptr, SY_TYPE_BOOL | SY_TYPE_GAPS};
}

// Describes a lookup table for Program::eval_arrays, which supplies all the elements of an input such as `v[256]`.
// `*length` must stay alive until that call returns.
template <class T> sy_array table(const T *entries, const size_t *length) {
    return {entries, 1u, length, nullptr, detail::type_of<T>() | SY_TYPE_TABLE};
}

// A compiled formula. Any number of threads may evaluate it at once.
class Program {
  public:
    // Evaluates the program, as in program(1.0, 2.0). The values are in the order of the input names.
    template <class... Numbers> double operator()(Numbers... numbers) const {
        const double values[] = {static_cast<double>(numbers)..., 0};
        return eval(values, sizeof...(numbers));
    }

    double eval(const double *values, size_t count) const {
        detail::check_count("values", width_, count);
        return detail::relayed(relay_, [&] { return sy_eval(get(), values); });
    }

    double eval(const std::vector<double> &values) const {
        return eval(values.data(), values.size());
    }

    // Evaluates the program, and fills `assigned` with the assigned variables in the order of
    // Expr::names(SY_NAMES_ASSIGNED). A program from compile_gradient fills it with the partial derivatives instead.
    double eval(const std::vector<double> &values, std::vector<double> &assigned) const {
        std::vector<double> last(assigned_);
        double result = eval(values.data(), values.size(), last.data(), assigned_);
        assigned = std::move(last);
        return result;
    }

    // As sy_eval_assigned. It writes into your own array and allocates nothing, which suits a solver's callback.
    double eval(const double *values, size_t count, double *assigned, size_t assigned_count) const {
        detail::check_count("values", width_, count);
        double result;
        detail::call({{}, relay_}, sy_eval_assigned, get(), values, &result, assigned, assigned_count);
        return result;
    }

    using Pattern = std::vector<std::pair<size_t, size_t>>;

    // As sy_program_pattern: the row and the column of each entry of the Jacobian that is not structurally zero.
    Pattern pattern() const {
        size_t count = detail::pattern_size(get());
        std::vector<size_t> rows(count), columns(count);
        detail::call({}, sy_program_pattern, get(), rows.data(), columns.data(), count, &count);
        Pattern entries;
        for (size_t i = 0; i < count; i++) entries.emplace_back(rows[i], columns[i]);
        return entries;
    }

    // Evaluates the program on columns of doubles; see sy_eval_batch. To get the assigned variables too, put one output
    // column for each in `assigned`.
    void eval_batch(const std::vector<sy_column> &columns, size_t rows, double *out,
                    uint32_t threads = 0, const std::vector<double *> &assigned = {}) const {
        detail::check_count("columns", width_, columns.size());
        if (assigned.empty())
            return detail::call({{}, relay_}, sy_eval_batch, get(), columns.data(), rows, out, threads);
        detail::call({{}, relay_}, sy_eval_batch_assigned, get(), columns.data(), rows, out,
                     assigned.data(), assigned.size(), threads);
    }

    // Evaluates the program on columns of any type; see sy_eval_batch_typed. Make each column with typed().
    template <class Out>
    void eval_batch_typed(const std::vector<sy_typed_column> &columns, size_t rows, Out *out,
                          uint32_t threads = 0, const std::vector<double *> &assigned = {}) const {
        detail::check_count("columns", width_, columns.size());
        detail::call({{}, relay_}, sy_eval_batch_typed, get(), columns.data(), rows, static_cast<void *>(out),
                     detail::type_of<Out>(), assigned.data(), assigned.size(), threads);
    }

    // Evaluates the program on arrays of any shape; see sy_eval_arrays. `arrays` holds the inputs, then the output for
    // the result, and optionally an output for every assigned variable.
    void eval_arrays(const std::vector<sy_array> &arrays, uint32_t threads = 0) const {
        detail::call({{}, relay_}, sy_eval_arrays, get(), arrays.data(), arrays.size(), threads);
    }

    // Returns the shape that the outputs of eval_arrays must have for these inputs. It is empty for a scalar result.
    // `outputs` is 1 for the result alone, or 1 plus the number of assigned variables. See sy_program_result_shape.
    std::vector<size_t> result_shape(const std::vector<sy_array> &inputs, size_t outputs = 1) const {
        sy_error error;
        std::vector<size_t> shape;
        size_t dimensions = 0;
        // The first attempt learns the number of dimensions.
        do {
            shape.resize(dimensions);
            sy_program_result_shape(get(), inputs.data(), inputs.size(), outputs, shape.data(), shape.size(),
                                    &dimensions, &error);
        } while (error.status == SY_ERR_BUFFER_TOO_SMALL);
        if (error.status != SY_OK) throw Error(error, {});
        return shape;
    }

    sy_backend backend() const noexcept { return sy_backend(sy_program_backend(get())); }
    const sy_program *get() const noexcept { return handle_.get(); }

  private:
    friend class Expr;
    using Handle = detail::Owner<sy_program, sy_program_free>;

    Program(Handle handle, size_t width, size_t assigned, detail::Relay relay)
        : handle_(std::move(handle)), width_(width), assigned_(assigned), relay_(relay) {}

    Handle handle_;
    size_t width_, assigned_;
    detail::Relay relay_;
};

// A parsed formula.
class Expr {
  public:
    std::string write(sy_format format) const {
        return detail::fill(context(), sy_expr_write, get(), uint32_t(format));
    }

    std::vector<std::string> names(sy_names which = SY_NAMES_VARIABLES) const {
        const char *const *list;
        size_t count;
        detail::call({}, sy_expr_names, get(), uint32_t(which), &list, &count);
        return std::vector<std::string>(list, list + count);
    }

    // Returns the likely mistakes in the formula. To treat a warning as an error, throw it.
    std::vector<Error> warnings() const {
        size_t count;
        detail::call({}, sy_expr_warnings, get(), static_cast<sy_error *>(nullptr), size_t(0), &count);
        std::vector<sy_error> found(count);
        if (count) detail::call({}, sy_expr_warnings, get(), found.data(), found.size(), &count);
        std::vector<Error> warnings;
        for (const sy_error &warning : found) warnings.emplace_back(warning, text_);
        return warnings;
    }

    // Returns the nodes of the syntax tree in postfix order. The pointers in them are valid as long as this Expr is.
    std::vector<sy_node> nodes() const {
        std::vector<sy_node> nodes(sy_expr_node_count(get()));
        for (size_t i = 0; i < nodes.size(); i++) detail::call({}, sy_expr_node, get(), i, &nodes[i]);
        return nodes;
    }

    // Replaces the constants and the given variables by their values, except for the names in `keep`, and computes what
    // it then can. See sy_expr_fold_except.
    Expr fold(const std::vector<Variable> &variables = {}, const Names &keep = {}) const {
        detail::NameList given(variables), kept(keep);
        return {detail::make<Handle>(context(), sy_expr_fold_except, get(), given.pointers.data(),
                                     given.values.data(), variables.size(), kept.pointers.data(),
                                     keep.size()),
                text_, relay_};
    }

    // Returns a copy in which each of `inputs` has the matching sy_kind from `kinds`. It also updates `kinds` to tell
    // what the formula requires of each input. See sy_expr_with_kinds.
    Expr with_kinds(const Names &inputs, std::vector<uint32_t> &kinds) const {
        detail::NameList list(inputs);
        detail::check_count("kinds", inputs.size(), kinds.size());
        return {detail::make<Handle>(context(), sy_expr_with_kinds, get(), list.pointers.data(),
                                     kinds.data(), kinds.size()),
                text_, relay_};
    }

    // Returns the kind of value that the node at `index` computes. The last node gives the formula's result.
    sy_kind kind(size_t index) const {
        uint32_t found;
        detail::call({}, sy_expr_kind, get(), index, &found);
        return sy_kind(found);
    }

    // Computes the formula, and asks `resolver` for values as they are needed. The resolver takes a Question<double>,
    // and returns a number, or std::nullopt if it does not know the name. An exception that it throws reaches the
    // caller. `flags` is 0 or SY_CALCULATE_CHECKED.
    template <class Lambda = detail::Declining>
    double calculate(Lambda resolver = {}, uint32_t flags = 0) const {
        return resolved<double>(sy_expr_calculate, resolver, flags);
    }

    // Like calculate, but on exact 64-bit integers. The resolver takes a Question<int64_t>.
    template <class Lambda = detail::Declining>
    int64_t calculate_integer(Lambda resolver = {}, uint32_t flags = 0) const {
        return resolved<int64_t>(sy_expr_calculate_integer, resolver, flags);
    }

    // Like calculate_integer, but each value is signed or unsigned. The resolver takes a Question<sy_integer>.
    template <class Lambda = detail::Declining>
    sy_integer calculate_typed(Lambda resolver = {}, uint32_t flags = 0) const {
        return resolved<sy_integer>(sy_expr_calculate_typed, resolver, flags);
    }

    // Compiles the formula for the given inputs. `flags` is 0, or SY_COMPILE_ flags combined with `|`.
    Program compile(const Names &inputs, uint32_t flags = 0) const {
        detail::NameList list(inputs);
        return {detail::make<Program::Handle>(context(), sy_compile, get(), list.pointers.data(),
                                              inputs.size(), flags),
                list.width, names(SY_NAMES_ASSIGNED).size(), relay_};
    }

    // Returns the symbolic derivative with respect to `by`. See sy_expr_derivative.
    Expr derivative(std::string_view by) const {
        return {detail::make<Handle>(context(), sy_expr_derivative, get(), detail::c_string(by).c_str()),
                text_, relay_};
    }

    // Compiles a program that also computes the partial derivatives with respect to the inputs in `by`. It writes them
    // where another program would write its assigned variables. See sy_compile_gradient.
    Program compile_gradient(const Names &inputs, const Names &by, uint32_t flags = 0) const {
        detail::NameList list(inputs), wanted(by);
        auto handle = detail::make<Program::Handle>(context(), sy_compile_gradient, get(),
                                                    list.pointers.data(), inputs.size(),
                                                    wanted.pointers.data(), by.size(), flags);
        size_t partials = flags & SY_COMPILE_SPARSE ? detail::pattern_size(handle.get()) : list.width_of(by);
        return {std::move(handle), list.width, partials, relay_};
    }

    // As sy_compile_system: in place of the assigned variables, the program gives the variables `results`, and
    // then their Jacobian with respect to the inputs `by`, in row-major order.
    Program compile_system(const Names &inputs, const Names &results, const Names &by = {}, uint32_t flags = 0) const {
        detail::NameList list(inputs), rows(results), columns(by);
        auto handle = detail::make<Program::Handle>(context(), sy_compile_system, get(),
                                                    list.pointers.data(), inputs.size(),
                                                    rows.pointers.data(), results.size(),
                                                    columns.pointers.data(), by.size(), flags);
        size_t entries = flags & SY_COMPILE_SPARSE ? detail::pattern_size(handle.get())
                                                   : results.size() * list.width_of(by);
        return {std::move(handle), list.width, results.size() + entries, relay_};
    }

    const sy_expr *get() const noexcept { return handle_.get(); }

  private:
    friend class Grammar;
    using Handle = detail::Owner<sy_expr, sy_expr_free>;

    Expr(Handle handle, std::string_view text, detail::Relay relay)
        : handle_(std::move(handle)), text_(text), relay_(relay) {}

    template <class Number, class Function, class Lambda>
    Number resolved(Function function, Lambda &resolver, uint32_t flags) const {
        detail::Held<Lambda &> held{resolver, relay_ ? relay_ : detail::waiting};
        Number result;
        detail::call({text_, held.relay}, function, get(), detail::resolve<Number, Lambda>,
                     static_cast<void *>(&held), flags, &result);
        return result;
    }

    detail::Context context() const noexcept { return {text_, relay_}; }

    Handle handle_;
    std::string text_;
    detail::Relay relay_;
};

// The rules for parsing formulas: the operators, functions, constants and options. Changing a copy does not affect the
// original.
class Grammar {
  public:
    explicit Grammar(std::string_view dialect = "math")
        : handle_(detail::make<Handle>({}, sy_grammar_new, detail::c_string(dialect).c_str())) {}
    Grammar(const Grammar &other)
        : handle_(detail::make<Handle>({}, sy_grammar_clone, other.get())),
          relay_(other.relay_) {}
    Grammar(Grammar &&) noexcept = default;
    Grammar &operator=(Grammar other) noexcept {
        handle_ = std::move(other.handle_);
        relay_ = other.relay_;
        return *this;
    }

    Grammar &set_option(sy_option option, size_t value) {
        detail::call({}, sy_grammar_set_option, handle_.get(), uint32_t(option), value);
        return *this;
    }

    // Adds or replaces an operator. `builtin` names what it computes, such as "add". Without one, formulas with the
    // operator can be converted, but only a resolver can compute them.
    Grammar &define_operator(std::string_view spelling, sy_fixity fixity, uint32_t precedence,
                             const char *builtin = nullptr) {
        return change(sy_grammar_define_operator, spelling, uint32_t(fixity), precedence, builtin);
    }

    // Adds or replaces an operator that `lambda` computes. `flags` is 0, or SY_CALLBACK_ flags combined with `|`. An
    // exception from the lambda reaches the code that evaluates the formula.
    template <class Lambda, class = detail::IfLambda<Lambda>>
    Grammar &define_operator(std::string_view spelling, sy_fixity fixity, uint32_t precedence,
                             Lambda lambda, uint32_t flags = 0) {
        size_t operands = fixity == SY_FIXITY_PREFIX || fixity == SY_FIXITY_POSTFIX ? 1 : 2;
        using Host = detail::Host<Lambda>;
        detail::check_count("parameters", operands,
                            std::clamp<size_t>(operands, Host::fewest, Host::most));
        return define(sy_grammar_define_host_operator, spelling, fixity, precedence, lambda, flags);
    }

    Grammar &define_function(std::string_view name, uint32_t min_args, uint32_t max_args,
                             const char *builtin = nullptr) {
        return change(sy_grammar_define_function, name, min_args, max_args, builtin);
    }

    // Adds or replaces a function that `lambda` computes. The lambda takes up to 16 doubles, which it may declare as
    // `auto...`. For any number of arguments, it takes one Args instead.
    template <class Lambda, class = std::enable_if_t<!std::is_integral_v<Lambda>>>
    Grammar &define_function(std::string_view name, Lambda lambda, uint32_t flags = 0) {
        using Host = detail::Host<Lambda>;
        return define(sy_grammar_define_host_function, name, Host::fewest, Host::most, lambda, flags);
    }

    // Defines a function that computes many rows of a batch in one call. The lambda is called as
    // `lambda(args, rows, out)`. It reads `args[i][row]` and writes `out[row]`, for each row below `rows`.
    // An exception from the lambda ends the evaluation, and reaches the caller of that evaluation.
    template <class Lambda>
    Grammar &define_block_function(std::string_view name, uint32_t min_args, uint32_t max_args,
                                   Lambda lambda, uint32_t flags = 0) {
        detail::check_threads(
            flags, !std::is_nothrow_invocable_v<Lambda &, Numbers<const double *>, size_t, double *>);
        std::string spelling = detail::c_string(name);
        detail::call({}, sy_grammar_define_block_function, handle_.get(), spelling.c_str(), min_args,
                     max_args, detail::call_on_block<Lambda>, hold(lambda),
                     detail::Held<Lambda>::destroy, flags);
        return *this;
    }

    // Adds or replaces a function that is defined by a formula, such as "gauss(x, s) = exp(-(x / s)^2 / 2)".
    Grammar &define_formula(std::string_view definition) {
        detail::call({definition, relay_}, sy_grammar_define_formula, handle_.get(),
                     detail::c_string(definition).c_str());
        return *this;
    }

    // Declares that the function `partial` computes the derivative of `function` with respect to the argument at index
    // `argument`, counting from 0.
    Grammar &define_partial(std::string_view function, uint32_t argument, std::string_view partial) {
        return change(sy_grammar_define_partial, function, argument, detail::c_string(partial).c_str());
    }

    Grammar &define_constant(std::string_view name, double value) {
        return change(sy_grammar_define_constant, name, value);
    }

    Grammar &remove(std::string_view spelling, sy_category category) {
        return change(sy_grammar_remove, spelling, uint32_t(category));
    }

    Grammar &define_quotes(std::string_view open, std::string_view close, sy_quotes kind) {
        return change(sy_grammar_define_quotes, open, detail::c_string(close).c_str(), uint32_t(kind));
    }

    // Sets the lambda that recognises your own literals. It takes the rest of the formula as a string_view, and returns
    // the length of the literal at its start, or 0 if there is none.
    template <class Lambda> Grammar &set_scanner(Lambda lambda) {
        detail::call({}, sy_grammar_set_scanner, handle_.get(), detail::scan<Lambda>, hold(lambda),
                     detail::Held<Lambda>::destroy);
        return *this;
    }

    // Parses the formula at the start of a longer text. Returns it, with the offset just past its last token.
    std::pair<Expr, size_t> parse_leading(std::string_view text) const {
        size_t used = 0;
        auto handle = detail::make<Expr::Handle>({text, relay_}, [&](sy_expr **out, sy_error *error) {
            return sy_parse_leading(get(), text.data(), text.size(), out, &used, error);
        });
        return {Expr(std::move(handle), text.substr(0, used), relay_), used};
    }

    Expr parse(std::string_view text, sy_format format = SY_FORMAT_INFIX) const {
        return {detail::make<Expr::Handle>({text, relay_}, sy_parse_as, get(), uint32_t(format),
                                           text.data(), text.size()),
                text, relay_};
    }

    std::string to_rpn(std::string_view infix) const {
        return detail::fill({infix, relay_}, sy_to_rpn, get(), terminated(infix).c_str());
    }

    std::string execution_order(std::string_view infix) const {
        return parse(infix).write(SY_FORMAT_ORDER);
    }

    std::string trace_table(std::string_view infix) const {
        return detail::fill({infix, relay_}, sy_trace_table, get(), infix.data(), infix.size());
    }

    // Returns an explanation in English for each step of the shunting-yard algorithm.
    std::vector<std::string> trace_reasons(std::string_view infix) const {
        struct Found {
            std::vector<std::string> reasons;
            bool is_out_of_memory = false;
        } found;
        sy_reason_observer observe = [](void *data, const sy_step *, const char *reason) noexcept {
            try {
                static_cast<Found *>(data)->reasons.emplace_back(reason);
            } catch (...) {
                static_cast<Found *>(data)->is_out_of_memory = true;
            }
        };
        detail::call({infix, relay_}, sy_trace_reasons, get(), infix.data(), infix.size(), observe, &found);
        if (found.is_out_of_memory) throw std::bad_alloc();
        return std::move(found.reasons);
    }

    double calculate(std::string_view infix, const std::vector<Variable> &variables = {}) const {
        detail::NameList given(variables);
        double result;
        detail::call({infix, relay_}, sy_calculate, get(), terminated(infix).c_str(),
                     given.pointers.data(), given.values.data(), variables.size(), &result);
        return result;
    }

    const sy_grammar *get() const noexcept { return handle_.get(); }

  private:
    using Handle = detail::Owner<sy_grammar, sy_grammar_free>;

    // Copies a formula for a C function that takes NUL-terminated text. A NUL inside the formula would silently end it,
    // so that is an error. Parsing the text with its length throws that error with its position.
    std::string terminated(std::string_view infix) const {
        if (infix.find('\0') == infix.npos) return std::string(infix);
        parse(infix);
        detail::refuse(SY_ERR_UNKNOWN_TOKEN, "a comment holds a NUL");
    }

    template <class Function, class... Arguments>
    Grammar &change(Function function, std::string_view name, Arguments... arguments) {
        detail::call({}, function, handle_.get(), detail::c_string(name).c_str(), arguments...);
        return *this;
    }

    template <class Function, class Lambda>
    Grammar &define(Function function, std::string_view name, uint32_t first, uint32_t second,
                    Lambda &lambda, uint32_t flags) {
        using Host = detail::Host<Lambda>;
        Host::check(flags);
        std::string spelling = detail::c_string(name);
        detail::call({}, function, handle_.get(), spelling.c_str(), first, second, Host::callback,
                     hold(lambda), detail::Held<Lambda>::destroy, flags);
        return *this;
    }

    // Moves a lambda to the heap. The C call that receives the pointer owns it from then on, even if that call fails.
    template <class Lambda> void *hold(Lambda &lambda) {
        if (!relay_) relay_ = detail::waiting;
        return new detail::Held<Lambda>{std::move(lambda), relay_};
    }

    Handle handle_;
    detail::Relay relay_ = nullptr;
};

// These shortcuts use the "math" dialect.

inline std::string to_rpn(std::string_view infix) { return Grammar().to_rpn(infix); }

inline std::string execution_order(std::string_view infix) {
    return Grammar().execution_order(infix);
}

inline double calculate(std::string_view infix, const std::vector<Variable> &variables = {}) {
    return Grammar().calculate(infix, variables);
}

inline Expr parse(std::string_view text, sy_format format = SY_FORMAT_INFIX) {
    return Grammar().parse(text, format);
}

} // namespace shuntyard

#endif // C++17
#endif // SHUNTYARD_HPP
