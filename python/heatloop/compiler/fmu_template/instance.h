/* An instance of the FMU. All values lie in one array, indexed by value reference:
 *   time | states | hidden | inputs | parameters | derivatives | calculated parameters, algebraics | event indicators
 * model.py says what is hidden. sizes.h gives the numbers, the start values, the assertions and the loops.
 * The switches of the equations are held from one event to the next; see events.py.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi3Functions.h"
#include "model.h"
#include "sizes.h"

enum {
  X = 1, MEMORY = X + N_STATES, UNKNOWNS = MEMORY + N_MEMORY, U = MEMORY + N_HIDDEN, IS_INITIAL = U - 1,
  P = U + N_INPUTS, DX = P + N_PARAMETERS, V = DX + N_STATES, Z = V + N_VALUES, END = Z + N_INDICATORS
};

typedef struct {
  double value[END];
  double held[N_SWITCHES + 1];
  double solved[N_UNKNOWNS + 1]; /* the loops' last solutions */
  int unsolved; /* one more than the number of a loop that has failed */
  char warned[N_ASSERTIONS + 1];
  int initializing, inEventMode;
  int evaluated; /* a bit for each group of values that is up to date, and one for `update` */
} State;

typedef struct {
  State state;
  fmi3InstanceEnvironment environment;
  fmi3LogMessageCallback log;
  double residuals[N_UNKNOWNS + 1], jacobians[N_SLOPES + 1];
  int pivots[N_UNKNOWNS + 1];
  double work[N_WORK + 1];
} Instance;

typedef int (*Function)(const double**, double**, casadi_int*, double*, int);

static fmi3Status fail(Instance* m, const char* message) {
  if (m->log) m->log(m->environment, fmi3Error, "logStatusError", message);
  return fmi3Error;
}

/* The smallest step in time that rounding cannot undo. */
static double instant(double time) { return 1e-11 * fmax(fabs(time), 1); }

static void call(Instance* m, Function function, double time, const double* held, double* result) {
  const double* v = m->state.value;
  const double* arguments[] = {&time, v + X, v + U, v + P, held};
  function(arguments, &result, NULL, m->work, 0);
}
