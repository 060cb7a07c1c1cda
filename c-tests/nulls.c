/* Passes NULL for each required pointer, and expects SY_ERR_NULL_POINTER. */
#include "check.h"

static void ignore(void *data, const sy_step *step) { (void)data, (void)step; }

int main(void) {
    sy_expr *expr = parse(NULL, "t = x + y"), *e;
    sy_program *program = compile(NULL, "t = x + y", 0), *p;
    sy_grammar *grammar, *g;
    const char *const no_name[] = {NULL}, *const *names;
    double v[2] = {1, 2}, r, *output = &r, *no_output = NULL;
    sy_column columns[] = {{v, 0}, {v, 0}}, no_data[] = {{v, 0}, {NULL, 8}};
    sy_array scalars[] = {{v, 0, NULL, NULL, SY_TYPE_DOUBLE}, {v, 0, NULL, NULL, SY_TYPE_DOUBLE}};
    sy_array no_shape[] = {{v, 1, NULL, NULL, SY_TYPE_DOUBLE}, {v, 0, NULL, NULL, SY_TYPE_DOUBLE}};
    size_t shape[1];
    sy_node node;
    sy_error error = {0};
    size_t n;
    OK(sy_grammar_clone(NULL, &grammar, NULL));

    sy_status statuses[] = {
        sy_to_rpn(NULL, NULL, NULL, 0, NULL, NULL),
        sy_execution_order(NULL, NULL, NULL, 0, NULL, NULL),
        sy_calculate(NULL, NULL, NULL, NULL, 0, &r, NULL),
        sy_calculate(NULL, "1", NULL, v, 1, &r, NULL),
        sy_calculate(NULL, "1", no_name, v, 1, &r, NULL),
        sy_calculate(NULL, "1", XY, NULL, 1, &r, NULL),
        sy_calculate(NULL, "1", NULL, NULL, 0, NULL, NULL),
        sy_error_render(NULL, "", 0, NULL, 0, NULL, NULL),
        sy_error_render(&error, NULL, 1, NULL, 0, NULL, NULL),
        sy_parse(NULL, NULL, 1, &e, NULL),
        sy_parse(NULL, "1", 1, NULL, NULL),
        sy_expr_write(NULL, 0, NULL, 0, NULL, NULL),
        sy_expr_fold(NULL, NULL, NULL, 0, &e, NULL),
        sy_expr_fold(expr, XY, NULL, 1, &e, NULL),
        sy_expr_fold(expr, NULL, NULL, 0, NULL, NULL),
        sy_expr_fold_except(expr, NULL, NULL, 0, no_name, 1, &e, NULL),
        sy_expr_node(NULL, 0, &node, NULL),
        sy_expr_node(expr, 0, NULL, NULL),
        sy_expr_names(NULL, 0, &names, &n, NULL),
        sy_expr_names(expr, 0, NULL, &n, NULL),
        sy_expr_names(expr, 0, &names, NULL, NULL),
        sy_compile(NULL, XY, 2, 0, &p, NULL),
        sy_compile(expr, NULL, 2, 0, &p, NULL),
        sy_compile(expr, XY, 2, 0, NULL, NULL),
        sy_compile_system(NULL, XY, 2, NULL, 0, NULL, 0, 0, &p, NULL),
        sy_compile_system(expr, XY, 2, NULL, 1, NULL, 0, 0, &p, NULL),
        sy_compile_system(expr, XY, 2, no_name, 1, NULL, 0, 0, &p, NULL),
        sy_compile_system(expr, XY, 2, NULL, 0, NULL, 1, 0, &p, NULL),
        sy_compile_system(expr, XY, 2, NULL, 0, NULL, 0, 0, NULL, NULL),
        sy_program_pattern(NULL, &n, &n, 1, NULL, NULL),
        sy_program_pattern(program, NULL, &n, 1, NULL, NULL),
        sy_program_pattern(program, &n, NULL, 1, NULL, NULL),
        sy_eval_assigned(NULL, v, NULL, &r, 1, NULL),
        sy_eval_assigned(program, NULL, NULL, &r, 1, NULL),
        sy_eval_assigned(program, v, &r, NULL, 1, NULL),
        sy_eval_batch(NULL, columns, 1, &r, 1, NULL),
        sy_eval_batch(program, NULL, 1, &r, 1, NULL),
        sy_eval_batch(program, no_data, 1, &r, 1, NULL),
        sy_eval_batch(program, columns, 1, NULL, 1, NULL),
        sy_eval_batch_assigned(NULL, columns, 1, v, &output, 1, 1, NULL),
        sy_eval_batch_assigned(program, columns, 1, &r, NULL, 1, 1, NULL),
        sy_eval_batch_assigned(program, columns, 1, &r, &no_output, 1, 1, NULL),
        sy_program_result_shape(NULL, scalars, 2, 1, shape, 1, &n, NULL),
        sy_program_result_shape(program, NULL, 2, 1, shape, 1, &n, NULL),
        sy_program_result_shape(program, no_shape, 2, 1, shape, 1, &n, NULL),
        sy_program_result_shape(program, scalars, 2, 1, NULL, 1, &n, NULL),
        sy_grammar_new(NULL, &g, NULL),
        sy_grammar_new("c", NULL, NULL),
        sy_grammar_clone(grammar, NULL, NULL),
        sy_grammar_set_option(NULL, 0, 0, NULL),
        sy_grammar_define_operator(NULL, "@", 0, 0, NULL, NULL),
        sy_grammar_define_operator(grammar, NULL, 0, 0, NULL, NULL),
        sy_grammar_define_host_operator(grammar, "@", 0, 0, NULL, NULL, NULL, 0, NULL),
        sy_grammar_define_function(grammar, NULL, 0, 0, NULL, NULL),
        sy_grammar_define_host_function(grammar, "f", 0, 0, NULL, NULL, NULL, 0, NULL),
        sy_grammar_define_block_function(grammar, "f", 0, 0, NULL, NULL, NULL, 0, NULL),
        sy_grammar_define_block_operator(grammar, "$", SY_FIXITY_PREFIX, 1, NULL, NULL, NULL, 0, NULL),
        sy_grammar_define_constant(grammar, NULL, 0, NULL),
        sy_grammar_remove(grammar, NULL, 0, NULL),
        sy_trace(NULL, NULL, 1, ignore, NULL, NULL),
        sy_trace(NULL, "1", 1, NULL, NULL, NULL),
        sy_trace_table(NULL, NULL, 1, NULL, 0, NULL, NULL),
        sy_legacy_shunting_yard(NULL, NULL, 0, NULL, NULL),
        sy_legacy_execution_order(NULL, 0, NULL, 0, NULL, NULL),
    };
    for (size_t i = 0; i < COUNT(statuses); i++) CHECK(statuses[i] == SY_ERR_NULL_POINTER);
    CHECK(!e && !p && !g);

    CHECK(isnan(sy_eval(NULL, v)) && isnan(sy_eval(program, NULL)) && isnan((sy_eval)(NULL, v)));
    CHECK(sy_expr_node_count(NULL) == 0 && sy_program_backend(NULL) == SY_BACKEND_INTERPRETER);
    OK(sy_eval_batch(program, NULL, 0, NULL, 0, NULL));
    OK(sy_program_result_shape(program, scalars, 2, 1, NULL, 0, NULL, NULL));
    sy_grammar_free(NULL), sy_expr_free(NULL), sy_program_free(NULL);
    sy_grammar_free(grammar), sy_expr_free(expr), sy_program_free(program);
    return 0;
}
