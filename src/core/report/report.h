/* A report as an estimator, which runs each block's own and tabulates its means. */
#ifndef DB_REPORT_REPORT_H
#define DB_REPORT_REPORT_H

#include "layout.h"

void db_prepare_report(db_report *report, const db_arena *arena);

/* The result borrows `report`, which must have been prepared. */
db_estimator db_report_estimator(const db_report *report);

#endif
