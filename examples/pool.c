/* Runs the small core in a program with no heap, by giving it memory from a static pool. Build it with
 *
 *     cc pool.c -lshuntyard_core -lm -Wl,--gc-sections,--wrap=malloc,--wrap=realloc,--wrap=free
 *
 * The linker then sends the library's calls of malloc, realloc and free to the functions below. They take no lock, so
 * only one thread may use the library at a time. */
#include <shuntyard.h>
#include <stdio.h>
#include <string.h>

#ifndef POOL_BYTES
#define POOL_BYTES 6144
#endif

/* The library needs blocks that are aligned as malloc's are: to 16 bytes on 64-bit processors, and to 8 on 32-bit
 * ones. A block is a run of these cells. The first cell is its header, and the others are handed out. */
typedef struct {
    size_t cells; /* The size of the block in cells, including this header. */
    size_t is_used;
} __attribute__((aligned(2 * sizeof(void *)))) cell;

enum { CELLS = POOL_BYTES / sizeof(cell) };
static cell pool[CELLS];

void *__wrap_malloc(size_t size) {
    if (size >= POOL_BYTES) return NULL;
    size_t wanted = 1 + (size + sizeof(cell) - 1) / sizeof(cell);
    if (pool->cells == 0) pool->cells = CELLS;
    for (cell *block = pool; block < pool + CELLS; block += block->cells) {
        if (block->is_used) continue;
        /* Free neighbours are merged here, so that `free` need not look for them. */
        while (block + block->cells < pool + CELLS && !block[block->cells].is_used)
            block->cells += block[block->cells].cells;
        if (block->cells < wanted) continue;
        if (block->cells > wanted) block[wanted] = (cell){block->cells - wanted, 0};
        *block = (cell){wanted, 1};
        return block + 1;
    }
    return NULL;
}

void __wrap_free(void *data) {
    if (data) ((cell *)data - 1)->is_used = 0;
}

/* Like realloc, this must leave the old block unchanged if it fails. */
void *__wrap_realloc(void *data, size_t size) {
    void *moved = __wrap_malloc(size);
    if (moved && data) {
        size_t old_size = (((cell *)data - 1)->cells - 1) * sizeof(cell);
        memcpy(moved, data, old_size < size ? old_size : size);
        __wrap_free(data);
    }
    return moved;
}

static void run(const char *label, const char *formula) {
    const char *names[] = {"raw", "offset"};
    const double values[] = {700, 20};
    sy_expr *expr = NULL;
    sy_program *program = NULL;
    sy_error error;
    if (sy_parse(NULL, formula, strlen(formula), &expr, &error) || sy_compile(expr, names, 2, 0, &program, &error))
        printf("%s: %s\n", label, error.message);
    else
        printf("%s: %d\n", label, (int)sy_eval(program, values));
    sy_expr_free(expr);
    sy_program_free(program);
}

int main(void) {
    const char *calibration = "t = (raw - offset) * 0.125; t > 80 ? 80 : t";
    char too_long[1000] = "raw";
    while (strlen(too_long) < 900) strcat(too_long, " + raw");

    run("a calibration", calibration);
    run("a typo", "raw *");
    run("a formula too long for the pool", too_long);
    run("the calibration again", calibration);

    /* The library keeps nothing between calls, so the whole pool is free again. */
    return __wrap_malloc(POOL_BYTES - sizeof(cell)) == NULL;
}
