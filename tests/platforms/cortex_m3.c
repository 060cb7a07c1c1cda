/* Starts a program on QEMU's mps2-an385. Newlib's start-up code does the rest, by semihosting. */
#include <stdlib.h>

void _start(void);

static void fault(void) { _Exit(99); }

__attribute__((section(".vectors"), used)) void (*const vectors[])(void) = {
    (void (*)(void))0x20400000, _start, fault, fault, fault, fault, fault};
