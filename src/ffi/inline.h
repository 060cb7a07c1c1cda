/* With GCC and Clang, a call of sy_eval jumps straight to the program's code, which saves about a
 * nanosecond. Only the speed differs. Define SY_NO_INLINE to call the exported function instead. */
#if defined(__GNUC__) && !defined(SY_NO_INLINE)
static inline double sy_eval_inline(const sy_program *program, const double *values) {
  typedef double (*sy_entry)(const double *, double *, const sy_program *);
  if (!program || !values) return (sy_eval)(program, values);
#ifdef __cplusplus
  const sy_entry *entry = reinterpret_cast<const sy_entry *>(program);
  return __atomic_load_n(entry, __ATOMIC_ACQUIRE)(values, nullptr, program);
#else
  const sy_entry *entry = (const sy_entry *)program;
  return __atomic_load_n(entry, __ATOMIC_ACQUIRE)(values, NULL, program);
#endif
}
#define sy_eval(...) sy_eval_inline(__VA_ARGS__)
#endif
