/* Pins the numbers and layouts that compiled programs rely on. Lines may be added, never changed. */
#include "check.h"

#define PIN(value, expected) _Static_assert((value) == (expected), #value)
#define FIELD(type, field, offset) PIN(offsetof(type, field), offset)

PIN(SY_COMPILE_INTERPRET, 1);
PIN(SY_COMPILE_NATIVE_NOW, 2);
PIN(SY_COMPILE_EXACT, 4);
PIN(SY_COMPILE_NO_AVX512, 8);
PIN(SY_COMPILE_NO_AVX2, 16);
PIN(SY_COMPILE_FAST, 32);
PIN(SY_VARIADIC, 4294967295);
PIN(SY_CALLBACK_PURE, 1);
PIN(SY_CALLBACK_ANY_THREAD, 2);
PIN(SY_CALCULATE_CHECKED, 1);
PIN(SY_OK, 0);

PIN(SY_ERR_NULL_POINTER, 1);
PIN(SY_ERR_INVALID_ARGUMENT, 2);
PIN(SY_ERR_INVALID_UTF8, 3);
PIN(SY_ERR_BUFFER_TOO_SMALL, 4);
PIN(SY_ERR_OUT_OF_MEMORY, 5);
PIN(SY_ERR_INTERNAL, 6);
PIN(SY_ERR_TOO_LONG, 7);
PIN(SY_ERR_TOO_DEEP, 8);
PIN(SY_ERR_OUTPUT_TOO_LARGE, 9);
PIN(SY_ERR_UNKNOWN_TOKEN, 10);
PIN(SY_ERR_MISSING_OPERAND, 11);
PIN(SY_ERR_MISSING_OPERATOR, 12);
PIN(SY_ERR_UNBALANCED, 13);
PIN(SY_ERR_MISPLACED_SEPARATOR, 14);
PIN(SY_ERR_NOT_ASSOCIATIVE, 15);
PIN(SY_ERR_INVALID_OPERAND, 16);
PIN(SY_ERR_UNKNOWN_VARIABLE, 17);
PIN(SY_ERR_UNKNOWN_FUNCTION, 18);
PIN(SY_ERR_ARGUMENT_COUNT, 19);
PIN(SY_ERR_NOT_COMPUTABLE, 20);
PIN(SY_ERR_AMBIGUOUS_CALL, 21);
PIN(SY_ERR_INVALID_DEFINITION, 22);
PIN(SY_ERR_OVERLAP, 23);
PIN(SY_ERR_DIVISION_BY_ZERO, 24);
PIN(SY_ERR_DOMAIN, 25);
PIN(SY_ERR_OVERFLOW, 26);
PIN(SY_ERR_CALLBACK, 27);
PIN(SY_ERR_AMBIGUOUS_TEXT, 28);
PIN(SY_ERR_DOUBTFUL, 29);
PIN(SY_ERR_INEXACT, 30);
PIN(SY_ERR_NOT_DIFFERENTIABLE, 31);
PIN(SY_ERR_UNSIGNED, 32);
PIN(SY_QUOTES_RAW_STRING, 3);

PIN(SY_FORMAT_RPN, 0);
PIN(SY_FORMAT_RPN_COUNTED, 1);
PIN(SY_FORMAT_PREFIX, 2);
PIN(SY_FORMAT_INFIX, 3);
PIN(SY_FORMAT_ORDER, 4);
PIN(SY_FORMAT_SEXPR, 5);
PIN(SY_FORMAT_TREE, 6);
PIN(SY_FORMAT_JSON, 7);
PIN(SY_FORMAT_DOT, 8);

PIN(SY_KIND_NUMBER, 0);
PIN(SY_KIND_TRUTH, 1);
PIN(SY_KIND_FLAG, 2);
PIN(SY_KIND_STRING, 3);
PIN(SY_KIND_TEXT, 4);
PIN(SY_KIND_CATEGORY, 5);
PIN(SY_KIND_ANY, 6);
PIN(SY_KIND_MEMBER, 7);
PIN(SY_NODE_KIND_NUMBER, 0);
PIN(SY_NODE_KIND_NAME, 1);
PIN(SY_NODE_KIND_PREFIX, 2);
PIN(SY_NODE_KIND_POSTFIX, 3);
PIN(SY_NODE_KIND_INFIX, 4);
PIN(SY_NODE_KIND_CONDITIONAL, 5);
PIN(SY_NODE_KIND_CALL, 6);
PIN(SY_NODE_KIND_SUBSCRIPT, 7);
PIN(SY_NODE_KIND_INDIRECT_CALL, 8);
PIN(SY_NODE_KIND_LITERAL, 9);

PIN(SY_NAMES_VARIABLES, 0);
PIN(SY_NAMES_ASSIGNED, 1);
PIN(SY_NAMES_FUNCTIONS, 2);
PIN(SY_NAMES_CONSTANTS, 3);
PIN(SY_NAMES_ARRAYS, 4);

PIN(SY_BACKEND_INTERPRETER, 0);
PIN(SY_BACKEND_NATIVE, 1);

PIN(SY_FIXITY_PREFIX, 0);
PIN(SY_FIXITY_POSTFIX, 1);
PIN(SY_FIXITY_INFIX_LEFT, 2);
PIN(SY_FIXITY_INFIX_RIGHT, 3);
PIN(SY_FIXITY_INFIX_NONE, 4);

PIN(SY_CATEGORY_PREFIX, 0);
PIN(SY_CATEGORY_POSTFIX, 1);
PIN(SY_CATEGORY_INFIX, 2);
PIN(SY_CATEGORY_FUNCTION, 3);
PIN(SY_CATEGORY_CONSTANT, 4);

PIN(SY_OPTION_IMPLICIT_MULTIPLICATION, 0);
PIN(SY_OPTION_DECIMAL_COMMA, 1);
PIN(SY_OPTION_IGNORE_CASE, 2);
PIN(SY_OPTION_MAX_LENGTH, 3);
PIN(SY_OPTION_MAX_DEPTH, 4);
PIN(SY_OPTION_C_LITERALS, 5);

PIN(SY_QUOTES_COMMENT, 0);
PIN(SY_QUOTES_NAME, 1);
PIN(SY_QUOTES_STRING, 2);

PIN(SY_IMPLICIT_OFF, 0);
PIN(SY_IMPLICIT_ON, 1);
PIN(SY_IMPLICIT_TIGHT, 2);

PIN(SY_ACTION_OUTPUT, 0);
PIN(SY_ACTION_PUSH, 1);
PIN(SY_ACTION_POP, 2);
PIN(SY_ACTION_DISCARD, 3);

PIN(SY_LEGACY_OPERANDS_REVERSED, 0);
PIN(SY_LEGACY_OPERANDS_NATURAL, 1);

PIN(SY_TYPE_DOUBLE, 0);
PIN(SY_TYPE_FLOAT, 1);
PIN(SY_TYPE_BOOL, 2);
PIN(SY_TYPE_INT8, 3);
PIN(SY_TYPE_INT16, 4);
PIN(SY_TYPE_INT32, 5);
PIN(SY_TYPE_INT64, 6);
PIN(SY_TYPE_UINT8, 7);
PIN(SY_TYPE_UINT16, 8);
PIN(SY_TYPE_UINT32, 9);
PIN(SY_TYPE_UINT64, 10);

#if SIZE_MAX == UINT64_MAX
PIN(sizeof(sy_error), 288);
FIELD(sy_error, status, 0);
FIELD(sy_error, line, 4);
FIELD(sy_error, column, 8);
FIELD(sy_error, start, 16);
FIELD(sy_error, end, 24);
FIELD(sy_error, message, 32);
PIN(sizeof(sy_column), 16);
FIELD(sy_column, data, 0);
FIELD(sy_column, stride, 8);
PIN(sizeof(sy_typed_column), 24);
FIELD(sy_typed_column, data, 0);
FIELD(sy_typed_column, stride, 8);
FIELD(sy_typed_column, type, 16);
PIN(sizeof(sy_array), 40);
FIELD(sy_array, data, 0);
FIELD(sy_array, dimensions, 8);
FIELD(sy_array, shape, 16);
FIELD(sy_array, strides, 24);
FIELD(sy_array, type, 32);
PIN(sizeof(sy_integer), 16);
FIELD(sy_integer, bits, 0);
FIELD(sy_integer, is_unsigned, 8);
PIN(sizeof(sy_node), 56);
FIELD(sy_node, kind, 0);
FIELD(sy_node, child_count, 4);
FIELD(sy_node, children, 8);
FIELD(sy_node, token, 16);
FIELD(sy_node, token_len, 24);
FIELD(sy_node, start, 32);
FIELD(sy_node, end, 40);
FIELD(sy_node, value, 48);
PIN(sizeof(sy_step), 56);
FIELD(sy_step, action, 0);
FIELD(sy_step, start, 8);
FIELD(sy_step, end, 16);
FIELD(sy_step, output, 24);
FIELD(sy_step, output_len, 32);
FIELD(sy_step, stack, 40);
FIELD(sy_step, stack_len, 48);
#endif

int main(void) {
    char version[32];
    sprintf(version, "%d.%d.%d", SY_VERSION_MAJOR, SY_VERSION_MINOR, SY_VERSION_PATCH);
    CHECK(!strcmp(version, SY_VERSION) && !strcmp(version, sy_version()));

    /* The inline sy_eval of programs that are already compiled calls through the first word. */
    typedef double (*entry)(const double *, double *, const sy_program *);
    sy_program *program = compile(NULL, "x - y", 0);
    for (int i = 0; i < 1100; i++) CHECK((*(entry *)program)((double[]){i, 1}, NULL, program) == i - 1);
    sy_program_free(program);
    return 0;
}
