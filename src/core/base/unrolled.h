/* For loops over the groups. Only .c files include this. */
#ifndef DB_BASE_UNROLLED_H
#define DB_BASE_UNROLLED_H

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 7")

/* Calls an INLINE function whose last argument is the number of groups. The Census tables' six get
 * code with every loop unrolled. */
#define BY_GROUPS(function, groups, ...)                                                           \
  ((groups) == 6 ? function(__VA_ARGS__, 6) : function(__VA_ARGS__, groups))

#endif
