#include "calls.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* By way of void (*)(void), which compilers accept as a generic function. */
#define ENTRY(name, count) {#name, (DL_FUNC)(void (*)(void))call_##name, count},
#define ENTRY_0(name) ENTRY(name, 0)
#define ENTRY_1(name) ENTRY(name, 1)
#define ENTRY_2(name) ENTRY(name, 2)

static const R_CallMethodDef calls[] = {EACH_CALL(ENTRY_0, ENTRY_1, ENTRY_2){NULL, NULL, 0}};

attribute_visible void R_init_dualbootstrap(DllInfo *dll);

void R_init_dualbootstrap(DllInfo *dll) {
  R_registerRoutines(dll, NULL, calls, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  remember_process();
}
