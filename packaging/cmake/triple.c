/* Detects the C compiler's target. triple.cmake compiles this file without linking it, and reads the
 * Rust target triple from the string in the object file. */
#if defined(__x86_64__) || defined(_M_X64)
#define CPU "x86_64"
#elif defined(__aarch64__) || defined(_M_ARM64)
#define CPU "aarch64"
#elif defined(__i386__) || defined(_M_IX86)
#define CPU "i686"
#elif defined(__ARM_ARCH_6M__)
#define CPU "thumbv6m"
#elif defined(__ARM_ARCH_7M__)
#define CPU "thumbv7m"
#elif defined(__ARM_ARCH_7EM__)
#define CPU "thumbv7em"
#elif defined(__ARM_ARCH_8M_BASE__)
#define CPU "thumbv8m.base"
#elif defined(__ARM_ARCH_8M_MAIN__)
#define CPU "thumbv8m.main"
#elif defined(__ARM_ARCH_7A__)
#define CPU "armv7"
#elif defined(__riscv) && __riscv_xlen == 32 && !defined(__linux__) && defined(__riscv_float_abi_soft)
#if !defined(__riscv_mul) || !defined(__riscv_compressed)
#define CPU "riscv32i"
#elif defined(__riscv_atomic)
#define CPU "riscv32imac"
#else
#define CPU "riscv32imc"
#endif
#endif

#if defined(__ARM_PCS_VFP)
#define EABI "eabihf"
#elif defined(__ARM_EABI__)
#define EABI "eabi"
#else
#define EABI ""
#endif

#if defined(_MSC_VER)
#define SYSTEM "pc-windows-msvc"
#elif defined(__MINGW32__)
#define SYSTEM "pc-windows-gnu"
#elif defined(__ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__)
#define SYSTEM "apple-darwin"
#elif defined(__ENVIRONMENT_IPHONE_OS_VERSION_MIN_REQUIRED__)
#if defined(__aarch64__) && defined(__APPLE_EMBEDDED_SIMULATOR__)
#define SYSTEM "apple-ios-sim"
#else
#define SYSTEM "apple-ios"
#endif
#elif defined(__linux__) && !defined(__ANDROID__)
#include <features.h>
#ifdef __GLIBC__
#define SYSTEM "unknown-linux-gnu" EABI
#else
#define SYSTEM "unknown-linux-musl" EABI
#endif
#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define SYSTEM "none-" EABI
#elif defined(__riscv)
#define SYSTEM "unknown-none-elf"
#endif

const char triple[] = "triple[" CPU "-" SYSTEM "]";
