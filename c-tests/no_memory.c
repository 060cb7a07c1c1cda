/* Fails every allocation of the whole API in turn: the k-th alone, and then the k-th and all that follow.
 *
 * Each scenario first runs with enough memory, which records what every call gives. In a run with failures, a call
 * must give the same or SY_ERR_OUT_OF_MEMORY. In the second case it is repeated with enough memory, and must then give
 * the same, which shows that the failure damaged nothing. No run may leak.
 *
 * Link it statically, and have the linker wrap the functions that have a __wrap_ below. */
#include "check.h"

#include <shuntyard_legacy.h>

/* ---- The allocator ---- */

static struct {
    long requests, first_failure, failures, live_blocks;
    int keeps_failing, is_suspended;
} heap;

#define ADD(counter, step) __atomic_fetch_add(&heap.counter, step, __ATOMIC_RELAXED)

static int refuses(void) {
    if (heap.is_suspended) return 0;
    long request = ADD(requests, 1);
    int fails = heap.first_failure >= 0 && (request == heap.first_failure || (request > heap.first_failure && heap.keeps_failing));
    ADD(failures, fails);
    return fails;
}

static void *counted(void *block) {
    ADD(live_blocks, block != NULL);
    return block;
}

void *__real_malloc(size_t), *__real_realloc(void *, size_t), __real_free(void *);
void *__wrap_malloc(size_t size) { return refuses() ? NULL : counted(__real_malloc(size)); }
void *__wrap_realloc(void *block, size_t size) { return refuses() ? NULL : __real_realloc(block, size); }

void __wrap_free(void *block) {
    ADD(live_blocks, -(block != NULL));
    __real_free(block);
}

#ifndef SMALL_CORE
#include <errno.h>
#include <pthread.h>

void *__real_calloc(size_t, size_t);
int __real_posix_memalign(void **, size_t, size_t);
int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
static long threads_started;

void *__wrap_calloc(size_t count, size_t size) { return refuses() ? NULL : counted(__real_calloc(count, size)); }

int __wrap_posix_memalign(void **block, size_t alignment, size_t size) {
    if (refuses() || __real_posix_memalign(block, alignment, size)) return ENOMEM;
    counted(*block);
    return 0;
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *data) {
    if (refuses()) return EAGAIN;
    threads_started++;
    return __real_pthread_create(thread, attributes, run, data);
}
#endif

/* ---- The record of what the calls give ---- */

static uint32_t record[4096];
static size_t recorded, position;
static const char *scenario_name;
/* Which case of a scenario is running. A sweep takes quadratic time, so long scenarios are split into cases. */
static size_t variant;

static uint32_t hash(uint32_t state, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) state = (state ^ ((const unsigned char *)bytes)[i]) * 16777619u + 1;
    return state;
}

static void require(int holds, int line, const char *what) {
    if (holds) return;
    fprintf(stderr, "%s:%d: %s, in %s %d with allocation %ld failing%s\n", __FILE__, line, what, scenario_name,
            (int)variant, heap.first_failure, heap.keeps_failing ? " and all later ones" : "");
    exit(1);
}

/* In the first run, records a hash of these bytes. In a run with failures, tells whether they match the record. */
static int is_as_recorded(const void *bytes, size_t size) {
    CHECK(position < COUNT(record));
    if (heap.first_failure < 0) record[recorded++] = hash(0, bytes, size);
    return record[position++] == hash(0, bytes, size);
}

#define SAME_BYTES(bytes, size) require(is_as_recorded(bytes, size), __LINE__, "another result")
#define SAME(value) SAME_BYTES(&(value), sizeof(value))

static void same_error(const sy_error *error, int line) {
    size_t details[] = {(size_t)error->status, error->line, error->column, error->start, error->end};
    require(is_as_recorded(details, sizeof details), line, "another status or position");
    int is_short = heap.failures > 0 && !strcmp(error->message, sy_status_text(error->status));
    require(is_as_recorded(error->message, strlen(error->message)) || is_short, line, "another message");
}

static sy_error error;
static char text[1 << 14];
static long failures_before;
static int destructions_due;

static int must_repeat(sy_status status, int line) {
    require(status == error.status, line, "two statuses");
    int is_out_of_memory = status == SY_ERR_OUT_OF_MEMORY;
    require(!is_out_of_memory || heap.failures > failures_before, line, "out of memory with no failure");
    failures_before = heap.failures;
    heap.is_suspended = is_out_of_memory;
    return is_out_of_memory;
}

/* Makes a call that may fail for a reason other than memory, and compares its error with the record. The call must
 * pass `&error`. */
#define MAY_FAIL(call)                                                                             \
    do {                                                                                           \
        failures_before = heap.failures;                                                           \
        while (must_repeat(call, __LINE__)) continue;                                              \
        same_error(&error, __LINE__);                                                              \
    } while (0)
#define SUCCEEDS(call)                                                                             \
    do {                                                                                           \
        MAY_FAIL(call);                                                                            \
        require(error.status == SY_OK, __LINE__, error.message);                                   \
    } while (0)
#define FAILS(call)                                                                                \
    do {                                                                                           \
        MAY_FAIL(call);                                                                            \
        require(error.status != SY_OK, __LINE__, "a success");                                     \
    } while (0)
/* Makes a call whose last arguments are TO_TEXT, and compares the text with the record. */
#define WRITES(call)                                                                               \
    do {                                                                                           \
        MAY_FAIL(call);                                                                            \
        SAME_BYTES(text, strlen(text));                                                            \
    } while (0)
#define TO_TEXT text, sizeof text, NULL, &error
#define SIZED(formula) formula, strlen(formula)

/* ---- Steps that the scenarios share ---- */

static sy_grammar *dialect(const char *name) {
    sy_grammar *grammar;
    SUCCEEDS(sy_grammar_new(name, &grammar, &error));
    return grammar;
}

static sy_expr *parsed(const sy_grammar *grammar, const char *formula) {
    sy_expr *expr;
    SUCCEEDS(sy_parse(grammar, SIZED(formula), &expr, &error));
    return expr;
}

static sy_program *compiled(const sy_grammar *grammar, const char *formula, uint32_t flags) {
    sy_expr *expr = parsed(grammar, formula);
    sy_program *program;
    SUCCEEDS(sy_compile(expr, XY, 2, flags, &program, &error));
    sy_expr_free(expr);
    return program;
}

/* Checks an expression that a call may have made, and frees it. */
static void consume(sy_expr *expr) {
    if (expr) WRITES(sy_expr_write(expr, SY_FORMAT_INFIX, TO_TEXT));
    sy_expr_free(expr);
}

static void evaluate(const sy_program *program, size_t assigned_count) {
    double values[] = {2, 3, 5, 7}, results[8] = {0};
    SUCCEEDS(sy_eval_assigned(program, values, results, results + 1, assigned_count, &error));
    SAME(results);
}

static void calculate(const sy_grammar *grammar, const char *formula) {
    double values[] = {2, 3}, result = 0;
    MAY_FAIL(sy_calculate(grammar, formula, XY, values, 2, &result, &error));
    if (error.status == SY_OK) SAME(result);
}

/* Builds a formula from `count` copies of `before`, then `middle`, then `count` copies of `after`. A %d in `before`
 * becomes the number of the copy. */
static const char *repeated(const char *before, int count, const char *middle, const char *after) {
    static char formula[1 << 13];
    char *end = formula;
    for (int i = 0; i < count; i++) end += sprintf(end, before, i);
    end += sprintf(end, "%s", middle);
    for (int i = 0; i < count; i++) end += sprintf(end, "%s", after);
    return formula;
}

static double twice(void *data, const double *arguments, size_t count) { return (void)data, 2 * arguments[count - 1]; }
static sy_status twice_on_blocks(void *data, const double *const *arguments, size_t count, size_t rows, double *out) {
    for (size_t row = 0; row < rows; row++) out[row] = twice(data, arguments[count - 1] + row, 1);
    return SY_OK;
}
static void destroy(void *data) { --*(int *)data; }
#define OWNED_DATA (destructions_due++, &destructions_due), destroy

/* Finds literals such as $a and -1. */
static size_t scan(void *data, const char *rest, size_t size) {
    (void)data;
    return size >= 2 && (rest[0] == '$' || (rest[0] == '-' && rest[1] == '1')) ? 2 : 0;
}

/* ---- The scenarios ---- */

/* The small core has smaller buffers on the stack, and neither native code nor threads. */
#ifdef SMALL_CORE
enum { DEEP = 40, UNTIL_NATIVE = 1, MANY_ROWS = 100 };
#else
enum { DEEP = 600, UNTIL_NATIVE = 1100, MANY_ROWS = 1 << 14 };
#endif

static const char *const DIALECTS[] = {"math", "c", "python", "pandas", "tinyexpr", "muparser", "empty"};
static const char *const SYNTAX_ERRORS[] = {
    "1 +", "1 2", "(x", "x)", "2x", "1,5", "max(1; 2)", "x ? 1", "1 = 2", "f(x) = 1", "\xE2\x88\x9A" "2", "x\xC2\xB2",
    "{x}", "\xFF", "x +\n  * y", "x // y //", "x if y else 1", "sin x", "x ^^ 2", "'open", "x is y", "(x)[1] 2"};
static const char *const NAME_ERRORS[] = {"sqr(x)", "2 * x + pii", "x + sin", "sin(x, y)", "x(2)", "x[0]", "x.sum()", "x.between(1, y)"};

static void dialects(void) {
    for (size_t i = 0; i < COUNT(DIALECTS); i++) {
        sy_grammar *grammar = dialect(DIALECTS[i]);
        WRITES(sy_to_rpn(grammar, "-x + 2 * sin(y)", TO_TEXT));
        WRITES(sy_execution_order(grammar, "1 < x <= 3 * sin(y)", TO_TEXT));
        calculate(grammar, "-x + 2 * sin(y)");
        sy_grammar_free(grammar);
    }
    sy_grammar *grammar;
    FAILS(sy_grammar_new("fortran", &grammar, &error));
    FAILS(sy_grammar_new(NULL, &grammar, &error));
}

static void errors(void) {
    const char *formula = variant < COUNT(SYNTAX_ERRORS) ? SYNTAX_ERRORS[variant] : NAME_ERRORS[variant - COUNT(SYNTAX_ERRORS)];
    sy_grammar *pandas = dialect("pandas");
    calculate(NULL, formula);
    calculate(pandas, formula);
    sy_grammar_free(pandas);
    sy_error failure = {SY_ERR_MISSING_OPERAND, 1, 3, 2, 3, "not \xFF UTF-8"};
    WRITES(sy_error_render(&failure, SIZED("1 * * 2"), TO_TEXT));
}

static void grammar_changes(void) {
    sy_grammar *grammar = dialect("math"), *copy;
    SUCCEEDS(sy_grammar_remove(grammar, "tau", SY_CATEGORY_CONSTANT, &error));
    SUCCEEDS(sy_grammar_define_constant(grammar, "g", 9.81, &error));
    SUCCEEDS(sy_grammar_define_operator(grammar, "plus", SY_FIXITY_INFIX_LEFT, 110, "add", &error));
    SUCCEEDS(sy_grammar_define_function(grammar, "root", 1, 1, "sqrt", &error));
    SUCCEEDS(sy_grammar_define_quotes(grammar, "{", "}", SY_QUOTES_COMMENT, &error));
    SUCCEEDS(sy_grammar_define_quotes(grammar, "`", "`", SY_QUOTES_NAME, &error));
    SUCCEEDS(sy_grammar_define_host_function(grammar, "twice", 1, 1, twice, OWNED_DATA, SY_CALLBACK_PURE, &error));
    SUCCEEDS(sy_grammar_define_host_operator(grammar, "#", SY_FIXITY_PREFIX, 130, twice, OWNED_DATA, 0, &error));
    SUCCEEDS(sy_grammar_define_partial(grammar, "twice", 0, "cos", &error));
    SUCCEEDS(sy_grammar_set_scanner(grammar, scan, OWNED_DATA, &error));
    SUCCEEDS(sy_grammar_clone(grammar, &copy, &error));
    SUCCEEDS(sy_grammar_set_option(copy, SY_OPTION_IGNORE_CASE, 1, &error));
    SUCCEEDS(sy_grammar_set_option(copy, SY_OPTION_IMPLICIT_MULTIPLICATION, SY_IMPLICIT_ON, &error));
    SUCCEEDS(sy_grammar_set_option(copy, SY_OPTION_DECIMAL_COMMA, 1, &error));
    SUCCEEDS(sy_grammar_set_option(copy, SY_OPTION_C_LITERALS, 1, &error));
    SUCCEEDS(sy_grammar_set_option(copy, SY_OPTION_MAX_DEPTH, 4, &error));
    SUCCEEDS(sy_grammar_set_option(copy, SY_OPTION_MAX_LENGTH, 99, &error));
    SUCCEEDS(sy_grammar_define_constant(copy, "g", 10, &error));
    SUCCEEDS(sy_grammar_remove(copy, "root", SY_CATEGORY_FUNCTION, &error));
    FAILS(sy_grammar_define_operator(copy, "{", SY_FIXITY_PREFIX, 1, NULL, &error));
    FAILS(sy_grammar_define_function(copy, "f", 1, 1, "unheard_of", &error));
    FAILS(sy_grammar_remove(copy, "root", SY_CATEGORY_FUNCTION, &error));
    const char *formulas[] = {"root(g) plus twice(#`x`) {note}", "1,5x PLUS g", "tau", "(((((1)))))"};
    for (size_t i = 0; i < COUNT(formulas); i++) calculate(grammar, formulas[i]), calculate(copy, formulas[i]);
    sy_expr *expr = parsed(grammar, "$a * - 1");
    WRITES(sy_expr_write(expr, SY_FORMAT_RPN_COUNTED, TO_TEXT));
    consume(expr);
    sy_grammar_free(grammar);
    sy_grammar_free(copy);
}

/* Enough definitions for the table to rebuild its index. */
static void a_large_table(void) {
    sy_grammar *grammar = dialect("empty");
    for (int i = 0; i < 800; i++) {
        char name[16];
        sprintf(name, "c%d", i);
        /* The index is rebuilt at one of these sizes, in the small core and in the full library. */
        heap.is_suspended = abs(i - 322) > 3 && abs(i - 770) > 3;
        SUCCEEDS(sy_grammar_define_constant(grammar, name, i, &error));
    }
    calculate(grammar, "c0"), calculate(grammar, "c322"), calculate(grammar, "c770");
    sy_grammar_free(grammar);
}

static void definitions(void) {
    sy_grammar *grammar = dialect("math");
    SUCCEEDS(sy_grammar_define_formula(grammar, "square(a) = a * a", &error));
    SUCCEEDS(sy_grammar_define_formula(grammar, "norm(a, b) = t = square(a); a > 0 ? (t = t + square(b)) : 0; sqrt(t)", &error));
    SUCCEEDS(sy_grammar_define_formula(grammar, "square(a) = 2 * square(a)", &error));
    const char *refused[] = {"f(a b) = 1", "f(a, a) = 1", "f(a) = f(a)", "f(a) = b", "f(a) =\n a +", "pi(a) = sin(a, a)"};
    for (size_t i = 0; i < COUNT(refused); i++) FAILS(sy_grammar_define_formula(grammar, refused[i], &error));
    calculate(grammar, "norm(x, y) + square(y)");
    sy_program *program = compiled(grammar, "norm(x, y) + square(y)", 0);
    sy_grammar_free(grammar);
    evaluate(program, 0);
    sy_program_free(program);
}

static void notations(void) {
    sy_expr *expr = parsed(NULL, "t = -x^2; t > 0 ? max(t, v[1], 3!) : (y && pi)"), *again;
    for (uint32_t format = SY_FORMAT_RPN; format <= SY_FORMAT_DOT; format++) WRITES(sy_expr_write(expr, format, TO_TEXT));
    for (uint32_t which = SY_NAMES_VARIABLES; which <= SY_NAMES_TOTALS; which++) {
        const char *const *names;
        size_t count;
        SUCCEEDS(sy_expr_names(expr, which, &names, &count, &error));
        SAME(count);
        while (count--) SAME_BYTES(names[count], strlen(names[count]));
    }
    sy_node node;
    SUCCEEDS(sy_expr_node(expr, 0, &node, &error));
    FAILS(sy_expr_node(expr, sy_expr_node_count(expr), &node, &error));
    sy_expr_free(expr);
    size_t used;
    SUCCEEDS(sy_parse_leading(NULL, SIZED("x * (y + 1) ) rest"), &again, &used, &error));
    SAME(used);
    consume(again);
}

static void readers(void) {
    static const struct {
        uint32_t format;
        const char *text;
    } cases[] = {{SY_FORMAT_RPN, "x 2 * sin y +"}, {SY_FORMAT_RPN, "x sum"}, {SY_FORMAT_RPN, "x +"}, {SY_FORMAT_RPN, "x y"},
                 {SY_FORMAT_RPN, "x y f"}, {SY_FORMAT_RPN_COUNTED, "x y 2 minimum"}, {SY_FORMAT_PREFIX, "+ x * y 2"},
                 {SY_FORMAT_PREFIX, "+ x"}, {SY_FORMAT_INFIX, "x in [1, 2]"}, {SY_FORMAT_JSON, "{}"}};
    sy_grammar *pandas = dialect("pandas");
    for (size_t i = 0; i < COUNT(cases); i++) {
        sy_expr *expr;
        MAY_FAIL(sy_parse_as(pandas, cases[i].format, SIZED(cases[i].text), &expr, &error));
        consume(expr);
    }
    sy_grammar_free(pandas);
}

static void observe(void *state, const sy_step *step) {
    *(uint32_t *)state = hash(hash(*(uint32_t *)state, step->output, step->output_len), step->stack, step->stack_len);
}

static void observe_reason(void *state, const sy_step *step, const char *reason) {
    *(uint32_t *)state = hash(*(uint32_t *)state + step->action, reason, strlen(reason));
}

static void traces(void) {
    uint32_t state;
    SUCCEEDS((state = 0, sy_trace(NULL, SIZED("-a * (b + f(c, 1))"), observe, &state, &error)));
    SAME(state);
    FAILS((state = 0, sy_trace_reasons(NULL, SIZED("-a * (b + c"), observe_reason, &state, &error)));
    SAME(state);
    WRITES(sy_trace_table(NULL, SIZED("a - b * (c)"), TO_TEXT));
}

static void same_warnings(const sy_expr *expr) {
    sy_error warnings[8];
    size_t count;
    SUCCEEDS(sy_expr_warnings(expr, warnings, COUNT(warnings), &count, &error));
    SAME(count);
    CHECK(count > 0 && count <= COUNT(warnings));
    while (count--) same_error(&warnings[count], __LINE__);
}

static void warnings_and_kinds(void) {
    sy_expr *expr = parsed(NULL, "x * 2; 4 < x < 8 && 9007199254740993 > exp(-x / tau) / max(x) && x & 4 == 4"), *typed;
    same_warnings(expr);
    sy_expr_free(expr);
    sy_grammar *pandas = dialect("pandas");
    const char *formulas[] = {"x == 'Oslo' & ~y", "x + 'a'", "x * 2 & y > 1"};
    for (size_t i = 0; i < COUNT(formulas); i++) {
        uint32_t kinds[] = {SY_KIND_ANY, SY_KIND_FLAG}, kind;
        expr = parsed(pandas, formulas[i]);
        MAY_FAIL(sy_expr_with_kinds(expr, XY, kinds, 2, &typed, &error));
        SAME(kinds);
        SUCCEEDS(sy_expr_kind(expr, sy_expr_node_count(expr) - 1, &kind, &error));
        SAME(kind);
        consume(typed);
        sy_expr_free(expr);
    }
    sy_grammar_free(pandas);
}

static void folding(void) {
    const double values[] = {2, 3};
    sy_expr *expr = parsed(NULL, "t = x * 3; u = t + y; t > 1 ? u * sin(z) : -1 / 0"), *folded;
    SUCCEEDS(sy_expr_fold(expr, XY, values, 2, &folded, &error));
    consume(folded);
    SUCCEEDS(sy_expr_fold_except(expr, XY, values, 1, XY + 1, 1, &folded, &error));
    consume(folded);
    sy_expr_free(expr);
}

static void derivatives(void) {
    sy_grammar *grammar = dialect("math");
    SUCCEEDS(sy_grammar_define_host_function(grammar, "twice", 1, 1, twice, OWNED_DATA, SY_CALLBACK_PURE, &error));
    const char *formulas[] = {"t = x^2 * y; x > 0 ? sin(t) / x - t : max(x, y)", "twice(x)"};
    for (size_t i = 0; i < COUNT(formulas); i++) {
        sy_expr *expr = parsed(grammar, formulas[i]), *derivative;
        MAY_FAIL(sy_expr_derivative(expr, "x", &derivative, &error));
        consume(derivative);
        FAILS(sy_expr_derivative(expr, "x y", &derivative, &error));
        sy_expr_free(expr);
    }
    sy_grammar_free(grammar);
}

static void gradients(void) {
    const char *names[] = {"x", "v[3]"}, *by[] = {"x", "v", "v[9]"};
    sy_expr *expr = parsed(NULL, "t = x * v[0]; x > 0 ? sqrt(t) * v[x] : hypot(x, v[1])");
    sy_program *program;
    FAILS(sy_compile_gradient(expr, names, 2, by, 3, 0, &program, &error));
    SUCCEEDS(sy_compile_gradient(expr, names, 2, by, 2, 0, &program, &error));
    evaluate(program, 4);
    sy_program_free(program);
    sy_expr_free(expr);
}

/* The dense Jacobian has so many zeros that the first batch makes code of its own to write them. */
static void systems(void) {
    const char *names[] = {"x", "v[69]"}, *results[] = {"a", "b", "a"}, *by[] = {"x", "v"};
    sy_expr *expr = parsed(NULL, "r = sqrt(x + v[68]) * (v[1] + v[63]); a = r * r; b = 1; x > 0 && (b = -r)");
    sy_program *program;
    double values[70] = {2, 3, 5, 7}, out[2 + 2 * 70], *outputs[COUNT(out)], result;
    sy_column columns[COUNT(values)];
    size_t pattern[2][8];
    for (size_t i = 0; i < COUNT(values); i++) columns[i] = (sy_column){&values[i], 0};
    for (size_t i = 0; i < COUNT(out); i++) outputs[i] = &out[i];
    FAILS(sy_compile_system(expr, names, 2, results, 3, by, 2, 0, &program, &error));
    SUCCEEDS(sy_compile_system(expr, names, 2, results, 2, by, 2, 0, &program, &error));
    FAILS(sy_program_pattern(program, NULL, NULL, 0, NULL, &error));
    SUCCEEDS(sy_program_pattern(program, pattern[0], pattern[1], 8, NULL, &error));
    SAME(pattern);
    SUCCEEDS(sy_eval_assigned(program, values, NULL, out, COUNT(out), &error));
    SAME(out);
    SUCCEEDS(sy_eval_batch_assigned(program, columns, 1, &result, outputs, COUNT(out), 1, &error));
    SAME(out);
    sy_program_free(program);
    sy_expr_free(expr);
}

/* The status that the resolvers return. They know every name, except that `bad` fails and `unknown` is not known. */
static sy_status verdict(const sy_node *node, sy_error *failure) {
    strcpy(failure->message, "no such register");
    return *node->token == 'b' ? SY_ERR_CALLBACK : *node->token == 'u' ? SY_ERR_UNKNOWN_VARIABLE : SY_OK;
}

static sy_status resolve(void *data, const sy_node *node, const double *operands, double *out, sy_error *failure) {
    return (void)data, *out = node->child_count ? *operands : 4, verdict(node, failure);
}

static sy_status resolve_integer(void *data, const sy_node *node, const int64_t *operands, int64_t *out, sy_error *failure) {
    return (void)data, *out = node->child_count ? *operands : 4, verdict(node, failure);
}

static void resolvers(void) {
    const char *formulas[] = {"t = x; f(t, 1, 2, 3, 4, 5, 6, 7, 8, 9) * 3", "x / 0", "1 + bad", "1 + unknown", "1.5 << 70"};
    for (size_t i = 0; i < COUNT(formulas); i++) {
        sy_expr *expr = parsed(NULL, formulas[i]);
        double value;
        int64_t integer;
        sy_integer typed;
        MAY_FAIL(sy_expr_calculate(expr, resolve, NULL, SY_CALCULATE_CHECKED, &value, &error));
        SAME(value);
        MAY_FAIL(sy_expr_calculate_integer(expr, resolve_integer, NULL, SY_CALCULATE_CHECKED, &integer, &error));
        SAME(integer);
        FAILS(sy_expr_calculate_typed(expr, NULL, NULL, 0, &typed, &error));
        sy_expr_free(expr);
    }
}

static void programs(void) {
    const uint32_t flags[] = {SY_COMPILE_INTERPRET, SY_COMPILE_NATIVE_NOW, SY_COMPILE_FAST, 0};
    for (size_t i = 0; i < COUNT(flags); i++) {
        sy_program *program = compiled(NULL, "t = x^5 / 3; y > 1 ? (t = fma(x, y, t)) : 0; sin(t) + sin(t)", flags[i]);
        /* The last of these programs generates its native code in the middle of the loop. */
        double sum = 0;
        for (int call = 0; call < (flags[i] ? 1 : UNTIL_NATIVE); call++) sum += sy_eval(program, (double[]){call, 3});
        SAME(sum);
        evaluate(program, 1);
        sy_program_free(program);
    }
}

/* These formulas are too large for every inline buffer, so they need the heap. */
static void large_formulas(void) {
    const char *deep = repeated("x * %d + (", DEEP, "y", ")");
    WRITES(sy_to_rpn(NULL, deep, TO_TEXT));
    calculate(NULL, deep);
    sy_program *program = compiled(NULL, deep, SY_COMPILE_NATIVE_NOW);
    evaluate(program, 0);
    sy_program_free(program);
    calculate(NULL, repeated("t%d = x; ", DEEP / 4, "t0 + t9", ""));
}

static void legacy(void) {
    WRITES(sy_legacy_shunting_yard("a = D(f - b * c + d, !e, g)", TO_TEXT));
    WRITES(sy_legacy_shunting_yard("a + (b", TO_TEXT));
    WRITES(sy_legacy_shunting_yard(repeated("(a+", 400, "b", ")"), TO_TEXT));
    WRITES(sy_legacy_execution_order("afbc*-d+e!gD=", SY_LEGACY_OPERANDS_NATURAL, TO_TEXT));
    WRITES(sy_legacy_execution_order(repeated("a", 400, "b", "+"), SY_LEGACY_OPERANDS_REVERSED, TO_TEXT));
    WRITES(sy_legacy_execution_order("a+", SY_LEGACY_OPERANDS_REVERSED, TO_TEXT));
    CHECK(shunting_yard("a + b * c", text) && !strcmp(text, "abc*+"));
}

enum { ROWS = 70 };
static double doubles[MANY_ROWS], results[MANY_ROWS];
static int64_t integers[ROWS];
static unsigned char is_missing[ROWS];

static void batches(void) {
    sy_program *program = compiled(NULL, "t = x * y + 1; t > 9 ? t * t : sqrt(t)", variant ? SY_COMPILE_NATIVE_NOW : SY_COMPILE_INTERPRET);
    double assigned[ROWS], *outputs[] = {assigned};
    sy_column columns[] = {{doubles, sizeof *doubles}, {doubles + 3, 0}};
    SUCCEEDS(sy_eval_batch(program, columns, ROWS, results, 1, &error));
    SAME_BYTES(results, ROWS * sizeof *results);
    SUCCEEDS(sy_eval_batch_assigned(program, columns, ROWS, results, outputs, 1, 1, &error));
    SAME(assigned);
    FAILS(sy_eval_batch(program, columns, ROWS, doubles + 1, 1, &error));
    sy_program_free(program);
}

/* The results of the last rows overflow 64 bits, and most results overflow the int8 output. */
static void integer_batches(void) {
    sy_program *program = compiled(NULL, "x * y * x * y", SY_COMPILE_NATIVE_NOW | SY_COMPILE_SINGLE);
    sy_typed_column columns[] = {{integers, sizeof *integers, SY_TYPE_INT64}, {integers, sizeof *integers, SY_TYPE_INT64}};
    if (variant) {
        FAILS(sy_eval_batch_typed(program, columns, ROWS, results, SY_TYPE_INT8, NULL, 0, 1, &error));
    } else {
        MAY_FAIL(sy_eval_batch_typed(program, columns, ROWS, results, SY_TYPE_DOUBLE, NULL, 0, 1, &error));
        SAME_BYTES(results, ROWS * sizeof *results);
    }
    sy_program_free(program);
}

static const char *const QUERIES[] = {"(x - mean(x)) / max(y)", "x in y | y > 3",
                                      "y in [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18.5]"};

static void reductions_and_masks(void) {
    sy_grammar *pandas = dialect("pandas");
    sy_program *program = compiled(pandas, QUERIES[variant], SY_COMPILE_NATIVE_NOW);
    size_t shape[] = {ROWS};
    unsigned char is_result_missing[ROWS];
    sy_array arrays[] = {{doubles, 1, shape, NULL, SY_TYPE_DOUBLE},
                         {is_missing, 1, shape, NULL, SY_TYPE_BOOL + SY_TYPE_GAPS},
                         {integers, 1, shape, NULL, SY_TYPE_INT64},
                         {results, 1, shape, NULL, SY_TYPE_DOUBLE},
                         {is_result_missing, 1, shape, NULL, SY_TYPE_BOOL + SY_TYPE_GAPS}};
    SUCCEEDS(sy_eval_arrays(program, arrays, COUNT(arrays), 1, &error));
    SAME_BYTES(results, ROWS * sizeof *results);
    SAME(is_result_missing);
    sy_program_free(program);
    sy_grammar_free(pandas);
}

static void broadcasting(void) {
    sy_program *program = compiled(NULL, "exp(x / 9) * cos(y) + x", 0);
    size_t column[] = {7, 1}, row[] = {10}, grid[] = {7, 10}, other[] = {9};
    sy_array arrays[] = {{doubles, 2, column, NULL, SY_TYPE_DOUBLE}, {integers, 1, row, NULL, SY_TYPE_INT64},
                         {results, 2, grid, NULL, SY_TYPE_DOUBLE}};
    SUCCEEDS(sy_eval_arrays(program, arrays, COUNT(arrays), 1, &error));
    SAME_BYTES(results, ROWS * sizeof *results);
    arrays[1].shape = other;
    FAILS(sy_eval_arrays(program, arrays, COUNT(arrays), 1, &error));
    sy_program_free(program);
}

static void result_shapes(void) {
    sy_grammar *pandas = dialect("pandas");
    sy_program *program = compiled(pandas, variant ? "y / sum(x * y)" : "x * y", 0);
    size_t column[] = {7, 1}, row[] = {10}, mismatched[] = {2, 1}, shape[2] = {0}, dimensions;
    sy_array inputs[] = {{doubles, 2, column, NULL, SY_TYPE_DOUBLE}, {integers, 1, row, NULL, SY_TYPE_INT64}};
    SUCCEEDS(sy_program_result_shape(program, inputs, 2, 1, shape, COUNT(shape), &dimensions, &error));
    CHECK(dimensions == (variant ? 1 : 2) && shape[dimensions - 1] == 10);
    SAME(shape);
    FAILS(sy_program_result_shape(program, inputs, 2, 1, NULL, 0, &dimensions, &error));
    inputs[1] = (sy_array){integers, 2, mismatched, NULL, SY_TYPE_INT64};
    FAILS(sy_program_result_shape(program, inputs, 2, 1, shape, COUNT(shape), &dimensions, &error));
    sy_program_free(program);
    sy_grammar_free(pandas);
}

static void the_python_dialect(void) {
    sy_grammar *python = dialect("python");
    const char *formula = "t = x if x > 1 else ~(y in (1, 8))\nnanstd(t, axis=0, ddof=1) + sum(round(y, 1), axis=-1)";
    calculate(python, formula), calculate(python, "x[1:2]"), calculate(python, "sum(x, ddof=1)");
    sy_expr *expr = parsed(python, formula);
    for (uint32_t format = SY_FORMAT_RPN; format <= SY_FORMAT_DOT; format++) WRITES(sy_expr_write(expr, format, TO_TEXT));
    sy_expr_free(expr);
    sy_program *program = compiled(python, "nanmean(x, axis=0) + sum(y, axis=-1)", 0);
    size_t square[] = {3, 3};
    double out[3];
    sy_array arrays[] = {{doubles, 2, square, NULL, SY_TYPE_DOUBLE}, {integers, 1, square, NULL, SY_TYPE_INT64},
                         {out, 1, square, NULL, SY_TYPE_DOUBLE}};
    SUCCEEDS(sy_eval_arrays(program, arrays, COUNT(arrays), 1, &error));
    SAME(out);
    sy_program_free(program);
    sy_grammar_free(python);
}

/* The formulas use callbacks, because their cost makes a batch start threads even for few rows. */
static void threads(void) {
    sy_grammar *pandas = dialect("pandas");
    uint32_t flags = SY_CALLBACK_PURE | SY_CALLBACK_ANY_THREAD;
    SUCCEEDS(sy_grammar_define_host_function(pandas, "twice", 1, 1, twice, OWNED_DATA, flags, &error));
    SUCCEEDS(sy_grammar_define_block_function(pandas, "doubled", 1, 1, twice_on_blocks, OWNED_DATA, flags, &error));
    SUCCEEDS(sy_grammar_define_block_operator(pandas, "twofold", SY_FIXITY_PREFIX, 130, twice_on_blocks, OWNED_DATA, flags, &error));
    sy_program *program = compiled(pandas, variant ? "sum(twice(doubled(x)) + y)" : "twice(twice(x)) + y", 0);
    size_t shape[] = {MANY_ROWS};
    sy_array arrays[] = {{doubles, 1, shape, NULL, SY_TYPE_DOUBLE}, {doubles + 3, 0, NULL, NULL, SY_TYPE_DOUBLE},
                         {results, !variant, shape, NULL, SY_TYPE_DOUBLE}};
    memset(results, 0, sizeof results);
    /* With 0 the library counts the processors. */
    SUCCEEDS(sy_eval_arrays(program, arrays, COUNT(arrays), variant ? 3 : 0, &error));
    SAME(results);
    sy_program_free(program);
    sy_grammar_free(pandas);
}

/* ---- The runs ---- */

static void run(void (*scenario)(void), long first_failure, int keeps_failing) {
    heap.requests = heap.failures = heap.live_blocks = heap.is_suspended = 0;
    heap.first_failure = first_failure;
    heap.keeps_failing = keeps_failing;
    position = 0;
    scenario();
    require(position == recorded, __LINE__, "fewer results");
    require(heap.live_blocks == 0 && destructions_due == 0, __LINE__, "a leak");
}

static void sweep(const char *name, void (*scenario)(void), size_t variants) {
    scenario_name = name;
    for (variant = 0; variant < variants; variant++) {
        recorded = 0;
        run(scenario, -1, 0);
        long requests = heap.requests;
        CHECK(requests > 0);
        for (long k = 0; k < requests; k++) run(scenario, k, 0), run(scenario, k, 1);
    }
}

/* Each definition holds the one before it, and freeing them must need neither recursion nor the heap. */
static void a_long_chain_is_freed_without_memory(void) {
    sy_grammar *grammar;
    heap.is_suspended = 1;
    OK(sy_grammar_new("math", &grammar, NULL));
    OK(sy_grammar_define_formula(grammar, "f(a) = a", NULL));
    for (int i = 0; i < 300; i++) OK(sy_grammar_define_formula(grammar, "f(a) = -f(a)", NULL));
    heap.is_suspended = 0;
    sy_grammar_free(grammar);
    CHECK(heap.requests == 0);
}

#define KEEPS_ITS_ERROR(call) (require((call) != SY_OK, __LINE__, "a success"), same_error(&error, __LINE__))

/* Even with no memory at all, a faulty formula reports its own error, and not SY_ERR_OUT_OF_MEMORY. */
static void errors_need_no_memory(void) {
    sy_expr *expr, *exprs[COUNT(NAME_ERRORS)];
    sy_program *program;
    size_t used;
    heap.is_suspended = 1;
    for (size_t i = 0; i < COUNT(exprs); i++) exprs[i] = parse(NULL, NAME_ERRORS[i]);
    heap.is_suspended = 0;
    for (size_t i = 0; i < COUNT(SYNTAX_ERRORS); i++) {
        KEEPS_ITS_ERROR(sy_to_rpn(NULL, SYNTAX_ERRORS[i], TO_TEXT));
        KEEPS_ITS_ERROR(sy_execution_order(NULL, SYNTAX_ERRORS[i], TO_TEXT));
        KEEPS_ITS_ERROR(sy_parse(NULL, SIZED(SYNTAX_ERRORS[i]), &expr, &error));
    }
    KEEPS_ITS_ERROR(sy_parse_leading(NULL, SIZED("(x +) rest"), &expr, &used, &error));
    for (size_t i = 0; i < COUNT(exprs); i++) {
        KEEPS_ITS_ERROR(sy_calculate(NULL, NAME_ERRORS[i], XY, doubles, 2, results, &error));
        KEEPS_ITS_ERROR(sy_compile(exprs[i], XY, 2, 0, &program, &error));
        sy_expr_free(exprs[i]);
    }
}

#define SWEEP(scenario, variants) sweep(#scenario, scenario, variants)

int main(void) {
    for (int i = 0; i < MANY_ROWS; i++) doubles[i] = i % 100 * 0.5;
    for (int i = 0; i < ROWS; i++) integers[i] = (int64_t)i * i * i, is_missing[i] = i % 7 == 0;

    /* The first call of the process sets the library up, and must do so without memory too. */
    heap.keeps_failing = 1;
    CHECK(sy_calculate(NULL, "6 * 7", NULL, NULL, 0, results, NULL) == SY_OK && *results == 42);

    scenario_name = "a_long_chain_is_freed_without_memory";
    run(a_long_chain_is_freed_without_memory, 0, 1);

    scenario_name = "errors_need_no_memory";
    run(errors_need_no_memory, -1, 0);
    run(errors_need_no_memory, 0, 1);

    SWEEP(dialects, 1);
    SWEEP(errors, COUNT(SYNTAX_ERRORS) + COUNT(NAME_ERRORS));
    SWEEP(grammar_changes, 1);
    SWEEP(a_large_table, 1);
    SWEEP(definitions, 1);
    SWEEP(notations, 1);
    SWEEP(readers, 1);
    SWEEP(traces, 1);
    SWEEP(warnings_and_kinds, 1);
    SWEEP(folding, 1);
    SWEEP(derivatives, 1);
    SWEEP(gradients, 1);
    SWEEP(systems, 1);
    SWEEP(resolvers, 1);
    SWEEP(programs, 1);
    SWEEP(large_formulas, 1);
    SWEEP(legacy, 1);
    SWEEP(batches, 2);
    SWEEP(integer_batches, 2);
    SWEEP(reductions_and_masks, COUNT(QUERIES));
    SWEEP(broadcasting, 1);
    SWEEP(result_shapes, 2);
    SWEEP(the_python_dialect, 1);
    SWEEP(threads, 2);
#ifndef SMALL_CORE
    CHECK(threads_started > 0);
#endif
    return 0;
}
