/* What Python and C share. Python reads these declarations, so each field is a `Size` or a pointer. */
#include <math.h>
#include <stdbool.h>
#include <string.h>

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int Evaluate(void);

/* The unknowns are the `count` variables and then the multipliers, `size` in all. See elimination.py. */
typedef struct {
  Size count, size, nodes, entry_count;
  Pattern *stage, *links;
  Index *unknowns, *linked, *link_unknowns, *link_places, *entry_rows, *entry_columns, *entry_places;
  double *entries, *diagonal, *link_values, *link_work, *residual, *correction;
  Lanes *matrices, *factors, *halfway, *work;
} Newton;

/* A pair is an inequality or a bound with its multiplier. `evaluate` takes `gathered` and `multipliers` to the
 * stages' `costs`, `constraints`, `stationarity` and entries, and gives 1 unless the solve must stop. */
typedef struct {
  Newton *newton;
  Size width, inequalities, is_centred, branches;
  Index *places, *rows, *bounded;
  Evaluate *evaluate;
  double *known, *gathered, *multipliers, *costs, *constraints, *stationarity;
  double *lower, *upper, *variables, *on_bounds, *on_constraints, *work;
} Solver;
