/* What Python and C share. Python reads these declarations, so each field is a `Size` or a pointer. */
#include <float.h>
#include <stdbool.h>
#include <string.h>

typedef int Stages(Size blocks, const Lanes **arguments, Lanes **results);
typedef int MayGoOn(void);

/* The unknowns are the variables and the multipliers. A vector of them has `size` slots; see elimination.py.
 * `signs` is 1 in a variable's slot, -1 in a multiplier's, and 0 elsewhere. */
typedef struct {
  Size size, nodes, blocks, entry_count, positive_signs;
  Pattern *stage, *links;
  Index *linked, *link_places, *entry_rows, *entry_columns, *entry_places;
  double *signs, *diagonal, *link_values, *link_work, *residual;
  Lanes *factors, *work;
} Newton;

/* `stages` takes the unknowns and the parameters to the costs, the residuals and the entries of the Newton matrix.
 * `slots` has those of the `count` variables and then of the multipliers. `rows` are the inequalities among these. */
typedef struct {
  Newton *newton;
  Size count, constraints, inequalities, parameter_count, given_count, is_centred, branches;
  Index *slots, *rows, *given_slots, *given_sources, *bounded, *pair_slots;
  Stages *stages;
  MayGoOn *may_go_on;
  double *given, *parameters, *lower, *upper, *variables, *on_bounds, *on_constraints, *work;
  Lanes *parameter_lanes, *costs, *matrices;
} Solver;
