/* Runs a job on OpenMP threads. The threads work in slices of time; between
 * slices the main thread polls for interrupts and reports progress. */
#include <time.h>
#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <unistd.h>
#endif

#include "calls.h"

#define SLICE_SECONDS 0.2

static int64_t process_id(void) {
#ifdef _WIN32
  return 0;
#else
  return getpid();
#endif
}

/* Written once, when the package is loaded. */
static int64_t loading_process;

void remember_process(void) { loading_process = process_id(); }

/* An OpenMP thread pool does not survive fork(), so a child uses one thread. */
static int32_t usable_threads(int32_t wanted, int32_t tasks) {
  int32_t limit = 1;
#ifdef _OPENMP
  limit =
      omp_get_num_procs() < omp_get_thread_limit() ? omp_get_num_procs() : omp_get_thread_limit();
#endif
  if (process_id() != loading_process) {
    limit = 1;
  }
  limit = tasks < limit ? tasks : limit;
  return wanted < limit ? wanted : limit;
}

static double seconds(void) {
#ifdef _OPENMP
  return omp_get_wtime();
#else
  return (double)clock() / CLOCKS_PER_SEC;
#endif
}

typedef struct {
  void *workspace;
  int32_t task, step, finished; /* step 0: no task in hand */
} worker;

static void work_until(const db_job *job, worker *shared, int32_t *next_task, int32_t tasks,
                       double deadline) {
  worker self = *shared;
  do {
    if (self.step == 0) {
#ifdef _OPENMP
#pragma omp atomic capture
#endif
      self.task = (*next_task)++;
      if (self.task >= tasks) {
        break;
      }
    }
    if (job->step(job->plan, self.workspace, self.task * job->width, self.step++)) {
      self.step = 0;
      self.finished++;
    }
  } while (seconds() < deadline);
  *shared = self;
}

static void work_one_slice(const db_job *job, worker *workers, int32_t threads, int32_t *next_task,
                           int32_t tasks) {
  const double deadline = seconds() + SLICE_SECONDS;
  if (threads == 1) {
    work_until(job, workers, next_task, tasks, deadline);
    return;
  }
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(static, 1)
#endif
  for (int32_t t = 0; t < threads; t++) {
    work_until(job, workers + t, next_task, tasks, deadline);
  }
}

void run_job(const db_job *job, int32_t rows, SEXP control) {
  const int32_t tasks = (rows + job->width - 1) / job->width;
  const int32_t wanted = job->main_thread ? 1 : field_integer(control, "threads", 1, INT32_MAX);
  const int32_t threads = usable_threads(wanted, tasks);
  SEXP tick = field(control, "tick");
  worker *workers = DB_NEW(&r_arena, threads, worker);
  for (int32_t t = 0; t < threads; t++) {
    workers[t].workspace = job->workspace(job->plan, &r_arena);
  }
  for (int32_t next_task = 0, finished = 0; finished < tasks;) {
    R_CheckUserInterrupt();
    work_one_slice(job, workers, threads, &next_task, tasks);
    finished = 0;
    for (int32_t t = 0; t < threads; t++) {
      finished += workers[t].finished;
    }
    if (Rf_isFunction(tick)) {
      SEXP done = PROTECT(Rf_ScalarInteger(finished < tasks ? finished * job->width : rows));
      Rf_eval(PROTECT(Rf_lang2(tick, done)), R_BaseEnv);
      UNPROTECT(2);
    }
  }
}

const db_lanes *read_lanes(SEXP control) {
  const db_lanes *lanes[3];
  const int32_t count = db_available_lanes(lanes);
  for (int32_t i = 1; i < count; i++) {
    if (field_is(control, "lanes", lanes[i]->name)) {
      return lanes[i];
    }
  }
  return lanes[0];
}

SEXP call_available_lanes(void) {
  const db_lanes *lanes[3];
  const int32_t count = db_available_lanes(lanes);
  SEXP out = PROTECT(Rf_allocVector(STRSXP, count));
  for (int32_t i = 0; i < count; i++) {
    SET_STRING_ELT(out, i, Rf_mkChar(lanes[i]->name));
  }
  UNPROTECT(1);
  return out;
}
