/* What the WebAssembly module has beside the library. */
#include <shuntyard.h>

/* wasi-libc lacks this. Its mathematics leaves errno alone. */
int *__errno_location(void) {
    static int unused;
    return &unused;
}

/* JavaScript cannot make a pointer to a C function, so `trace` hands the page's observer on. */
__attribute__((import_module("page"), import_name("observe"))) void observe(void *, const sy_step *, const char *);

__attribute__((export_name("trace"))) sy_status trace(const sy_grammar *grammar, const char *text,
                                                      size_t len, sy_error *error) {
    return sy_trace_reasons(grammar, text, len, observe, NULL, error);
}
