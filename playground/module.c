/* The C code that the WebAssembly module needs in addition to the library. */
#include <shuntyard.h>

/* The library calls this function to find errno, but wasi-libc does not define it. A dummy variable is enough,
   because the math functions of wasi-libc never set errno. */
int *__errno_location(void) {
    static int unused;
    return &unused;
}

/* JavaScript cannot create a C function pointer. The module therefore imports the page's callback as `observe`,
   and `trace` passes a pointer to that import to the library. */
__attribute__((import_module("page"), import_name("observe"))) void observe(void *, const sy_step *, const char *);

__attribute__((export_name("trace"))) sy_status trace(const sy_grammar *grammar, const char *text,
                                                      size_t len, sy_error *error) {
    return sy_trace_reasons(grammar, text, len, observe, NULL, error);
}
