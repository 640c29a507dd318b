/* Lets the user stop a long computation. */
#ifndef DB_BASE_POLL_H
#define DB_BASE_POLL_H

#include <stdint.h>

/* The program that uses the core defines this. It is safe in any thread and costs about as
 * much as reading a clock. It may not return, which leaks nothing: see arena.h. */
void db_poll(void);

/* For a loop over records. */
static inline void db_poll_at(int64_t record) {
  if (record % 8192 == 0) {
    db_poll();
  }
}

#endif
